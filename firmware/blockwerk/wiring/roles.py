"""Tells a bus which of its outputs are signals, points and solenoids, and which inputs see trains."""

from blockwerk.apparatus.contact import Contact
from blockwerk.apparatus.section import Section
from blockwerk.apparatus.signal import Signal
from blockwerk.devices.buses.words import TURNOUTS
from blockwerk.devices.model import Roles, Wiring
from blockwerk.interlocking.installation import Box


def roles_on(chip: str, box: Box, wiring: Wiring) -> Roles:
    outputs = {out.pin.name: terminal for terminal, out in wiring.outputs.items() if out.pin.chip == chip}
    loads = {pin.name: load for load in wiring.loads.values() for pin in load.pins if pin.chip == chip}
    words = {use.pin.name for load in loads.values() for use in load.uses("") if use.direction == "word"}
    masts = {pin for pin in words if loads[pin].guarded}
    signals = masts | {pin for pin, terminal in outputs.items() if terminal in box.signal_outputs}
    lights = (part for part in box.parts.values() if isinstance(part, Signal) and "light" in part.form)
    lamps = {signal.terminal(lamp) for signal in lights for lamp in signal.outputs}
    # Whatever is thrown like a turnout may be a coil, unless it is known to be a lamp.
    thrown = {pin for pin in (*outputs, *loads) if pin.partition("/")[0] in TURNOUTS} - masts
    solenoids = {pin for pin in thrown if outputs.get(pin) not in lamps}
    return Roles(
        frozenset(signals | {pin for pin, load in loads.items() if load.guarded}),
        frozenset(signals),
        frozenset(solenoids | {pin for pin in masts if getattr(loads[pin], "solenoid", False)}),
        {pin: getattr(loads[pin], "travel", 0.0) for pin in words - masts},
        {address: pin for pin in masts for address in loads[pin].addresses},
        {
            at.pin.name: at.active_high == isinstance(part, Contact)  # a section is active while it is clear
            for terminal, at in wiring.inputs.items()
            if at.pin.chip == chip and isinstance(part := box.inputs[terminal][0], Contact | Section)
        },
    )
