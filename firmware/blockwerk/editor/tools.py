"""What each tool does at a spot of the drawing. Each returns the piece that it has made or changed."""

from collections.abc import Callable, Mapping
from functools import partial

from blockwerk.derivation.lines import Line
from blockwerk.derivation.suggestion import wanted_signals
from blockwerk.editor.declarations import short
from blockwerk.editor.drawing import Drawing, Rail, cell_at, middle
from blockwerk.editor.runs import ACROSS, CROSSINGS, STOP
from blockwerk.logic.text import phrase
from blockwerk.panel.diagram.grid import COLUMN, Cell
from blockwerk.panel.diagram.sketch import EAST, WEST, Point
from blockwerk.panel.refusal import RefusalError
from blockwerk.trackplan.graph import BERTHS, JUNCTIONS, NORMAL, REVERSED, TOE, A, B, C, D, End

SIGNALS = ("signal", "shunting-signal", "derailer", "distant")
_NO_TRACK = phrase("that goes on a track: choose a spot on one")


def _spot(drawing: Drawing, point: Point) -> tuple[Rail, Cell]:
    """A rail and a cell on it. On a piece, that is the cell beside it."""
    cell = cell_at(point)
    if name := drawing.piece_at(cell):
        cell = (cell[0] + (WEST if point[0] < middle(cell)[0] else EAST), cell[1])
        end = drawing.nearest(drawing.ends(name), middle(cell))
        return Rail(end, drawing.side(end)), cell
    if rails := drawing.rails_at(point):
        return rails[0], cell
    raise RefusalError(_NO_TRACK)


def place(kind: str, drawing: Drawing, point: Point) -> str:
    if (name := drawing.piece_at(cell_at(point))) and kind in SIGNALS and drawing.kinds[name] == kind:
        return turn(drawing, name)
    name = drawing.insert(kind, *_spot(drawing, point))
    if kind in SIGNALS[:2]:
        # It guards the points from the track on its other side.
        west, east = ([*drawing.next_track(End(name, port))][-1:] for port in (A, B))
        guards = [any(drawing.kinds[each] in JUNCTIONS for each in side) for side in (west, east)]
        drawing.faces[name] = {B if guards == [True, False] or (east and not west) else A}
    return name


def turn(drawing: Drawing, name: str) -> str:
    """A signal faces the other way; points lead off the other way."""
    if drawing.kinds[name] in SIGNALS:
        drawing.faces[name] = {B if drawing.faces.get(name) == {A} else A}
    elif drawing.kinds[name] == "points":
        _swap(drawing, name, TOE, NORMAL)
        drawing.headings[name] *= -1
    return name


def swap_legs(drawing: Drawing, name: str) -> str:
    _swap(drawing, name, NORMAL, REVERSED)
    return name


def _swap(drawing: Drawing, name: str, one: str, other: str) -> None:
    drawing.reconnect({End(name, one): End(name, other), End(name, other): End(name, one)})


def crossing(drawing: Drawing, point: Point) -> str:
    """Tracks that passed over each other now cross; otherwise the second is still to be laid."""
    rail, cell = _spot(drawing, point)
    own = {end.stretch for end in drawing.link_of(rail.end) or [rail.end]}
    others = [
        r
        for r in drawing.rails_at(point)
        if own.isdisjoint(e.stretch for e in drawing.link_of(r.end) or [r.end])
    ]
    name = drawing.insert("diamond", rail, cell)
    for other in others[:1]:
        drawing.splice_in(other, End(name, C), End(name, D))
    return name


def lay(drawing: Drawing, start: Point | None, point: Point) -> str:
    """Track from one spot to another. Where it meets other track, points come by themselves."""
    if start is None or cell_at(start) == cell_at(point):
        if name := drawing.piece_at(cell_at(point)):
            return name
        if rails := drawing.rails_at(point):
            return drawing.insert("place", rails[0], cell_at(point)) if start else ""
        return drawing.add("place", cell_at(point))
    spots = [(at, drawing.piece_at(cell_at(at)), drawing.rails_at(at)) for at in (start, point)]
    # A piece may turn into points, so a rail that leads to it is seen to first.
    order = sorted((0, 1), key=lambda n: spots[n][1] is not None)
    ends = {n: _loose_end(drawing, *spots[n], spots[1 - n][0]) for n in order}
    first, last = ends[0], ends[1]
    drawing.join(first, last)
    return last.stretch


def _loose_end(drawing: Drawing, point: Point, name: str | None, rails: list[Rail], other: Point) -> End:
    side = WEST if other[0] < middle(cell_at(point))[0] else EAST
    if (
        name is None
        and rails
        and not drawing.beyond(rails[0].end)
        and cell_at(other) != drawing.cells[rails[0].end.stretch]
    ):
        name = rails[0].end.stretch  # the stub of a loose end
    if name is None and not (rails and drawing.beyond(rails[0].end)):
        return End(drawing.add("place", cell_at(point)), A if side == WEST else B)
    if name and (free := drawing.free_ends(name)):
        end = drawing.nearest(free, other)
        if end.port != REVERSED:
            return end
    elif name and drawing.kinds[name] == "place":
        name = _into_points(drawing, name)
    elif name:
        name = drawing.insert("points", *_spot(drawing, (middle(cell_at(point))[0] + side, point[1])))
    else:
        name = drawing.insert("points", rails[0], cell_at(point))
    if (
        drawing.side(End(name, REVERSED)) != side
        and abs(other[0] - middle(drawing.cells[name])[0]) > COLUMN / 2
    ):
        turn(drawing, name)
    return End(name, REVERSED)


def _into_points(drawing: Drawing, track: str) -> str:
    name = drawing.add("points", drawing.cells[track])
    drawing.headings[name] = drawing.headings[track]
    drawing.reconnect({End(track, A): End(name, TOE), End(track, B): End(name, NORMAL)})
    drawing.forget(track)
    drawing.renumbers = True
    return name


def buffer_stop(drawing: Drawing, point: Point) -> str:
    name = drawing.piece_at(cell_at(point)) or _spot(drawing, point)[0].end.stretch
    if not (free := drawing.free_ends(name)):
        raise RefusalError(phrase("a buffer stop goes at the end of a track"))
    end = drawing.nearest(free, point)
    if drawing.link_of(end):
        drawing.unlink(end)
    else:
        drawing.links.append((end, STOP) if drawing.side(end) == EAST else (STOP, end))
    return name


def remove(drawing: Drawing, name: str) -> str:
    """A track leaves a gap, and all else leaves its track."""
    kind, ends = drawing.kinds[name], drawing.ends(name)
    neighbours = [there for end in ends if (there := drawing.beyond(end))]
    if kind == "points":
        leg = NORMAL if drawing.beyond(ends[1]) or not drawing.beyond(ends[2]) else REVERSED
        drawing.take_out(name, (TOE, leg))
    else:
        drawing.take_out(
            name, *([(A, B), (C, D)] if kind in CROSSINGS else [] if kind in BERTHS else [(A, B)])
        )
    _lift_points(drawing, neighbours)
    return ""


def _lift_points(drawing: Drawing, ends: list[End]) -> None:
    """Those whose branch has gone."""
    for end in ends:
        if end.port == REVERSED and end.stretch in drawing.kinds and not drawing.beyond(end):
            remove(drawing, end.stretch)


def erase(drawing: Drawing, point: Point) -> str:
    if name := drawing.piece_at(cell_at(point)):
        return remove(drawing, name)
    end = _spot(drawing, point)[0].end
    link = drawing.link_of(end) or ()
    drawing.unlink(end)
    _lift_points(drawing, list(link))
    return ""


def move(drawing: Drawing, name: str, point: Point) -> str:
    if drawing.piece_at(cell := cell_at(point)) not in (None, name):
        raise RefusalError(phrase("something lies there already"))
    drawing.cells[name] = cell
    return name


def _beside(drawing: Drawing, end: End) -> tuple[Rail, Cell]:
    """On the track from an end, and close to the points that it leads to, if it does."""
    there, (column, row) = drawing.beyond(end), drawing.cells[end.stretch]
    side = drawing.side(end)
    if there and drawing.kinds[there.stretch] in JUNCTIONS:
        far, away = drawing.cells[there.stretch], drawing.side(there)
        if there.port == TOE or (away == side and there.port != REVERSED):
            return Rail(there, away), (far[0] + away, far[1])
        if away != side and side * (far[0] - column) > 3:
            return Rail(end, side), (far[0] - 2 * side, row)
    return Rail(end, side), (column + side, row)


def suggest(drawing: Drawing) -> str:
    """They are lettered from left to right."""
    wanted = wanted_signals(drawing.survey)
    for end in sorted(wanted, key=lambda end: _beside(drawing, end)[1]):
        if not any(drawing.kinds[name] == "signal" for name in drawing.next_track(end)):
            name = drawing.insert("signal", *_beside(drawing, end), wanted[end][0])
            drawing.faces[name] = {own.port for own in drawing.ends(name) if drawing.beyond(own) == end}
    return ""


def block(drawing: Drawing, lines: list[Line], point: Point) -> str:
    """The locking puts a block on each line between two boxes, once it has a contact to end at."""
    name = drawing.piece_at(cell_at(point)) or _spot(drawing, point)[0].end.stretch
    over = [each for each in lines if any(p.stretch == name for r in each.departures for p in r.passages[1:])]
    if not over:
        raise RefusalError(
            phrase("a block goes on a track that leads from a signal of one box to one of another")
        )
    for line in (line for line in over if not line.block):
        for port in drawing.survey.tracks.faces[line.home]:
            end = End(line.home, ACROSS[port])
            (column, row), side = drawing.cells[line.home], drawing.side(end)
            wanted = f"K-{short(line.home).removeprefix('signal-')}"[:64]
            drawing.insert("contact", Rail(end, side), (column + side, row), line.boxes[1], wanted)
    return name


PLACED = ("points", "signal", "shunting-signal", "derailer", "contact", "section", "level-crossing")
AT_A_SPOT: Mapping[str, Callable[[Drawing, Point], str]] = {
    **{kind: partial(place, kind) for kind in PLACED},
    "crossing": crossing,
    "buffer": buffer_stop,
    "erase": erase,
}
ON_A_PIECE: Mapping[str, Callable[[Drawing, str], str]] = {"turn": turn, "swap": swap_legs, "remove": remove}
