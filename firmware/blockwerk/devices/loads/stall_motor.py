"""A slow point motor that may stand still under current."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import inf

from blockwerk.devices.fittings import Fitting, driven, twelve_volts
from blockwerk.devices.loads.kind import LoadEntry, LoadKind, pin_keys
from blockwerk.devices.loads.load import Drive, Load
from blockwerk.devices.model import SIDES, LoadSpec, Use
from blockwerk.reading.keys import DURATION, FLAG, Key

_BRIDGE = Fitting(
    "H-bridge",
    "point-motor",
    {"H-bridge module DRV8871": 0.5, "resistor 10 kΩ": 1},
    twelve_volts,
    drives=True,
)


@dataclass(frozen=True)
class StallMotorSpec(LoadSpec):
    travel: float
    hold: bool

    part = "stall point motor"

    def connection(self, use: Use) -> tuple[Fitting, str]:
        return driven(f"stall motor, {self.travel:g} s", self.active_high, _BRIDGE)


def _read(load: LoadEntry) -> LoadSpec:
    travel = load.entry.span("travel", 3, 0.1, 20)
    return StallMotorSpec(*load.common(SIDES), travel, load.entry.flag("hold", True))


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


KIND = LoadKind(
    "A slow point motor on an H-bridge or two relays.",
    {
        **pin_keys(normal="The pin that runs it to normal.", reversed="The pin that runs it to reversed."),
        "travel": Key(DURATION, "How long it takes from end to end; 3s by default."),
        "hold": Key(FLAG, "`false` takes the current off after the `travel`."),
    },
    _read,
    StallMotor,
)
