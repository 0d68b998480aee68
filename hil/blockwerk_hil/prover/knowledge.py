"""Says quickly whether the lemmas proved so far leave a condition possible."""

from collections.abc import Iterable

from blockwerk.logic.conditions import Condition
from blockwerk_hil.prover.induction import Lemma, Theory
from blockwerk_hil.prover.model import OUTSIDE, Turn
from blockwerk_hil.prover.solver import Solver


class Knowledge:
    def __init__(self, theory: Theory, lemmas: Iterable[Lemma]) -> None:
        self._model, self._lemmas = theory.model, list(lemmas)
        self._agents = [agent for name in theory.cone for agent in theory.model.agents.get(name, ())]
        self._solvers: dict[Turn, Solver] = {}

    def learn(self, lemmas: Iterable[Lemma]) -> None:
        for lemma in lemmas:
            self._lemmas.append(lemma)
            for solver in self._solvers.values():
                solver.rule_out(lemma.condition)

    def possible(self, condition: Condition, turn: Turn | None = None) -> bool:
        """At rest, or else when it is the turn of some apparatus to move."""
        turn = turn or OUTSIDE
        if turn not in self._solvers:
            solver = self._solvers[turn] = Solver(self._model)
            earlier = (agent.eager for agent in self._agents if turn.waits_for(agent.turn))
            for never in (*earlier, *(lemma.condition for lemma in self._lemmas)):
                solver.rule_out(never)
        return self._solvers[turn].allows(self._model.simple(condition))
