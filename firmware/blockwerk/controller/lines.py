"""The lines of a box to its neighbours, whatever each of them speaks."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from math import inf

from blockwerk.devices.lines import LINE_KINDS
from blockwerk.devices.lines.conversation import Conversation, Heard, LineEnd
from blockwerk.interlocking.installation import Box
from blockwerk.interlocking.interlocking import Changes, Note
from blockwerk.interlocking.stored import Kept
from blockwerk.logic.text import Text


class Lines:
    def __init__(
        self, installation: str, box: Box, ends: Mapping[str, LineEnd], stored: Mapping[str, Kept], now: float
    ) -> None:
        self.ends = ends
        self.links: dict[str, Conversation] = {
            name: LINE_KINDS[ends[name].protocol].converse(installation, box, name, ends[name], stored, now)
            for name in box.lines
        }
        self.rows = {row for link in self.links.values() for row in link.rows}  # not the interlocking's
        self.unsaved: list[tuple[Mapping[str, Kept], Sequence[Note]]] = []

    def expire(self, now: float, hear: Callable[[str, None], None]) -> None:
        for name, link in self.links.items():
            if link.due <= now and link.expire(now):
                hear(name, None)

    def poll(self, now: float, hear: Callable[[str, Iterable[Heard]], object]) -> None:
        for name, link in self.links.items():
            if link.due <= now:
                hear(name, link.poll(now))
                if any(unsaved := link.unsaved()):
                    self.unsaved.append(unsaved)

    def keep(self, changes: Changes) -> None:
        """Add what the lines must remember to the changes that it has caused."""
        for kept, notes in self.unsaved:
            changes.kept |= kept
            changes.notes += notes
        self.unsaved.clear()

    def send(self, now: float) -> None:
        for name, link in self.links.items():
            if link.due <= now and (data := link.send(now)):
                self.ends[name].sender.send(data)

    def fault(self, name: str) -> Text | None:
        port = self.ends[name].sender.fault
        return Text.plain(port) if port else self.links[name].fault

    @property
    def due(self) -> float:
        due = inf
        for link in self.links.values():  # at every step, where `min` would cost several times as much
            if link.due < due:
                due = link.due
        return due

    @property
    def busy(self) -> bool:
        return any(link.busy for link in self.links.values())
