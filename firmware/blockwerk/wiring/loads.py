"""The `[loads]` of a wiring file: what needs more than a steady level on one pin."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from blockwerk.interlocking.installation import Box
from blockwerk.logic.effort import spend
from blockwerk.reading.document import Entry
from blockwerk.reading.keys import DURATION, FLAG, STRING, STRINGS, WHOLE_BY_NAME, Key, Keys
from blockwerk.reading.problems import InputError, unknown
from blockwerk.wiring.chips import ChipSpec, Pin

Direction = Literal["in", "out", "servo", "word"]  # a word is one of several positions or aspects
SIDES, COLOURS, SINGLE = ("normal", "reversed"), ("red", "white"), ("off", "on")
_NOUNS: Mapping[tuple[str, ...], str] = {SIDES: "points", COLOURS: "disc", SINGLE: "output"}
SHORTEST_PULSE, LONGEST_PULSE = 500, 2500  # microseconds that a servo may be given


class Use(NamedTuple):
    """One pin that a wiring takes."""

    pin: Pin
    name: str  # as in the wiring file
    role: str  # the key that gave the pin; "" for `pin` itself
    direction: Direction
    rest: int = 0  # at start and exit: an output's level or word, or a servo's pulse width with 0 for none
    pull: str = "up"

    def __str__(self) -> str:
        return f"{self.name} ({self.role})" if self.role else self.name


@dataclass(frozen=True)
class LoadSpec:
    type: str
    terminals: tuple[str, ...]  # the outputs that it shows: one, or a pair in the order of SIDES or COLOURS
    pins: tuple[Pin, ...]  # one, or one for each of a pair
    active_high: bool

    def uses(self, name: str) -> Iterator[Use]:
        """No coil has current while the controller is not running."""
        for number, pin in enumerate(self.pins):
            role = self.terminals[number].rpartition(".")[2] if len(self.pins) > 1 else ""
            yield Use(pin, name, role, "out", not self.active_high)


@dataclass(frozen=True)
class MagnetSpec(LoadSpec):
    locks: bool  # current locks the lever, rather than frees it
    limit: float | None
    rest: float
    key: Pin | None

    def uses(self, name: str) -> Iterator[Use]:
        yield from super().uses(name)
        if self.key:
            yield Use(self.key, name, "key", "in")


@dataclass(frozen=True)
class TwinCoilSpec(LoadSpec):
    pulse: float
    recharge: float


@dataclass(frozen=True)
class StallMotorSpec(LoadSpec):
    travel: float
    hold: bool


@dataclass(frozen=True)
class ServoSpec(LoadSpec):
    ends: tuple[int, int]  # microseconds, in the order of SIDES, COLOURS or SINGLE
    travel: float
    hold: bool
    safe: int  # the pulse width at start and exit; 0 leaves points and discs where they are

    def uses(self, name: str) -> Iterator[Use]:
        yield Use(self.pins[0], name, "", "servo", self.safe)


@dataclass(frozen=True)
class TwoColourSpec(LoadSpec):
    blink: float


@dataclass(frozen=True)
class StrikerSpec(LoadSpec):
    pulse: float
    every: float


@dataclass(frozen=True)
class ClatterSpec(LoadSpec):
    fields: tuple[str, ...]
    pulse: float


def span(entry: Entry, key: str, default: float, least: float, most: float) -> float:
    """A time that must lie within bounds."""
    value = entry.seconds(key, default)
    if not least <= value <= most:
        entry.fail(f"'{key}' must be from {least * 1000:g}ms to {most:g}s", key)
    return value


@dataclass
class LoadEntry:
    """One entry of `[loads]` while it is read."""

    entry: Entry
    name: str
    box: Box
    pin: Callable[[str, Direction], Pin]  # takes the pin that a key gives
    chips: Mapping[str, ChipSpec]

    def terminals(self, *shapes: tuple[str, ...]) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """The outputs that the load's name stands for, and which of the shapes they have."""

        def outputs(stem: str, shape: tuple[str, ...]) -> tuple[str, ...]:
            terminals = (stem,) if shape is SINGLE else tuple(f"{stem}.{end}" for end in shape)
            return terminals if all(terminal in self.box.outputs for terminal in terminals) else ()

        for shape in shapes:
            if terminals := outputs(f"{self.box.name}.{self.name}", shape):
                return terminals, shape
        spend(15 * len(shapes) * len(self.box.outputs))
        stems = (
            (t if shape is SINGLE else t.rpartition(".")[0], shape)
            for shape in shapes
            for t in self.box.outputs
        )
        known = (stem.partition(".")[2] for stem, shape in stems if outputs(stem, shape))
        what = " or ".join(_NOUNS[shape] for shape in shapes)
        raise InputError(self.entry.document.problem(self.entry.path, unknown(what, self.name, known)))

    def common(self, shape: tuple[str, ...] | None) -> tuple[str, tuple[str, ...], tuple[Pin, ...], bool]:
        terminals = self.terminals(shape)[0] if shape else ()
        pins = tuple(self.pin(key, "out") for key in (shape if shape and len(terminals) > 1 else ("pin",)))
        return self.entry.string("type"), terminals, pins, self.entry.string("active") != "low"


def _magnet(load: LoadEntry) -> LoadSpec:
    entry = load.entry
    common = load.common(SINGLE)
    if not load.name.endswith(".lock"):
        entry.fail("a magnet is for the lock of a lever, such as 'A.lock'")
    locks = entry.string("energised") == "locked"
    limit = span(entry, "limit", 0, 0.1, 600) if "limit" in entry else None
    if "rest" in entry and limit is None:
        entry.fail("'rest' needs a 'limit'", "rest")
    if locks and limit and "key" not in entry:
        entry.fail("a magnet that locks would free its lever at the 'limit': give it a 'key'", "limit")
    rest = span(entry, "rest", 3 * (limit or 1), 0.1, 1800)
    return MagnetSpec(*common, locks, limit, rest, load.pin("key", "in") if "key" in entry else None)


def _twin_coil(load: LoadEntry) -> LoadSpec:
    pulse, recharge = span(load.entry, "pulse", 0.1, 0.01, 1), span(load.entry, "recharge", 0.2, 0, 5)
    return TwinCoilSpec(*load.common(SIDES), pulse, recharge)


def _stall_motor(load: LoadEntry) -> LoadSpec:
    travel = span(load.entry, "travel", 3, 0.1, 20)
    return StallMotorSpec(*load.common(SIDES), travel, load.entry.flag("hold", True))


def _servo(load: LoadEntry) -> LoadSpec:
    entry = load.entry
    terminals, shape = load.terminals(SIDES, COLOURS, SINGLE)
    given = entry.whole_by_name("ends")
    if given.keys() != set(shape):
        entry.fail(f"write the ends of '{load.name}' as {{ {shape[0]} = 1200, {shape[1]} = 1800 }}", "ends")
    ends = given[shape[0]], given[shape[1]]
    if not all(SHORTEST_PULSE <= end <= LONGEST_PULSE for end in ends):
        entry.fail(f"an end is a pulse width from {SHORTEST_PULSE} to {LONGEST_PULSE} microseconds", "ends")
    if abs(ends[0] - ends[1]) < 20:
        entry.fail("the ends must be at least 20 microseconds apart", "ends")
    safe = ends[load.box.outputs[terminals[0]].safe] if shape is SINGLE else 0
    travel = span(entry, "travel", 0.3 if shape is COLOURS else 1, 0.02, 20)
    pins = (load.pin("pin", "servo"),)
    return ServoSpec("servo", terminals, pins, True, ends, travel, entry.flag("hold", True), safe)


def _two_colour(load: LoadEntry) -> LoadSpec:
    return TwoColourSpec(*load.common(COLOURS), span(load.entry, "blink", 0.15, 0.05, 2))


def _striker(load: LoadEntry) -> LoadSpec:
    pulse, every = span(load.entry, "pulse", 0.04, 0.005, 0.5), span(load.entry, "every", 0.5, 0.05, 10)
    if every < 2 * pulse:
        load.entry.fail("'every' must be at least twice the 'pulse', for the hammer to fall back", "every")
    return StrikerSpec(*load.common(SINGLE), pulse, every)


def _clatter(load: LoadEntry) -> LoadSpec:
    known = {part.local: name for name, part in load.box.parts.items() if part.table.kind == "field"}
    for name in load.entry.strings("fields"):
        if name not in known:
            load.entry.fail(unknown("block field", name, known), "fields")
    if not known:
        load.entry.fail(f"'{load.box.name}' has no block field that could clatter")
    fields = tuple(known[name] for name in load.entry.strings("fields") or known)
    return ClatterSpec(*load.common(None), fields, span(load.entry, "pulse", 0.03, 0.005, 0.5))


class LoadKind(NamedTuple):
    doc: str
    keys: Keys
    read: Callable[[LoadEntry], LoadSpec]


def _pins(**docs: str) -> Keys:
    return {
        "type": Key(STRING, "The kind of load.", required=True),
        **{key: Key(STRING, doc, required=True) for key, doc in docs.items()},
        "active": Key(STRING, "`high` by default; `low` for most relay boards.", choices=("low", "high")),
    }


LOAD_KINDS: Mapping[str, LoadKind] = {
    "magnet": LoadKind(
        "The lock magnet of a lever.",
        {
            **_pins(pin="The pin of its driver."),
            "energised": Key(
                STRING, "What current makes the lever; `free` by default.", False, ("free", "locked")
            ),
            "key": Key(
                STRING, "The pin of an economiser key to ground: current flows only while it is down."
            ),
            "limit": Key(DURATION, "The longest time that the coil may be on."),
            "rest": Key(DURATION, "How long it then cools; three times the `limit` by default."),
        },
        _magnet,
    ),
    "twin-coil": LoadKind(
        "A solenoid point motor. Those of a box get their pulses one after another.",
        {
            **_pins(normal="The pin of the coil for normal.", reversed="The pin of the coil for reversed."),
            "pulse": Key(DURATION, "How long a coil is on; 100ms by default."),
            "recharge": Key(DURATION, "The pause before the next motor's pulse; 200ms by default."),
        },
        _twin_coil,
    ),
    "stall-motor": LoadKind(
        "A slow point motor on an H-bridge or two relays.",
        {
            **_pins(normal="The pin that runs it to normal.", reversed="The pin that runs it to reversed."),
            "travel": Key(DURATION, "How long it takes from end to end; 3s by default."),
            "hold": Key(FLAG, "`false` takes the current off after the `travel`."),
        },
        _stall_motor,
    ),
    "servo": LoadKind(
        "A servo for points, a disc, or a single output such as a semaphore arm.",
        {
            "type": Key(STRING, "The kind of load.", required=True),
            "pin": Key(STRING, "A channel of a PCA9685.", required=True),
            "ends": Key(
                WHOLE_BY_NAME,
                "Microseconds of pulse for `normal` and `reversed`, `red` and `white`, or `off` and `on`.",
                required=True,
            ),
            "travel": Key(DURATION, "How long it takes from end to end; 1s by default, 300ms for a disc."),
            "hold": Key(FLAG, "`false` stops the pulses once it has arrived, so that it does not hum."),
        },
        _servo,
    ),
    "two-colour": LoadKind(
        "An LED with two leads as a disc. Part-way, it shows the colours in turn.",
        {
            **_pins(red="The pin that is active for red.", white="The pin that is active for white."),
            "blink": Key(DURATION, "How long each colour shows part-way; 150ms by default."),
        },
        _two_colour,
    ),
    "striker": LoadKind(
        "The hammer of a single-stroke bell.",
        {
            **_pins(pin="The pin of its driver."),
            "pulse": Key(DURATION, "How long the coil is on for a blow; 40ms by default."),
            "every": Key(DURATION, "The time from blow to blow while the bell rings; 500ms by default."),
        },
        _striker,
    ),
    "clatter": LoadKind(
        "A relay that clicks at each step of a block field. Its name is free.",
        {
            **_pins(pin="The pin of the relay."),
            "fields": Key(STRINGS, "The fields that it sounds for; all of the box by default."),
            "pulse": Key(DURATION, "How long it is on for a click; 30ms by default."),
        },
        _clatter,
    ),
}
