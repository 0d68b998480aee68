"""The I2C buses, and the pins that they and the UART need."""

from collections.abc import Iterator

from blockwerk.interlocking.installation import Box
from blockwerk.wiring import header
from blockwerk.wiring.electrical.finding import Finding, key_of
from blockwerk.wiring.model import PI, Wiring

_NOT_OURS = {0: "the camera and the identity of a HAT", 2: "the HDMI port"}
_READ = 0.0005  # seconds for an expander's inputs at 100 kHz, the speed of a bus in software
_BUSY = 0.5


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


def polling(box: Box, wiring: Wiring) -> Iterator[Finding]:
    """The controller reads one chip after another, whichever bus each is on."""
    reading = {use.pin.chip for use in wiring.uses(box) if use.direction == "in"} - {PI}
    polled = {
        name: chip.poll for name, chip in wiring.chips.items() if name in reading and not chip.interrupt
    }
    if (share := sum(_READ / poll for poll in polled.values())) > _BUSY:
        message = f"polling {len(polled)} chips can take {share:.0%} of the controller's time"
        yield Finding(f"chips.{next(iter(polled))}", f"{message}: wire their 'interrupt'", error=False)
