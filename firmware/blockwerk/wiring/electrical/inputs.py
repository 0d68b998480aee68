"""Inputs: whether they see every axle, and what they say when their wire breaks."""

from collections.abc import Iterator

from blockwerk.apparatus.contact import Contact
from blockwerk.apparatus.counter import Counter
from blockwerk.apparatus.lever import Lever
from blockwerk.apparatus.section import Section
from blockwerk.apparatus.sensor import Detector, Sensor
from blockwerk.devices.finding import Finding
from blockwerk.devices.model import PI, Wiring
from blockwerk.interlocking.installation import Box
from blockwerk.wiring.broken_wire import reads_when_broken, restrictive_when_active

_WHEEL = 0.004  # seconds: a model wheel at 0.5 m/s on a treadle of 2 mm
_READ = 0.0005  # seconds for an expander's inputs at 100 kHz, the speed of a bus in software
_BUSY = 0.5
_MAKE = "use a contact that closes to ground, and leave out 'active' and 'pull'"
_BREAK = 'use a break contact to ground, with active = "high" and pull = "up"'


def polling(box: Box, wiring: Wiring) -> Iterator[Finding]:
    """The controller reads one chip after another, whichever bus each is on."""
    reading = {use.pin.chip for use in wiring.uses(box) if use.direction == "in"} - {PI}
    polled = {
        name: chip.poll for name, chip in wiring.chips.items() if name in reading and not chip.interrupt
    }
    if (share := sum(_READ / poll for poll in polled.values())) > _BUSY:
        message = f"polling {len(polled)} chips can take {share:.0%} of the controller's time"
        yield Finding(f"chips.{next(iter(polled))}", f"{message}: wire their 'interrupt'", error=False)


def too_slow(box: Box, wiring: Wiring) -> Iterator[Finding]:
    counters = (part for part in box.parts.values() if isinstance(part, Counter))
    counted = {name for counter in counters for name in counter.listens}
    for terminal, at in wiring.inputs.items():
        part = box.inputs[terminal][0]
        if not isinstance(part, Contact):
            continue
        # One of many axles is enough to drop a signal, but a counter needs them all.
        key, error = f"inputs.{part.local}", terminal in counted
        if at.pin.chip != PI:
            message = f"pin {at.pin} is too slow for the axles on '{part.local}', since it is read over a bus"
            yield Finding(key, f"{message}: use a pin of the Pi", error)
        for name, time in (("on", at.on), ("off", at.off)):
            if time > _WHEEL:
                message = f"'{name}' of {time * 1000:g}ms is too slow for the axles on '{part.local}'"
                yield Finding(f"{key}.{name}", f"{message}: give at most {_WHEEL * 1000:g}ms", error)


def lacking_points(box: Box, wiring: Wiring) -> Iterator[Finding]:
    for name in wiring.lacks(box):
        message = f"points '{box.parts[name].local}' have no pin, so they count as lying normal"
        yield Finding("inputs", f"{message}: wire them if the layout has them", False)


def broken_wires(box: Box, wiring: Wiring) -> Iterator[Finding]:
    breaking = restrictive_when_active(box)
    for terminal, at in wiring.inputs.items():
        if reads_when_broken(at) in (None, terminal in breaking):
            continue
        match box.inputs[terminal][0]:
            case Section():
                effect, error = "read as a clear track", True
            case Detector():
                effect, error = "pass for detection", True
            case Contact() if terminal in breaking:
                effect, error = "hide the train that must put a signal to stop or hold a lever", False
            case Contact():
                effect, error = "count as an axle, and could release the locking", False
            case Sensor():
                effect, error = f"read as '{'off' if terminal in breaking else 'on'}'", False
            case Lever():
                effect, error = "read as the lever being in that position", False
            case _:
                continue
        name, cure = terminal.partition(".")[2], _BREAK if terminal in breaking else _MAKE
        yield Finding(f"inputs.{name}", f"a broken wire to '{name}' would {effect}: {cure}", error)
