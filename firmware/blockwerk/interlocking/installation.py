"""An installation as it stands once its station file has been read."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from blockwerk.apparatus.line import GREETING, Wire
from blockwerk.interlocking.network import Rules
from blockwerk.logic.conditions import Condition, Is, parts_in
from blockwerk.logic.names import USUAL, Names
from blockwerk.logic.part import Input, Output, Part
from blockwerk.logic.text import Text
from blockwerk.trackplan.graph import Passage, Stretch, Tracks


@dataclass(eq=False)
class LinePlan:
    """What one box says to a neighbour and hears from it; an item's number is its place in the list."""

    neighbour: str
    shared: list[str]  # the line itself, then the fields: each tells and hears
    feeds: list[Wire] = field(default_factory=list)  # the neighbour's wires, fed from here
    wires: list[Wire] = field(default_factory=list)
    digest: int = 0  # equal at both ends only if they agree on all the items

    @cached_property
    def hearers(self) -> list[str]:
        return [*self.shared, *(wire.name for wire in self.wires)]

    @cached_property
    def widths(self) -> list[int]:
        """How many numbers each item that is heard consists of."""
        return [GREETING, *[4] * (len(self.shared) - 1), *[1] * len(self.wires)]


@dataclass(eq=False)
class Box:
    name: str
    label: Text
    parts: dict[str, Part] = field(default_factory=dict)
    lines: dict[str, LinePlan] = field(default_factory=dict)

    @cached_property
    def inputs(self) -> dict[str, tuple[Part, str]]:
        """The part and its own name for each input terminal."""
        return {part.terminal(name): (part, name) for part in self.parts.values() for name in part.inputs}

    def input(self, terminal: str) -> Input:
        part, name = self.inputs[terminal]
        return part.inputs[name]

    @cached_property
    def outputs(self) -> dict[str, Output]:
        return {p.terminal(name): out for p in self.parts.values() for name, out in p.outputs.items()}

    @cached_property
    def signal_outputs(self) -> dict[str, Output]:
        signals = (p for p in self.parts.values() if p.table.kind in ("signal", "distant", "shunting-signal"))
        return {p.terminal(name): out for p in signals for name, out in p.outputs.items()}

    @cached_property
    def rules(self) -> Rules:
        return Rules(self.parts, forecasts=False)

    @cached_property
    def foresight(self) -> Rules:
        """The same, with what a sound layout does."""
        return Rules(self.parts, forecasts=True)

    @cached_property
    def shown_by(self) -> dict[str, list[str]]:
        """For each part, the outputs that depend on its state."""
        return _by_part({terminal: output.when for terminal, output in self.outputs.items()})

    @cached_property
    def fed_by(self) -> dict[str, list[str]]:
        """For each part, the neighbours' wires that depend on its state."""
        return _by_part({wire.name: wire.fed_by for line in self.lines.values() for wire in line.feeds})


def _by_part(conditions: dict[str, Condition]) -> dict[str, list[str]]:
    index: dict[str, list[str]] = {}
    for key, condition in conditions.items():
        for name in parts_in(condition):
            index.setdefault(name, []).append(key)
    return index


@dataclass(eq=False)
class Route:
    name: str
    box: str
    label: Text | None
    stands: Condition  # it is set, whether or not its signals are clear
    held: Condition  # it cannot be taken back yet
    cleared: Condition  # what `set` must bring about
    levers: list[Is]  # its route lever, then its signal lever
    signals: dict[str, int]  # with the aspect of each
    prepared: list[Is]  # its points and shunting signals
    supports: list[Condition]  # all else that it relies on
    provided: list[Condition]  # what people see to for its train, though no box checks it
    afterwards: list[Condition]  # what the rulebook asks for after the train, beside restoring
    way: list[Stretch]
    lies: list[Is]  # how the tracks and the route's entries say that its points must lie
    protections: list[Is]  # its shunting signals and derailers, protecting
    excludes: list[str]
    passages: list[Passage]  # its way on the plan; none if it is not there
    overlap: list[Passage]
    holds: set[Is]  # all that it holds, itself or through other levers
    open_flanks: list[str]  # what it leaves open on purpose
    lost: str  # why the plan does not bear its way out
    locks: list[Is]  # the other levers that its entries make it hold
    title: Text  # its name, for use in a sentence


class Block(NamedTuple):
    type: str
    fields: tuple[str, ...]  # the one that is normally free, then its partner
    sends: list[str]  # the routes that may be signalled once on it
    renewed: Condition  # it has been given back, so the next is a new one
    awaits: list[str]  # the routes that take its train in
    arrived: Condition | None  # its train has left the line; None if it guards no line


class Caution(NamedTuple):
    """Something in the station file that is allowed, but is likely to be a mistake."""

    line: Callable[[], int | None]  # found only when it is shown, since that reads the file again
    message: str


class Never(NamedTuple):
    label: Text
    when: Condition


@dataclass(eq=False)
class Installation:
    name: str
    title: Text
    file: Path
    boxes: dict[str, Box]
    routes: dict[str, Route]
    tracks: Tracks
    blocks: list[Block]
    route_locks: dict[str, list[str]]  # each with its routes
    nevers: list[Never]
    warnings: list[Caution] = field(default_factory=list)
    # The line on which a part, or with `route NAME` a route, is declared.
    line_of: Callable[[str], int | None] = lambda name: None
    names: Names = USUAL

    @cached_property
    def parts(self) -> dict[str, Part]:
        return {name: part for box in self.boxes.values() for name, part in box.parts.items()}

    @cached_property
    def rules(self) -> Rules:
        return Rules(self.parts, forecasts=True)

    def guards_changed(self, box: str) -> None:
        for owner in (self, self.boxes[box]):
            vars(owner).pop("rules", None)

    @cached_property
    def causes(self) -> dict[tuple[str, str], list[tuple[Part, str]]]:
        """For a part's event, the moves elsewhere that bring it about."""
        causes: dict[tuple[str, str], list[tuple[Part, str]]] = {}
        for part in self.parts.values():
            for event, effects in part.effects.items():
                for effect in effects:
                    causes.setdefault(effect, []).append((part, event))
        return causes
