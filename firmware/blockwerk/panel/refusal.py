"""Why something cannot be done, and which apparatus is in the way."""

from collections.abc import Iterable, Mapping

from blockwerk.interlocking.reasons import findings, obstacle
from blockwerk.logic.conditions import States
from blockwerk.logic.part import Part
from blockwerk.logic.text import Text


class RefusalError(Exception):
    def __init__(self, reason: Text, holders: Iterable[str] = ()) -> None:
        super().__init__(reason.en)
        self.reason, self.holders = reason, list(dict.fromkeys(holders))

    def as_note(self) -> dict[str, object]:
        return {"heading": "refusal", "text": self.reason.by_language(), "holders": self.holders}


def check(part: Part, event: str, states: States, parts: Mapping[str, Part]) -> None:
    """Raise unless the locking allows a move."""
    if reason := obstacle(part, event, states, parts):
        move = part.table.move(states[part.name], event)
        found = findings(part.guard(move.guard), states, parts) if move else ()
        raise RefusalError(reason, (holder.name for finding in found for holder in finding.parts))
