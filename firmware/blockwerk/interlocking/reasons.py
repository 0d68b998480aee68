"""Says in the operator's words why a condition fails."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from blockwerk.apparatus.line import Line, Wire
from blockwerk.interlocking.alternatives import Alternatives
from blockwerk.logic.conditions import All, Any, Because, Condition, Is, Not, States
from blockwerk.logic.part import Part
from blockwerk.logic.text import Text, phrase

_MOST = 3  # more reasons than this help nobody
_LOCKED = phrase("{} is locked: {}")
_IMPOSSIBLE = phrase("nothing in the station file frees it")


class Finding(NamedTuple):
    """One thing that is in the way, and the apparatus that it speaks of."""

    text: Text
    parts: tuple[Part, ...]
    box: str | None  # from whose side it is said; a station's own words need none
    fault: bool = False


def explain(condition: Condition, states: States, parts: Mapping[str, Part]) -> Text:
    return worded(finding.text for finding in findings(condition, states, parts))


def worded(reasons: Iterable[Text]) -> Text:
    return Text.plain("; ").join(list(dict.fromkeys(reasons))[:_MOST] or [_IMPOSSIBLE])


def findings(condition: Condition, states: States, parts: Mapping[str, Part]) -> list[Finding]:
    return _Inquiry(states, parts).failing(condition)


def obstacle(part: Part, event: str, states: States, parts: Mapping[str, Part]) -> Text | None:
    """Why a move cannot be made now, or None if it can."""
    move = part.table.move(states[part.name], event)
    if move is None:
        return part.describe(states)
    guard = part.guard(move.guard)
    return None if guard.holds(states) else _LOCKED.fill(part.title, explain(guard, states, parts))


class _Inquiry:
    def __init__(self, states: States, parts: Mapping[str, Part]) -> None:
        self.states, self.parts = states, parts
        self.alternatives = Alternatives(states, parts)

    def failing(self, condition: Condition) -> list[Finding]:
        match condition:
            case Because(term, Text() as reason):
                behind = self.failing(term)
                # A station's own words assume sound apparatus: a dead line is not an occupied track.
                faults = [finding for finding in behind if finding.fault]
                return faults or [
                    Finding(reason, tuple(part for each in behind for part in each.parts), None)
                ]
            case Is(name, _):
                return self._of(self.parts[name])
            case Not(term):
                return self._holding(term)
            case All(terms):
                return [each for term in terms if not term.holds(self.states) for each in self.failing(term)]
            case Any(terms):
                nearest = [self.failing(term) for term in self.alternatives.nearest(terms)]
                return nearest[0] if len(nearest) == 1 else [each for found in nearest for each in found[:1]]
        return []

    def _holding(self, condition: Condition) -> list[Finding]:
        match condition:
            case Is(name, _):
                return self._of(self.parts[name])
            case Because(term, _):
                return self._holding(term)
            case Not(term):
                return self.failing(term)
            case All(terms) | Any(terms):
                return [each for term in terms if term.holds(self.states) for each in self._holding(term)]
        return []

    def _of(self, part: Part) -> list[Finding]:
        """A lever that was forced, or points that were trailed, are not where their state says."""
        if isinstance(part, Wire) and self.states[part.line.name] != "alive":
            part = part.line
        witnesses = (self.parts[leaf.part] for leaf in part.proof.leaves())
        doubts = [each for each in dict.fromkeys(witnesses) if self._faulty(each)]
        if doubts:
            return [Finding(each.describe(self.states), (each,), each.box, fault=True) for each in doubts]
        source = part.remote if isinstance(part, Wire) else part
        return [Finding(part.describe(self.states), (source,), part.box, self._faulty(part))]

    def _faulty(self, part: Part) -> bool:
        state = self.states[part.name]
        if isinstance(part, Line):
            return state != "alive"
        return state in part.table.doubtful or state in part.table.alarms
