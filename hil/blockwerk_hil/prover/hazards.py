"""The words in which the prover is told what must never be."""

from typing import NamedTuple

from blockwerk.logic.conditions import Condition, Is


class Cause(NamedTuple):
    entry: str  # a part, or `route NAME`
    words: str


class Story(NamedTuple):
    """What befalls a train when a hazard exists."""

    words: str
    cause: Cause | None
    signals: tuple[str, ...] = ()  # a train passes each
    where: str = ""  # the stretch on which two of them meet


class Hazard(NamedTuple):
    """It exists when `when` holds; if it has a `move`, when that move is possible too."""

    words: str
    when: Condition
    move: tuple[str, str] | None = None
    shows: tuple[str, ...] = ()  # the parts whose states make it plain
    routes: tuple[str, ...] = ()  # where to begin looking for it
    story: Story | None = None


class Property(NamedTuple):
    """Hazards that share a condition are put to the solver together."""

    heading: str
    given: Condition
    hazards: list[Hazard]
    concerns: tuple[str, ...] = ()  # parts that its lemmas are likely to speak of, beside those that it names
    lemmas: tuple[tuple[Is, ...], ...] = ()  # first guesses at facts that never hold together
