"""Holds each accident of a campaign against the proof's list of what the signalman must see."""

from functools import cached_property

from blockwerk.interlocking.installation import Installation
from blockwerk_hil.campaigns.campaign import BreachError
from blockwerk_hil.prover.verdict import Judgement, judge
from blockwerk_hil.simulation.accidents import Accident

_SECONDS = 600.0  # for each question of the prover; it needs far less
# Seconds. A train at 10 km/h with 20 m between two axles stays below it, and so has not halted.
_HALT = 7.5


class Excuses:
    """The list of one installation, which is proved when the first accident asks for it."""

    def __init__(self, installation: Installation) -> None:
        self._installation = installation

    @cached_property
    def _judgement(self) -> Judgement:
        judgement = judge(self._installation, _SECONDS)
        if judgement.result not in ("proved", "consistent"):
            raise BreachError(f"{self._installation.name} is not proved, so its list excuses nothing")
        return judgement

    def kind_of(self, accident: Accident) -> str:
        """The kind of entry in the list that names an accident. Raises BreachError if none does."""
        place, meeting = accident.place, len(accident.trains) > 1
        signals = {signal for train in accident.trains for signal in train.signals}
        halted = {contact for contact, seconds in accident.pauses.items() if seconds > _HALT}
        fields = {f for block in self._judgement.prover.geography.lines.get(place, ()) for f in block.fields}
        for kind, subject, names in self._judgement.sight:
            named = {
                "lone": not halted.isdisjoint(names),
                "lost": not accident.lost.isdisjoint(names),
                "clear": meeting and not accident.shared.isdisjoint(names),
                "route": accident.harms and place in names and subject in signals,
                "approach": place in names
                and any(t.route and t.route.name == subject for t in accident.trains),
                "hand": accident.harms and not meeting and place in names,
                "blind": place in names,
                "consent": meeting and subject in fields,
            }
            if named.get(kind):
                return kind
        raise BreachError(f"the proof's list does not name this accident: {accident.text.en}")
