"""A servo in a wiring file and on the wiring sheet."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil

from blockwerk.devices.fittings import Fitting, Need
from blockwerk.devices.loads.kind import LoadEntry
from blockwerk.devices.model import COLOURS, SIDES, SINGLE, LoadSpec, Use

SHORTEST_PULSE, LONGEST_PULSE = 500, 2500  # microseconds that a servo may be given
LEAST_SPAN = 20  # microseconds between its ends
_AMPERES = 0.6  # a micro servo as it starts; all of them may start at once


def _supply(servos: int) -> Need:
    return "servos", {f"supply 5 V, {ceil(servos * _AMPERES)} A": 1, "capacitor 1000 µF, 10 V": 1}


_FITTING = Fitting(
    "servo",
    "i2c-boards",
    {},
    _supply,
    note="Pulse widths differ from board to board by up to a tenth. Leave the linkages off until "
    "'blockwerk pintest --servo' has found each servo's ends.",
)


@dataclass(frozen=True)
class ServoSpec(LoadSpec):
    ends: tuple[int, int]  # microseconds, in the order of SIDES, COLOURS or SINGLE
    travel: float
    hold: bool
    safe: int  # the pulse width at start and exit; 0 leaves points and discs where they are

    part = "micro servo"
    falls = False

    def uses(self, name: str) -> Iterator[Use]:
        yield Use(self.pins[0], name, "", "pulse", self.safe)

    def written(self) -> dict[str, object]:
        return {
            "ends": dict(zip(self.sides, self.ends, strict=True)),
            "travel": self.travel,
            "hold": self.hold,
        }

    def connection(self, use: Use) -> tuple[Fitting, str]:
        ends = (f"{side} {width} µs" for side, width in zip(self.sides, self.ends, strict=True))
        return _FITTING, ", ".join(ends)


def read_servo(load: LoadEntry) -> LoadSpec:
    entry = load.entry
    terminals, shape = load.terminals(SIDES, COLOURS, SINGLE)
    given = entry.whole_by_name("ends")
    if given.keys() != set(shape):
        entry.fail(f"write the ends of '{load.name}' as {{ {shape[0]} = 1200, {shape[1]} = 1800 }}", "ends")
    ends = given[shape[0]], given[shape[1]]
    if not all(SHORTEST_PULSE <= end <= LONGEST_PULSE for end in ends):
        entry.fail(f"an end is a pulse width from {SHORTEST_PULSE} to {LONGEST_PULSE} microseconds", "ends")
    if abs(ends[0] - ends[1]) < LEAST_SPAN:
        entry.fail(f"the ends must be at least {LEAST_SPAN} microseconds apart", "ends")
    safe = ends[load.box.outputs[terminals[0]].safe] if shape is SINGLE else 0
    travel = entry.span("travel", 0.3 if shape is COLOURS else 1, 0.02, 20)
    pins = (load.pin("pin", "pulse"),)
    return ServoSpec("servo", terminals, pins, True, ends, travel, entry.flag("hold", True), safe)
