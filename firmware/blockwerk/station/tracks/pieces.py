"""The keys of `[tracks]`, and the stretches that a run may name."""

from typing import NamedTuple

from blockwerk.apparatus.contact import Contact
from blockwerk.apparatus.indicator import Protection
from blockwerk.apparatus.points import Points
from blockwerk.apparatus.section import Section
from blockwerk.apparatus.signal import Signal
from blockwerk.logic.conditions import Is, is_in
from blockwerk.logic.effort import spend
from blockwerk.logic.part import Part
from blockwerk.reading.document import Entry
from blockwerk.reading.keys import CELL_BY_NAME, STRINGS, STRINGS_BY_NAME, WHOLE_BY_NAME, Key, Keys
from blockwerk.reading.problems import unknown
from blockwerk.station.draft import SOURCE, Draft, check_name
from blockwerk.station.entries.levers import blade_sections
from blockwerk.trackplan.graph import NORMAL, REVERSED, TOE, A, B, C, D, Stretch

_SLIP = 'each with the one or two points that work it, as `{ S1 = "W1 W2" }`.'
TRACKS: Keys = {
    "places": Key(WHOLE_BY_NAME, "Pieces of plain track, each with its length in metres."),
    "runs": Key(STRINGS, "Chains of places, points, sections, contacts and signals, as they lie.", True),
    "diamonds": Key(STRINGS, "Crossings of two tracks. Each stands in two runs, and may be a section."),
    "single_slips": Key(STRINGS_BY_NAME, f"Diamonds with one curve, {_SLIP}"),
    "double_slips": Key(STRINGS_BY_NAME, f"Diamonds with two curves, {_SLIP}"),
    "hand_points": Key(STRINGS_BY_NAME, "Points that belong to no box; or a table with the section of each."),
    "level_crossings": Key(
        STRINGS_BY_NAME,
        "Where a road crosses; or a table with the condition that says its barriers are closed.",
    ),
    "fiddle_yards": Key(STRINGS, "Where any number of trains are stored by hand, with no box or signal."),
    "by_sight": Key(STRINGS, "Places, sections and signals whose trains the signalman watches himself."),
    "off_plan": Key(STRINGS, "Sections and contacts that lie on tracks which the plan leaves out."),
    "positions": Key(CELL_BY_NAME, "Where the diagram draws pieces, as column and row. Locking ignores it."),
    **SOURCE,
}
JUNCTION, CONTACT, SECTION, PLAIN, ROAD = 25, 15, 200, 100, 10  # metres

Passages = list[tuple[str, str, tuple[Is, ...]]]


class Piece(NamedTuple):
    stretch: Stretch
    passages: Passages


def stretch_of(draft: Draft, part: Part) -> Stretch:
    if isinstance(part, Contact):
        return Stretch(part.name, CONTACT, contact=part.name, kind="contact")
    if isinstance(part, Section):
        length = draft.entries[part.name].whole("length", SECTION, 1)
        return Stretch(part.name, length, section=part.name, kind="section")
    return Stretch(part.name, 0, kind=part.table.kind)


def _plain(stretch: Stretch) -> Piece:
    return Piece(stretch, [(A, B, ())])


def _points(stretch: Stretch) -> Piece:
    """Nobody knows how points lie that belong to no box."""
    name = stretch.points
    return Piece(stretch, [(TOE, leg, (is_in(name, leg),) if name else ()) for leg in (NORMAL, REVERSED)])


def _slip(drives: list[str], double: bool) -> Passages:
    """One drive lies + for straight on. Of two, each chooses an end: + that of the first run."""
    ways = {(A, B): "++", (C, D): "--", (A, D): "+-", **({(C, B): "-+"} if double else {})}
    if len(drives) == 1:
        ways = {ends: "+" if signs[0] == signs[1] else "-" for ends, signs in ways.items()}
    sides = {"+": NORMAL, "-": REVERSED}
    return [
        (*ends, tuple(is_in(drive, sides[sign]) for drive, sign in zip(drives, signs, strict=True)))
        for ends, signs in ways.items()
    ]


class Pieces:
    """All that could lie on the plan, by its full and by its short name."""

    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self.all: dict[str, Piece] = {}
        self.slip_of: dict[str, str] = {}  # for blades that lie within a slip
        self._names: dict[str, list[str]] = {}

    def read(self, entry: Entry) -> None:
        for name, length in entry.whole_by_name("places").items():
            check_name(entry, name)
            self._add(_plain(Stretch(name, length)))
        for part in self.draft.parts.values():
            if isinstance(part, Points):
                sections = blade_sections(self.draft, self.draft.entries[part.name], part.blades)
                for blade in part.blades:
                    section = sections[blade].name if blade in sections else None
                    self._add(
                        _points(Stretch(f"{part.box}.{blade}", JUNCTION, None, section, part.name, "points"))
                    )
            elif isinstance(part, Contact | Section | Signal | Protection):
                self._add(_plain(stretch_of(self.draft, part)))
        self._trackwork(entry)

    def _trackwork(self, entry: Entry) -> None:
        for name in words(entry.strings("diamonds")):
            stretch = self._declare(entry, "diamonds", name, "diamond", JUNCTION)
            self._add(Piece(stretch, [(A, B, ()), (C, D, ())]))
        for name in words(entry.strings("fiddle_yards")):
            self._add(_plain(self._declare(entry, "fiddle_yards", name, "fiddle-yard", SECTION)))
        for name, _ in named(entry, "level_crossings"):
            self._add(_plain(self._declare(entry, "level_crossings", name, "level-crossing", ROAD)))
        for name, sections in named(entry, "hand_points"):
            stretch = self._declare(entry, "hand_points", name, "points", JUNCTION)
            for section in (self.find(entry, each, "hand_points").stretch for each in sections):
                if section.kind != "section" or len(sections) > 1:
                    entry.fail(f"give hand points '{name}' the one section that they lie in", "hand_points")
                stretch = stretch._replace(section=section.section)
            self._add(_points(stretch))
        for key, kind in (("single_slips", "single-slip"), ("double_slips", "double-slip")):
            for name, drives in named(entry, key):
                self._add_slip(entry, key, self._declare(entry, key, name, kind, JUNCTION), words(drives))

    def _add_slip(self, entry: Entry, key: str, slip: Stretch, names: list[str]) -> None:
        blades = [self.find(entry, name, key).stretch for name in names]
        drives = [each.points for each in blades if each.points and each.kind == "points"]
        if not 1 <= len(names) == len(set(drives)) <= 2:
            entry.fail(f'name the one or two points that work the slip, as {{ {slip.name} = "W1 W2" }}', key)
        self.slip_of |= dict.fromkeys((each.name for each in blades), slip.name)
        slip = slip._replace(points=drives[0], section=slip.section or blades[0].section)
        self._add(Piece(slip, _slip(drives, key == "double_slips")))

    def _declare(self, entry: Entry, key: str, name: str, kind: str, length: float) -> Stretch:
        """A new name, or a place or section that becomes more than plain track."""
        if name not in self._names:
            check_name(entry, name)
            return Stretch(name, length, kind=kind)
        stretch = self.find(entry, name, key).stretch
        if stretch.kind not in ("place", "section"):
            entry.fail(f"'{name}' is already the name of {stretch.kind.replace('-', ' ')} on the tracks", key)
        return stretch._replace(kind=kind)

    def _add(self, piece: Piece) -> None:
        spend(50)
        name = piece.stretch.name
        if name not in self.all:
            for each in {name, name.rpartition(".")[2]}:
                self._names.setdefault(each, []).append(name)
        self.all[name] = piece

    def positions(self, entry: Entry) -> dict[str, tuple[int, int]]:
        """A position that has outlived its piece must not keep a box from starting."""
        found = {}
        for name, (column, row) in entry.values.get("positions", {}).items():
            if len(names := self._names.get(name, [])) == 1:
                found[names[0]] = column, row
            else:
                self.draft.warn(entry, f"the position of '{name}' is ignored: it names no one piece of track")
        return found

    def find(self, entry: Entry, name: str, *key: str | int) -> Piece:
        found = self._names.get(f"{entry.box}.{name}") or self._names.get(name)
        if not found:
            entry.fail(unknown("piece of track", name, self._names), *key)
        if len(found) > 1:
            entry.fail(f"'{name}' could be {' or '.join(found)}", *key)
        return self.all[found[0]]


def words(texts: list[str]) -> list[str]:
    return [word for text in texts for word in text.replace(",", " ").split()]


def named(entry: Entry, key: str) -> list[tuple[str, list[str]]]:
    """A list of names, or a table that says something of each."""
    table = entry.strings_by_name(key)
    return [*((name, []) for name in words(table.pop("", []))), *table.items()]
