"""The lock magnet of a lever."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import inf

from blockwerk.devices.fittings import CONTACT, Fitting, driven
from blockwerk.devices.loads.kind import LoadEntry, LoadKind, pin_keys
from blockwerk.devices.loads.load import Drive, Load
from blockwerk.devices.model import SINGLE, LoadSpec, Pin, Use
from blockwerk.logic.part import Level
from blockwerk.reading.keys import DURATION, STRING, Key


@dataclass(frozen=True)
class MagnetSpec(LoadSpec):
    locks: bool  # current locks the lever, rather than frees it
    limit: float | None
    rest: float
    key: Pin | None

    part = "lock magnet 12 V"

    def uses(self, name: str) -> Iterator[Use]:
        yield from super().uses(name)
        if self.key:
            yield Use(self.key, name, "key", "in")

    @property
    def burns(self) -> bool:
        return bool(self.limit)

    def written(self) -> dict[str, object]:
        energised, rest = "locked" if self.locks else None, self.rest if self.limit else None
        return {"limit": self.limit, "rest": rest, "key": self.key, "energised": energised}

    def connection(self, use: Use) -> tuple[Fitting, str]:
        if use.role:
            return CONTACT, "to ground, closed while the economiser key is down"
        duty = f"on for at most {self.limit:g} s" if self.limit else "rated for continuous duty"
        return driven(f"magnet that {'locks' if self.locks else 'frees'} the lever, {duty}", self.active_high)

    def bare(self) -> LoadSpec:
        return replace(self, key=None)

    def idle(self, safe: bool) -> bool:
        return self.locks


def _read(load: LoadEntry) -> LoadSpec:
    entry = load.entry
    common = load.common(SINGLE)
    if not load.name.endswith(".lock"):
        entry.fail("a magnet is for the lock of a lever, such as 'A.lock'")
    locks = entry.string("energised") == "locked"
    limit = entry.span("limit", 0, 0.1, 600) if "limit" in entry else None
    if "rest" in entry and limit is None:
        entry.fail("'rest' needs a 'limit'", "rest")
    if locks and limit and "key" not in entry:
        entry.fail("a magnet that locks would free its lever at the 'limit': give it a 'key'", "limit")
    rest = entry.span("rest", 3 * (limit or 1), 0.1, 1800)
    return MagnetSpec(*common, locks, limit, rest, load.pin("key", "in") if "key" in entry else None)


class Magnet(Load):
    """The limit counts heat, so that neither a bouncing key nor quick work gets round it."""

    def __init__(self, spec: MagnetSpec) -> None:
        super().__init__(spec.terminals)
        self.spec = spec
        self.senses = (spec.key,) if spec.key else ()
        self._key_down = spec.key is None
        self._on = False
        self._heat = 0.0  # seconds of the limit that are used up
        self._since = self._cool_at = -inf

    def sense(self, pin: Pin, level: Level, at: float) -> None:
        self._key_down = level is False

    def drive(self, now: float) -> Drive:
        spec = self.spec
        on = self._key_down and self.wanted[spec.terminals[0]] != spec.locks
        self.due = inf
        if spec.limit:
            if self._on and now >= self._since + (spec.limit - self._heat):
                self._heat, self._cool_at = spec.limit, now + spec.rest
            elif self._on:
                self._heat += now - self._since
            else:
                self._heat = max(0.0, self._heat - (now - self._since) * spec.limit / spec.rest)
            self._since = now
            if now < self._cool_at:
                on, self.due = False, self._cool_at
            elif on:
                self.due = now + (spec.limit - self._heat)
        self._on = on
        return {spec.pins[0]: on == spec.active_high}


KIND = LoadKind(
    "The lock magnet of a lever.",
    {
        **pin_keys(pin="The pin of its driver."),
        "energised": Key(
            STRING, "What current makes the lever; `free` by default.", False, ("free", "locked")
        ),
        "key": Key(STRING, "The pin of an economiser key to ground: current flows only while it is down."),
        "limit": Key(DURATION, "The longest time that the coil may be on."),
        "rest": Key(DURATION, "How long it then cools; three times the `limit` by default."),
    },
    _read,
    Magnet,
)
