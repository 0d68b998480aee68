"""Looks forwards for a hazard, the way that an operator would run into it."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import permutations

from blockwerk.interlocking import planner
from blockwerk.logic.conditions import States, any_of
from blockwerk_hil.prover.hazards import Hazard, Property
from blockwerk_hil.prover.induction import Theory, Violation, exists
from blockwerk_hil.prover.model import Transition
from blockwerk_hil.prover.tour import StuckError, Tour
from blockwerk_hil.prover.walker import Walker

_MOST_STATES = 500  # around each place where a search begins


class Search:
    """All that it does can be written as steps of a scenario."""

    def __init__(self, theory: Theory, claim: Property, near: list[str]) -> None:
        self.theory, self.model, self.claim = theory, theory.model, claim
        self.hazards = [(hazard, exists(self.model, claim, hazard)) for hazard in claim.hazards]
        self.any_hazard = any_of(*(condition for _, condition in self.hazards))
        self.near = near

    def _found(self, states: States, way: list[Transition]) -> Violation | None:
        if self.any_hazard.holds(states):
            return next(Violation(*pair, way) for pair in self.hazards if pair[1].holds(states))
        return None

    def run(self, suspect: Hazard) -> Violation | None:
        beginnings = list(self._beginnings(suspect))
        for walker in beginnings:
            if violation := self._found(walker.states, walker.walked):
                return violation
        for walker in beginnings:
            if violation := self._around(walker):
                return violation
        return None

    def _beginnings(self, suspect: Hazard) -> Iterator[Walker]:
        """Set the routes concerned in each order, as far as that goes; or head for the hazard itself."""
        installation = self.model.installation
        for order in permutations(suspect.routes):
            walker = self.theory.normal().onwards()
            with suppress(StuckError, planner.NoWayError):
                for name in order:
                    Tour(walker).set(installation.routes[name])
                if not order and all(leaf.part in installation.parts for leaf in suspect.when.leaves()):
                    Tour(walker).follow(planner.to_reach(installation, walker.states, suspect.when))
            yield walker

    def _around(self, begun: Walker) -> Violation | None:
        """Breadth first, working only the apparatus near the hazard."""
        writers = dict.fromkeys(writer for name in self.near for writer in self.theory.writers[name])
        moves = [t for writer in writers for t in self.model.transitions[writer] if t.step]
        queue = [(begun.states, begun.walked)]
        seen = {tuple(begun.states[name] for name in self.near)}
        for states, way in queue:
            for transition in moves:
                if not transition.guard.holds(states):
                    continue
                walker = Walker(self.model, self.theory.readers, states, at_rest=True)
                walker.fire(transition)
                walker.settle()
                if violation := self._found(walker.states, [*way, *walker.walked]):
                    return violation
                mark = tuple(walker.states[name] for name in self.near)
                if mark not in seen and len(seen) < _MOST_STATES:
                    seen.add(mark)
                    queue.append((walker.states, [*way, *walker.walked]))
        return None
