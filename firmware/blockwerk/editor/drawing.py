"""The plan as it is drawn: pieces in cells and links between their ends, changed and written back."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import pairwise
from math import dist
from typing import Any, NamedTuple

from blockwerk.derivation.sheet import Sheet
from blockwerk.derivation.survey import Survey, box_of
from blockwerk.editor.declarations import Declarations, short
from blockwerk.editor.runs import ACROSS, CROSSINGS, STOP, Link, Writer, written_runs
from blockwerk.panel.diagram.grid import COLUMN, ROW, Cell
from blockwerk.panel.diagram.sketch import EAST, WEST, Point
from blockwerk.trackplan.graph import BERTHS, JUNCTIONS, NORMAL, REVERSED, TOE, A, B, C, D, End

_REACH = 30  # from how far away a rail is meant


class Rail(NamedTuple):
    """A spot on the track that leads away from an end."""

    end: End
    towards: int  # EAST or WEST, as it runs there


def cell_at(point: Point) -> Cell:
    return round(point[0] / COLUMN), round(point[1] / ROW)


def middle(cell: Cell) -> Point:
    return cell[0] * COLUMN, cell[1] * ROW


def _distance(point: Point, a: Point, b: Point) -> float:
    along, down = b[0] - a[0], b[1] - a[1]
    share = ((point[0] - a[0]) * along + (point[1] - a[1]) * down) / (along**2 + down**2 or 1)
    share = min(max(share, 0), 1)
    return dist(point, (a[0] + share * along, a[1] + share * down))


class Drawing:
    def __init__(self, survey: Survey, sheet: Sheet, pieces: Mapping[str, Mapping[str, Any]]) -> None:
        """`pieces` are as the panel's diagram describes them."""
        tracks = survey.tracks
        self.survey, self.declarations = survey, Declarations(survey, sheet)
        self.kinds = {name: stretch.kind for name, stretch in tracks.stretches.items()}
        self.faces = dict(survey.marks)
        self.cells: dict[str, Cell] = {name: piece["cell"] for name, piece in pieces.items()}
        self._arms: dict[End, list[Point]] = {
            End(name, port): arm for name, piece in pieces.items() for port, arm in piece["arms"].items()
        }
        self.headings: dict[str, int] = {name: piece["heading"] for name, piece in pieces.items()}
        self.renumbers = False  # a track has become points
        self._runs = written_runs(survey)
        self.links = [link for run in self._runs for link in run.links]
        linked = {end for link in self.links for end in link}
        self.links += [
            (STOP, end) if end.port in (A, C) else (end, STOP) for end in sorted(tracks.buffers - linked)
        ]
        self._before = list(self.links), dict(self.kinds), dict(self.cells)

    # What is where

    def piece_at(self, cell: Cell) -> str | None:
        return next((name for name, own in self.cells.items() if own == cell), None)

    def ends(self, name: str) -> list[End]:
        kind = self.kinds[name]
        ports = (TOE, NORMAL, REVERSED) if kind == "points" else (A, B, C, D) if kind in CROSSINGS else (A, B)
        return [End(name, port) for port in ports]

    def link_of(self, end: End) -> Link | None:
        return next((link for link in self.links if end in link), None)

    def beyond(self, end: End) -> End | None:
        """The end that it is joined to."""
        link = self.link_of(end)
        return None if link is None or STOP in link else link[link[0] == end]

    def free_ends(self, name: str) -> list[End]:
        return [end for end in self.ends(name) if not self.beyond(end)]

    def side(self, end: End) -> int:
        return self.headings[end.stretch] * (WEST if end.port in (A, C, TOE) else EAST)

    def nearest(self, ends: list[End], point: Point) -> End:
        x, y = middle(self.cells[ends[0].stretch])

        def reach(end: End) -> float:
            arm = self._arms.get(end) or [(x, y), (x + self.side(end) * COLUMN / 2, y)]
            return min(_distance(point, a, b) for a, b in pairwise([arm[0], *arm][-max(len(arm), 2) :]))

        return min(ends, key=lambda end: (round(reach(end)), self.side(end) * (x - point[0])))

    def rails_at(self, point: Point, reach: float = _REACH) -> list[Rail]:
        """One for each track that passes there, the nearest first."""
        found = sorted(
            (far, Rail(end, (EAST if b[0] > a[0] else WEST) if b[0] != a[0] else self.side(end)))
            for end, arm in self._arms.items()
            for a, b in pairwise(arm)
            if end.stretch in self.kinds and (far := _distance(point, a, b)) <= reach
        )
        tracks: dict[object, Rail] = {}
        for _, rail in found:
            tracks.setdefault(self.link_of(rail.end) or rail.end, rail)
        return list(tracks.values())

    def next_track(self, end: End) -> Iterator[str]:
        """The pieces beyond an end, up to the first track or junction."""
        seen = set()
        while (there := self.beyond(end)) and there not in seen:
            seen.add(there)
            yield there.stretch
            if self.kinds[there.stretch] in (*BERTHS, *JUNCTIONS):
                return
            end = End(there.stretch, ACROSS[there.port])

    def box_near(self, cell: Cell) -> str:
        """New apparatus belongs where its neighbours do."""
        owned = (name for name in self.cells if "." in name)
        near = min(owned, key=lambda name: dist(self.cells[name], cell), default=None)
        return box_of(near) if near else self.declarations.sheet.boxes[0]

    # Changes

    def add(self, kind: str, cell: Cell, box: str = "", wanted: str = "") -> str:
        name = self.declarations.declare(kind, box or self.box_near(cell), wanted)
        self.kinds[name], self.cells[name], self.headings[name] = kind, cell, EAST
        return name

    def make_room(self, cell: Cell, side: int) -> None:
        """If the cell is taken, all that lies from there on moves aside."""
        if self.piece_at(cell):
            for name, (column, row) in self.cells.items():
                self.cells[name] = (column + side * (side * (column - cell[0]) >= 0), row)

    def unlink(self, end: End) -> None:
        self.links = [link for link in self.links if end not in link]

    def join(self, one: End, other: End) -> None:
        self.unlink(one)
        self.unlink(other)
        self.links.append((one, other) if self.side(one) == EAST else (other, one))

    def reconnect(self, ends: Mapping[End, End]) -> None:
        """Each link at a key now ends at its value."""
        self.links = [(ends.get(left, left), ends.get(right, right)) for left, right in self.links]

    def splice_in(self, rail: Rail, west: End, east: End) -> None:
        near, far = (west, east) if rail.towards == EAST else (east, west)
        if (link := self.link_of(rail.end)) is None:
            self.join(rail.end, near)
            return
        at, forwards = self.links.index(link), link[0] == rail.end
        self.links[at : at + 1] = (
            [(link[0], near), (far, link[1])] if forwards else [(link[0], far), (near, link[1])]
        )

    def insert(self, kind: str, rail: Rail, cell: Cell, box: str = "", wanted: str = "") -> str:
        self.make_room(cell, rail.towards)
        name = self.add(kind, cell, box, wanted)
        self.splice_in(rail, *self.ends(name)[:2])
        return name

    def take_out(self, name: str, *through: tuple[str, str]) -> None:
        """The tracks between each pair of its ends stay, without it."""
        for one, other in ((End(name, a), End(name, b)) for a, b in through):
            if (link := self.link_of(other)) and self.link_of(one) not in (None, link):
                self.links.remove(link)
                self.reconnect({one: link[link[0] == other]})
        self.links = [
            link for link in self.links if link != (STOP, STOP) and name not in (end.stretch for end in link)
        ]
        self.forget(name)

    def forget(self, name: str) -> None:
        self.declarations.remove(name)
        for table in (self.kinds, self.cells, self.faces):
            table.pop(name, None)

    def write(self) -> None:
        """Into the sheet. Positions are written only once something has been laid or moved."""
        links, kinds, cells = self._before
        for name in (name for name, kind in self.kinds.items() if kind == "points"):
            self.links += [(leg, STOP) for leg in self.ends(name)[1:] if not self.link_of(leg)]
        uses = Counter(
            map(short, {*self.kinds, *(n for n in self.survey.parts if n not in kinds and n.count(".") == 1)})
        )

        def word(name: str) -> str:
            return name if uses[short(name)] > 1 else short(name)

        tracks, marks = self.declarations.tracks, self.survey.marks
        turned = {name for name, faces in self.faces.items() if faces != marks.get(name)}
        if turned or self.links != links or self.kinds.keys() != kinds.keys():
            tracks.put("runs", Writer(self.kinds, self.faces, word).write(self.links, self._runs, turned))
        if self.cells != cells:
            tracks.put("positions", {word(name): list(cell) for name, cell in self.cells.items()})
        values = tracks.values
        for key in (key for key in ("runs", "positions") if key in values):
            values[key] = values.pop(key)
        if not self.kinds:
            values.clear()
