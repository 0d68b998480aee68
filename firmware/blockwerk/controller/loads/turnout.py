"""Points as one turnout of a layout."""

from collections.abc import Iterable
from math import inf

from blockwerk.controller.loads.load import Drive, Load
from blockwerk.wiring.remote_loads import NOTHING, TurnoutSpec


class Turnout(Load):
    def __init__(self, spec: TurnoutSpec) -> None:
        super().__init__(spec.terminals)
        self.spec = spec
        self._word = NOTHING
        self._arrives = -inf

    def drive(self, now: float) -> Drive:
        words = [word for word, on in zip(self.spec.words, self.wanted.values(), strict=True) if on]
        word = words[0] if len(words) == 1 else NOTHING
        if word != self._word:
            self._word, self._arrives = word, now + self.spec.travel
        self.busy = word != NOTHING and now < self._arrives
        self.due = self._arrives if self.busy else inf
        return {self.spec.pins[0]: word}

    def moving(self) -> Iterable[str]:
        return self.spec.terminals if self.busy else ()

    def resume(self, chip: str) -> None:
        if self.spec.pins[0].chip == chip:
            self._word = NOTHING
