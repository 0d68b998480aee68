"""A slow point motor that may stand still under current."""

from collections.abc import Iterable
from math import inf

from blockwerk.controller.loads.load import Drive, Load
from blockwerk.wiring.loads import StallMotorSpec


class StallMotor(Load):
    def __init__(self, spec: StallMotorSpec) -> None:
        super().__init__(spec.terminals)
        self.spec = spec
        self._side: str | None = None
        self._arrives = -inf

    def drive(self, now: float) -> Drive:
        spec, sides = self.spec, [terminal for terminal, on in self.wanted.items() if on]
        side = sides[0] if len(sides) == 1 else None  # both at once would short a bridge
        if side != self._side:
            self._side, self._arrives = side, now + spec.travel
        self.busy = side is not None and now < self._arrives
        self.due = self._arrives if self.busy else inf
        fed = side if self.busy or spec.hold else None
        return {pin: (t == fed) == spec.active_high for t, pin in zip(spec.terminals, spec.pins, strict=True)}

    def moving(self) -> Iterable[str]:
        return self.spec.terminals if self.busy else ()

    def resume(self, chip: str) -> None:
        if any(pin.chip == chip for pin in self.spec.pins):
            self._side = None
