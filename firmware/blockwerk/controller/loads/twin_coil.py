"""Solenoid point motors."""

from collections.abc import Iterable, Sequence
from math import inf

from blockwerk.controller.loads.load import Drive, Load
from blockwerk.wiring.loads import TwinCoilSpec


class TwinCoils(Load):
    """All those of a box, since they share one supply and must take turns."""

    def __init__(self, specs: Sequence[TwinCoilSpec]) -> None:
        self._coils = {
            t: (spec, pin) for spec in specs for t, pin in zip(spec.terminals, spec.pins, strict=True)
        }
        super().__init__(self._coils)
        self._served: set[str] = set()
        self._waiting: list[str] = []
        self._on: str | None = None
        self._until = -inf  # the end of the pulse, or of the pause after it

    def drive(self, now: float) -> Drive:
        self._served = {terminal for terminal in self._served if self.wanted[terminal]}
        # Points that are called back before their turn do not move at all.
        queue = dict.fromkeys([*self._waiting, *self.wanted])
        self._waiting = [t for t in queue if self.wanted[t] and t not in self._served]
        if self._on and now >= self._until:
            self._until, self._on = now + self._coils[self._on][0].recharge, None
        elif not self._on and self._waiting and now >= self._until:
            self._on = self._waiting.pop(0)
            self._served.add(self._on)
            self._until = now + self._coils[self._on][0].pulse
        self.busy = bool(self._on or self._waiting)
        self.due = self._until if self.busy else inf
        return {pin: (t == self._on) == spec.active_high for t, (spec, pin) in self._coils.items()}

    def moving(self) -> Iterable[str]:
        return [*self._waiting, *filter(None, [self._on])]

    def resume(self, chip: str) -> None:
        self._served = {terminal for terminal in self._served if self._coils[terminal][1].chip != chip}
