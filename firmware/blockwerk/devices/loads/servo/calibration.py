"""Finding the two ends of a servo by eye: `blockwerk pintest --servo`."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace

from blockwerk.devices.driver import Chip, HardwareError, PulseChip
from blockwerk.devices.loads.servo.spec import LEAST_SPAN, LONGEST_PULSE, SHORTEST_PULSE, ServoSpec
from blockwerk.logic.messages import Say
from blockwerk.reading.locate import locate
from blockwerk.reading.problems import InputError

_STEP = 10
_FRAME, _CREEP = 0.02, 10  # it goes ten microseconds a pulse


class Calibration:
    """`wait` serves the pins for some seconds. `ask` gives what is typed, or None at the end of the input."""

    def __init__(
        self,
        servo: ServoSpec,
        chip: Chip,
        wait: Callable[[float], None],
        ask: Callable[[str], str | None],
        say: Say = str,
    ) -> None:
        assert isinstance(chip, PulseChip)
        self._servo, self._chip, self._wait, self._ask = servo, chip, wait, ask
        self._width, self._say = servo.safe, say

    def find_ends(self) -> ServoSpec | None:
        """The servo with its new ends, and at rest by them: the old one may strain an arm."""
        servo, ends = self._servo, []
        how = f"Each + or - moves it by {_STEP} µs, and a number to that width. Enter takes it; q gives up."
        print(self._say(how))
        for side, given in zip(servo.sides, servo.ends, strict=True):
            if (width := self._find_end(side, given)) is None:
                return None
            ends.append(width)
        if abs(ends[0] - ends[1]) < LEAST_SPAN:
            raise InputError(f"the ends must be at least {LEAST_SPAN} microseconds apart")
        safe = ends[servo.ends.index(servo.safe)] if servo.safe else 0
        self._creep(safe or ends[0])
        return replace(servo, ends=(ends[0], ends[1]), safe=safe)

    def _find_end(self, side: str, width: int) -> int | None:
        while True:
            self._creep(width)
            answer = self._ask(f"{side}: {width} µs >")
            if answer is None or answer == "q":
                return None
            if not answer:
                return width
            wanted = int(answer) if answer.isdecimal() and len(answer) < 9 else 0
            if not answer.strip("+-"):
                wanted = width + _STEP * (answer.count("+") - answer.count("-"))
            if SHORTEST_PULSE <= wanted <= LONGEST_PULSE:
                width = wanted
            else:
                print(self._say(f"Give +, -, or a width from {SHORTEST_PULSE} to {LONGEST_PULSE}."))

    def _creep(self, width: int) -> None:
        """Slowly, so that a linkage binds before it breaks."""
        pin, self._width = self._servo.pins[0], self._width or width
        while True:
            self._width += max(-_CREEP, min(_CREEP, width - self._width))
            try:
                self._chip.pulse({pin.name: self._width})
            except OSError as error:
                cause = str(error) or "its chip was reset"
                raise HardwareError(f"the servo on {pin} cannot be reached: {cause}") from None
            if self._width == width:
                return
            self._wait(_FRAME)


def with_ends(text: str, name: str, ends: Mapping[str, int]) -> str:
    """The text with other ends for one servo."""
    lines = text.split("\n")
    places = {".".join(map(str, key)): line - 1 for key, line in locate(text).items()}
    for side, width in ends.items():
        if (number := places.get(f"loads.{name}.ends.{side}")) is None:
            raise ValueError(side)
        lines[number], found = re.subn(rf"""(\b{side}["']?\s*=\s*)\w+""", rf"\g<1>{width}", lines[number])
        if found != 1:
            raise ValueError(side)
    return "\n".join(lines)
