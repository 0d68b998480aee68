"""One train in metres: its axles, the track under it, and what comes next as it rolls on."""

import heapq
from collections import Counter
from dataclasses import dataclass, field
from math import ceil
from typing import NamedTuple

from blockwerk.interlocking.installation import Route
from blockwerk.trackplan.graph import Passage, Stretch

LENGTH = 60.0
COACH = 20.0
_BOGIES = (0.0, 2.5, 13.5, 16.0)  # the axles of a coach, in metres behind its first
AXLE, LEAVE, END = range(3)


def axles_of(length: float) -> list[float]:
    coaches = ceil(length / COACH)
    return [(n * COACH + axle) * length / (coaches * COACH) for n in range(coaches) for axle in _BOGIES]


class Leg(NamedTuple):
    """A stretch, in metres along the train's own journey."""

    start: float
    end: float
    passage: Passage
    stretch: Stretch

    @property
    def middle(self) -> float:
        return (self.start + self.end) / 2


class Event(NamedTuple):
    metres: float  # where the first axle is by then
    what: int  # an axle is on the leg's contact, the last has left the leg, or the first is at its end
    order: int
    leg: Leg


@dataclass(eq=False)
class Train:
    name: str
    axles: list[float]
    route: Route | None = None  # if it runs over that, whatever the points and signals do
    on_plan: bool = True
    head: float = 0.0
    legs: list[Leg] = field(default_factory=list)  # under it, from the tail
    ahead: list[tuple[Passage, Stretch]] = field(default_factory=list)  # as far as it is signalled
    events: list[Event] = field(default_factory=list)
    signals: list[str] = field(default_factory=list)  # all that it has been given
    held: set[str] = field(default_factory=set)  # contacts that it stands across
    parked: bool = False  # it has done with its route, and `vacate` frees its sections
    wrecked: bool = False
    _order: int = 0

    @property
    def tail(self) -> float:
        return self.head - self.axles[-1]

    @property
    def way(self) -> list[Passage]:
        """Under it and ahead of it."""
        return [*(leg.passage for leg in self.legs), *(passage for passage, _ in self.ahead)]

    def enter(self, passage: Passage, stretch: Stretch, length: float) -> None:
        self._cover(Leg(self.head, self.head + length, passage, stretch))

    def stand_on(self, passage: Passage, stretch: Stretch) -> None:
        """At the end of it. What reaches back beyond is left out."""
        before = stretch.length / 2 if stretch.contact else stretch.length
        self._cover(Leg(-before, stretch.length - before, passage, stretch))

    def _cover(self, leg: Leg) -> None:
        self.legs.append(leg)
        axles = [leg.middle + axle for axle in self.axles] if leg.stretch.contact else []
        events = [(metres, AXLE) for metres in axles if metres >= self.head]
        events += [(leg.end + self.axles[-1], LEAVE), *([(leg.end, END)] if leg.end >= self.head else [])]
        for metres, what in events:
            self._order += 1
            heapq.heappush(self.events, Event(metres, what, self._order, leg))

    def reverse(self) -> None:
        """The tail leads. If it had been left out, it is now at the end of the first leg."""
        legs, self.head = self.legs, -max(self.tail, self.legs[0].start)
        self.axles = [self.axles[-1] - axle for axle in reversed(self.axles)]
        self.legs, self.events, self.ahead = [], [], []
        for leg in reversed(legs):
            self._cover(Leg(-leg.end, -leg.start, leg.passage.back(), leg.stretch))

    def across(self) -> list[str]:
        """The contacts that some of its axles have passed, and some not; the rearmost first."""
        to_come = Counter(event.leg for event in self.events if event.what == AXLE)
        return [leg.stretch.name for leg in self.legs if 0 < to_come[leg] < len(self.axles)]
