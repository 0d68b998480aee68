"""Vehicles on the way of one route: where they are, and which contacts and sections they work."""

from dataclasses import dataclass, field
from itertools import accumulate

from blockwerk.interlocking.installation import Route
from blockwerk.trackplan.graph import Stretch
from blockwerk_hil.simulation.train import COACH, axles_of

VEHICLES = 3
_ROOM = 70.0  # at either end of a way, for the whole train
_LONGEST = 130.0  # nobody wants to watch a mile of open line


def _length(route: Route, stretch: Stretch) -> float:
    at_an_end = stretch in (route.way[0], route.way[-1])
    return min(max(stretch.length, _ROOM if at_an_end else 0), _LONGEST)


@dataclass(eq=False)
class Train:
    route: Route
    vehicles: int = VEHICLES
    moving: bool = False
    lost: bool = False  # it is a wagon that has come off
    head: float = 0.0  # metres from the beginning of the way to the first axle
    goal: float = 0.0
    mark: int = 0  # where the record of its run begins
    parts_on: Route | None = None  # where it will lose a wagon
    behind: list[Route] = field(default_factory=list)  # the routes run since it last stood
    _starts: list[float] = field(default_factory=list)

    def enter(self, route: Route) -> None:
        """Stand at the end of the route's first stretch, bound for the end of its last."""
        self.route = route
        self._starts = [0.0, *accumulate(_length(route, stretch) for stretch in route.way)]
        self.head, self.goal = self._starts[1] - 1, self._starts[-1] - 1

    def uncouple(self) -> "Train":
        """The last wagon will roll on to just before the last contact, or else to half-way."""
        self.vehicles, self.parts_on = self.vehicles - 1, None
        wagon = Train(self.route, 1, moving=True, lost=True)
        wagon.enter(self.route)
        wagon.head -= self.vehicles * COACH
        contacts = [at for at, stretch in zip(self._starts, self.route.way, strict=False) if stretch.contact]
        wagon.goal = (contacts[-1] if len(contacts) > 1 else (self._starts[1] + self._starts[-2]) / 2) - 1
        return wagon

    def haul_in(self) -> None:
        self.goal, self.moving = self._starts[-1] - 1, True

    @property
    def arrived(self) -> bool:
        return self.head >= self._starts[-1] - 1

    @property
    def _axles(self) -> list[float]:
        return axles_of(self.vehicles * COACH)

    def advance(self, metres: float) -> list[str]:
        """Returns a contact for each axle that has passed one."""
        before, self.head = self.head, min(self.head + metres, self.goal)
        passing = [
            (at + axle, stretch.contact)
            for at, stretch in zip(self._starts, self.route.way, strict=False)
            if stretch.contact
            for axle in self._axles
        ]
        return [contact for at, contact in sorted(passing) if before < at <= self.head]

    @property
    def covered(self) -> list[Stretch]:
        tail = self.head - self._axles[-1]
        spans = zip(self.route.way, self._starts, self._starts[1:], strict=False)
        return [stretch for stretch, start, end in spans if start <= self.head and tail < end]

    @property
    def place(self) -> float:
        """The number of the stretch that its head is on, and how far into it."""
        number = max(n for n, start in enumerate(self._starts[:-1]) if start <= self.head)
        start, end = self._starts[number : number + 2]
        return round(number + (self.head - start) / (end - start), 3)
