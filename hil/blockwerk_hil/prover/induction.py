"""Proves a property by induction, guessing the lemmas that it needs from states known to be reachable.

A lemma says that no reachable state lies in some cube. A proof stands when the solver has shown,
with the lemmas assumed, that no transition leads into the cube of any and that no hazard exists at
rest; the initial state lies in none because it is a sample. Guessing only steers the search: a wrong
guess cannot be proved, and gives one more sample.
"""

import time
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

from blockwerk.logic.conditions import ALWAYS, Condition, all_of, any_of
from blockwerk_hil.prover.cubes import before, condition_of, explain
from blockwerk_hil.prover.hazards import Hazard, Property
from blockwerk_hil.prover.model import OUTSIDE, Model, Transition, Turn
from blockwerk_hil.prover.samples import Cube, Glimpses, Samples
from blockwerk_hil.prover.solver import Found, Solver
from blockwerk_hil.prover.walker import Readers, Walker

_MOST_PRESUMED = 150  # wrong guesses, after which a vocabulary counts as unsuitable


class UndecidedError(Exception):
    """The search has ended with neither a proof nor a hazard."""


class Violation(NamedTuple):
    hazard: Hazard
    condition: Condition
    way: list[Transition]


@dataclass(frozen=True, eq=False)
class Lemma:
    cube: Cube
    condition: Condition


class Proof(NamedTuple):
    lemmas: list[Lemma]  # its own
    relies: frozenset[str | Lemma]  # the parts whose guards it uses, and lemmas of earlier proofs


def exists(model: Model, claim: Property, hazard: Hazard) -> Condition:
    """The condition under which a hazard exists."""
    if not hazard.move and claim.given is ALWAYS:
        return model.simple(hazard.when)  # the same object each time, which the solver knows again
    possible = []
    if hazard.move:
        part, event = hazard.move
        possible.append(any_of(*(t.guard for t in model.transitions[part] if t.event == event)))
    return all_of(model.simple(claim.given), model.simple(hazard.when), *possible)


class View:
    """Puts questions to a solver, taking only some of the parts to be at rest when it is not their turn."""

    def __init__(self, model: Model, solver: Solver, names: Iterable[str]) -> None:
        self.solver = solver
        self._agents = [agent for name in names for agent in model.agents.get(name, ())]
        self._rests: dict[Turn, dict[int, list[str]]] = {}

    def solve(self, condition: Condition, turn: Turn, lemmas: Iterable[Lemma]) -> Found | set[str | Lemma]:
        """A state in which a condition holds, or else the parts and lemmas that rule it out."""
        literal = self.solver.literal
        if turn not in self._rests:
            self._rests[turn] = {}
            for agent in (agent for agent in self._agents if turn.waits_for(agent.turn)):
                self._rests[turn].setdefault(-literal(agent.eager), []).append(agent.part)
        rests, assumed = self._rests[turn], {-literal(lemma.condition): lemma for lemma in lemmas}
        answer = self.solver.ask([literal(condition), *assumed, *rests])
        if isinstance(answer, Found):
            return answer
        return {
            *(assumed[n] for n in answer if n in assumed),
            *(part for n in answer for part in rests.get(n, ())),
        }


class Theory:
    """A model as the solver sees it."""

    def __init__(self, model: Model, properties: list[Property], trackside: Iterable[str]) -> None:
        self.model, self.solver, self.readers = model, Solver(model), Readers(model)
        self.reads = cache(self._reads)
        self.writers: dict[str, list[str]] = {name: [] for name in model.states}
        for name, transitions in model.transitions.items():
            own = [name] if name in model.states else []
            for variable in dict.fromkeys([*own, *(v for t in transitions for v in t.changes)]):
                self.writers[variable].append(name)
        names = [
            leaf.part
            for p in properties
            for c in (p.given, *(h.when for h in p.hazards))
            for leaf in c.leaves()
        ]
        names += [h.move[0] for p in properties for h in p.hazards if h.move]
        names += trackside
        self.cone: dict[str, None] = {}  # all that can have a bearing on a property
        for name in names:
            if name not in self.cone and name not in model.fixed:
                self.cone[name] = None
                names += self.reads(name)
        self.whole = View(model, self.solver, self.cone)

    def _reads(self, name: str) -> list[str]:
        """The variables that the guards of a variable's transitions look at."""
        part = self.model.installation.parts.get(name)
        guards = [t.guard for writer in self.writers[name] for t in self.model.transitions[writer]]
        leaves = (
            leaf for guard in (*guards, *(part.guards.values() if part else ())) for leaf in guard.leaves()
        )
        return [read for read in dict.fromkeys(leaf.part for leaf in leaves) if read not in self.model.fixed]

    def normal(self) -> Walker:
        """A walk that has come as far as the normal position."""
        walker = Walker(self.model, self.readers, self.model.initial)
        walker.settle()
        return walker

    def changed(self) -> None:
        """The model has read some guards anew."""
        self.reads.cache_clear()
        self.whole = View(self.model, self.solver, self.cone)


class _Question(NamedTuple):
    """Can the transitions of a part lead into a lemma's cube? Without a lemma: can a hazard exist?"""

    lemma: Lemma | None = None
    part: str = ""


class Attempt:
    """With a `vocabulary`, lemmas speak of those variables only: quick, but it may be too coarse."""

    def __init__(
        self,
        theory: Theory,
        claim: Property,
        proved: Iterable[Lemma],
        samples: Samples,
        vocabulary: Collection[str],
    ) -> None:
        self.theory, self.model, self.claim, self.samples = theory, theory.model, claim, samples
        self.vocabulary = vocabulary
        self.proved = list(proved)
        self.guesses: dict[Lemma, None] = {}
        self.suspect: tuple[Hazard, Cube] | None = None  # the last that could not be ruled out at once
        self.open = [_Question()]
        self.answered: dict[_Question, set[str | Lemma]] = {}
        self.hazards = [(hazard, exists(self.model, claim, hazard)) for hazard in claim.hazards]
        self.any_hazard = any_of(*(condition for _, condition in self.hazards))

    @cached_property
    def seen(self) -> Glimpses | Samples:
        return Glimpses(self.samples, self.vocabulary) if self.vocabulary else self.samples

    @cached_property
    def _narrowed(self) -> tuple[View, list[Lemma]]:
        """A solver that knows only the vocabulary's own guards answers many times faster."""
        if not self.vocabulary:
            return self.theory.whole, self.proved
        proved = [lemma for lemma in self.proved if all(name in self.vocabulary for name in lemma.cube)]
        return View(self.model, Solver(self.model), self.vocabulary), proved

    def run(self, deadline: float) -> Proof | Violation:
        for facts in self.claim.lemmas:
            cube = {fact.part: fact.states for fact in facts}
            known = any(cube == lemma.cube for lemma in (*self.proved, *self.guesses))
            if not known and cube.keys() <= self.seen.masks.keys() and not self.seen.within(cube):
                self._assume(cube)
        while self.open:
            if time.monotonic() > deadline:
                raise UndecidedError("the time ran out")
            if self.vocabulary and self.seen.count > self.samples.count + _MOST_PRESUMED:
                raise UndecidedError("no lemma could be found")
            question = self.open.pop()
            if question.lemma is None:
                if violation := self._ask_hazards(question):
                    return violation
            elif question.lemma in self.guesses:
                self._ask_lemma(question, question.lemma)
        needed: list[Lemma | None] = [None]
        relies: set[str | Lemma] = set()
        for lemma in needed:
            used = (
                set().union(*(r for question, r in self.answered.items() if question.lemma is lemma)) - relies
            )
            needed += (each for each in self.guesses if each in used)
            relies |= used
        return Proof([lemma for lemma in needed if lemma], frozenset(relies.difference(needed)))

    def _ask_hazards(self, question: _Question) -> Violation | None:
        found = self.theory.whole.solve(self.any_hazard, OUTSIDE, [*self.guesses, *self.proved])
        if not isinstance(found, Found):
            self.answered[question] = found | {hazard.move[0] for hazard in self.claim.hazards if hazard.move}
            return None
        hazard, condition = next(pair for pair in self.hazards if pair[1].holds(found))
        cube = explain(self.model, condition, OUTSIDE, found, self.vocabulary, beyond=True)
        self.suspect = hazard, cube
        if known := self.samples.within(cube):
            start, walker = self._walk_to(known, condition, OUTSIDE)
            return Violation(hazard, condition, [*self.samples.way(start), *walker.walked])
        observers = [observer.name for observer in self.model.observers if observer.name in cube]
        if self._guess(question, cube, observers):
            raise UndecidedError("no lemma could be found")
        return None

    def _ask_lemma(self, question: _Question, lemma: Lemma) -> None:
        relies: set[str | Lemma] = {question.part}
        for transition in self.model.transitions[question.part]:
            if (earlier := before(self.model, lemma.cube, transition)) is None:
                continue
            condition = all_of(condition_of(earlier), transition.guard)
            view, proved = self._narrowed
            found = view.solve(condition, transition.turn, [*self.guesses, *proved])
            if not isinstance(found, Found):
                relies |= found
                continue
            cube = explain(
                self.model, condition, transition.turn, found, self.vocabulary, beyond=not self.vocabulary
            )
            if known := self._guess(question, cube, list(earlier)):
                self._disprove(known, condition, transition)
            return
        self.answered[question] = relies

    def _guess(self, question: _Question, cube: Cube, wanted: list[str]) -> int:
        """Rule out a cube by a new lemma; or if there are samples in it, return those."""
        if self.vocabulary:
            cube = {name: states for name, states in cube.items() if name in self.vocabulary}
        if known := self.seen.within(cube):
            return known
        cube = self.seen.unseen_part(cube, (name for name in wanted if name in cube))
        self.open.append(question)
        self._assume(cube)
        return 0

    def _assume(self, cube: Cube) -> None:
        lemma = Lemma(cube, condition_of(cube))
        self.guesses[lemma] = None
        writers = dict.fromkeys(writer for name in cube for writer in self.theory.writers[name])
        self.open += (_Question(lemma, writer) for writer in writers)

    def _walk_to(self, known: int, condition: Condition, turn: Turn) -> tuple[int, Walker]:
        start = (
            known & self.samples.at_rest or known
        ).bit_length() - 1  # the latest has most of what is sought
        walker = Walker(self.model, self.theory.readers, self.samples.states(start))
        walker.rest(before=turn)
        if not condition.holds(walker.states):
            raise UndecidedError("the outcome depends on the order in which apparatus moves")
        return start, walker

    def _disprove(self, known: int, condition: Condition, transition: Transition) -> None:
        """One transition beyond a sample lies a new one. Withdraw the guesses that it contradicts."""
        if isinstance(self.seen, Glimpses):
            self.seen.presume(known.bit_length() - 1, transition)
        else:
            start, walker = self._walk_to(known, condition, transition.turn)
            walker.fire(transition)
            walker.settle()
            self.samples.add(start, walker)
        wrong = {lemma for lemma in self.guesses if self.seen.within(lemma.cube)}
        for lemma in wrong:
            del self.guesses[lemma]
        for question, relies in list(self.answered.items()):
            if question.lemma in wrong or not wrong.isdisjoint(relies):
                del self.answered[question]
                self.open.insert(0, question)
