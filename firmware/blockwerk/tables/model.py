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


@dataclass
class RouteTable:
    points: list[str]
    rows: list[Row]

    def conflicts(self) -> dict[str, set[str]]:
        """For each route, those that it excludes, shares a signal with, or needs other points than."""
        names = [row.route for row in self.rows]
        # A set of routes is a number with a bit for each, since a full table has millions of signs.
        by_signal: dict[str, int] = {}
        by_sign: dict[tuple[str, str], int] = {}
        for number, row in enumerate(self.rows):
            bit = 1 << number
            for signal in row.signals:
                by_signal[signal] = by_signal.get(signal, 0) | bit
            for lie in row.signs.items():
                by_sign[lie] = by_sign.get(lie, 0) | bit
        found = {}
        for row in self.rows:
            opposed = (
                by_sign.get((points, "-" if sign == "+" else "+"), 0) for points, sign in row.signs.items()
            )
            bits = reduce(or_, [*opposed, *(by_signal[signal] for signal in row.signals)], 0)
            found[row.route] = {*row.excludes, *among(names, bits)} - {row.route}
        for row in self.rows:
            for other in row.excludes:
                found[other].add(row.route)
        return found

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
