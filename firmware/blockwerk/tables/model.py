"""A locking table in the form that people keep it: a row for each route, a column for each points lever."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import reduce
from itertools import compress
from operator import or_

from blockwerk.logic.text import phrase

HEADINGS = {
    "route": phrase("route"),
    "signal": phrase("signal"),
    "aspect": phrase("aspect"),
    "excludes": phrase("excludes"),
    "description": phrase("description"),
}
NO_SIGNAL = phrase("none")
LOCKING = phrase("Locking table")
SIMULTANEOUS = phrase("Simultaneous moves")


def among(names: list[str], bits: int) -> Iterator[str]:
    """The names whose bits are set, the lowest for the first."""
    return compress(names, map("1".__eq__, reversed(f"{bits:b}")))


@dataclass
class Row:
    route: str
    signals: dict[str, int]  # by the names of their levers, each with its aspect
    signs: dict[str, str]  # + or -, by points
    excludes: list[str] = field(default_factory=list)
    description: str = ""
    box: str = ""
    protections: list[str] = field(default_factory=list)
    lever: str = ""  # as a station file has it, if the route's lever is not one of its own name
    signal_lever: str = ""
    blocks: list[tuple[str, str]] = field(default_factory=list)  # `in` or `out`, and the line

    @property
    def used_alone(self) -> list[str]:
        """Its signals, and a route lever of which it takes one position."""
        name, _, position = self.lever.partition(" ")
        return [*self.signals, name] if position else [*self.signals]


@dataclass
class Account:
    """How a table was read, for its author to check."""

    columns: list[tuple[str, str]] = field(default_factory=list)  # each heading, and what it was taken for
    notes: list[str] = field(default_factory=list)


@dataclass
class RouteTable:
    points: list[str]
    rows: list[Row]
    derailers: list[str] = field(default_factory=list)  # those of the points levers that work one
    account: Account = field(default_factory=Account, compare=False)

    def conflicts(self) -> dict[str, set[str]]:
        """For each route, those that it excludes, or whose signal, lever or points are in its way."""
        names = [row.route for row in self.rows]
        # A set of routes is a number with a bit for each, since a full table has millions of signs.
        by_signal: dict[str, int] = {}
        by_sign: dict[tuple[str, str], int] = {}
        for number, row in enumerate(self.rows):
            bit = 1 << number
            for signal in row.used_alone:
                by_signal[signal] = by_signal.get(signal, 0) | bit
            for lie in row.signs.items():
                by_sign[lie] = by_sign.get(lie, 0) | bit
        found = {}
        for row in self.rows:
            opposed = (
                by_sign.get((points, "-" if sign == "+" else "+"), 0) for points, sign in row.signs.items()
            )
            bits = reduce(or_, [*opposed, *(by_signal[signal] for signal in row.used_alone)], 0)
            found[row.route] = {*row.excludes, *among(names, bits)} - {row.route}
        for row in self.rows:
            for other in row.excludes:
                found[other].add(row.route)
        return found

    def alike(self) -> Iterator[tuple[str, list[str]]]:
        """Each route, with the later ones that need some of its points alike and may stand with it."""
        conflicts, names = self.conflicts(), [row.route for row in self.rows]
        by_points: dict[str, int] = {}
        for number, row in enumerate(self.rows):
            for points in row.signs:
                by_points[points] = by_points.get(points, 0) | 1 << number
        for number, row in enumerate(self.rows, 1):
            later = reduce(or_, map(by_points.__getitem__, row.signs), 0) >> number << number
            if others := [name for name in among(names, later) if name not in conflicts[row.route]]:
                yield row.route, others

    def cells(self, language: str) -> list[list[str]]:
        """The headings and the rows, as `import` reads them."""
        headings = [heading.say(language) for heading in HEADINGS.values()]
        return [
            [*headings[:3], *self.points, *headings[3:]],
            *(
                [
                    row.route,
                    " ".join(row.signals) or NO_SIGNAL.say(language),
                    " ".join(map(str, row.signals.values())),
                    *(row.signs.get(points, "") for points in self.points),
                    " ".join(row.excludes),
                    row.description,
                ]
                for row in self.rows
            ),
        ]

    def frames(self) -> list["RouteTable"]:
        """The routes of each box, or of several whose routes lock each other."""
        box_of = {row.route: row.box for row in self.rows}
        joined = {box: {box} for box in box_of.values()}
        for route, others in self.conflicts().items():
            boxes = joined[box_of[route]]
            for box in {box_of[name] for name in others} - boxes:
                if box not in boxes:
                    boxes |= joined[box]
                    joined |= dict.fromkeys(joined[box], boxes)
        groups = {id(boxes): boxes for boxes in joined.values()}.values()
        return [RouteTable(self.points, [row for row in self.rows if row.box in group]) for group in groups]

    def moves(self, together: str, apart: str, itself: str) -> list[list[str]]:
        """The table of simultaneous moves, with the routes across the top and down the side."""
        conflicts = self.conflicts()
        return [
            ["", *conflicts],
            *(
                [a, *(itself if a == b else apart if b in conflicts[a] else together for b in conflicts)]
                for a in conflicts
            ),
        ]
