"""The grid of `positions`: it moves pieces to where their author wants them, and tells where the rest are."""

from collections import deque
from collections.abc import Mapping

from blockwerk.panel.diagram.sketch import Node, Sketch
from blockwerk.trackplan.graph import End

COLUMN, ROW = 48, 56
_MOST_NESTED = 50
Cell = tuple[int, int]
_SAME_ROW = 1000  # how much more a neighbour in its own row says about which way round a piece lies


def cells(sketch: Sketch) -> dict[str, Cell]:
    """A cell of its own for each piece, in the order in which they lie."""
    nodes = sorted((node for node in sketch.nodes.values() if node.kind != "spacer"), key=lambda n: n.x)
    rows: dict[float, int] = {}
    above, row = None, -1
    for y in sorted({node.y for node in sketch.nodes.values()}):
        row += 1 if above is None else max(1, round((y - above) / ROW))
        rows[above := y] = row
    neighbours: dict[str, list[str]] = {name: [] for name in sketch.nodes}
    for joint in sketch.joints:
        neighbours[joint[0][0].stretch].append(joint[-1][1].stretch)
        neighbours[joint[-1][1].stretch].append(joint[0][0].stretch)
    found: dict[str, Cell] = {}
    free: dict[float, int] = {}
    for node in nodes:
        after = (found[name][0] + 1 for name in neighbours[node.name] if name in found)
        column = max(round(node.x / COLUMN), free.get(node.y, 0), *after)
        found[node.name], free[node.y] = (column, rows[node.y]), column + 1
    return found


def obey(sketch: Sketch, positions: Mapping[str, Cell]) -> dict[str, Cell]:
    """Pieces without a position keep their place relative to the nearest that has one."""
    automatic = cells(sketch)
    sketch.joints = [[(joint[0][0], joint[-1][1])] for joint in sketch.joints]
    sketch.nodes = {name: node for name, node in sketch.nodes.items() if name in automatic}
    sketch.apexes = {}
    ends: dict[str, list[tuple[End, End]]] = {name: [] for name in sketch.nodes}
    for link in sketch.links():
        for here, there in (link, link[::-1]):
            ends[here.stretch].append((here, there))
    at: dict[str, tuple[float, int]] = {name: cell for name, cell in positions.items() if name in ends}
    _fill_runs(sketch, ends, at)
    mirrored = {name: _way_round(sketch.nodes[name], ends[name], at) for name in at}
    _follow(ends, at, mirrored, automatic)
    for name, node in sketch.nodes.items():
        node.heading *= mirrored[name]
        node.x, node.y = at[name][0] * COLUMN, at[name][1] * ROW
        half = COLUMN * (0.75 if node.elastic else 0.5)
        node.left, node.right = node.x - half, node.x + half
    _nest(sketch)
    return {name: (round(column), row) for name, (column, row) in at.items()}


def _nest(sketch: Sketch) -> None:
    """A turn goes round those within it."""
    heights = {
        link: sorted(sketch.nodes[end.stretch].y for end in link)
        for link in sketch.links()
        if sketch.turns(link)
    }
    done: list[tuple[int, float, float, float]] = []
    for link, (top, bottom) in sorted(heights.items(), key=lambda turn: turn[1][1] - turn[1][0]):
        side = sketch.side(link[0])
        out = max(side * sketch.nodes[end.stretch].edge(end.port) for end in link) + COLUMN
        for its_side, its_top, its_bottom, its_out in done[-_MOST_NESTED:]:
            if its_side == side and top < its_top and its_bottom < bottom and its_out < out + 5 * COLUMN:
                out = max(out, its_out + COLUMN / 2)
        done.append((side, top, bottom, out))
        sketch.apexes[link] = side * out


def _fill_runs(
    sketch: Sketch, ends: Mapping[str, list[tuple[End, End]]], at: dict[str, tuple[float, int]]
) -> None:
    """Plain track between two positions in one row is spread out evenly."""
    for name, (column, row) in list(at.items()):
        for start, there in ends[name]:
            run = []
            while there.stretch not in at and len(ends[there.stretch]) == 2:
                run.append(there.stretch)
                there = next(onward for here, onward in ends[there.stretch] if here != there)
            last, its_row = at.get(there.stretch, (column, row))
            if its_row == row and last != column and not (sketch.slants(start) or sketch.slants(there)):
                for n, each in enumerate(run, 1):
                    at[each] = column + (last - column) * n / (len(run) + 1), row


def _way_round(node: Node, ends: list[tuple[End, End]], at: Mapping[str, tuple[float, int]]) -> int:
    """-1 if its ends point away from their neighbours."""
    column, row = at[node.name]
    score = 0.0
    for here, there in ends:
        if there.stretch in at:
            far, its_row = at[there.stretch]
            level = its_row == row and here.port not in node.slanting
            pull = _SAME_ROW * ((far > column) - (far < column)) if level else far - column
            score += node.side(here.port) * pull
    return -1 if score < 0 else 1


def _follow(
    ends: Mapping[str, list[tuple[End, End]]],
    at: dict[str, tuple[float, int]],
    mirrored: dict[str, int],
    automatic: Mapping[str, Cell],
) -> None:
    taken = {(round(column), row) for column, row in at.values()}
    below = max((row for _, row in taken), default=-2) + 2
    waiting: deque[tuple[str, str]] = deque()

    def lead(name: str) -> None:
        """Those in its own row follow first, so that a straight track stays straight."""
        for other in (there.stretch for _, there in ends[name]):
            (waiting.appendleft if automatic[other][1] == automatic[name][1] else waiting.append)(
                (name, other)
            )

    def put(name: str, column: float, row: int, mirror: int) -> None:
        while (round(column), row) in taken:
            row += 1
        at[name], mirrored[name] = (column, row), mirror
        taken.add((round(column), row))
        lead(name)

    for name in list(at):
        lead(name)
    for loose in ends:
        while waiting or loose not in at:
            if not waiting:  # tracks that no position reaches lie below the others
                put(loose, automatic[loose][0], automatic[loose][1] + below, 1)
                continue
            name, other = waiting.popleft()
            if other not in at:
                along, down = (automatic[other][axis] - automatic[name][axis] for axis in (0, 1))
                put(other, at[name][0] + mirrored[name] * along, at[name][1] + down, mirrored[name])
