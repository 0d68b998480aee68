"""Decides every property of an installation: proved, violated, or neither."""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain

from blockwerk.apparatus.field import Field
from blockwerk.apparatus.line import Wire
from blockwerk.interlocking.installation import Installation, Route
from blockwerk.logic.conditions import ALWAYS, any_of
from blockwerk_hil.prover.accidents import MEET, Accidents
from blockwerk_hil.prover.counterexample import Counterexample, stage
from blockwerk_hil.prover.geography import Geography
from blockwerk_hil.prover.hazards import Hazard, Property
from blockwerk_hil.prover.holding import Holding
from blockwerk_hil.prover.induction import Attempt, Lemma, Proof, Theory, UndecidedError, exists
from blockwerk_hil.prover.knowledge import Knowledge
from blockwerk_hil.prover.model import Model
from blockwerk_hil.prover.movements import Movements
from blockwerk_hil.prover.open_line import on_open_lines
from blockwerk_hil.prover.properties import STATED, Properties
from blockwerk_hil.prover.rehearsal import confirm
from blockwerk_hil.prover.samples import Samples
from blockwerk_hil.prover.search import Search
from blockwerk_hil.prover.sight import Sights
from blockwerk_hil.prover.suspicion import Suspicion
from blockwerk_hil.prover.tour import Tour

Progress = Callable[[str, int, int], None]  # what is being done, how much of it, and of how much if known

_MOST_DOUBTS = 5  # one mistake raises many, and each takes its time


@dataclass
class Verdict:
    claims: list[Property]  # those of the table, then those for the trains
    proofs: dict[int, Proof] = field(default_factory=dict)  # by the number of the claim
    broken: tuple[Property, Counterexample] | None = None
    undecided: list[tuple[Property, str]] = field(default_factory=list)
    sights: Sights = field(default_factory=Sights)

    @property
    def lemmas(self) -> Iterator[Lemma]:
        return (lemma for proof in self.proofs.values() for lemma in proof.lemmas)


class Prover:
    def __init__(self, installation: Installation) -> None:
        self.installation, self.geography = installation, Geography(installation)
        properties = Properties(installation)
        self.properties = properties.all
        self.model = Model(installation, properties.observers)
        self.theory = Theory(self.model, self.properties, self.geography.trackside())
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
        """`seconds` is the time for each property. `still_valid` are proofs of the table's."""
        verdict, samples = Verdict(list(self.properties), dict(still_valid or {})), self.samples.fork()
        for number in range(len(self.properties)):
            progress("proving the table", number, len(self.properties))
            if number not in verdict.proofs:
                self._settle(number, None, verdict, samples, seconds)
            if verdict.broken and (still_valid is not None or verdict.broken[0].heading == STATED):
                return verdict
        if self.installation.tracks.joints and seconds:
            self._for_trains(verdict, samples, seconds, progress)
        return verdict

    def _for_trains(self, verdict: Verdict, samples: Samples, seconds: float, progress: Progress) -> None:
        """It goes on after a fault in the table, since an accident tells that fault better."""
        knowledge = Knowledge(self.theory, verdict.lemmas)
        movements = Movements(self.geography, knowledge.possible)
        accidents = Accidents(self.model, movements, knowledge.possible, verdict.sights)
        verdict.sights.add("halt", movements.halts)
        bypasses = (part for part in self.installation.parts.values() if part.table.kind == "bypass")
        verdict.sights.add("bypass", (part.owner.name for part in bypasses if part.owner))
        doubts = chain(
            ((claim, None) for claim in accidents.properties() if claim.hazards),
            ((each.claim, each) for each in on_open_lines(accidents, seconds)),
            ((each.claim, each) for each in Holding(accidents).suspicions(seconds)),
        )
        try:
            for claim, suspicion in doubts:
                number = len(verdict.claims)
                progress("proving for the trains", number - len(self.properties), 0)
                verdict.claims.append(claim)
                hazards = any_of(*(exists(self.model, claim, hazard) for hazard in claim.hazards))
                if not (suspicion and suspicion.certain) and not knowledge.possible(hazards):
                    verdict.proofs[number] = Proof([], frozenset())
                    continue
                self._settle(number, suspicion, verdict, samples, seconds)
                if (verdict.broken and verdict.broken[0] is claim) or len(verdict.undecided) > _MOST_DOUBTS:
                    return
                knowledge.learn(verdict.proofs[number].lemmas if number in verdict.proofs else ())
        except UndecidedError as error:
            verdict.undecided.append(
                (Property(MEET, ALWAYS, [Hazard("a train is forgotten", ALWAYS)]), str(error))
            )

    def _settle(
        self, number: int, suspicion: Suspicion | None, verdict: Verdict, samples: Samples, seconds: float
    ) -> None:
        claim, deadline = verdict.claims[number], time.monotonic() + seconds
        try:
            if suspicion:
                outcome = self._follow_up(suspicion, verdict, samples, deadline)
            else:
                outcome = self._decide(claim, verdict, samples, deadline)
        except UndecidedError as error:
            verdict.undecided.append((claim, str(error)))
            return
        if isinstance(outcome, Proof):
            verdict.proofs[number] = outcome
        elif not verdict.broken or outcome.hazard.story:
            verdict.broken = claim, outcome

    def _attempts(self, claim: Property, verdict: Verdict, samples: Samples) -> Iterator[Attempt]:
        """First with lemmas on the apparatus concerned, then on its neighbours too, at last on anything."""
        near = self._vocabulary(claim)
        for vocabulary in (near, self._wider(near), []):
            yield Attempt(self.theory, claim, verdict.lemmas, samples, dict.fromkeys(vocabulary))

    def _decide(
        self, claim: Property, verdict: Verdict, samples: Samples, deadline: float
    ) -> Proof | Counterexample:
        doubt = "no lemma could be found"
        for number, attempt in enumerate(self._attempts(claim, verdict, samples)):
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

    def _follow_up(
        self, suspicion: Suspicion, verdict: Verdict, samples: Samples, deadline: float
    ) -> Proof | Counterexample:
        """That the apparatus can stand so does not show that a train is there; only the bench can."""
        claim, tried = suspicion.claim, set()
        hazard = claim.hazards[0]
        for attempt in self._attempts(claim, verdict, samples):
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
