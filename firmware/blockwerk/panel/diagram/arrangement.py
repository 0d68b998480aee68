"""Gives every piece its place, from nothing but what joins what."""

from collections.abc import Iterator
from itertools import accumulate, combinations, islice
from typing import NamedTuple

from blockwerk.panel.diagram.columns import Tie, columns
from blockwerk.panel.diagram.rows import Span, Wish, order, rows
from blockwerk.panel.diagram.sketch import EAST, SLOPE, WEST, Link, Node, Sketch
from blockwerk.trackplan.graph import NORMAL, REVERSED, TOE, A, B, C, D, End

_BARE, _FOOTROOM = 8, 17
_BEND, _NESTED, _LEAST_TURN = 44, 26, 84  # a turn's width, its distance from one within it, and its height
_ALIGNED = 330  # a dead end is drawn out to the margin from no further away
# A station is drawn out toward a multiple of its height, to fill a wide window. A large one gets more height.
_SHAPE, _LARGE_SHAPE, _WINDOW, _MOST_WIDENED = 5, 3.7, 1550, 2
_CROSSING, _ENCLOSED, _NESTING, _KINKED = 20, 3, 6, 30
_MOST_WISHES = 8000
_OPPOSITE = ((A, B), (C, D), (A, C), (B, D), (TOE, NORMAL), (TOE, REVERSED))  # of a diamond or wye


class _Branch(NamedTuple):
    """A slope between two lines, by their numbers."""

    one: int
    other: int
    span: Span


class _Turn(NamedTuple):
    link: Link
    one: int
    other: int
    side: int


def arrange(sketch: Sketch) -> None:
    _Arrangement(sketch)


class _Arrangement:
    def __init__(self, sketch: Sketch) -> None:
        self.sketch, self.nodes = sketch, sketch.nodes
        self.plain = [sketch.eastwards(link) for link in sketch.links() if not sketch.turns(link)]
        self.line = self._lines()
        self.turns = [
            _Turn(link, self.line[link[0].stretch], self.line[link[1].stretch], sketch.side(link[0]))
            for link in sketch.links()
            if sketch.turns(link)
        ]
        self._spread()
        self.branches = [
            _Branch(self.line[link[0].stretch], self.line[link[1].stretch], self._slope(link))
            for link in self.plain
            if any(map(sketch.slants, link))
        ]
        self.reach = self._reaches()
        self._stack()
        self._draw_out()

    def _pair(self, link: Link) -> tuple[Node, Node]:
        return self.nodes[link[0].stretch], self.nodes[link[1].stretch]

    def _lines(self) -> dict[str, int]:
        """Pieces that follow each other on the level form a line. Lines are numbered as they were written."""
        level = {w.stretch: e.stretch for w, e in self.plain if not any(map(self.sketch.slants, (w, e)))}
        followers, written = set(level.values()), {name: n for n, name in enumerate(self.nodes)}
        lines = [[name] for name in self.nodes if name not in followers]
        for line in lines:
            while line[-1] in level:
                line.append(level[line[-1]])
        lines.sort(key=lambda line: min(written[name] for name in line))
        return {name: number for number, line in enumerate(lines) for name in line}

    def _tie(self, link: Link) -> Tie:
        west, east = self._pair(link)
        forks = any(
            n.junction and (n.kind != "points" or n.side(e.port) == n.heading)
            for n, e in zip((west, east), link, strict=True)
        )
        pull = 40 if all(map(self.sketch.slants, link)) else 1 if west.elastic or east.elastic else 4
        return Tie(west.name, east.name, SLOPE if forks else 0, pull)

    def _spread(self) -> None:
        ties = [self._tie(link) for link in self.plain]
        widths = {name: node.width for name, node in self.nodes.items()}
        bends = {f" turn {n}": turn for n, turn in enumerate(self.turns)}
        for bend, turn in bends.items():
            widths[bend] = _BEND
            for node in self._pair(turn.link):
                ties.append(Tie(node.name, bend, 0, 1) if turn.side == EAST else Tie(bend, node.name, 0, 1))
        lefts = columns(widths, ties)
        for name, node in self.nodes.items():
            node.left, node.right = lefts[name], lefts[name] + node.width
        for left, right, gap, _ in ties:
            if left not in bends and self.nodes[left].elastic:
                self.nodes[left].right = lefts[right] - gap
            elif right not in bends and self.nodes[right].elastic:
                self.nodes[right].left = lefts[left] + widths[left] + gap
        for bend, turn in bends.items():
            self.sketch.apexes[turn.link] = lefts[bend] + _BEND * (turn.side == EAST)

    def _slope(self, link: Link) -> Span:
        """It lies at the points; the rest of a long joint is level."""
        west, east = self._pair(link)
        at_west, at_east = map(self.sketch.slants, link)
        return Span(
            west.right if at_west else east.left - SLOPE, east.left if at_east else west.right + SLOPE
        )

    def _reaches(self) -> list[Span]:
        xs: list[list[float]] = [[] for _ in range(max(self.line.values()) + 1)]
        for name, node in self.nodes.items():
            xs[self.line[name]] += node.left, node.right
        for one, other, span in self.branches:
            xs[one].append(span.left)
            xs[other].append(span.right)
        for link, one, other, _ in self.turns:
            xs[one].append(self.sketch.apexes[link])
            xs[other].append(self.sketch.apexes[link])
        return [Span(min(each), max(each)) for each in xs]

    def _wishes(self) -> Iterator[Wish]:
        beyond = {a: self.line[b.stretch] for link in self.plain for a, b in (link, link[::-1])}
        for name in (name for name, node in self.nodes.items() if node.junction and node.kind != "points"):
            for ports in _OPPOSITE:
                lines = [beyond.get(End(name, port), self.line[name]) for port in ports]
                if len({*lines, self.line[name]}) == 3:
                    yield Wish(-_KINKED, lines[0], lines[1], self.line[name])
        for a, b in combinations(self.turns[:30], 2):
            if a.side == b.side and len({a.one, a.other, b.one, b.other}) == 4:
                yield Wish(_CROSSING, a.one, a.other, b.one, b.other)
                for outer, inner in ((a, b), (b, a)):  # as the two tracks of a double oval
                    gain = _NESTING + 2 * (min(outer[1:3]) < min(inner[1:3]))
                    yield from (Wish(-gain, outer.one, outer.other, line) for line in inner[1:3])
        apexes = self.sketch.apexes
        bends = [_Branch(t.one, t.other, Span(apexes[t.link] - 1, apexes[t.link] + 1)) for t in self.turns]
        for cost, spans in ((_ENCLOSED, bends), (_CROSSING, self.branches)):
            for one, other, (left, right) in spans:
                for line, (start, end) in enumerate(self.reach):
                    if start < right and left < end and one != line != other != one:
                        yield Wish(cost, one, other, line)

    def _stack(self) -> None:
        pairs = [*((b.one, b.other) for b in self.branches), *((t.one, t.other) for t in self.turns)]
        linked = {(one, other) for one, other in pairs if one != other}
        ordered = order(len(self.reach), linked, islice(self._wishes(), _MOST_WISHES))
        self._nest(ordered)
        row = rows(self.reach, ordered, linked)
        heights = [_BARE + _FOOTROOM] * (max(row) + 1)
        for name, node in self.nodes.items():
            node.row = row[self.line[name]]
            heights[node.row] = max(heights[node.row], node.headroom + _FOOTROOM)
        sloped = {at for b in self.branches for at in range(*sorted((row[b.one] + 1, row[b.other] + 1)))}
        for turn in self.turns:
            if gaps := range(*sorted((row[turn.one] + 1, row[turn.other] + 1))):
                gap = next((at for at in gaps if at not in sloped), None)
                lacking = _LEAST_TURN - sum(heights[at] for at in gaps)
                if gap is None:
                    heights[gaps[0]] += max(0, lacking - SLOPE)
                elif max(heights[at] for at in gaps) < _LEAST_TURN:
                    heights[gap] = _LEAST_TURN
        bottoms = list(accumulate(heights))
        for node in self.nodes.values():
            node.y = bottoms[node.row] - _FOOTROOM
        for name in (name for name, node in self.nodes.items() if len(node.slanting) == 4):
            ys = [
                node.y
                for link in self.plain
                if name in (link[0].stretch, link[1].stretch)
                for node in self._pair(link)
            ]
            self.nodes[name].y = (min(ys) + max(ys)) / 2  # the middle of a scissors crossover

    def _nest(self, ordered: list[int]) -> None:
        """A turn goes round whatever ends within it."""
        place = {line: n for n, line in enumerate(ordered)}
        self.turns.sort(key=lambda turn: abs(place[turn.one] - place[turn.other]))
        turning = {(line, turn.side) for turn in self.turns for line in (turn.one, turn.other)}
        for link, one, other, side in self.turns:
            apex = self.sketch.apexes[link]
            top, bottom = sorted((place[one], place[other]))
            around = Span(apex - _BEND, apex + _BEND)
            for line in (line for line in ordered[top + 1 : bottom] if self.reach[line].meets(around)):
                room = _NESTED if (line, side) in turning else _BEND
                apex = side * max(side * apex, side * self.reach[line][side == EAST] + room)
            self.sketch.apexes[link] = apex
            for line in (one, other):
                self.reach[line] = Span(min(self.reach[line].left, apex), max(self.reach[line].right, apex))

    def _draw_out(self) -> None:
        nodes = self.nodes.values()
        margins = {WEST: min(each.left for each in self.reach), EAST: max(each.right for each in self.reach)}
        widened = 1.0
        if not self.turns:
            self._align_ends(margins)
            height = max(node.y for node in nodes) + _FOOTROOM
            wanted = max(min(_SHAPE * height, _WINDOW), _LARGE_SHAPE * height)
            widened = min(max(wanted / max(margins[EAST] - margins[WEST], 1), 1), _MOST_WIDENED)
        for node in nodes:
            node.left, node.right = round(node.left * widened), round(node.right * widened)
            node.x = node.edge(B) if node.kind == "points" else (node.left + node.right) / 2

    def _align_ends(self, margins: dict[int, float]) -> None:
        row = {self.line[name]: node.row for name, node in self.nodes.items()}
        taken: dict[int, list[float]] = {at: [] for at in row.values()}
        for line, reach in enumerate(self.reach):
            taken[row[line]] += reach
        for one, other, span in self.branches:
            for at in range(min(row[one], row[other]), max(row[one], row[other]) + 1):
                taken[at] += span
        spans = {at: Span(min(xs), max(xs)) for at, xs in taken.items()}
        joined = {(end.stretch, self.sketch.side(end)) for link in self.plain for end in link}
        for node in (node for node in self.nodes.values() if node.elastic):
            if (node.name, WEST) not in joined and node.left == spans[node.row].left <= margins[
                WEST
            ] + _ALIGNED:
                node.left = margins[WEST]
            if (node.name, EAST) not in joined and node.right == spans[node.row].right >= margins[
                EAST
            ] - _ALIGNED:
                node.right = margins[EAST]
