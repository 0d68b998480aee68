"""Which table of a station or wiring file lies in which. The keys are declared where they are read."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from blockwerk.devices.buses import BUS_KINDS
from blockwerk.devices.lines import LINE_KINDS
from blockwerk.devices.loads import LOAD_KINDS
from blockwerk.reading.keys import Keys
from blockwerk.station import file as station
from blockwerk.station.claims import NEVER
from blockwerk.station.draft import Section
from blockwerk.station.entries import blocks, devices
from blockwerk.station.tracks.pieces import TRACKS
from blockwerk.wiring import keys as wiring_keys


@dataclass(frozen=True)
class Shape:
    title: str
    keys: Keys
    doc: str = ""
    inner: Mapping[str, "Place"] = field(default_factory=dict)

    def walk(self) -> Iterator["Shape"]:
        yield self
        for place in self.inner.values():
            for shape in place.shapes:
                yield from shape.walk()


@dataclass(frozen=True)
class Place:
    """What a key holds: a table of one of the shapes, or a list of them if the key's type says so."""

    shapes: tuple[Shape, ...]
    named: bool = False  # or rather, such a table under each of any names
    dotted: bool = False  # a name may have dots, which TOML reads as further tables
    short: bool = False  # a text stands for a table with just its first key


def _one(title: str, keys: Keys, doc: str = "", **how: bool) -> Place:
    return Place((Shape(title, keys, doc),), **how)


def _of_type(keys: Keys, kind: str) -> Keys:
    return {**keys, "type": replace(keys["type"], choices=(kind,))}


def _section(section: Section) -> Place:
    title = f"[box.BOX.{section.heading}.NAME]" if section.named else f"[[box.BOX.{section.heading}]]"
    inner = {"strikes": _one("strikes of a bell", devices.STRIKE)} if section is devices.BELL else {}
    return Place((Shape(f"`{title}`", section.keys, section.doc, inner),), named=section.named)


_BLOCK_DOCS = {
    "consent": "A pair of fields by which one box lets another send it one train.",
    "command": "A pair of fields by which one box orders another to clear a signal once.",
    "line": "A start field and an end field, which keep one train at a time in a block section.",
    "permission": "A pair of fields that gives a single line to one end at a time.",
    "mechanical": "A release lever that frees a route lever in another box, without fields.",
}


def _block(kind: str) -> Shape:
    pair = blocks.PAIRS.get(kind)
    ends = [job.keys for job in pair] if pair else [blocks.RELEASE_LEVER, blocks.RELEASED]
    inner = {
        end: _one(f"`{end}` of type `{kind}`", keys) for end, keys in zip(("from", "to"), ends, strict=True)
    }
    return Shape(f"`[[block]]` of type `{kind}`", _of_type(blocks.BLOCK, kind), _BLOCK_DOCS[kind], inner)


_BOX = Shape("`[box.BOX]`", station.BOX, inner={each.heading: _section(each) for each in station.SECTIONS})
_LOADS = tuple(
    Shape(f"`[loads.NAME]` of type `{name}`", _of_type(kind.keys, name), kind.doc)
    for name, kind in LOAD_KINDS.items()
)
_CHIPS = (
    Shape("`[chips.NAME]`", wiring_keys.CHIP),
    *(
        Shape(
            f"`[chips.NAME]` of type `{name}`",
            _of_type(kind.keys, name),
            kind.doc,
            {key: _one(*table) for key, table in kind.tables.items()},
        )
        for name, kind in BUS_KINDS.items()
    ),
)
_OUTPUT = Shape(
    "`[outputs.NAME]`",
    wiring_keys.OUTPUT,
    inner={"readback": _one("readback of an output", wiring_keys.READBACK, short=True)},
)

SHAPES: Mapping[str, Shape] = {
    "station": Shape(
        "The top of the file",
        station.TOP,
        inner={
            "box": Place((_BOX,), named=True),
            "block": Place(tuple(map(_block, blocks.BLOCK["type"].choices))),
            "tracks": _one("`[tracks]`", TRACKS),
            "never": _one("`[[never]]`", NEVER),
        },
    ),
    "wiring": Shape(
        "The top of the file",
        wiring_keys.TOP,
        inner={
            "chips": Place(_CHIPS, named=True),
            "lines": _one(
                "`[lines.BOX]`", wiring_keys.line_keys(LINE_KINDS.values()), named=True, short=True
            ),
            "inputs": _one("`[inputs.NAME]`", wiring_keys.INPUT, named=True, dotted=True, short=True),
            "outputs": Place((_OUTPUT,), named=True, dotted=True, short=True),
            "loads": Place(_LOADS, named=True, dotted=True),
        },
    ),
}
