"""What a kind of load tells the wiring file and the controller. The rest is said by its `LoadSpec`."""

from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from blockwerk.devices.loads.load import Load
from blockwerk.devices.model import COLOURS, SIDES, SINGLE, ChipSpec, Direction, LoadSpec, Pin
from blockwerk.interlocking.installation import Box
from blockwerk.logic.effort import spend
from blockwerk.reading.document import Entry
from blockwerk.reading.keys import STRING, Key, Keys
from blockwerk.reading.problems import InputError, unknown

_NOUNS: Mapping[tuple[str, ...], str] = {SIDES: "points", COLOURS: "disc", SINGLE: "output"}

LOAD_TYPE = Key(STRING, "The kind of load.", required=True)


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


@dataclass(frozen=True)
class LoadKind:
    doc: str
    keys: Keys
    read: Callable[[LoadEntry], LoadSpec]
    alone: Callable[[Any], Load] | None = None  # makes the driver of one
    # Or those of all in a box, if they must take turns. It is told the outputs of the signals.
    together: Callable[[Sequence[Any], Container[str]], Iterable[Load]] | None = None
    when_hung: str = ""  # for the wiring sheet, if it shows a signal and does not fall


def pin_keys(**docs: str) -> Keys:
    """The keys of a load on plain outputs."""
    return {
        "type": LOAD_TYPE,
        **{key: Key(STRING, doc, required=True) for key, doc in docs.items()},
        "active": Key(STRING, "`high` by default; `low` for most relay boards.", choices=("low", "high")),
    }
