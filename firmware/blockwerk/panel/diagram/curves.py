"""The line that the track takes from one piece to the next, as a list of corners."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import islice, pairwise
from math import cos, dist, pi, sin

from blockwerk.panel.diagram.sketch import SLOPE, Link, Node, Point, Sketch
from blockwerk.trackplan.graph import TOE

_WIDEST, _ROOM, _ASIDE = (
    90,
    44,
    28,
)  # a turn's greatest radius, its usual one, and a leg's step out of its row
_LABEL = 40  # of a long track, what is kept level on each side of its middle
_STRIP, _MOST_IN_A_STRIP, _BRIDGE = 100, 200, 11
_QUARTER = [(sin(n * pi / 20), 1 - cos(n * pi / 20)) for n in range(11)]


def length(line: list[Point]) -> float:
    return sum(dist(a, b) for a, b in pairwise(line))


def cut(line: list[Point], distance: float) -> tuple[list[Point], list[Point]]:
    """The line up to that distance, and the rest."""
    for n, (a, b) in enumerate(pairwise(line), 1):
        if 0 < (step := dist(a, b)) >= distance:
            at = a[0] + (b[0] - a[0]) * distance / step, a[1] + (b[1] - a[1]) * distance / step
            return [*line[:n], at], [at, *line[n:]]
        distance -= step
    return line, line[-1:]


def crossings(lines: Iterable[list[Point]]) -> Iterator[list[Point]]:
    """Wherever two lines cross, a short piece of the steeper one."""
    strips: dict[int, list[tuple[Point, Point]]] = defaultdict(list)
    for a, b in (sorted(pair) for line in lines for pair in pairwise(line)):
        for strip in range(int(a[0] // _STRIP), int(b[0] // _STRIP) + 1):
            strips[strip].append((a, b))
    for strip, segments in strips.items():
        for a, b in islice(((a, b) for a, b in segments if a[1] != b[1]), _MOST_IN_A_STRIP):
            (x, y), along, down = a, b[0] - a[0], b[1] - a[1]
            top, bottom = sorted((y, b[1]))
            for c, d in segments:
                if (c[1] < top > d[1]) or (c[1] > bottom < d[1]) or c in (a, b) or d in (a, b):
                    continue
                its_along, its_down = d[0] - c[0], d[1] - c[1]
                if abs(down) * its_along > abs(its_down) * along:
                    area = along * its_down - down * its_along
                    own = ((c[0] - x) * its_down - (c[1] - y) * its_along) / area
                    its = ((c[0] - x) * down - (c[1] - y) * along) / area
                    if 0 < own <= 1 and 0 <= its <= 1 and (x + own * along) // _STRIP == strip:
                        half = _BRIDGE / dist(a, b)
                        yield [
                            (x + at * along, y + at * down) for at in (max(own - half, 0), min(own + half, 1))
                        ]


def course(sketch: Sketch, link: Link) -> list[Point]:
    """From the middle of one piece to the middle of the other."""
    one, other = (sketch.nodes[end.stretch] for end in link)
    slants, sides = [sketch.slants(end) for end in link], [sketch.side(end) for end in link]
    start, end = (one.x, one.y), (other.x, other.y)
    if other.kind == "wye" and link[1].port == TOE and not (one.kind == "wye" and link[0].port == TOE):
        return course(sketch, link[::-1])[::-1]
    if one.kind == "wye" and link[0].port == TOE and one.y != other.y and sides[1] * (one.x - other.x) > 0:
        radius, down = min(abs(other.y - one.y), abs(other.x - one.x), SLOPE), 1 if other.y > one.y else -1
        bend = [(one.x - sides[1] * radius * x, other.y - down * radius * (1 - y)) for y, x in _QUARTER]
        return [start, *bend, end]
    if sides[0] != sides[1] and (ahead := sides[0] * (other.x - one.x)) > 0:
        if one.y == other.y:
            aside = sides[0] * min(SLOPE, ahead / 2)
            dip = [(one.x + aside, one.y + _ASIDE), (other.x - aside, one.y + _ASIDE)]
            return [start, *(dip if any(slants) else []), end]
        if all(slants):
            return [start, end]
        if slants[1]:
            return [start, _foot(other, one), end]
        if slants[0]:
            return [start, _foot(one, other), end]
        middle, half = (one.x + other.x) / 2, sides[0] * min(ahead, abs(one.y - other.y)) / 2
        return [start, (middle - half, one.y), (middle + half, other.y), end]
    down = 1 if other.y >= one.y else -1
    first, last = (
        (node.x + side * SLOPE, node.y + step * _ASIDE) if slant else (node.edge(at.port), node.y)
        for node, at, side, slant, step in zip((one, other), link, sides, slants, (down, -down), strict=True)
    )
    if sides[0] == sides[1] and first[1] != last[1]:
        return [start, *_turn(first, last, sides[0], sketch.apexes.get(link)), end]
    back = (first[1] + last[1]) / 2 if abs(first[1] - last[1]) > _ROOM else max(first[1], last[1]) + _ROOM
    if sides[0] == sides[1]:  # the end that lies further out turns, and runs back beneath its own row
        if sides[0] * (last[0] - first[0]) > 0:
            return [
                start,
                first,
                (first[0] + sides[0] * SLOPE, back),
                *_turn((last[0], back), last, sides[0]),
                end,
            ]
        return [
            start,
            *_turn(first, (first[0], back), sides[0]),
            (last[0] + sides[0] * SLOPE, back),
            last,
            end,
        ]
    return [start, *_turn(first, (first[0], back), sides[0]), *_turn((last[0], back), last, sides[1]), end]


def _foot(junction: Node, track: Node) -> Point:
    """Where a leg reaches the row of its track. It is less steep where the track has length to spare."""
    side = 1 if track.x > junction.x else -1
    far = abs(track.x - junction.x)
    spare = min(abs(edge - junction.x) for edge in (track.left, track.right))
    if track.elastic and abs(track.row - junction.row) < 2:
        spare = max(spare, far - _LABEL)
    wanted = max(SLOPE, min(abs(track.y - junction.y), spare))
    return junction.x + side * min(wanted, far), track.y


def _turn(start: Point, end: Point, side: int, apex: float | None = None) -> list[Point]:
    inner = side * max(side * start[0], side * end[0])
    height, down = abs(end[1] - start[1]), 1 if end[1] > start[1] else -1
    apex = inner + side * min(height / 2, _ROOM) if apex is None else apex
    radius = min(height / 2, abs(apex - inner), _WIDEST)
    quarter = [(apex - side * radius * (1 - along), down * radius * across) for along, across in _QUARTER]
    return [
        start,
        *((x, start[1] + y) for x, y in quarter),
        *((x, end[1] - y) for x, y in quarter[::-1]),
        end,
    ]
