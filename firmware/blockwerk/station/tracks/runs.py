"""Joins the stretches as the runs say. A run may be written from either end."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from blockwerk.logic.effort import spend
from blockwerk.reading.document import Entry
from blockwerk.station.entries.levers import SIGNS, signed_words
from blockwerk.station.tracks.pieces import Piece, Pieces, named, words
from blockwerk.trackplan.graph import JUNCTIONS, NORMAL, REVERSED, TOE, A, B, C, D, End, Tracks

BUFFER = "|"
_LEFT, _RIGHT = 0, 1
_SIGNALS = ("signal", "distant", "shunting-signal", "derailer")


@dataclass(eq=False)
class _Mention:
    """One word of a run."""

    piece: Piece | None  # None: a buffer stop
    word: str
    run: int
    leg: str | None = None
    faces: int | None = None  # the side from which its trains come
    ports: dict[int, str] = field(default_factory=dict)  # for each side on which the run goes on


class _Side(NamedTuple):
    mention: _Mention
    side: int


class Runs:
    def __init__(self, pieces: Pieces, entry: Entry) -> None:
        self.pieces, self.entry, self.tracks = pieces, entry, Tracks()
        self._runs: list[list[_Mention]] = []
        self._mentions: dict[str, list[_Mention]] = {}

    def read(self) -> Tracks:
        entry, document = self.entry, self.entry.document
        runs, sound = entry.values["runs"], len(document.problems)
        for index, written in enumerate([runs] if isinstance(runs, str) else runs):
            with document.collecting():
                for run, _ in entry.expand(written, "runs"):
                    self._note([self._mention(word, index) for word in signed_words(run)])
        for name, mentions in self._mentions.items():
            with document.collecting():
                self._lay(self.pieces.all[name], mentions)
        if len(document.problems) == sound:
            self._join()
            self._further()
        return self.tracks

    def _mention(self, word: str, run: int) -> _Mention:
        if word == BUFFER:
            return _Mention(None, word, run)
        faces = _LEFT if word.endswith(">") else _RIGHT if word.startswith("<") else None
        name = word if faces is None else word[:-1] if faces == _LEFT else word[1:]
        leg = SIGNS.get(name[-1:])
        name = name[:-1] if leg else name
        if name[:1] in ("<", ">") or name[-1:] in ("<", ">") or not name:
            self.entry.fail(f"write the mark of '{word}' as in 'signal-A>' or '<signal-B'", "runs", run)
        piece = self.pieces.find(self.entry, name, "runs", run)
        if leg and piece.stretch.kind != "points":
            self.entry.fail(f"'{name}' are not points, so they take no sign", "runs", run)
        if faces is not None and piece.stretch.kind not in _SIGNALS:
            self.entry.fail(f"'{name}' is not a signal, so it faces no way", "runs", run)
        if slip := self.pieces.slip_of.get(piece.stretch.name):
            self.entry.fail(f"'{name}' lie within the slip '{slip}': name that in the runs", "runs", run)
        return _Mention(piece, word, run, leg, faces)

    def _note(self, run: list[_Mention]) -> None:
        spend(40 * len(run))
        if any(each.piece is None for each in run[1:-1]) or (run and not any(each.piece for each in run)):
            self.entry.fail(f"a buffer stop '{BUFFER}' stands at an end of a track", "runs", run[0].run)
        for left, right in pairwise(run):
            left.ports[_RIGHT] = right.ports[_LEFT] = ""
        self._runs.append(run)
        for mention in run:
            if mention.piece:
                self._mentions.setdefault(mention.piece.stretch.name, []).append(mention)

    def _lay(self, piece: Piece, mentions: list[_Mention]) -> None:
        stretch = piece.stretch
        sides = [_Side(mention, side) for mention in mentions for side in mention.ports]
        if stretch.kind == "points":
            ports = self._of_points(stretch.name, sides)
        elif stretch.kind in JUNCTIONS:
            if len(mentions) != 2:
                self.entry.fail(
                    f"'{stretch.name}' must stand in two runs, one for each track over it", "runs"
                )
            ports = [((A, B), (C, D))[mentions.index(mention)][side] for mention, side in sides]
        else:
            ports = self._of_plain_track(stretch.name, mentions, sides)
        for (mention, side), port in zip(sides, ports, strict=True):
            mention.ports[side] = port
        self.tracks.lay(*piece)
        for mention in mentions:
            if mention.faces is not None:
                other = {A: B, B: A}.get(mention.ports.get(1 - mention.faces, ""), A)
                self.tracks.faces.setdefault(stretch.name, set()).add(mention.ports.get(mention.faces, other))

    def _of_plain_track(self, name: str, mentions: list[_Mention], sides: list[_Side]) -> list[str]:
        if len(sides) > 2:
            short = mentions[0].word.strip("<>")
            crosses = len(sides) == 4 and len(mentions) == 2
            cure = f'. If two tracks cross there, add to [tracks]: diamonds = ["{short}"]' * crosses
            self.entry.fail(f"the tracks branch at '{name}', where there are no points{cure}", "runs")
        first = sides[0].side if sides else _LEFT
        return [(A, B)[first], (B, A)[first]][: len(sides)]

    def _of_points(self, name: str, sides: list[_Side]) -> list[str]:
        """The legs are the two tracks that are written on one side; or else, the two with a sign."""
        for heel in (_LEFT, _RIGHT, None):
            ports = [(mention.leg or TOE) if heel in (side, None) else TOE for mention, side in sides]
            if sorted(ports) in ([NORMAL, REVERSED], [NORMAL, REVERSED, TOE]):
                break
        else:
            self.entry.fail(
                f"points '{name}' need one track at the toe, and a + and a - leg opposite", "runs"
            )
        return ports

    def _join(self) -> None:
        for left, right in (pair for run in self._runs for pair in pairwise(run)):
            ends = [
                End(mention.piece.stretch.name, mention.ports[side])
                for mention, side in ((left, _RIGHT), (right, _LEFT))
                if mention.piece
            ]
            self.tracks.join(*ends) if len(ends) == 2 else self.tracks.buffers.add(ends[0])

    def _further(self) -> None:
        entry, draft, tracks = self.entry, self.pieces.draft, self.tracks
        drives = {lie.part for each in tracks.passages.values() for passage in each for lie in passage.lies}
        tracks.by_hand = {name for name in drives if draft.entries[name].flag("by_hand")}
        for name, closed in named(entry, "level_crossings"):
            if closed:
                crossing = self.pieces.find(entry, name, "level_crossings").stretch.name
                tracks.barriers[crossing] = draft.condition(entry, "level_crossings", closed)
        tracks.positions = self.pieces.positions(entry)
        watched = words(entry.strings("by_sight"))
        tracks.by_sight = {self.pieces.find(entry, name, "by_sight").stretch.name for name in watched}

    def as_reversing_loop(self, stretches: set[str]) -> Iterator[str]:
        """A run that comes back to its points is a ring. This says how to write it as a loop."""
        for run in self._runs:
            seen: dict[str, int] = {}
            for last, mention in enumerate(run):
                name = mention.piece.stretch.name if mention.piece else ""
                first = seen.setdefault(name, last)
                berths = [
                    number
                    for number in range(first + 1, last)
                    if (piece := run[number].piece) and piece.stretch.kind in ("place", "section")
                ]
                if berths and mention.leg and not stretches.isdisjoint(seen):
                    out = " ".join(each.word for each in run[: berths[0] + 1])
                    back = " ".join(_turned(each.word) for each in reversed(run[berths[0] :]))
                    yield (
                        f"As written, '{mention.word[:-1]}' close a ring. For a reversing loop, write runs "
                        f'that both lead away from the points, and meet: "{out}", "{back}"'
                    )


def _turned(word: str) -> str:
    return f"<{word[:-1]}" if word.endswith(">") else f"{word[1:]}>" if word.startswith("<") else word
