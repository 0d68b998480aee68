"""A relay that sounds like the escapement of a block field."""

from dataclasses import dataclass
from math import inf

from blockwerk.devices.fittings import Fitting, driven
from blockwerk.devices.loads.kind import LoadEntry, LoadKind, pin_keys
from blockwerk.devices.loads.load import Drive, Load
from blockwerk.devices.model import LoadSpec, Use
from blockwerk.logic.part import Mechanism
from blockwerk.reading.keys import DURATION, STRINGS, Key
from blockwerk.reading.problems import unknown

_MOST_OWED = 4  # it must not go on long after a fast crank has stopped


@dataclass(frozen=True)
class ClatterSpec(LoadSpec):
    fields: tuple[str, ...]
    pulse: float

    part = "relay 12 V"

    def written(self) -> dict[str, object]:
        return {"fields": [name.partition(".")[2] for name in self.fields], "pulse": self.pulse}

    def connection(self, use: Use) -> tuple[Fitting, str]:
        return driven(f"{self.type}, pulses of {self.pulse * 1000:g} ms", self.active_high)


def _read(load: LoadEntry) -> LoadSpec:
    known = {part.local: name for name, part in load.box.parts.items() if part.table.kind == "field"}
    for name in load.entry.strings("fields"):
        if name not in known:
            load.entry.fail(unknown("block field", name, known), "fields")
    if not known:
        load.entry.fail(f"'{load.box.name}' has no block field that could clatter")
    fields = tuple(known[name] for name in load.entry.strings("fields") or known)
    return ClatterSpec(*load.common(None), fields, load.entry.span("pulse", 0.03, 0.005, 0.5))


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


KIND = LoadKind(
    "A relay that clicks at each step of a block field. Its name is free.",
    {
        **pin_keys(pin="The pin of the relay."),
        "fields": Key(STRINGS, "The fields that it sounds for; all of the box by default."),
        "pulse": Key(DURATION, "How long it is on for a click; 30ms by default."),
    },
    _read,
    Clatter,
)
