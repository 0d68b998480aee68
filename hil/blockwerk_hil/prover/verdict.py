"""All that `prove` finds out about an installation, and the one word for it."""

from dataclasses import dataclass

from blockwerk.interlocking.installation import Installation, Route
from blockwerk.interlocking.network import RestlessError
from blockwerk.logic.text import Text, phrase
from blockwerk_hil.prover.prover import Progress, Prover, Verdict
from blockwerk_hil.prover.sight import Sight


@dataclass
class Judgement:
    prover: Prover
    verdict: Verdict
    stuck: list[Text]  # why routes cannot be set, or brought back to normal

    @property
    def has_tracks(self) -> bool:
        return bool(self.prover.installation.tracks.joints)

    @property
    def lost(self) -> list[Route]:
        """The routes whose way is not on the plan."""
        return [route for route in self.prover.installation.routes.values() if route.lost and self.has_tracks]

    @property
    def sight(self) -> list[Sight]:
        return self.verdict.sights.all()

    @property
    def result(self) -> str:
        if self.verdict.broken:
            return "UNSAFE"
        if self.verdict.undecided or self.lost:
            return "NOT PROVED"
        return "FAILED" if self.stuck else "proved" if self.has_tracks else "consistent"


def judge(installation: Installation, seconds: float, progress: Progress = lambda *_: None) -> Judgement:
    prover = Prover(installation)
    try:
        stuck = prover.tour(progress)
        return Judgement(prover, prover.decide(seconds, progress), stuck)
    except RestlessError as error:
        restless = phrase("{} never comes to rest: its condition depends on its own state")
        return Judgement(prover, Verdict([]), [restless.fill(error.part)])
