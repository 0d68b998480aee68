"""gpiozero's mock pins, as any chip that a wiring file asks for."""

import time
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

from gpiozero.pins.mock import MockFactory, MockPin

from blockwerk.devices.chips import CHIP_KINDS
from blockwerk.devices.chips.pi.gpiozero_chip import GpiozeroChip
from blockwerk.devices.driver import EdgeHandler
from blockwerk.devices.model import PI

_FIRST_PLAIN_PIN = 4  # those below have fixed pull-ups


@cache
def _board() -> Any:
    return MockFactory().board_info


@cache
def _pin_info(number: int) -> Any:
    return _Factory().pin(number).info


class _Factory(MockFactory):  # type: ignore[misc]
    def _get_board_info(self) -> Any:
        return _board()  # working it out anew is most of the cost of a chip


class MockChip(GpiozeroChip):
    """Beside the controller's side it has the far side of its pins: `drive`, `outputs` and `on_write`."""

    lag = 0.0

    def __init__(self, chip_type: str = PI) -> None:
        super().__init__(_Factory())
        pins = CHIP_KINDS[chip_type].pins if chip_type in CHIP_KINDS else ()
        self._names = None if chip_type == PI else pins
        self._driven: dict[str, bool] = {}
        self._stamp = 0.0
        self.outputs: dict[str, int] = {}  # levels, words, and pulse widths
        self.on_write: Callable[[Mapping[str, int]], None] = lambda levels: None

    def _number(self, pin: str) -> int:
        return int(pin) if self._names is None else _FIRST_PLAIN_PIN + self._names.index(pin)

    def _claim(self, pin: str) -> Any:
        # Not by the factory: its search is slow, and a remote chip has more objects than a board has pins.
        number = _FIRST_PLAIN_PIN if self._names == () else self._number(pin)
        self._pins[pin] = MockPin(self.factory, _pin_info(number))
        return self._pins[pin]

    def claim_input(self, pin: str, pull: str) -> None:
        super().claim_input(pin, pull)
        if pin in self._driven:  # claiming has applied the pull
            self.drive(pin, self._driven[pin])

    def claim_output(self, pin: str, level: bool) -> None:
        super().claim_output(pin, level)
        self._report({pin: level})

    def write(self, levels: Mapping[str, bool]) -> None:
        super().write(levels)
        self._report(levels)

    def pulse(self, widths: Mapping[str, int]) -> None:
        self.outputs |= widths
        self.on_write(widths)

    def claim_word(self, pin: str, word: int) -> None:
        self.say({pin: word})

    def say(self, words: Mapping[str, int]) -> None:
        self.pulse(words)

    def _report(self, pins: Mapping[str, bool]) -> None:
        levels = self.read(pins)
        for pin in pins:
            self._pins[pin].clear_states()  # the mock's history grows without limit
        self.outputs |= levels
        self.on_write(levels)

    def drive(self, pin: str, level: bool, at: float | None = None) -> None:
        """Put a level on an input; `at` is the time that its edge is stamped with."""
        self._driven[pin] = level
        self._stamp = time.monotonic() if at is None else at
        if mock := self._pins.get(pin):
            mock.drive_high() if level else mock.drive_low()
            mock.clear_states()

    def _edge(self, handler: EdgeHandler, pin: str, ticks: float, level: int) -> None:
        handler(pin, bool(level), self._stamp)
