"""One train in metres: its axles, the track under it, and what comes next as it rolls on."""

import heapq
from collections import Counter
from dataclasses import dataclass, field
from math import ceil
from typing import NamedTuple

from blockwerk.interlocking.installation import Route
from blockwerk.trackplan.graph import Passage, Stretch

LENGTH = 60.0  # metres, like all below
GAP = 11.0  # between the inner axles of a vehicle's two bogies
_WHEELBASE, _BUFFERS = 2.5, 4.0  # of a bogie; from one vehicle's last axle to the next one's first
_TREAD = 0.25  # for so far a wheel closes a contact: 3 mm in H0
# A wheel comes onto the leg's contact or leaves it; the first wheel that draws current enters the leg;
# the last axle has left the leg; the first axle is at its end.
WHEEL_ON, WHEEL_OFF, SEEN, LEAVE, END = range(5)


class Stock(NamedTuple):
    """What a train is made of: vehicles with two bogies each, shrunk a little to fit its length."""

    length: float = LENGTH
    gap: float = GAP
    pushed: bool = False  # the engine is the last vehicle, and track circuits see nothing before it

    @property
    def vehicle(self) -> float:
        return self.gap + 2 * _WHEELBASE + _BUFFERS

    @property
    def vehicles(self) -> int:
        return ceil(self.length / self.vehicle)

    @property
    def axles(self) -> list[float]:
        """Each in metres behind the first."""
        own = (0, _WHEELBASE, _WHEELBASE + self.gap, 2 * _WHEELBASE + self.gap)
        whole = self.vehicles * self.vehicle
        return [(n * self.vehicle + axle) * self.length / whole for n in range(self.vehicles) for axle in own]


class Leg(NamedTuple):
    """A stretch, in metres along the train's own journey."""

    start: float
    end: float
    passage: Passage
    stretch: Stretch
    offset: float = 0.0  # of its contact from its middle

    @property
    def contact_at(self) -> float:
        return (self.start + self.end) / 2 + self.offset


class Event(NamedTuple):
    """Something that happens as a train rolls on."""

    metres: float  # where the first axle is by then
    what: int
    order: int
    leg: Leg


@dataclass(eq=False)
class Train:
    """A train on the plan. The scenario steps, the demo and the campaigns all move this one."""

    name: str
    stock: Stock
    route: Route | None = None  # it was started as this route's train, and halts at the end of its way
    on_plan: bool = True
    head: float = 0.0
    legs: list[Leg] = field(default_factory=list)  # under it, from the tail
    ahead: list[tuple[Passage, Stretch]] = field(default_factory=list)  # as far as it is signalled
    events: list[Event] = field(default_factory=list)
    signals: list[str] = field(default_factory=list)  # all that it has been given
    wheels: Counter[str] = field(default_factory=Counter)  # how many of them are on each contact
    last_wheel: dict[str, float] = field(default_factory=dict)  # when one left a contact with more to come
    longest_pause: dict[str, float] = field(default_factory=dict)  # seconds between two axles on a contact
    lost: set[str] = field(default_factory=set)  # the sections that do not see it
    parked: bool = False  # it has done with its route, and `vacate` lifts it off
    strayed: bool = False  # the points have led it off its route
    wrecked: bool = False
    _order: int = 0

    def __post_init__(self) -> None:
        self.axles = self.stock.axles
        self._unseen = self.axles[-4] if self.stock.pushed else 0.0  # metres at its front

    @property
    def tail(self) -> float:
        return self.head - self.axles[-1]

    @property
    def way(self) -> list[Passage]:
        """The passages under it and ahead of it."""
        return [*(leg.passage for leg in self.legs), *(passage for passage, _ in self.ahead)]

    def place(self, metres: float) -> float:
        """A point of its journey, as the number of a leg under it and how far into that."""
        for number, leg in enumerate(self.legs):
            if metres < leg.end:
                return min(
                    round(number + max(0.0, metres - leg.start) / (leg.end - leg.start or 1), 3),
                    number + 0.999,
                )
        return len(self.legs) - 0.001

    def shows_on(self, section: str) -> bool:
        """Whether a track circuit finds wheels of this train that draw current."""
        return section not in self.lost and any(
            leg.stretch.section == section and (not self._unseen or leg.start + self._unseen <= self.head)
            for leg in self.legs
        )

    def enter(self, passage: Passage, stretch: Stretch, length: float, offset: float) -> None:
        self._cover(Leg(self.head, self.head + length, passage, stretch, offset))

    def stand_on(self, passage: Passage, stretch: Stretch) -> None:
        """Put it at the end of a stretch. What reaches back beyond is left out."""
        before = stretch.length / 2 if stretch.contact else stretch.length
        self._cover(Leg(-before, stretch.length - before, passage, stretch))

    def _cover(self, leg: Leg) -> None:
        self.legs.append(leg)
        events = [(leg.end + self.axles[-1], LEAVE), *([(leg.end, END)] if leg.end >= self.head else [])]
        if self._unseen and leg.stretch.section and leg.start + self._unseen > self.head:
            events.append((leg.start + self._unseen, SEEN))
        for axle in self.axles if leg.stretch.contact else ():
            on, off = (leg.contact_at + axle + side * _TREAD / 2 for side in (-1, 1))
            if on > self.head:
                events.append((on, WHEEL_ON))
            if off > self.head + 1e-6:
                events.append((off, WHEEL_OFF))
                self.wheels[leg.stretch.name] += on <= self.head
        for metres, what in events:
            self._order += 1
            heapq.heappush(self.events, Event(metres, what, self._order, leg))

    def reverse(self) -> None:
        """Let the tail lead. If it had been left out, it is now at the end of the first leg."""
        legs, self.head = self.legs, -max(self.tail, self.legs[0].start)
        self.axles = [self.axles[-1] - axle for axle in reversed(self.axles)]
        self.legs, self.events, self.ahead, self.wheels, self._unseen = [], [], [], Counter(), 0.0
        for leg in reversed(legs):
            self._cover(Leg(-leg.end, -leg.start, leg.passage.back(), leg.stretch, -leg.offset))

    def astride(self) -> list[str]:
        """The contacts that some of its axles have reached, and some not left."""
        to_come = Counter((event.leg, event.what) for event in self.events if event.what <= WHEEL_OFF)
        return [
            leg.stretch.name
            for leg in self.legs
            if to_come[leg, WHEEL_OFF] and to_come[leg, WHEEL_ON] < len(self.axles)
        ]

    def pauses(self, now: float) -> dict[str, float]:
        """For each contact, the longest time so far for which it has had no wheel of this train amid it."""
        waiting = {contact: now - since for contact, since in self.last_wheel.items()}
        return waiting | {c: max(t, waiting.get(c, 0)) for c, t in self.longest_pause.items()}
