"""Reads a station file into an installation."""

from collections.abc import Iterator
from pathlib import Path

from blockwerk.apparatus.position import HARDWARE, Position, alarm, hardware_of
from blockwerk.apparatus.track_power import SETTLE, TrackPower
from blockwerk.interlocking.installation import Box, Installation
from blockwerk.interlocking.look_ahead import normal_position
from blockwerk.interlocking.network import RestlessError
from blockwerk.logic.memory import building
from blockwerk.logic.part import Part
from blockwerk.logic.text import Text
from blockwerk.reading.document import Document, Entry, raw_keyword
from blockwerk.reading.keys import (
    DURATION,
    FLAG,
    LABEL,
    LABEL_BY_NAME,
    NAME,
    STRING,
    STRINGS_BY_NAME,
    TABLE,
    TABLES,
    WHOLE,
    Key,
    Keys,
)
from blockwerk.reading.problems import likeliest
from blockwerk.station.assembly import Assembly
from blockwerk.station.claims import NEVER, describe_block, read_never, route_locks
from blockwerk.station.draft import COMMON, Draft, Section, check_name, settled
from blockwerk.station.entries import blocks, devices, levers, releases, routes, rules, signals
from blockwerk.station.glossary import doubt_unused, read_names
from blockwerk.station.locking import lay_locking
from blockwerk.station.tracks.layout import Layout
from blockwerk.station.tracks.pieces import TRACKS

FORMAT = 1
# An entry may name only what an earlier section declares; conditions may name anything.
APPARATUS = (
    devices.KEY,
    devices.BELL_KEY,
    devices.SENSOR,
    devices.CONTACT,
    devices.SECTION,
    devices.LATCH_ENTRY,
    devices.HEARD,
    devices.LAMP,
    devices.WINDOW,
    devices.BELL,
    levers.LEVER,
    levers.KEY_LOCK_ENTRY,
    levers.POINTS,
    signals.SIGNAL,
    signals.DISTANT,
    routes.ROUTE,
    routes.ROW,
)
ON_ROUTES = (
    signals.SHUNTING_SIGNAL,
    signals.DERAILER_ENTRY,
    routes.TOGETHER,
    releases.COUNTER,
    releases.ROUTE_LOCK,
    releases.REPETITION_ENTRY,
    releases.BYPASS,
)
ON_BLOCKS = (signals.REPEATER, rules.LOCK, rules.DUTY)
SECTIONS = (*APPARATUS, *ON_ROUTES, *ON_BLOCKS)

TOP: Keys = {
    "format": Key(WHOLE, f"The version of the file format, {FORMAT}.", required=True),
    "name": Key(STRING, "Identifies the installation on the line and names its state folder.", required=True),
    "title": Key(LABEL, "What people call it."),
    "regulation": Key(STRING, "The regulation that it follows."),
    "strict": Key(FLAG, "Turns every duty into a lock."),
    "lists": Key(STRINGS_BY_NAME, "Named lists, for use in braces."),
    "glossary": Key(LABEL_BY_NAME, "What words in names are called in languages other than English."),
    "box": Key(TABLE, "The signal boxes, as `[box.NAME]`.", required=True),
    "block": Key(TABLES, "The block between boxes, as `[[block]]`."),
    "tracks": Key(TABLE, "What joins what."),
    "never": Key(TABLES, "Further claims for the prover, as `[[never]]`."),
}
BOX: Keys = {
    **COMMON,
    "settle": Key(
        DURATION, f"How long its detectors need once the track power is back; {SETTLE:g}s by default."
    ),
    **{s.heading: Key(TABLE if s.named else TABLES, s.doc) for s in SECTIONS},
}


def read_station(path: Path) -> Installation:
    return read_document(Document(path, FORMAT))


def read_document(document: Document) -> Installation:
    installation = None
    with document.collecting(), building():
        installation = _Reader(document).read()
    document.done()
    assert installation is not None
    return installation


def read_part(document: Document, sections: tuple[Section, ...]) -> tuple[Draft, Layout]:
    """Some sections and the tracks, of a file that may not be whole yet. No locking is laid."""
    found = None
    with document.collecting(), building():
        found = _Reader(document).read_part(sections)
    document.done()
    assert found is not None
    return found


class _Reader:
    def __init__(self, document: Document) -> None:
        self.document = document
        self.draft = Draft(document)
        self.top = Entry(document, (), document.data, TOP)
        self.boxes: dict[str, Entry] = {}
        self.blocks: list[Entry] = []

    def read(self) -> Installation:
        draft, top = self.draft, self.top
        self._heading()
        self._sections(APPARATUS)
        self._sections((signals.cleared_by_routes(draft),))
        routes.fit_levers(draft)
        self._sections(ON_ROUTES)
        self._blocks()
        self._sections(ON_BLOCKS)
        for route in draft.routes.values():
            routes.gather(draft, route)
        for task in draft.later:
            with self.document.collecting():
                task()
        layout = self._tracks()
        nevers = []
        for index in range(len(top.values.get("never", ()))):
            with self.document.collecting():
                nevers.append(read_never(draft, top.inner("never", NEVER, index)))
        self._conditions()
        routes.exclude_conflicts(draft)
        layout.exclude_in_overlaps()
        lay_locking(draft, layout.tracks)
        self._conditions()
        boxes = {name: Box(name, draft.names.box_label(name)) for name in self.boxes}
        assembly = Assembly(draft, boxes, top.flag("strict"))
        assembly.fill_boxes()
        locks = route_locks(draft)
        layout.tracks.barriers = {name: settled(closed) for name, closed in layout.tracks.barriers.items()}
        installation = Installation(
            top.string("name"),
            top.label("title") or Text.plain(top.string("name")),
            self.document.path,
            boxes,
            {name: assembly.route(route) for name, route in draft.routes.items()},
            layout.tracks,
            [describe_block(draft, entry, locks) for entry in self.blocks],
            locks,
            [never._replace(when=settled(never.when)) for never in nevers],
            draft.warnings,
            draft.lines(),
            draft.names,
        )
        doubt_unused(draft, top, installation)
        try:
            normal_position(installation)
        except RestlessError as error:
            draft.entries.get(error.part, top).fail(str(error))
        return installation

    def read_part(self, sections: tuple[Section, ...]) -> tuple[Draft, Layout]:
        self._heading()
        self._sections(sections)
        return self.draft, self._tracks()

    def _heading(self) -> None:
        top = self.top
        if not NAME.fullmatch(top.string("name")):
            top.fail("'name' may have only letters, digits, '_' and inner '-'", "name")
        for name, items in top.strings_by_name("lists").items():
            if not name or not all(map(NAME.fullmatch, items)):
                top.fail("'lists' must be a table of lists of names", "lists")
            self.document.lists[name] = items
        self.draft.names = read_names(top)
        for name, values in top.values["box"].items():
            with self.document.collecting():
                entry = Entry(self.document, ("box", name), values, BOX, box=name)
                check_name(entry, name)
                self.boxes[name] = entry
                if label := entry.label("label"):
                    self.draft.names.box_labels[name] = label
                self.draft.add(entry, Position(name), labelled=False)
                self.draft.add(entry, alarm(name), labelled=False)
                hardware = self.draft.add(entry, Part(hardware_of(name), HARDWARE), labelled=False)
                self.draft.add(
                    entry, TrackPower(hardware, entry.span("settle", SETTLE, 0, 60)), labelled=False
                )
        if not self.boxes:
            top.fail("there must be at least one [box.NAME]", "box")
        self.draft.boxes = list(self.boxes)
        # TOML makes a new box of any misspelt heading.
        labelled = [name for name, entry in self.boxes.items() if "label" in entry]
        for name in self.boxes.keys() - labelled:
            if close := likeliest(name, labelled, cutoff=0.8):
                self.boxes[name].fail(f"did you mean box '{close}'? If '{name}' is another, give it a label")

    def _sections(self, sections: tuple[Section, ...]) -> None:
        for section in sections:
            for box in self.boxes.values():
                table = box.values.get(section.heading, {})
                for key, values in table.items() if isinstance(table, dict) else enumerate(table):
                    path = (*box.path, section.heading, key)
                    with self.document.collecting(path):
                        for name, item in self._family(box, section, key):
                            entry = Entry(self.document, path, values, section.keys, box.box, item)
                            section.read(self.draft, entry, f"{box.box}.{name}")

    @staticmethod
    def _family(box: Entry, section: Section, key: str | int) -> Iterator[tuple[str, str]]:
        yield from box.expand(key, section.heading, key) if isinstance(key, str) else [("", "")]

    def _blocks(self) -> None:
        # A permission field names the start fields of its line, wherever they are written.
        numbered = enumerate(self.top.values.get("block", ()))
        for index, _ in sorted(numbered, key=lambda block: raw_keyword(block[1], "type") == "permission"):
            with self.document.collecting():
                self.blocks.append(self.top.inner("block", blocks.BLOCK, index))
                blocks.read_block(self.draft, self.blocks[-1])

    def _tracks(self) -> Layout:
        layout = Layout(self.draft)
        sound = len(self.document.problems)
        if "tracks" in self.top:
            with self.document.collecting():
                layout.read(self.top.inner("tracks", TRACKS))
        if len(self.document.problems) == sound:
            for route in self.draft.routes.values():
                with self.document.collecting(route.entries[0].path):
                    layout.lay(route)
        return layout

    def _conditions(self) -> None:
        """Check every written condition; with any mistake so far, the locking cannot be laid."""
        for written in self.draft.written:
            written.leaves()
        self.document.done()
