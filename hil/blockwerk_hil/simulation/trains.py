"""Trains with axles, length and speed, which work contacts and track circuits in the order of the way."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from blockwerk.interlocking.installation import Route
from blockwerk_hil.outcome import StepError
from blockwerk_hil.simulation.world import World, box_of

_PACE = 4  # trains run this many times faster than the clock
_WHEEL = 0.004  # seconds for which an axle closes a contact
_BOGIE_COACH = (0.0, 2.5, 13.5, 16.0)  # axles, in metres behind the first


class Train(NamedTuple):
    vehicles: int = 3
    vehicle_length: float = 20.0
    speed: float = 20.0  # metres a second

    @property
    def axles(self) -> list[float]:
        return [n * self.vehicle_length + axle for n in range(self.vehicles) for axle in _BOGIE_COACH]


class _Event(NamedTuple):
    metres: float  # how far the first axle is past the start of the route
    what: str  # "axle", "enter" or "leave"
    name: str


@dataclass
class _Journey:
    events: list[_Event]
    metres: float = 0.0


def _events(route: Route, train: Train) -> list[_Event]:
    length, at, events = train.axles[-1], -route.way[0].length, []
    for stretch in route.way:
        if stretch.contact:
            events += [_Event(max(at, 0) + axle, "axle", stretch.contact) for axle in train.axles]
        if stretch.section:
            events.append(_Event(max(at, 0) if stretch is not route.way[0] else -1, "enter", stretch.section))
            if stretch is not route.way[-1]:
                events.append(_Event(at + stretch.length + length, "leave", stretch.section))
        at += stretch.length
    return sorted(events)


class Trains:
    def __init__(self, world: World) -> None:
        self.world = world
        self.train = Train()
        self._on: Counter[str] = Counter()  # pieces of each section that moving trains cover
        self._standing: set[str] = set()
        self._journeys: dict[str, _Journey] = {}

    def under_way(self, route: Route) -> bool:
        return route.name in self._journeys

    def run(self, route: Route, until: str | None) -> None:
        journey = self._journeys.get(route.name) or _Journey(_events(route, self.train))
        if until and ("enter", until) not in (event[1:] for event in journey.events):
            raise StepError(f"the train on {route.name} has passed {until} already")
        self._journeys[route.name] = journey
        while journey.events:
            metres, what, name = journey.events.pop(0)
            self._roll((metres - journey.metres) / self.train.speed / _PACE)
            journey.metres = max(metres, journey.metres)
            if what == "axle":
                self.axle(name)
                continue
            self._on[name] += 1 if what == "enter" else -1
            if metres < 0:
                self._standing.discard(name)  # what stood there is this train
            self._show(name)
            if what == "enter" and name == until:
                break
        else:
            self._arrive(route)
        self._halt()

    def _halt(self) -> None:
        self.world.settle()

    def _roll(self, seconds: float) -> None:
        self.world.wait(seconds)

    def _arrive(self, route: Route) -> None:
        del self._journeys[route.name]
        if section := route.way[-1].section:
            self._on[section] -= 1
            self._standing.add(section)

    def abandon(self, box: str) -> None:
        """The trains of a box go no further. They stand where they are until `vacate` lifts them off."""
        for name in [name for name in self._journeys if self.world.installation.routes[name].box == box]:
            route, ahead = self.world.installation.routes[name], self._journeys.pop(name).events
            done = Counter(event[1:] for event in _events(route, self.train)) - Counter(e[1:] for e in ahead)
            for (what, section), count in done.items():
                if what == "enter" and (covered := count - done["leave", section]):
                    self._on[section] -= covered
                    self._standing.add(section)

    def axle(self, contact: str) -> None:
        pin = self.world.wirings[box_of(contact)].inputs[contact]
        for level, least in ((True, pin.on), (False, pin.off)):
            self.world.set({contact: level})
            self.world.wait(least + _WHEEL)

    def occupy(self, section: str, occupied: bool) -> None:
        (self._standing.add if occupied else self._standing.discard)(section)
        self._show(section)
        self.world.settle()

    def _show(self, section: str) -> None:
        self.world.set({section: not self._on[section] and section not in self._standing})
