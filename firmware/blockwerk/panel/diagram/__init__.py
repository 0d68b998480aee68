"""Lays out the track diagram from what joins what. Every piece has its label below it, and its own room."""

from dataclasses import dataclass
from itertools import accumulate

from blockwerk.interlocking.installation import Installation
from blockwerk.panel.diagram.columns import Tie, columns, cut_loops
from blockwerk.panel.diagram.rows import Branch, Span, rows
from blockwerk.panel.topics import Message
from blockwerk.trackplan.graph import Joint, Stretch

_LETTER, _PADDING, _SLOPE, _MARGIN = 7, 6, 28, 14
_LEAST = {"place": 96, "section": 96, "points": 18, "signal": 38, "distant": 30}
_SMALL = 24
_HEADROOM = {"signal": 37, "distant": 29, "shunting-signal": 21, "derailer": 14}
_BARE, _FOOTROOM = 8, 17
_LONGEST_LINE = 260  # of the room that a long place may claim
_ALIGNED = 330  # a dead end is drawn out to the margin from no further away
_PREFIXES = {"signal-": "", "distant-": "*", "lantern-": "", "derailer-": "", "points-": ""}

Point = tuple[int, int]


@dataclass
class _Piece:
    stretch: Stretch
    kind: str
    label: str
    left: int = 0
    right: int = 0
    line: int = 0
    y: int = 0

    @property
    def elastic(self) -> bool:
        return self.kind in ("place", "section")

    @property
    def width(self) -> int:
        claimed = min(int(self.stretch.length) // 7, _LONGEST_LINE) if self.elastic else 0
        return max(_LEAST.get(self.kind, _SMALL), _LETTER * len(self.label) + _PADDING, claimed)


def _piece(installation: Installation, stretch: Stretch) -> _Piece:
    part = installation.parts.get(stretch.name)
    kind = "points" if stretch.points else part.table.kind if part else "place"
    label = stretch.name.rpartition(".")[2]
    for prefix, suffix in _PREFIXES.items():
        if label.startswith(prefix) and kind != "place":
            label = label.removeprefix(prefix) + suffix
    return _Piece(stretch, kind, label)


def draw(installation: Installation) -> Message | None:
    """None for a station without tracks."""
    return _Diagram(installation).describe() if installation.tracks.stretches else None


class _Diagram:
    def __init__(self, installation: Installation) -> None:
        self.parts, tracks = installation.parts, installation.tracks
        self.pieces = {name: _piece(installation, stretch) for name, stretch in tracks.stretches.items()}
        self.legs = tracks.legs()
        ties = cut_loops([self._tie(joint) for joint in tracks.joints])
        kept = {(tie.left, tie.right) for tie in ties}
        self.joints = [joint for joint in tracks.joints if (joint.left, joint.right) in kept]
        for name, left in columns({name: piece.width for name, piece in self.pieces.items()}, ties).items():
            self.pieces[name].left, self.pieces[name].right = left, left + self.pieces[name].width
        self._stretch_places()
        self._stack()
        self.width = max(piece.right for piece in self.pieces.values())
        self._align_ends()

    def _legs(self, joint: Joint) -> tuple[str | None, str | None]:
        """At each end, the leg of the points that it is, if it is one."""
        return self.legs.get((joint.left, joint.right)), self.legs.get((joint.right, joint.left))

    def _slopes(self, joint: Joint) -> bool:
        return "reversed" in self._legs(joint)

    def _tie(self, joint: Joint) -> Tie:
        elastic = self.pieces[joint.left].elastic or self.pieces[joint.right].elastic
        pull = 40 if self._legs(joint) == ("reversed", "reversed") else 1 if elastic else 4
        return Tie(joint.left, joint.right, _SLOPE if any(self._legs(joint)) else 0, pull)

    def _stretch_places(self) -> None:
        for joint in self.joints:
            left, right, gap = self.pieces[joint.left], self.pieces[joint.right], self._tie(joint).gap
            if left.elastic:
                left.right = right.left - gap
            elif right.elastic:
                right.left = left.right + gap

    def _slope(self, joint: Joint) -> Span:
        """It lies at the points; the rest of a long joint is level."""
        start, end = self.pieces[joint.left].right, self.pieces[joint.right].left
        at_left, at_right = (leg == "reversed" for leg in self._legs(joint))
        return Span(start if at_left else end - _SLOPE, end if at_right else start + _SLOPE)

    def _stack(self) -> None:
        pieces = self.pieces
        straight = {joint.left: joint.right for joint in self.joints if not self._slopes(joint)}
        written = {name: number for number, name in enumerate(pieces)}
        lines = [[name] for name in pieces if name not in straight.values()]
        for line in lines:
            while line[-1] in straight:
                line.append(straight[line[-1]])
        lines.sort(key=lambda line: min(written[name] for name in line))
        for number, line in enumerate(lines):
            for name in line:
                pieces[name].line = number
        reach = [[pieces[line[0]].left, pieces[line[-1]].right] for line in lines]
        branches = []
        for joint in filter(self._slopes, self.joints):
            branch = Branch(pieces[joint.left].line, pieces[joint.right].line, self._slope(joint))
            reach[branch.one].append(branch.span.left)
            reach[branch.other].append(branch.span.right)
            if branch.one != branch.other:
                branches.append(branch)
        row = rows([Span(min(xs), max(xs)) for xs in reach], branches)
        heights = [_BARE + _FOOTROOM] * (max(row) + 1)
        for piece in pieces.values():
            heights[row[piece.line]] = max(heights[row[piece.line]], _HEADROOM.get(piece.kind, 0) + _FOOTROOM)
        bottoms = list(accumulate(heights))
        for piece in pieces.values():
            piece.y = bottoms[row[piece.line]] - _FOOTROOM
        self.height = bottoms[-1]

    def _align_ends(self) -> None:
        taken = [[(p.left, p.y), (p.right, p.y)] for p in self.pieces.values()]
        taken += [self._path(joint) for joint in self.joints]
        for piece in (piece for piece in self.pieces.values() if piece.elastic):
            level = [
                x
                for path in taken
                if min(y for _, y in path) <= piece.y <= max(y for _, y in path)
                for x, _ in path
            ]
            if piece.left == min(level) <= _ALIGNED:
                piece.left = 0
            if piece.right == max(level) >= self.width - _ALIGNED:
                piece.right = self.width

    def _path(self, joint: Joint) -> list[Point]:
        left, right = self.pieces[joint.left], self.pieces[joint.right]
        slope = self._slope(joint)
        bends = [(slope.left, left.y), (slope.right, right.y)] if self._slopes(joint) else []
        return list(dict.fromkeys([(left.right, left.y), *bends, (right.left, right.y)]))

    def _shown_by(self, stretch: Stretch) -> str | None:
        """The part whose state the piece shows: for detected points, their blades."""
        if not stretch.points:
            return stretch.name if stretch.name in self.parts else None
        drives = (f"{stretch.points}.{role}" for role in (stretch.name.rpartition(".")[2], "blades"))
        return next((name for name in drives if name in self.parts), stretch.points)

    def describe(self) -> Message:
        return {
            "view": [-_MARGIN, -_MARGIN // 2, self.width + 2 * _MARGIN, self.height + _MARGIN],
            "pieces": {
                name: {
                    "kind": piece.kind,
                    "label": piece.label,
                    "left": piece.left,
                    "right": piece.right,
                    "y": piece.y,
                    "part": self._shown_by(piece.stretch),
                    "section": piece.stretch.section,
                }
                for name, piece in self.pieces.items()
            },
            "joints": [
                {"ends": (joint.left, joint.right), "legs": self._legs(joint), "path": self._path(joint)}
                for joint in self.joints
            ],
        }
