"""Which of several ways to meet a condition the operator is most likely to be on."""

from collections.abc import Iterable, Mapping

from blockwerk.apparatus.lever import Lever
from blockwerk.apparatus.line import Wire
from blockwerk.apparatus.points import Points
from blockwerk.apparatus.seal import Seal
from blockwerk.logic.conditions import All, Any, Because, Condition, Is, Not, States, headway
from blockwerk.logic.part import Part

_POINTS = 100  # points that lie wrong say more about what is meant than all the levers that come after
_SEALED = 1_000_000
_NEVER = 1000 * _SEALED
_RELAYS = ("latch", "lamp", "window")  # they may only pass on what a sealed key does
_RELAYS_IN_A_ROW = 3


class Alternatives:
    def __init__(self, states: States, parts: Mapping[str, Part]) -> None:
        self.states, self.parts = states, parts
        self._missing: dict[int, tuple[Condition, dict[str, int]]] = {}  # kept, so that no id is reused
        self._behind_a_seal: dict[tuple[Is, int], bool] = {}

    def ranked(self, terms: Iterable[Condition]) -> list[Condition]:
        """The nearest first, without those that are not worth a mention."""
        told = (term for term in terms if not (isinstance(term, Because) and term.reason is None))
        return sorted(told, key=self._rank)

    def nearest(self, terms: Iterable[Condition]) -> list[Condition]:
        """Several only where nothing speaks for one of them."""
        ranked = self.ranked(terms)
        best = [self._rank(term) for term in ranked[:1]]
        return [term for term in ranked if self._rank(term) in best]

    def _rank(self, term: Condition) -> tuple[bool, bool, int, int]:
        distance = sum(self._lacks(term).values())
        return distance >= _SEALED, not self._begun(term), distance, -headway(term, self.states)

    def _begun(self, term: Condition) -> bool:
        """Its leading term is a lever, such as a route lever, that has been pulled for it."""
        first = term.terms[0] if isinstance(term, All) and term.terms else None
        if not isinstance(first, Is) or not first.holds(self.states):
            return False
        part = self.parts[first.part]
        return isinstance(part, Lever) and not isinstance(part, Points) and part.initial not in first.states

    def _lacks(self, condition: Condition) -> dict[str, int]:
        """The parts that would have to change, each with its weight."""
        if id(condition) not in self._missing:
            lacks = {} if condition.holds(self.states) else self._weigh(condition)
            self._missing[id(condition)] = condition, lacks
        return self._missing[id(condition)][1]

    def _weigh(self, condition: Condition) -> dict[str, int]:
        match condition:
            case Is(name, _) if self.sealed(condition):
                return {name: _SEALED}
            case Is(name, _):
                return {name: _POINTS if isinstance(self.parts[name], Points) else 1}
            case All(terms):
                return {name: weight for term in terms for name, weight in self._lacks(term).items()}
            case Any(terms):
                ways = (self._lacks(term) for term in terms)
                return min(ways, key=lambda lacks: sum(lacks.values()), default={"": _NEVER})
            case Because(term, _):
                return self._lacks(term)
            case Not(term):
                return {leaf.part: 1 for leaf in term.leaves() if leaf.holds(self.states)}
        raise TypeError(condition)

    def sealed(self, condition: Condition, depth: int = _RELAYS_IN_A_ROW) -> bool:
        """Only a broken seal or an exceptional key can bring it about."""
        match condition:
            case Is():
                if (condition, depth) not in self._behind_a_seal:
                    self._behind_a_seal[condition, depth] = self._sealed_state(condition, depth)
                return self._behind_a_seal[condition, depth]
            case All(terms):
                return any(self.sealed(term, depth) for term in terms)
            case Any(terms):
                return bool(terms) and all(self.sealed(term, depth) for term in terms)
            case Because(term, _):
                return self.sealed(term, depth)
        return False

    def _sealed_state(self, goal: Is, depth: int) -> bool:
        if (part := self.parts.get(goal.part)) is None:
            return False  # it lies behind a relay of another box
        if isinstance(part, Wire) and "on" in goal.states:
            goal, part = part.leaf, part.remote
        if part.initial in goal.states:
            return False
        if (part.owner or part).exceptional or isinstance(part, Seal):
            return True
        if not depth or part.table.kind not in _RELAYS:
            return False
        entering = [m for m in part.table.moves if m.dest in goal.states and not goal.states >= {*m.sources}]
        return self.sealed(Any(tuple(part.guard(move.guard) for move in entering)), depth - 1)
