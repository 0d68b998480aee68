"""An accident that the proof has not ruled out, and what a real train must do to show it."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from blockwerk_hil.prover.hazards import Property
from blockwerk_hil.prover.movements import Movement


class Suspicion(NamedTuple):
    claim: Property  # what is given is how the apparatus may stand while the train is there
    movement: Movement
    ground: Collection[str]  # an accident on any other stretch would be no proof of it
    stops: Sequence[tuple[str, float]]  # up to which stretch it might run, and how long it might be
    strays: Sequence[str] = ()  # detectors that a shunting move might work meanwhile
    certain: bool = False  # no lemma could rule it out
    onward: Movement | None = None  # by which it would leave the line
