"""Takes each guard term out in turn, to show that the proof depends on the locking."""

from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum
from typing import NamedTuple

from blockwerk.apparatus.lever import Lever
from blockwerk.apparatus.track_power import track_power_of
from blockwerk.interlocking.network import RestlessError
from blockwerk.logic.conditions import ALWAYS, NEVER, All, Any, Because, Condition, Is, Not, all_of, any_of
from blockwerk.logic.part import Part
from blockwerk.logic.table import By
from blockwerk_hil.prover.counterexample import Counterexample
from blockwerk_hil.prover.induction import Lemma
from blockwerk_hil.prover.prover import Prover, Verdict
from blockwerk_hil.prover.tour import Tour


class Fate(Enum):
    CAUGHT = "caught"
    STUCK = "caught: a route can no longer be set and brought back to normal"
    RESTLESS = "caught by `check`: the apparatus never comes to rest"
    REDUNDANT = "redundant: the other locks still prove every property"
    IRRELEVANT = "no matter of safety: no property depends on this apparatus"
    ASSUMED = "redundant under the assumptions: it guards against forced levers, broken seals or lost state"
    UNDECIDED = "not decided"


class Mutant(NamedTuple):
    part: Part
    events: tuple[str, ...]
    term: Is

    def __str__(self) -> str:
        return f"{self.part.name}, {self.events[0]}: without '{self.term}'"

    def guards(self) -> dict[str, Condition]:
        # The guards of a group mirror each other, and the term must go from both sides alike.
        mirrored = len(self.events) > 1
        return {event: _without(self.part.guards[event], self.term, True, mirrored) for event in self.events}


def _without(condition: Condition, term: Is, positive: bool, mirrored: bool) -> Condition:
    match condition:
        case All(terms):
            return all_of(*(_without(each, term, positive, mirrored) for each in terms))
        case Any(terms):
            return any_of(*(_without(each, term, positive, mirrored) for each in terms))
        case Because(inner, reason):
            return Because(_without(inner, term, positive, mirrored), reason)
        case Not(inner):
            return Not(_without(inner, term, not positive, mirrored))
    return condition if condition != term else ALWAYS if positive or mirrored else NEVER


def _groups(part: Part) -> list[tuple[str, ...]]:
    """A signal's `drop` mirrors its `clear`, as do the guards of what only follows a condition."""
    if part.table.kind in ("lever-lock", "late-axles"):
        return []  # made from the guards of their lever or lock
    if part.guards and set(part.guards) == set(part.table.states):
        return [tuple(reversed(part.guards))]
    used = {
        move.guard
        for move in part.table.moves
        if move.by is not By.OUTSIDE or part.guard(move.guard) != ALWAYS
    }
    events = [event for event in part.guards if event in used and not event.startswith("drop-")]
    return [(event, f"drop-{event[6:]}") if event.startswith("clear-") else (event,) for event in events]


def all_mutants(prover: Prover) -> list[Mutant]:
    return [
        Mutant(part, events, term)
        for part in prover.installation.parts.values()
        for events in _groups(part)
        for term in dict.fromkeys(leaf for event in events for leaf in part.guards[event].leaves())
        if term.part != track_power_of(part.box)  # the proof takes it for granted
    ]


@contextmanager
def applied(prover: Prover, mutant: Mutant) -> Iterator[None]:
    """Change the installation itself, so that the bench runs the mutant too."""
    part, original = mutant.part, mutant.part.guards

    def use(guards: dict[str, Condition]) -> None:
        part.guards = guards
        if isinstance(part, Lever):
            part.couple_lock()
        prover.installation.guards_changed(part.box)
        if part.name not in prover.model.fixed:
            prover.model.read(part)
            prover.theory.changed()

    try:
        use(original | mutant.guards())
        yield
    finally:
        use(original)


def judge(
    prover: Prover, proved: Verdict, mutant: Mutant, seconds: float
) -> tuple[Fate, Counterexample | None]:
    model, name = prover.model, mutant.part.name
    if name not in prover.theory.cone:
        return (Fate.ASSUMED if name in model.fixed else Fate.IRRELEVANT), None
    if all(
        model.simple(guard) == model.simple(mutant.part.guards[e]) for e, guard in mutant.guards().items()
    ):
        assumed = mutant.term.part in model.fixed or mutant.events[0].startswith("hand")
        return (Fate.ASSUMED if assumed else Fate.REDUNDANT), None
    shaken: set[str | Lemma] = {name}
    still_valid = {}
    for number in range(len(prover.properties)):
        proof = proved.proofs[number]
        if shaken.isdisjoint(proof.relies):
            still_valid[number] = proof
        else:
            shaken.update(proof.lemmas)
    # Apparatus that moves by itself can be made to lock too much, where an operator is only freer.
    by_itself = all(move.by is By.ITSELF for move in mutant.part.table.moves if move.guard in mutant.events)
    route = prover.first_use.get(name) if by_itself else None
    with applied(prover, mutant):
        try:
            verdict = prover.decide(seconds, lambda *progress: None, still_valid)
            if route and not verdict.broken and Tour(prover.theory.normal()).attempt(route):
                return Fate.STUCK, None
        except RestlessError:
            return Fate.RESTLESS, None
    if verdict.broken:
        return Fate.CAUGHT, verdict.broken[1]
    return (Fate.UNDECIDED if verdict.undecided else Fate.REDUNDANT), None
