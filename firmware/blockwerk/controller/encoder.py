"""A rotary encoder as crank."""

from collections.abc import Callable

from blockwerk.devices.loads.load import Drive, Load
from blockwerk.devices.model import Pin
from blockwerk.logic.part import Level

_PHASES: dict[tuple[Level, ...], int] = {
    (False, False): 0,
    (True, False): 1,
    (True, True): 2,
    (False, True): 3,
}


class Encoder(Load):
    """Counts the way made in either direction, so that bouncing and rocking add up to nothing."""

    def __init__(self, tracks: tuple[Pin, Pin], cycles: int, turned: Callable[[float], None]) -> None:
        super().__init__(())
        self.senses, self._turn, self._turned = tracks, len(_PHASES) * cycles, turned
        self._levels: dict[Pin, Level] = dict.fromkeys(tracks)
        self._way = 0

    def sense(self, pin: Pin, level: Level, at: float) -> None:
        before = _PHASES.get(tuple(self._levels.values()))
        self._levels[pin] = level
        after = _PHASES.get(tuple(self._levels.values()))
        if before is not None and after is not None:
            self._way += (after - before + 1) % 4 - 1
        if abs(self._way) >= self._turn:
            self._way = 0
            self._turned(at)

    def drive(self, now: float) -> Drive:
        return {}
