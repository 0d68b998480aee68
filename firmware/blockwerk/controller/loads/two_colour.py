"""An LED with two leads as a disc."""

from math import inf

from blockwerk.controller.loads.load import Drive, Load
from blockwerk.wiring.loads import TwoColourSpec


class TwoColour(Load):
    """With both leads active it would be dark, so part-way it shows the colours in turn."""

    def __init__(self, spec: TwoColourSpec) -> None:
        super().__init__(spec.terminals)
        self.spec = spec
        self._red = False

    def drive(self, now: float) -> Drive:
        spec = self.spec
        red, white = (self.wanted[terminal] for terminal in spec.terminals)
        if red and white:
            if self.due == inf or now >= self.due:
                self._red, self.due = not self._red, now + spec.blink
            red, white = self._red, not self._red
        else:
            self._red, self.due = red, inf
        return {pin: on == spec.active_high for pin, on in zip(spec.pins, (red, white), strict=True)}
