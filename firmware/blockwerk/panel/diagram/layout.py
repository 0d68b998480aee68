"""Lays a track plan out. The same plan always gives the same layout."""

from collections.abc import Mapping
from itertools import groupby
from typing import NamedTuple

from blockwerk.panel.diagram import grid
from blockwerk.panel.diagram.arrangement import arrange
from blockwerk.panel.diagram.curves import course, crossings, cut, length
from blockwerk.panel.diagram.headings import head
from blockwerk.panel.diagram.sketch import SLOPE, Link, Node, Point, Sketch
from blockwerk.trackplan.graph import BERTHS, JUNCTIONS, REVERSED, A, B, C, D, End, Stretch, Tracks

_PADDING, _SMALL = 6, 24
_LEAST = {"place": 64, "section": 64, "fiddle-yard": 130, "points": 23, "signal": 32, "distant": 28}
HEADROOM = {
    "signal": 37,
    "distant": 29,
    "shunting-signal": 21,
    "derailer": 14,
    "level-crossing": 32,
    "fiddle-yard": 26,
}
_LONGEST_LINE = 120  # of the room that a long place may claim
_STUB = 20
_MOST_TRIES, _EFFORT = 10, 300  # and pieces to lay out, in all tries together


class Placed(NamedTuple):
    x: float
    y: float
    heading: int  # 1 if its b, or its legs, lie to the right; or else -1
    cell: grid.Cell  # its position; without one, a position that would keep it near where it is
    arms: dict[str, list[Point]]  # for each end, the track from the middle out to it


def lay_out(tracks: Tracks, labels: Mapping[str, str]) -> dict[str, Placed]:
    """Each piece has room for its label below it."""
    if not tracks.stretches:
        return {}
    sketch = _tidiest(tracks, labels)
    nodes = sketch.nodes
    cells = grid.obey(sketch, tracks.positions) if tracks.positions else grid.cells(sketch)
    arms = {end: arm for joint in sketch.joints for end, arm in _arms(sketch, joint)}
    placed = {}
    for name, passages in tracks.passages.items():
        node, ports = nodes[name], dict.fromkeys(passage.entry for passage in passages)
        own = {port: _tidy(arms.get(End(name, port)) or _open_end(node, port)) for port in ports}
        placed[name] = Placed(round(node.x, 1), node.y, node.heading, cells[name], own)
    return placed


def _tidiest(tracks: Tracks, labels: Mapping[str, str]) -> Sketch:
    """Where to fold one oval shows only once the others lie round it, so a small plan gets several tries."""
    tried = []
    for choice in range(max(1, min(_MOST_TRIES, _EFFORT // len(tracks.stretches)))):
        nodes = {name: _node(tracks, each, labels.get(name, "")) for name, each in tracks.stretches.items()}
        sketch = Sketch(nodes, [[(End(*joint[:2]), End(*joint[2:]))] for joint in tracks.joints])
        folded = head(sketch, choice)
        arrange(sketch)
        flaws = sum(1 for _ in crossings(course(sketch, link) for link in sketch.links())) if folded else 0
        tried.append((flaws, len(sketch.apexes), choice, sketch))
        if not flaws:
            break
    return min(tried)[-1]


def label_width(label: str) -> float:
    return sum(10.5 if c in "WMm" else 8.3 if c.isupper() else 4 if c in "-*il" else 6.5 for c in label)


def _node(tracks: Tracks, stretch: Stretch, label: str) -> Node:
    kind = stretch.kind
    claimed = min(int(stretch.length) // 8, _LONGEST_LINE) if kind in BERTHS else 0
    width = max(_LEAST.get(kind, _SMALL), round(label_width(label)) + _PADDING, claimed)
    node = Node(stretch.name, kind, width, HEADROOM.get(kind, 0), stretch.length)
    if kind in JUNCTIONS and kind != "points":
        # Of its two tracks, the one that comes from the legs of points is the one that slants.
        legs = [
            tracks.beyond.get(End(stretch.name, port), End("", "")).port == REVERSED for port in (A, B, C, D)
        ]
        node.width, node.slanting = 0, (A, B) if sum(legs[:2]) > sum(legs[2:]) else (C, D)
        node.slanting = (A, B, C, D) if all(legs) else node.slanting
    return node


def _arms(sketch: Sketch, joint: list[Link]) -> list[tuple[End, list[Point]]]:
    """A track takes all up to the signal or contact beside it, and junctions keep their legs."""
    line = [corner for link in joint for corner in course(sketch, link)]
    ends, whole = (joint[0][0], joint[-1][1]), length(line)
    nodes = [sketch.nodes[end.stretch] for end in ends]
    share = whole / 2
    if nodes[0].elastic != nodes[1].elastic or nodes[0].junction != nodes[1].junction:
        short = int(nodes[0].elastic if nodes[0].elastic != nodes[1].elastic else nodes[0].junction)
        kept = min(SLOPE, share) if nodes[short].junction else min(4, share)
        share = whole - kept if short else kept
    first, second = cut(line, share)
    return [(ends[0], first), (ends[1], second[::-1])]


def _open_end(node: Node, port: str) -> list[Point]:
    side = node.side(port)
    drop = _STUB * side * node.heading if port in node.slanting else 0
    return [(node.x, node.y), (node.x + side * max(abs(node.edge(port) - node.x), _STUB), node.y + drop)]


def _tidy(line: list[Point]) -> list[Point]:
    return [corner for corner, _ in groupby((round(x, 1), round(y, 1)) for x, y in line)]
