"""One station file while it is being edited: what is on disk, what has been drawn, and the way back."""

from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from blockwerk.derivation.derive import Derived, as_written, derive
from blockwerk.derivation.fitting import NO_NAMES, Names, known_as
from blockwerk.derivation.levers import NO_LEVERS, LeverLocking, lever_locking
from blockwerk.derivation.rows import Report
from blockwerk.derivation.sheet import Data, Sheet
from blockwerk.derivation.source import Source
from blockwerk.derivation.survey import Survey
from blockwerk.editor.drawing import Drawing
from blockwerk.editor.unlocking import without_derived
from blockwerk.panel.diagram import draw
from blockwerk.panel.topics import Message
from blockwerk.reading.document import Document
from blockwerk.reading.problems import InputError
from blockwerk.station.file import FORMAT
from blockwerk.templates.folder import name_for

_MOST_UNDONE = 500


class Draft(NamedTuple):
    plan: Data  # the file, without the locking that follows from it
    follows: bool  # whether the locking is derived; if not, the routes stay as they are written


class Station:
    """A draft with its locking, as it would be saved."""

    def __init__(
        self, path: Path, draft: Draft, levers: LeverLocking = NO_LEVERS, former: Names = NO_NAMES
    ) -> None:
        self.draft, self.sheet = draft, Sheet(path, draft.plan)
        self.survey = Survey(self.sheet)
        if not self.survey.tracks.stretches:
            self.locking = Derived([], [], Report())
        elif draft.follows:
            self.locking = derive(self.survey, levers, suggesting=False, former=former)
        else:
            self.locking = as_written(self.survey)

    @cached_property
    def diagram(self) -> Message | None:
        """Always on the grid, so that nothing jumps when the first piece is moved."""
        tracks = self.survey.tracks
        if tracks.stretches.keys() - tracks.positions.keys() and (loose := draw(self.survey)):
            tracks.positions = {name: piece["cell"] for name, piece in loose["pieces"].items()}
        return draw(self.survey)

    def drawing(self) -> Drawing:
        return Drawing(
            self.survey, Sheet(self.sheet.path, self.draft.plan), (self.diagram or {}).get("pieces", {})
        )


class Session:
    def __init__(self, path: Path) -> None:
        self.revision = 0
        self._open(path)

    def _open(self, path: Path) -> None:
        """A file whose plan cannot be read raises, and leaves all as it was."""
        source = Source.read(path)
        if source.data:
            data = source.data
            Survey(Sheet(path, data), Document(path, FORMAT))  # for the lines of its mistakes
        else:
            data = {"format": FORMAT, "name": name_for(path.parent), "box": {"cabin": {}}}
        written = Station(path, Draft(data, follows=False))
        self._levers, self._former = lever_locking(written.sheet), _names(written)
        self.source, self._opened = source, data
        self.station = self._following(written) or written
        self._undone: list[Draft] = []
        self._done: list[Draft] = []
        self.revision += 1

    def _following(self, written: Station) -> Station | None:
        """The locking follows the plan from the start, unless that would change what its author wrote."""
        sheet = written.sheet
        for plan in (without_derived(sheet), sheet.data) if written.survey.tracks.stretches else [sheet.data]:
            try:
                station = Station(sheet.path, Draft(plan, follows=True), self._levers, self._former)
            except InputError:
                continue
            if station.sheet.data == sheet.data or not sheet.slots("route"):
                return station
        return None

    @property
    def unsaved(self) -> bool:
        return self.station.sheet.data != self._opened

    @property
    def can_undo(self) -> bool:
        return bool(self._done)

    @property
    def can_redo(self) -> bool:
        return bool(self._undone)

    def _show(self, draft: Draft) -> None:
        self.station = Station(self.source.path, draft, self._levers, self._former)
        self.revision += 1

    def _advance(self, draft: Draft) -> None:
        if (before := self.station.draft) != draft:
            self._show(draft)
            self._done, self._undone = [*self._done[-_MOST_UNDONE:], before], []

    def change(self, edit: Callable[[Drawing], str]) -> str:
        """Returns the piece that `edit` names. A change that would leave no readable plan is not made."""
        drawing, draft = self.station.drawing(), self.station.draft
        piece = edit(drawing)
        drawing.write()
        if drawing.renumbers:
            piece = drawing.declarations.renumber().get(piece, piece)
        (sheet := drawing.declarations.sheet).drop_empty(draft.plan)
        self._advance(draft._replace(plan=sheet.data))
        return piece

    def follow(self, follows: bool) -> None:
        self._advance(Draft(self.station.draft.plan if follows else self.station.sheet.data, follows))

    def undo(self) -> None:
        self._step(self._done, self._undone)

    def redo(self) -> None:
        self._step(self._undone, self._done)

    def _step(self, take: list[Draft], keep: list[Draft]) -> None:
        if take:
            keep.append(self.station.draft)
            self._show(take.pop())

    def save(self) -> None:
        self.source = self.source.save(self.station.sheet.data)
        self._opened, self._former = self.source.data, _names(self.station)

    def reload(self) -> None:
        self._open(self.source.path)

    def text(self) -> str:
        return self.source.rewritten(self.station.sheet.data)


def _names(station: Station) -> Names:
    """Wiring files and scenarios know the routes by these."""
    names: dict[tuple[str, ...], list[str]] = {}
    for row in (row for row in station.locking.rows if row.passages):
        names.setdefault(known_as(row.signal, row.passages), []).append(row.name)
    return names
