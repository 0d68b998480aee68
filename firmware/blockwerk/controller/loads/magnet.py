"""The lock magnet of a lever."""

from math import inf

from blockwerk.controller.loads.load import Drive, Load
from blockwerk.logic.part import Level
from blockwerk.wiring.chips import Pin
from blockwerk.wiring.loads import MagnetSpec


class Magnet(Load):
    """The limit counts heat, so that neither a bouncing key nor quick work gets round it."""

    def __init__(self, spec: MagnetSpec) -> None:
        super().__init__(spec.terminals)
        self.spec = spec
        self.senses = (spec.key,) if spec.key else ()
        self._key_down = spec.key is None
        self._on = False
        self._heat = 0.0  # seconds of the limit that are used up
        self._since = self._cool_at = -inf

    def sense(self, pin: Pin, level: Level, at: float) -> None:
        self._key_down = level is False

    def drive(self, now: float) -> Drive:
        spec = self.spec
        on = self._key_down and self.wanted[spec.terminals[0]] != spec.locks
        self.due = inf
        if spec.limit:
            if self._on and now >= self._since + (spec.limit - self._heat):
                self._heat, self._cool_at = spec.limit, now + spec.rest
            elif self._on:
                self._heat += now - self._since
            else:
                self._heat = max(0.0, self._heat - (now - self._since) * spec.limit / spec.rest)
            self._since = now
            if now < self._cool_at:
                on, self.due = False, self._cool_at
            elif on:
                self.due = now + (spec.limit - self._heat)
        self._on = on
        return {spec.pins[0]: on == spec.active_high}
