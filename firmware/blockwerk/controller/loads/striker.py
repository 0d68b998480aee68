"""The hammer of a single-stroke bell."""

from math import inf

from blockwerk.controller.loads.load import Drive, Load
from blockwerk.wiring.loads import StrikerSpec


class Striker(Load):
    def __init__(self, spec: StrikerSpec) -> None:
        super().__init__(spec.terminals)
        self.spec = spec
        self._struck = -inf
        self._ringing = False
        self._owed = False  # however briefly the bell rings, it gets one blow

    def drive(self, now: float) -> Drive:
        spec, ringing = self.spec, self.wanted[self.spec.terminals[0]]
        self._owed |= ringing and not self._ringing
        self._ringing = ringing
        if now >= self._next_blow():
            self._struck, self._owed = now, False
        on = now < self._struck + spec.pulse
        self.due = self._struck + spec.pulse if on else self._next_blow()
        self.busy = on or self._owed
        return {spec.pins[0]: on == spec.active_high}

    def _next_blow(self) -> float:
        if self._owed:
            return self._struck + 2 * self.spec.pulse
        return self._struck + self.spec.every if self._ringing else inf
