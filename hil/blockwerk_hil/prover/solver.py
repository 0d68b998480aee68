"""Conditions as clauses for a SAT solver: one Boolean for each state of each variable."""

from itertools import combinations

from pysat.solvers import Minisat22

from blockwerk.logic.conditions import All, Any, Condition, Is, Not
from blockwerk_hil.prover.model import Model


class Found(dict[str, str]):
    """The state that the solver has found, decoded as far as it is looked at."""

    def __init__(self, solver: "Solver", values: list[int]) -> None:
        self._solver, self._values = solver, values

    def __missing__(self, name: str) -> str:
        bits = self._solver.bits.get(name, {})
        held = (
            state for state, bit in bits.items() if bit <= len(self._values) and self._values[bit - 1] > 0
        )
        self[name] = next(held, self._solver.initial[name])
        return self[name]


class Solver:
    """What a question takes to be true is passed with the question, unless it is ruled out for good."""

    def __init__(self, model: Model) -> None:
        self.initial, self._states = model.initial, model.states
        self.bits: dict[str, dict[str, int]] = {}
        self._sat = Minisat22()
        self._top = 1
        self._sat.add_clause([1])
        self._leaves: dict[Is, int] = {}
        self._trees: dict[int, tuple[Condition, int]] = {}
        self._gates: dict[tuple[int, ...], int] = {}

    def _new(self) -> int:
        self._top += 1
        return self._top

    def _variable(self, name: str) -> dict[str, int]:
        if name not in self.bits:
            bits = self.bits[name] = {state: self._new() for state in self._states[name]}
            self._sat.add_clause(list(bits.values()))
            for a, b in combinations(bits.values(), 2):
                self._sat.add_clause([-a, -b])
            self._sat.set_phases(
                [bit if state == self.initial[name] else -bit for state, bit in bits.items()]
            )
        return self.bits[name]

    def _all(self, literals: list[int]) -> int:
        key = tuple(sorted(set(literals) - {1}))
        if len(key) < 2:
            return key[0] if key else 1
        if key not in self._gates:
            gate = self._gates[key] = self._new()
            self._sat.add_clause([gate, *(-literal for literal in key)])
            for literal in key:
                self._sat.add_clause([-gate, literal])
        return self._gates[key]

    def literal(self, condition: Condition) -> int:
        if isinstance(condition, Is):
            if condition not in self._leaves:
                bits = self._variable(condition.part)
                self._leaves[condition] = -self._all(
                    [-bit for s, bit in bits.items() if s in condition.states]
                )
            return self._leaves[condition]
        if id(condition) not in self._trees:
            self._trees[id(condition)] = condition, self._define(condition)
        return self._trees[id(condition)][1]

    def _define(self, condition: Condition) -> int:
        match condition:
            case All(terms):
                return self._all([self.literal(term) for term in terms])
            case Any(terms):
                return -self._all([-self.literal(term) for term in terms])
            case Not(term):
                return -self.literal(term)
        raise TypeError(condition)

    def rule_out(self, condition: Condition) -> None:
        self._sat.add_clause([-self.literal(condition)])

    def allows(self, condition: Condition) -> bool:
        terms = condition.terms if isinstance(condition, All) else [condition]
        return bool(self._sat.solve(assumptions=[self.literal(term) for term in terms]))

    def ask(self, literals: list[int]) -> Found | set[int]:
        """A state in which all the literals hold, or else those of them that rule it out."""
        if self._sat.solve(assumptions=literals):
            return Found(self, self._sat.get_model())
        return set(self._sat.get_core() or ())
