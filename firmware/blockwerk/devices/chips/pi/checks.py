"""The pins that the I2C buses and the UART need."""

from collections.abc import Iterator

from blockwerk.devices.chips.pi import header
from blockwerk.devices.finding import Finding, key_of
from blockwerk.devices.model import PI, Wiring
from blockwerk.interlocking.installation import Box

_NOT_OURS = {0: "the camera and the identity of a HAT", 2: "the HDMI port"}


def clashes(box: Box, wiring: Wiring) -> Iterator[Finding]:
    reserved = header.reserved(wiring)
    for use in wiring.uses(box):
        if use.pin.chip != PI:
            continue
        if job := reserved.get(use.pin.name):
            yield Finding(key_of(box, wiring, use), f"pin {use.pin} is {job}: give '{use}' another")
        elif use.pin.name == header.TX:
            message = f"a serial console, which a fresh card has, drives pin {use.pin} during boot"
            yield Finding(
                key_of(box, wiring, use), f"{message}: give '{use}' another", use.pin == wiring.heartbeat
            )


def numbers(box: Box, wiring: Wiring) -> Iterator[Finding]:
    for bus, chips in header.buses(wiring).items():
        if bus in _NOT_OURS:
            message = (
                f"I2C bus {bus} is for {_NOT_OURS[bus]}; the header has {', '.join(map(str, header.BUSES))}"
            )
            yield Finding(f"chips.{chips[0]}.bus", message, error=False)
