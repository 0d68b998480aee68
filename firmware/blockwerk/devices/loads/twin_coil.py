"""Solenoid point motors."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import inf

from blockwerk.devices.fittings import DRIVER, Fitting, driven
from blockwerk.devices.loads.kind import LoadEntry, LoadKind, pin_keys
from blockwerk.devices.loads.load import Drive, Load
from blockwerk.devices.model import SIDES, LoadSpec, Use
from blockwerk.reading.keys import DURATION, Key

_DISCHARGE_UNIT = (
    "supply 16 V DC, 0.5 A",
    "resistor 47 Ω, 10 W",
    "capacitor 2200 µF, 25 V",
    "resettable fuse 0.1 A",
)
_COIL = Fitting(
    "twin-coil driver",
    "point-motor",
    DRIVER.parts,
    lambda pins: ("point motors", dict.fromkeys(_DISCHARGE_UNIT, 1)),
    drives=True,
)


@dataclass(frozen=True)
class TwinCoilSpec(LoadSpec):
    pulse: float
    recharge: float

    part = "twin-coil point motor"

    @property
    def burns(self) -> bool:
        return True

    def connection(self, use: Use) -> tuple[Fitting, str]:
        return driven(f"pulse of {self.pulse * 1000:g} ms", self.active_high, _COIL)


def _read(load: LoadEntry) -> LoadSpec:
    pulse, recharge = load.entry.span("pulse", 0.1, 0.01, 1), load.entry.span("recharge", 0.2, 0, 5)
    return TwinCoilSpec(*load.common(SIDES), pulse, recharge)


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


KIND = LoadKind(
    "A solenoid point motor. Those of a box get their pulses one after another.",
    {
        **pin_keys(normal="The pin of the coil for normal.", reversed="The pin of the coil for reversed."),
        "pulse": Key(DURATION, "How long a coil is on; 100ms by default."),
        "recharge": Key(DURATION, "The pause before the next motor's pulse; 200ms by default."),
    },
    _read,
    together=lambda specs, signals: [TwinCoils(specs)],
)
