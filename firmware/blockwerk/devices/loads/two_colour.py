"""An LED with two leads as a disc."""

from dataclasses import dataclass
from math import inf

from blockwerk.devices.fittings import Fitting
from blockwerk.devices.loads.kind import LoadEntry, LoadKind, pin_keys
from blockwerk.devices.loads.load import Drive, Load
from blockwerk.devices.model import COLOURS, LoadSpec, Use
from blockwerk.reading.keys import DURATION, Key

_LED = Fitting("two-colour LED", "lamp", {"two-colour LED, two leads": 0.5, "resistor 470 Ω": 0.5})


@dataclass(frozen=True)
class TwoColourSpec(LoadSpec):
    blink: float

    def connection(self, use: Use) -> tuple[Fitting, str]:
        return _LED, "one lead; 470 Ω in one of the two"


def _read(load: LoadEntry) -> LoadSpec:
    return TwoColourSpec(*load.common(COLOURS), load.entry.span("blink", 0.15, 0.05, 2))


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


KIND = LoadKind(
    "An LED with two leads as a disc. Part-way, it shows the colours in turn.",
    {
        **pin_keys(red="The pin that is active for red.", white="The pin that is active for white."),
        "blink": Key(DURATION, "How long each colour shows part-way; 150ms by default."),
    },
    _read,
    TwoColour,
)
