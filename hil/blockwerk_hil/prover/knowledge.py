"""Says quickly whether the lemmas proved so far leave a condition possible."""

from collections.abc import Iterable

from blockwerk.logic.conditions import Condition, any_of
from blockwerk_hil.prover.induction import Lemma, Theory
from blockwerk_hil.prover.model import OUTSIDE, Turn
from blockwerk_hil.prover.solver import Solver


class Knowledge:
    def __init__(self, theory: Theory, lemmas: Iterable[Lemma]) -> None:
        self._model, self._solver = theory.model, Solver(theory.model)
        self._agents = [agent for name in theory.cone for agent in theory.model.agents.get(name, ())]
        self._busy: dict[Turn, int] = {}
        self.learn(lemmas)

    def learn(self, lemmas: Iterable[Lemma]) -> None:
        for lemma in lemmas:
            self._solver.settle(-self._solver.literal(lemma.condition))

    def possible(self, condition: Condition, turn: Turn | None = None) -> bool:
        """At rest, or else when it is the turn of some apparatus to move."""
        turn, literal = turn or OUTSIDE, self._solver.literal
        if turn not in self._busy:
            self._busy[turn] = literal(any_of(*(a.eager for a in self._agents if turn.waits_for(a.turn))))
        return self._solver.allows([literal(self._model.simple(condition)), -self._busy[turn]])
