"""Decides one property: by a proof, or by a scenario that has run on the bench."""

from collections.abc import Iterable, Iterator
from contextlib import suppress

from blockwerk.apparatus.field import Field
from blockwerk.apparatus.line import Wire
from blockwerk_hil.prover.counterexample import Counterexample, stage
from blockwerk_hil.prover.hazards import Property
from blockwerk_hil.prover.induction import Attempt, Lemma, Proof, Theory, UndecidedError
from blockwerk_hil.prover.rehearsal import confirm
from blockwerk_hil.prover.samples import Samples
from blockwerk_hil.prover.search import Search
from blockwerk_hil.prover.suspicion import Suspicion


class Inquiry:
    """Each proof may use the lemmas of those before it. Where neither is found, `UndecidedError` says why."""

    def __init__(self, theory: Theory, samples: Samples, lemmas: Iterable[Lemma]) -> None:
        self.theory, self.model, self.installation = theory, theory.model, theory.model.installation
        self.samples, self.lemmas = samples, list(lemmas)
        fields = [part.name for part in self.installation.parts.values() if isinstance(part, Field)]
        self._block = [*fields, *(f"{name}.current" for name in fields)]

    def _attempts(self, claim: Property) -> Iterator[Attempt]:
        """First with lemmas on the apparatus concerned, then on its neighbours too, at last on anything."""
        near = self._vocabulary(claim)
        yield self._attempt(claim, near)
        yield self._attempt(claim, self._wider(near))
        yield self._attempt(claim, [])

    def _attempt(self, claim: Property, vocabulary: list[str]) -> Attempt:
        return Attempt(self.theory, claim, self.lemmas, self.samples, dict.fromkeys(vocabulary))

    def decide(self, claim: Property, deadline: float) -> Proof | Counterexample:
        doubt = "no lemma could be found"
        for number, attempt in enumerate(self._attempts(claim)):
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
            if not number and (counterexample := self._search(attempt)):
                return counterexample
        raise UndecidedError(doubt)

    def follow_up(self, suspicion: Suspicion, deadline: float) -> Proof | Counterexample:
        """That the apparatus can stand so does not show that a train is there; only the bench can."""
        claim, tried = suspicion.claim, set()
        hazard = claim.hazards[0]
        for attempt in self._attempts(claim):
            outcome = None
            if not suspicion.certain:
                with suppress(UndecidedError):
                    outcome = attempt.run(deadline)
                if isinstance(outcome, Proof):
                    return outcome
                hazard = attempt.suspect[0] if attempt.suspect else hazard
            if hazard not in tried and (steps := confirm(self.model, suspicion, hazard, deadline)):
                return Counterexample(hazard, steps)
            tried.add(hazard)
            if outcome:
                break
        claim.hazards.sort(key=lambda each: each is not hazard)
        raise UndecidedError("no scenario was found that shows it")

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
