"""Draws a plan that has been laid out. A browser only adds what changes: aspects, ways and trains."""

from collections.abc import Iterator, Mapping
from math import atan2, degrees
from typing import NamedTuple

from blockwerk.logic.part import Part
from blockwerk.panel.diagram.curves import crossings, cut
from blockwerk.panel.diagram.layout import HEADROOM, Placed, label_width
from blockwerk.panel.diagram.shapes import Shape, circle, group, outline, path, rect, shape
from blockwerk.panel.diagram.sketch import Point
from blockwerk.panel.diagram.symbols import symbol
from blockwerk.trackplan.graph import BERTHS, JUNCTIONS, TOE, A, B, C, D, End, Tracks

SIGNALS = ("signal", "distant", "shunting-signal", "derailer")
_BLADES, _SLIP = 17, 22  # how far from the middle they reach
_MARGIN = 12


class Piece(NamedTuple):
    name: str
    kind: str
    label: Mapping[str, str]  # in each language
    part: Part | None  # whose state it shows
    faces: set[str]
    at: Placed


def picture(tracks: Tracks, pieces: Mapping[str, Piece]) -> Shape:
    arms = [arm for piece in pieces.values() for arm in piece.at.arms.values()]
    bridges = outline(*crossings(arms))  # where tracks cross without a diamond, one is interrupted
    return shape(
        "svg",
        "plan",
        shape("g", "grounds", *(each for piece in pieces.values() for each in _ground(piece))),
        path("rail", outline(*arms)),
        bridges and path("bridge", bridges),
        bridges and path("rail", bridges),
        shape("g", "", *(_blades(tracks, piece) for piece in pieces.values() if piece.kind in JUNCTIONS)),
        shape("g", "", *(_buffer(pieces[end.stretch].at.arms[end.port]) for end in sorted(tracks.buffers))),
        shape("g", "lights"),
        shape("g", "pieces", *(_piece(tracks, piece) for piece in sorted(pieces.values(), key=_on_top))),
        shape("g", "trains"),
        viewBox=" ".join(map(str, view(pieces))),
    )


def view(pieces: Mapping[str, Piece]) -> list[int]:
    corners = [corner for piece in pieces.values() for arm in piece.at.arms.values() for corner in arm]
    for piece in pieces.values():
        x, y, half = piece.at.x + _label_at(piece)[0], piece.at.y, _half(piece)
        corners += (x - half, y - HEADROOM.get(piece.kind, 0)), (x + half, y + 14)
    xs, ys = zip(*corners, strict=True)
    left, top = round(min(xs)) - _MARGIN, round(min(ys)) - _MARGIN
    return [left, top, round(max(xs)) + _MARGIN - left, round(max(ys)) + _MARGIN - top]


def _on_top(piece: Piece) -> tuple[bool, bool]:
    """What is small must not lie under what is large, or it could not be touched."""
    return piece.kind not in BERTHS, piece.kind in SIGNALS


def _half(piece: Piece) -> float:
    return round(max(max(map(label_width, piece.label.values())) / 2 + 2, 11), 1)


def _label_at(piece: Piece) -> Point:
    """Below the track, and clear of a leg that leads down."""
    if piece.kind == "points" and (toe := piece.at.arms[TOE])[1:] and toe[1][1] != toe[0][1]:
        return -_half(piece) - 4, 12 if toe[1][1] > toe[0][1] else -4
    if piece.kind == "points":
        return -piece.at.heading * _half(piece), 14.5
    if piece.kind in JUNCTIONS:
        downs = [arm[1][0] > arm[0][0] for arm in piece.at.arms.values() if arm[1:] and arm[1][1] > arm[0][1]]
        return ((-1 if downs[0] else 1) * _half(piece), 16) if len(downs) == 1 else (0, 22)
    return 0, -20 if piece.kind == "level-crossing" else 14.5


def _ground(piece: Piece) -> Iterator[Shape]:
    x, y = piece.at.x, piece.at.y
    if piece.kind == "level-crossing":
        yield group(
            "",
            x,
            y,
            rect("road", -7, -16, 14, 32),
            path("kerb", "M-7-16v32M7-16v32"),
            path("lane", "M0-16v32"),
        )
    if piece.kind == "fiddle-yard":
        roads = "M-50 0l9-8h82l9 8M-41-8l9-8h64l9 8"
        yield group("", x, y, rect("hidden-yard", -58, -23, 116, 43, 6), path("storage", roads))


def _blades(tracks: Tracks, piece: Piece) -> Shape:
    """One tongue for each way over a junction. In a slip, those that change tracks cut the corner."""
    x, y, arms = piece.at.x, piece.at.y, piece.at.arms
    if piece.kind == "diamond":
        return group("", x, y, path("frog", "M-6 0L0-6L6 0L0 6z"))
    near = {port: cut(arm, _BLADES if piece.kind == "points" else _SLIP)[0] for port, arm in arms.items()}
    tongues = []
    for _, entry, leaves, _ in (each for each in tracks.passages[piece.name] if each.entry in (TOE, A, C)):
        line = near[leaves] if entry == TOE else near[entry][::-1] + near[leaves]
        curve = (entry, leaves) in ((A, D), (C, B))
        d = outline([line[0], line[-1]] if curve else line)
        tongues.append(path("tongue" + " curve" * curve, d, data_passage=f"{entry} {leaves}"))
    gap = path("gap", outline(*(arm for port, arm in near.items() if port != TOE)))
    return shape("g", f"blades {piece.kind}", gap, *tongues, data_stretch=piece.name)


def _buffer(arm: list[Point]) -> Shape:
    (from_x, from_y), (x, y) = arm[-2:]
    angle = round(degrees(atan2(y - from_y, x - from_x)))
    return path("buffer", "M4-6.5H0v13h4", transform=f"translate({x:g} {y:g}) rotate({angle})")


def _piece(tracks: Tracks, piece: Piece) -> Shape:
    at, half = piece.at, _half(piece)
    x, y = _label_at(piece)
    top = HEADROOM.get(piece.kind, 10)
    headings = sorted(at.heading if port == A else -at.heading for port in piece.faces)
    children: list[Shape] = [rect("halo", x - half - 3, -top, 2 * half + 6, top + max(y, 12) + 5, 5)]
    if piece.kind in BERTHS:
        arms = ([(px - at.x, py - at.y) for px, py in arm] for arm in at.arms.values())
        children.append(path("reach", outline(*arms)))
    if piece.kind in SIGNALS and piece.part:
        children += [path("facing", f"M{8 * way} 0l{-7 * way}-4.5v9z", data_heading=way) for way in headings]
        children.append(symbol(piece.part, headings[-1] if headings else 1))
    if piece.kind == "contact":
        children.append(circle("treadle", 0, 0, 4))
    if piece.kind == "level-crossing" and piece.name in tracks.barriers:
        children += path("barrier", "M-11-9h22M-11 9h22"), path("barrier stripes", "M-11-9h22M-11 9h22")
    stretch = tracks.stretches[piece.name]
    if piece.kind == "points" and (stretch.points is None or stretch.points in tracks.by_hand):
        lever = -at.heading * 6
        children += path("hand-lever", f"M{lever} 0l{lever}-9"), circle("weight", 2 * lever, -9, 2.8)
    for port, arm in at.arms.items():  # the insulated joints of a track circuit
        beyond = tracks.beyond.get(End(piece.name, port))
        if (
            stretch.section
            and beyond
            and tracks.stretches[beyond.stretch].section not in (None, stretch.section)
        ):
            children.append(
                circle("insulator", round(arm[-1][0] - at.x, 1), round(arm[-1][1] - at.y, 1), 1.3)
            )
    children.append(shape("text", "label", dict(piece.label), x=x, y=y))
    part = piece.part and piece.part.name
    return group(f"piece {piece.kind}", at.x, at.y, *children, data_stretch=piece.name, data_part=part)
