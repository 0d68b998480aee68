"""Condition trees: the one form of every guard, so that it can be run, explained and searched."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from blockwerk.logic.effort import spend
from blockwerk.logic.text import Text

States = Mapping[str, str]


class Condition:
    __slots__ = ()

    def holds(self, states: States) -> bool:
        raise NotImplementedError

    def leaves(self) -> Iterator["Is"]:
        raise NotImplementedError

    def rewrite(self, change: Callable[["Is"], "Condition"]) -> "Condition":
        """The same tree with every leaf passed through `change`."""
        raise NotImplementedError


class _Leaf(NamedTuple):
    part: str
    states: frozenset[str]


class Is(_Leaf, Condition):
    """A tuple, since loading a station hashes and compares little else."""

    __slots__ = ()

    def holds(self, states: States) -> bool:
        return states[self.part] in self.states

    def leaves(self) -> Iterator["Is"]:
        yield self

    def rewrite(self, change: Callable[["Is"], Condition]) -> Condition:
        return change(self)

    def __str__(self) -> str:
        return f"{self.part} {'|'.join(sorted(self.states))}"


@dataclass(frozen=True, slots=True)
class All(Condition):
    terms: tuple[Condition, ...]

    def holds(self, states: States) -> bool:
        for term in self.terms:  # noqa: SIM110 - a generator would take twice as long, on the hottest path
            if not term.holds(states):
                return False
        return True

    def leaves(self) -> Iterator[Is]:
        for term in self.terms:
            yield from term.leaves()

    def rewrite(self, change: Callable[[Is], Condition]) -> Condition:
        return all_of(*_rewritten(self.terms, change))


@dataclass(frozen=True, slots=True)
class Any(Condition):
    terms: tuple[Condition, ...]

    def holds(self, states: States) -> bool:
        for term in self.terms:  # noqa: SIM110
            if term.holds(states):
                return True
        return False

    def leaves(self) -> Iterator[Is]:
        for term in self.terms:
            yield from term.leaves()

    def rewrite(self, change: Callable[[Is], Condition]) -> Condition:
        return any_of(*_rewritten(self.terms, change))

    def nearest_first(self, states: States) -> list[Condition]:
        """The alternatives, beginning with the one that the operator has gone furthest into."""
        return sorted(self.terms, key=lambda term: -headway(term, states))


@dataclass(frozen=True, slots=True)
class Not(Condition):
    """True also when `term` fails through doubt, so it belongs in rules that restrict."""

    term: Condition

    def holds(self, states: States) -> bool:
        return not self.term.holds(states)

    def leaves(self) -> Iterator[Is]:
        return self.term.leaves()

    def rewrite(self, change: Callable[[Is], Condition]) -> Condition:
        return Not(self.term.rewrite(change))


@dataclass(frozen=True, slots=True)
class Because(Condition):
    """A condition with its own words for when it fails; with none, an alternative not worth a mention."""

    term: Condition
    reason: Text | None

    def holds(self, states: States) -> bool:
        return self.term.holds(states)

    def leaves(self) -> Iterator[Is]:
        return self.term.leaves()

    def rewrite(self, change: Callable[[Is], Condition]) -> Condition:
        return Because(self.term.rewrite(change), self.reason)


def _rewritten(terms: tuple[Condition, ...], change: Callable[[Is], Condition]) -> list[Condition]:
    return [change(term) if type(term) is Is else term.rewrite(change) for term in terms]


ALWAYS = All(())
NEVER = Any(())


def is_in(part: str, *states: str) -> Is:
    return Is(part, frozenset(states))


def all_of(*terms: Condition) -> Condition:
    return _combine(terms, All, ALWAYS, NEVER)


def any_of(*terms: Condition) -> Condition:
    return _combine(terms, Any, NEVER, ALWAYS)


def _combine(
    terms: tuple[Condition, ...], kind: type[All] | type[Any], empty: Condition, deciding: Condition
) -> Condition:
    flat: dict[object, Condition] = {}
    steps = 65 + 2 * len(terms)
    for term in terms:
        if type(term) is Is:
            flat[term] = term
        elif isinstance(term, kind):
            steps += len(term.terms)
            for inner in term.terms:
                flat[inner if type(inner) is Is else id(inner)] = inner  # a tree is too slow to hash
        elif term is deciding:
            spend(steps)
            return deciding
        else:
            flat[id(term)] = term
    spend(steps)
    if len(flat) == 1:
        return next(iter(flat.values()))
    return kind(tuple(flat.values())) if flat else empty


def parts_in(*conditions: Condition) -> set[str]:
    """The names of the parts that conditions look at, visiting each shared subtree once."""
    names, seen, waiting = set(), set(), list(conditions)
    for condition in waiting:
        if isinstance(condition, Is):
            names.add(condition.part)
        elif id(condition) not in seen:
            seen.add(id(condition))
            if isinstance(condition, All | Any):
                waiting += condition.terms
            else:
                waiting += [condition.term] if isinstance(condition, Not | Because) else condition.leaves()
    return names


def outcome(condition: Condition, known: Mapping[str, frozenset[str]]) -> bool | None:
    """What a condition comes to if some parts are each in one of a few states; None if that is open."""
    if isinstance(condition, Is):
        states = known.get(condition.part)
        if states is None or states.isdisjoint(condition.states):
            return None if states is None else False
        return states <= condition.states or None
    if isinstance(condition, All | Any):
        deciding = isinstance(condition, Any)
        result: bool | None = not deciding
        for term in condition.terms:
            if (value := outcome(term, known)) is deciding:
                return deciding
            result = result if value is not None else None
        return result
    assert isinstance(condition, Not | Because)
    value = outcome(condition.term, known)
    return value if value is None or isinstance(condition, Because) else not value


def headway(condition: Condition, states: States) -> int:
    """How many leading terms of a condition hold already."""
    terms = condition.terms if isinstance(condition, All) else (condition,)
    return next((n for n, term in enumerate(terms) if not term.holds(states)), len(terms))


def invert(condition: Condition, other: Callable[[Is], Condition]) -> Condition:
    """The contrary of a condition, by De Morgan, with `other` giving the contrary of a leaf."""
    match condition:
        case Is():
            return other(condition)
        case All(terms):
            return any_of(*(invert(term, other) for term in terms))
        case Any(terms):
            return all_of(*(invert(term, other) for term in terms))
        case Because(term, _):
            return invert(term, other)
        case Not(term):
            return term
    raise TypeError(condition)
