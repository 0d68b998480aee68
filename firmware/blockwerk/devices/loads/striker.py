"""The hammer of a single-stroke bell."""

from dataclasses import dataclass
from math import inf

from blockwerk.devices.fittings import Fitting, driven
from blockwerk.devices.loads.kind import LoadEntry, LoadKind, pin_keys
from blockwerk.devices.loads.load import Drive, Load
from blockwerk.devices.model import SINGLE, LoadSpec, Use
from blockwerk.reading.keys import DURATION, Key


@dataclass(frozen=True)
class StrikerSpec(LoadSpec):
    pulse: float
    every: float

    part = "single-stroke bell 12 V"

    @property
    def burns(self) -> bool:
        return True

    def connection(self, use: Use) -> tuple[Fitting, str]:
        return driven(f"{self.type}, pulses of {self.pulse * 1000:g} ms", self.active_high)


def _read(load: LoadEntry) -> LoadSpec:
    pulse, every = load.entry.span("pulse", 0.04, 0.005, 0.5), load.entry.span("every", 0.5, 0.05, 10)
    if every < 2 * pulse:
        load.entry.fail("'every' must be at least twice the 'pulse', for the hammer to fall back", "every")
    return StrikerSpec(*load.common(SINGLE), pulse, every)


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


KIND = LoadKind(
    "The hammer of a single-stroke bell.",
    {
        **pin_keys(pin="The pin of its driver."),
        "pulse": Key(DURATION, "How long the coil is on for a blow; 40ms by default."),
        "every": Key(DURATION, "The time from blow to blow while the bell rings; 500ms by default."),
    },
    _read,
    Striker,
)
