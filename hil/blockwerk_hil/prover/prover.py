"""Decides every property of an installation: proved, violated, or neither."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from blockwerk.apparatus.field import Field
from blockwerk.apparatus.line import Wire
from blockwerk.interlocking.installation import Installation, Route
from blockwerk_hil.prover.counterexample import Counterexample, stage
from blockwerk_hil.prover.induction import Attempt, Lemma, Proof, Theory, UndecidedError
from blockwerk_hil.prover.model import Model
from blockwerk_hil.prover.properties import Properties, Property
from blockwerk_hil.prover.samples import Samples
from blockwerk_hil.prover.search import Search
from blockwerk_hil.prover.tour import Tour

Progress = Callable[[str, int, int], None]


@dataclass
class Verdict:
    proofs: dict[int, Proof] = field(default_factory=dict)  # by the number of the property
    broken: tuple[Property, Counterexample] | None = None
    undecided: list[tuple[Property, str]] = field(default_factory=list)

    @property
    def lemmas(self) -> Iterator[Lemma]:
        return (lemma for proof in self.proofs.values() for lemma in proof.lemmas)


class Prover:
    def __init__(self, installation: Installation) -> None:
        self.installation = installation
        properties = Properties(installation)
        self.properties = properties.all
        self.model = Model(installation, properties.observers)
        self.theory = Theory(self.model, self.properties)
        self.samples = Samples(self.model.initial)
        self.first_use: dict[str, Route] = {}  # for each part, a route that moves it
        fields = [part.name for part in installation.parts.values() if isinstance(part, Field)]
        self._block = [*fields, *(f"{name}.current" for name in fields)]

    def tour(self, progress: Progress) -> list[str]:
        """Work every route, which also gives the samples. Returns what could not be done."""
        normal = self.theory.normal()
        start, stuck = self.samples.add(0, normal), []
        for number, route in enumerate(self.installation.routes.values()):
            progress("working the routes", number, len(self.installation.routes))
            walker = normal.onwards()
            if trouble := Tour(walker).attempt(route):
                stuck.append(trouble)
            self.samples.add(start, walker)
            for transition in walker.walked:
                self.first_use.setdefault(transition.part, route)
        return stuck

    def decide(
        self, seconds: float, progress: Progress, still_valid: dict[int, Proof] | None = None
    ) -> Verdict:
        """It stops at the first violation. `seconds` is the time for each property."""
        verdict, samples = Verdict(dict(still_valid or {})), self.samples.fork()
        for number, claim in enumerate(self.properties):
            if number in verdict.proofs:
                continue
            progress("proving", number, len(self.properties))
            try:
                outcome = self._decide(claim, verdict, samples, time.monotonic() + seconds)
            except UndecidedError as error:
                verdict.undecided.append((claim, str(error)))
                continue
            if isinstance(outcome, Counterexample):
                verdict.broken = claim, outcome
                break
            verdict.proofs[number] = outcome
        return verdict

    def _decide(
        self, claim: Property, verdict: Verdict, samples: Samples, deadline: float
    ) -> Proof | Counterexample:
        """First with lemmas on the apparatus concerned, then on its neighbours too, at last on anything."""
        near = self._vocabulary(claim)
        doubt = "no lemma could be found"
        for vocabulary in (near, self._wider(near), []):
            attempt = Attempt(self.theory, claim, verdict.lemmas, samples, dict.fromkeys(vocabulary))
            try:
                outcome = attempt.run(deadline)
            except UndecidedError as error:
                doubt = str(error)
            else:
                if isinstance(outcome, Proof):
                    return outcome
                if counterexample := stage(self.theory, outcome):
                    return counterexample
                doubt = f"in the model {outcome.hazard.words}, but no scenario was found that shows it"
            if vocabulary is near and (counterexample := self._search(attempt)):
                return counterexample
        raise UndecidedError(doubt)

    def _search(self, attempt: Attempt) -> Counterexample | None:
        if attempt.suspect is None:
            return None
        hazard, cube = attempt.suspect
        levers = (at.part for name in hazard.routes for at in self.installation.routes[name].levers)
        near = list(dict.fromkeys([*cube, *attempt.claim.concerns, *levers]))
        violation = Search(self.theory, attempt.claim, near).run(hazard)
        return violation and stage(self.theory, violation)

    def _vocabulary(self, claim: Property) -> list[str]:
        conditions = (claim.given, *(hazard.when for hazard in claim.hazards))
        names = [leaf.part for condition in conditions for leaf in self.model.simple(condition).leaves()]
        for observer in self.model.observers:
            if observer.name in names:
                names += (leaf.part for c in (observer.shown, observer.renewed) for leaf in c.leaves())
        names = [
            name
            for name in dict.fromkeys([*names, *claim.concerns, *self._block])
            if name in self.theory.cone
        ]
        wires = (
            self.installation.parts.get(read) for name in claim.concerns for read in self.theory.reads(name)
        )
        return [*names, *(w.name for w in wires if isinstance(w, Wire) and w.leaf.part in names)]

    def _wider(self, names: list[str]) -> list[str]:
        return [
            *names,
            *(read for name in names if name not in self._block for read in self.theory.reads(name)),
        ]
