"""One thing that is wrong with a wiring."""

from typing import NamedTuple

from blockwerk.devices.model import Use, Wiring
from blockwerk.interlocking.installation import Box


class Finding(NamedTuple):
    key: str  # its place in the file, with dots: "outputs.A.lock"
    message: str
    error: bool = True  # else a warning: it may be sound, given something that the file does not say


def key_of(box: Box, wiring: Wiring, use: Use) -> str:
    if use.role == "interrupt":
        return f"chips.{wiring.interrupts()[use.pin][0]}.interrupt"
    if use.pin == wiring.heartbeat:
        return "heartbeat"
    at = wiring.inputs.get(f"{box.name}.{use.name}")
    if at and use.pin in (at.pin, at.encoder):
        return f"inputs.{use.name}.{use.role or 'pin'}"
    return f"{'loads' if use.name in wiring.loads else 'outputs'}.{use.name}.{use.role or 'pin'}"
