"""Decides every property of an installation: proved, violated, or neither."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import chain

from blockwerk.apparatus.late_axles import LateAxles
from blockwerk.interlocking.installation import Installation, Route
from blockwerk.logic.conditions import ALWAYS, all_of, any_of
from blockwerk.logic.text import Text
from blockwerk_hil.prover.accidents import MEET, Accidents
from blockwerk_hil.prover.counterexample import Counterexample
from blockwerk_hil.prover.geography import Geography
from blockwerk_hil.prover.hazards import Hazard, Property
from blockwerk_hil.prover.holding import Holding
from blockwerk_hil.prover.induction import Lemma, Proof, Theory, UndecidedError, exists
from blockwerk_hil.prover.inquiry import Inquiry
from blockwerk_hil.prover.knowledge import Knowledge
from blockwerk_hil.prover.model import Model
from blockwerk_hil.prover.movements import Movements
from blockwerk_hil.prover.open_line import on_open_lines
from blockwerk_hil.prover.properties import STATED, Properties
from blockwerk_hil.prover.samples import Samples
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

    def tour(self, progress: Progress) -> list[Text]:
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
        verdict = Verdict(list(self.properties), dict(still_valid or {}))
        _note_lone_contacts(self.installation, verdict.sights)
        inquiry = Inquiry(self.theory, self.samples.fork(), verdict.lemmas)
        for number, claim in enumerate(self.properties):
            progress("proving the table", number, len(self.properties))
            if number not in verdict.proofs:
                _settle(verdict, number, inquiry, claim, seconds)
            # A fault in the table is better told as an accident, so the search goes on.
            if verdict.broken and (still_valid is not None or verdict.broken[0].heading == STATED):
                return verdict
        if self.installation.tracks.joints and seconds:
            try:
                self._for_trains(verdict, inquiry, seconds, progress)
            except UndecidedError as error:
                forgotten = Hazard("a train is forgotten once its signal is back at stop", ALWAYS)
                verdict.undecided.append((Property(MEET, ALWAYS, [forgotten]), str(error)))
        return verdict

    def _for_trains(self, verdict: Verdict, inquiry: Inquiry, seconds: float, progress: Progress) -> None:
        knowledge = Knowledge(self.theory, verdict.lemmas)
        movements = Movements(self.geography, knowledge.possible)
        accidents = Accidents(self.model, movements, knowledge.possible, verdict.sights)
        questions: Iterator[Property | Suspicion] = chain(
            (claim for claim in accidents.properties() if claim.hazards),
            on_open_lines(accidents, seconds),
            Holding(accidents).suspicions(seconds),
        )
        for number, question in enumerate(questions, len(verdict.claims)):
            progress("proving for the trains", number - len(self.properties), 0)
            claim, certain = (
                (question.claim, question.certain) if isinstance(question, Suspicion) else (question, False)
            )
            verdict.claims.append(claim)
            hazards = (exists(self.model, claim._replace(given=ALWAYS), each) for each in claim.hazards)
            if not certain and not knowledge.possible(all_of(claim.given, any_of(*hazards))):
                verdict.proofs[number] = Proof([], frozenset())
                continue
            _settle(verdict, number, inquiry, question, seconds)
            if number in verdict.proofs:
                knowledge.learn(verdict.proofs[number].lemmas)
            elif (verdict.broken and verdict.broken[0] is claim) or len(verdict.undecided) > _MOST_DOUBTS:
                return


def _note_lone_contacts(installation: Installation, sights: Sights) -> None:
    """The proof takes a contact to be busy from a train's first axle to its last, but it goes by time."""
    for part in installation.parts.values():
        if isinstance(part, LateAxles):
            sights.add("lone", [part.contact.name], f"{part.contact.hold:g} s")


def _settle(
    verdict: Verdict, number: int, inquiry: Inquiry, question: Property | Suspicion, seconds: float
) -> None:
    claim, deadline = verdict.claims[number], time.monotonic() + seconds
    try:
        outcome = (
            inquiry.follow_up(question, deadline)
            if isinstance(question, Suspicion)
            else inquiry.decide(claim, deadline)
        )
    except UndecidedError as error:
        verdict.undecided.append((claim, str(error)))
        return
    if isinstance(outcome, Proof):
        verdict.proofs[number] = outcome
        inquiry.lemmas += outcome.lemmas
    elif not verdict.broken or outcome.hazard.story:
        verdict.broken = claim, outcome
