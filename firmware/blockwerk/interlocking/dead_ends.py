"""Why the search for the next action has failed, in words that are true before any action is taken."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from blockwerk.apparatus.line import IN_BOX, line_name
from blockwerk.apparatus.position import position_of
from blockwerk.interlocking.alternatives import Alternatives
from blockwerk.interlocking.installation import Route
from blockwerk.interlocking.reasons import Finding, findings, worded
from blockwerk.logic.conditions import All, Any, Because, Condition, Is, Not, States, invert, parts_in
from blockwerk.logic.part import Part
from blockwerk.logic.text import Text, phrase

_IN_THE_WAY = phrase("route {} would have to be taken back")

Trail = list[Is | Because]  # each waits for the next


def in_the_way(routes: Iterable[Route], states: States, parts: Mapping[str, Part]) -> Text:
    """With the way back, for a route that is stuck."""
    reasons = []
    for route in routes:
        reasons.append(_IN_THE_WAY.fill(route.title))
        own = (parts[leaf.part] for leaf in route.stands.leaves())
        reasons += [part.describe(states) for part in own if states[part.name] in part.table.alarms]
    return worded(reasons)


@dataclass
class DeadEnds:
    parts: Mapping[str, Part]
    start: States
    states: States  # where the search came to a stand
    dead: Mapping[Is, Sequence[Condition]]  # the goals out of reach there, with what their moves need
    leads_on: Callable[[Condition], object]  # whether some action there leads toward a condition
    others: Sequence[Route]  # those that must stay
    box: str | None  # of the operator who asks

    def __post_init__(self) -> None:
        self._followed: dict[Is, Trail | None] = {}

    def reason(self, goal: Condition) -> Text | None:
        """None if the search has only run into something that its own actions brought about."""
        trail = self._trail(goal)
        if not trail:
            return None
        end = trail[-1]
        if isinstance(end, Is) and end.part in self._owners:
            return in_the_way([self._owners[end.part]], self.start, self.parts)
        if end.holds(self.start):
            return None
        trail = [step for step in trail if not step.holds(self.start)]
        found = [finding for step in trail for finding in self._findings(step) if finding.fault]
        if not any(finding.fault for finding in self._findings(end)):
            found += self._findings(self._to_blame(trail))
        return worded(finding.text for finding in found)

    def _to_blame(self, trail: Trail) -> Condition:
        """A lock's own words, or the lock that waits for a train, say more than the dead end behind it."""
        if own_words := [step for step in trail if isinstance(step, Because)]:
            return own_words[0]
        goals = [step for step in trail if isinstance(step, Is)]
        if not self._awaits_an_event(goals[-1]):
            return goals[-1]
        regular = [goal for goal in goals if not self._alternatives.sealed(goal)] or goals
        return next((goal for goal in reversed(regular) if self._engaged(goal)), regular[-1])

    def _awaits_an_event(self, goal: Is) -> bool:
        part = self.parts[goal.part]
        by_train = part.table.kind in ("contact", "section", "counter") and part.initial not in goal.states
        return by_train or self._alternatives.sealed(goal)

    def _engaged(self, goal: Is) -> bool:
        part = self.parts[goal.part]
        return part.table.durable and self.start[part.name] != part.initial

    def _findings(self, step: Condition) -> list[Finding]:
        """What lies in another box is said to, and is not spoken of at all over a dead line."""
        found = []
        for finding in findings(step, self.start, self.parts):
            box = finding.box
            if self.box is None or box is None or box == self.box:
                found.append(finding)
            elif (line := self.parts.get(line_name(self.box, box))) and self.start[line.name] != "alive":
                found.append(Finding(line.describe(self.start), (line,), self.box, fault=True))
            else:
                there = self.parts[position_of(box)].names.box(box)
                found.append(finding._replace(text=IN_BOX.fill(there, finding.text)))
        return found

    def _trail(self, condition: Condition) -> Trail | None:
        """From a condition to what stops it; None if it can be reached, or only needs itself."""
        match condition:
            case Is() if condition in self.dead:
                if condition not in self._followed:
                    self._followed[condition] = None
                    self._followed[condition] = self._beyond(condition)
                return self._followed[condition]
            case All(terms):
                return self._first(term for term in terms if not term.holds(self.states))
            case Any(terms):
                return self._either(terms)
            case Because(term, reason):
                trail = self._trail(term)
                return trail and [*([condition] if reason else []), *trail]
            case Not(term):
                return self._trail(invert(term, self._contrary))
        return None

    def _beyond(self, goal: Is) -> Trail | None:
        if goal.part in self._owners or not self.dead[goal]:
            return [goal]
        trail = self._either(self.dead[goal])
        return trail and [goal, *trail]

    def _either(self, ways: Sequence[Condition]) -> Trail | None:
        """Nothing stops it while one of its ways is open."""
        if any(self.leads_on(way) for way in ways):
            return None
        return self._first(self._alternatives.ranked(ways))

    def _first(self, conditions: Iterable[Condition]) -> Trail | None:
        return next(filter(None, map(self._trail, conditions)), None)

    def _contrary(self, leaf: Is) -> Is:
        return Is(leaf.part, frozenset(self.parts[leaf.part].table.states) - leaf.states)

    @cached_property
    def _alternatives(self) -> Alternatives:
        return Alternatives(self.states, self.parts)

    @cached_property
    def _owners(self) -> dict[str, Route]:
        """The levers and relays of the routes that must stay."""
        return {
            name: route
            for route in self.others
            for name in parts_in(route.stands, *(at for at in route.levers if at.holds(self.start)))
        }
