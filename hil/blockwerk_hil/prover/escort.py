"""Follows one train with the few parts that must remember it, through every state that they can reach.

All other apparatus may be in any state at any time, so a guard is true, false or open, and a move whose guard
is open may be made. The train has no length: its head and its tail move on independently.
"""

import time
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from operator import itemgetter
from typing import Generic, NamedTuple, TypeVar

from blockwerk.apparatus.line import Wire
from blockwerk.logic.conditions import All, Any, Condition, Is, Not, all_of, any_of, is_in, outcome, parts_in
from blockwerk.logic.part import Part
from blockwerk_hil.prover.induction import UndecidedError
from blockwerk_hil.prover.model import Model, Transition

Values = tuple[str, ...]  # of the parts that are followed
Known = Mapping[str, frozenset[str]]  # what the detectors may show; any other may show anything
T = TypeVar("T", bound=Hashable)

_OPEN = Is("", frozenset())
_CLEAR = frozenset({"clear"})
_is = lru_cache(maxsize=4096)(is_in)


class Place(NamedTuple):
    """The numbers of the pieces of its way that a train's last and first axles are on."""

    tail: int
    head: int

    def onward(self, pieces: int) -> Iterator["Place"]:
        if self.head + 1 < pieces:
            yield Place(self.tail, self.head + 1)
        if self.tail < self.head:
            yield Place(self.tail + 1, self.head)


def shown(detectors: Sequence[Part | None], place: Place) -> dict[str, frozenset[str]]:
    """Nothing else runs on a signalled way ahead of its train. Behind it, anything may."""
    known = {}
    for number, part in reversed(list(enumerate(detectors))):
        if part and number >= place.tail:
            under = part.words["busy" if part.table.kind == "contact" else "occupied"]
            known[part.name] = _CLEAR if number > place.head else frozenset(under)
    return known


class _Guard:
    """A guard cut down to what is followed, with its answers remembered."""

    def __init__(self, condition: Condition, index: Mapping[str, int]) -> None:
        self.condition = condition
        names = sorted(parts_in(condition) - {_OPEN.part})
        self._followed = [(name, index[name]) for name in names if name in index]
        self._pick = itemgetter(*(number for _, number in self._followed)) if self._followed else len
        self._detectors = [name for name in names if name not in index]
        self._answers: dict[object, bool | None] = {}

    def __call__(self, values: Values, known: Known) -> bool | None:
        key = (
            (self._pick(values), *map(known.get, self._detectors)) if self._detectors else self._pick(values)
        )
        try:
            return self._answers[key]
        except KeyError:
            states = {name: frozenset((values[number],)) for name, number in self._followed}
            self._answers[key] = outcome(self.condition, {**known, **states})
            return self._answers[key]


class Escort(Generic[T]):
    """A subclass says what its train does. `T` is all that it remembers of that train."""

    def __init__(self, model: Model, names: Iterable[str], detectors: Iterable[str]) -> None:
        self.model = model
        self.names = [
            name for name in dict.fromkeys(names) if name in model.states and name not in model.fixed
        ]
        self.index = {name: number for number, name in enumerate(self.names)}
        self._detectors = set(detectors)
        self._seen = self.index.keys() | self._detectors
        self._cut: dict[int, tuple[Condition, Condition]] = {}
        self._drifts: dict[object, set[Values]] = {}
        writers = [*self.names, *dict.fromkeys(name.partition(".")[0] for name in self.names)]
        moves = (t for name in writers for t in model.transitions.get(name, ()))
        self._moves = [(t, self.guard(t.guard), self._changes(t)) for t in moves]
        agents = (agent for name in self.names for agent in model.agents.get(name, ()))
        self._eager = [(agent.turn, self.guard(agent.eager)) for agent in agents]

    def guard(self, condition: Condition) -> _Guard:
        return _Guard(self._cut_down(self.model.simple(condition)), self.index)

    def _changes(self, transition: Transition) -> list[tuple[int, Mapping[str, str]]]:
        followed = ((name, change) for name, change in transition.changes.items() if name in self.index)
        return [
            (self.index[name], {before: self.merged(name, after) for before, after in change.items()})
            for name, change in followed
        ]

    def merged(self, name: str, state: str) -> str:
        """A state that stands for this one, as it allows all else that is followed just as much."""
        return state

    def _cut_down(self, condition: Condition) -> Condition:
        if isinstance(condition, Is):
            wire = self.model.installation.parts.get(condition.part)
            if isinstance(wire, Wire) and wire.leaf.part in self._detectors:
                # A dead line may switch it off, but only its detector switches it on.
                is_on = all_of(wire.leaf, _OPEN)
                return is_on if condition.states == {"on"} else Not(is_on)
            return condition if condition.part in self._seen else _OPEN
        if id(condition) not in self._cut:
            if isinstance(condition, All | Any):
                cut = (all_of if isinstance(condition, All) else any_of)(
                    *map(self._cut_down, condition.terms)
                )
            else:
                assert isinstance(condition, Not)
                cut = inner if (inner := self._cut_down(condition.term)) is _OPEN else Not(inner)
            self._cut[id(condition)] = condition, cut
        return self._cut[id(condition)][1]

    def condition(self, values: Values, names: Iterable[str] | None = None) -> Condition:
        """For some of the parts: those named, or else as many as there are values."""
        names = self.names[: len(values)] if names is None else names
        return all_of(*(_is(name, values[self.index[name]]) for name in names))

    def known(self, values: Values, train: T) -> Known:
        return {}

    def after(self, transition: Transition, before: Values, values: Values, train: T) -> Iterable[T]:
        """What the train is after a move of the apparatus; nothing if the move cannot be made."""
        return [train]

    def runs(self, values: Values, train: T, at_rest: bool) -> Iterable[T]:
        return []

    def _steps(self, values: Values, known: Known) -> tuple[bool, list[tuple[Transition, Values]]]:
        """Whether the apparatus may be at rest, and the moves that it may make."""
        busy, moves = [turn for turn, eager in self._eager if eager(values, known)], []
        for transition, guard, changes in self._moves:
            if guard(values, known) is not False and not any(map(transition.turn.waits_for, busy)):
                later = list(values)
                for number, change in changes:
                    later[number] = change.get(later[number], later[number])
                moves.append((transition, tuple(later)))
        return not busy, moves

    def rests(self, values: Values, known: Known) -> bool:
        """Whether the apparatus may be at rest so."""
        return not any(eager(values, known) for _, eager in self._eager)

    def without_train(self, values: Values, known: Known) -> set[Values]:
        """All that the apparatus can come to by itself while its detectors show this."""
        key = values, *known.items()
        if key not in self._drifts:
            reached = [values]
            for each in reached:
                moves = self._steps(each, known)[1]
                reached += {later for t, later in moves if t.part in self.index}.difference(reached)
            self._drifts[key] = set(reached)
        return self._drifts[key]

    def explore(self, train: T, seconds: float) -> Iterator[tuple[Values, T, bool]]:
        """Each state that can be reached, the nearest first, and whether the apparatus may rest in it."""
        queue = [(tuple(self.model.initial[name] for name in self.names), train)]
        seen, deadline = set(queue), time.monotonic() + seconds
        read = sorted(self._detectors & parts_in(*(guard.condition for _, guard, _ in self._moves)))
        steps: dict[object, tuple[bool, list[tuple[Transition, Values]]]] = {}
        for values, train in queue:
            if time.monotonic() > deadline:
                raise UndecidedError("the time ran out")
            known = self.known(values, train)
            key = values, *map(known.get, read)
            if key not in steps:
                steps[key] = self._steps(values, known)
            at_rest, moves = steps[key]
            yield values, train, at_rest
            following = [(values, each) for each in self.runs(values, train, at_rest)]
            following += [(later, each) for t, later in moves for each in self.after(t, values, later, train)]
            for state in following:
                if state not in seen:
                    seen.add(state)
                    queue.append(state)
