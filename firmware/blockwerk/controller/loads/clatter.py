"""A relay that sounds like the escapement of a block field."""

from math import inf

from blockwerk.controller.loads.load import Drive, Load
from blockwerk.logic.part import Mechanism
from blockwerk.wiring.loads import ClatterSpec

_MOST_OWED = 4  # it must not go on long after a fast crank has stopped


class Clatter(Load):
    def __init__(self, spec: ClatterSpec) -> None:
        super().__init__(())
        self.spec, self.follows = spec, spec.fields
        self._steps: dict[str, int] = {}
        self._owed = 0
        self._on = False
        self._until = -inf

    def follow(self, mechanism: Mechanism) -> None:
        name, step = mechanism.part.name, mechanism.detail()["step"]
        if self._steps.get(name, step) != step:
            self._owed = min(self._owed + 1, _MOST_OWED)
        self._steps[name] = step

    def drive(self, now: float) -> Drive:
        if now >= self._until and (self._on or self._owed):
            self._on, self._until = not self._on, now + self.spec.pulse
            self._owed -= self._on
        self.busy = self._on or self._owed > 0
        self.due = self._until if self.busy else inf
        return {self.spec.pins[0]: self._on == self.spec.active_high}
