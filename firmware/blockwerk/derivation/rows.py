"""The routes of a file while they are being worked out, and the report of what is done to them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import NamedTuple

from blockwerk.derivation.paths import Path
from blockwerk.derivation.sheet import Sheet, Slot, one_or_list
from blockwerk.derivation.source import inline
from blockwerk.logic.conditions import Is
from blockwerk.logic.text import Text, phrase
from blockwerk.station.entries.levers import signed_words
from blockwerk.station.entries.routes import RELEASES
from blockwerk.trackplan.graph import Passage


class Doubt(NamedTuple):
    """What the plan lacks, so that no locking can make up for it."""

    at: str  # a stretch
    text: Text


@dataclass
class Report:
    changes: list[Text] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)

    def doubt(self, at: str, text: Text, *names: str) -> None:
        doubt = Doubt(at, text.fill(*(name.rpartition(".")[2] for name in names)))
        if doubt not in self.doubts:
            self.doubts.append(doubt)

    def put(self, slot: Slot, key: str, value: object, name: str = "") -> None:
        if (value or None) != slot.get(key):
            slot.put(key, value)
            self.changed(name or slot.name, key, value)

    def changed(self, name: str, key: str, value: object) -> None:
        if value:
            self.changes.append(phrase("{} now has {}").fill(name, f"{key} = {inline(value)}"))
        else:
            self.changes.append(phrase("{} no longer has {}").fill(name, key))


def matches(name: str, patterns: Iterable[str]) -> bool:
    return any(name == each or (is_pattern(each) and fnmatchcase(name, each)) for each in patterns)


def is_pattern(word: str) -> bool:
    return "*" in word or "?" in word or "[" in word


def named(patterns: Iterable[str], names: Iterable[str]) -> list[str]:
    patterns = list(patterns)
    return [name for name in names if matches(name, patterns)]


@dataclass(eq=False)
class Row:
    """A route: its own entry, and the rows of `table` that add to it."""

    slot: Slot
    shared: list[Slot]
    report: Report
    new: bool = False
    path: Path | None = None  # none if it is no way from one signal to the next
    signal: str = ""
    passages: list[Passage] = field(default_factory=list)
    overlap: list[Passage] = field(default_factory=list)
    holds: set[Is] = field(default_factory=set)
    protections: list[Is] = field(default_factory=list)
    open_flanks: list[str] = field(default_factory=list)
    name: str = ""
    box: str = ""

    def __post_init__(self) -> None:
        self.name, self.box = self.slot.name, self.slot.box
        self.shared = [
            r for r in self.shared if r.box == self.box and matches(self.name, r.strings("routes"))
        ]

    def __contains__(self, key: str) -> bool:
        return any(key in each for each in (self.slot, *self.shared))

    @property
    def electric(self) -> bool:
        return any(key in self for key in RELEASES)

    def string(self, key: str) -> str:
        return next((str(each.get(key)).strip() for each in (self.slot, *self.shared) if key in each), "")

    def strings(self, key: str) -> list[str]:
        return [word for each in (self.slot, *self.shared) for word in _items(each, key)]

    def put(self, key: str, value: object) -> None:
        if self.string(key) != str(value or ""):
            self._leave_rows(key)
            self._write(key, value)

    def extend(self, key: str, words: Iterable[str]) -> None:
        words = list(words)
        known = set(self.strings(key)) if words else set()
        if more := [word for word in words if word not in known]:
            before = self.slot.get(key) or []
            before = _items(self.slot, key) if key == "points" or isinstance(before, str) else before
            self._write(key, _joined(key, [*before, *more]))

    def keep(self, key: str, wanted: Callable[[str], object]) -> None:
        if not all(map(wanted, self.strings(key))):
            self._leave_rows(key)
            self._write(key, _joined(key, filter(wanted, _items(self.slot, key))))

    def _write(self, key: str, value: object) -> None:
        self.slot.put(key, value) if self.new else self.report.put(self.slot, key, value)

    def _leave_rows(self, key: str) -> None:
        """What a row gives to this route alone can be changed only in the route's own entry."""
        for row in [each for each in self.shared if key in each]:
            for given, value in row.values.items():
                if (given := given.lower()) not in ("routes", "source"):
                    self.slot.extend(given, row.strings(given)) if given in self.slot else self.slot.put(
                        given, value
                    )
            others = named(row.strings("routes"), (slot.name for slot in row.sheet.slots("route")))
            others.remove(self.name)
            row.put("routes", one_or_list(others)) if others else row.remove()
            self.shared.remove(row)


def _items(slot: Slot, key: str) -> list[str]:
    texts = slot.strings(key)
    return [word for text in texts for word in signed_words(text)] if key == "points" else texts


def _joined(key: str, words: Iterable[str]) -> str | list[str]:
    return " ".join(dict.fromkeys(words)) if key == "points" else one_or_list(words)


def rows_of(sheet: Sheet, report: Report) -> list[Row]:
    shared = sheet.slots("table")
    return [Row(slot, shared, report) for slot in sheet.slots("route")]


def free_name(wanted: str, taken: Callable[[str], object]) -> str:
    names = (wanted[:64], *(f"{wanted[:58]}-{number}" for number in range(2, 12)))
    name = next((name for name in names if not taken(name)), "")
    number = 11
    while not name or taken(name):
        name = f"{wanted[:58]}-{(number := number + 1)}"
    return name
