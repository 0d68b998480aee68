"""The demo's trains. Each runs while its signals allow, and meanwhile the boxes can be worked."""

import asyncio
from collections.abc import Callable, Sequence
from functools import partial
from itertools import count

from blockwerk.interlocking.installation import Route
from blockwerk.logic.text import phrase
from blockwerk.panel.panel import Panel
from blockwerk.panel.refusal import RefusalError
from blockwerk.panel.ways import onward
from blockwerk_hil.demo.simulated_inputs import SimulatedInputs
from blockwerk_hil.demo.train import VEHICLES, Train

_TICK, _STRIDE = 0.05, 3.0  # seconds and metres; a busy machine slows a train, and never makes it jump
_NOT_CLEAR = phrase("the train waits: route {} is not clear")
_OCCUPIED = phrase("the train waits: {} is occupied")


class Traffic:
    def __init__(self, panel: Panel, input_path: SimulatedInputs) -> None:
        self._panel, self._inputs = panel, input_path
        self._onward = {
            route: onward(panel.installation, route) for route in panel.installation.routes.values()
        }
        self._numbers = count(1)
        self._occupied: set[str] = set()
        self.trains: dict[Train, str] = {}  # each with its name among the topics
        self.on_rest: Callable[[Sequence[Route]], None] = lambda routes: None

    def _clear(self, route: Route) -> bool:
        return bool(self._panel.topics.topics.get("routes", {}).get(route.name) == "clear")

    def _standing_before(self, route: Route) -> Train | None:
        standing = (train for train in self.trains if train.arrived and not train.moving)
        on_tracks = route.way[0].name in self._panel.installation.tracks.stretches
        return next((train for train in standing if on_tracks and train.route.way[-1] == route.way[0]), None)

    def awaited(self) -> list[list[Route]]:
        """For each train that stands at the end of a route, those by which it could go on."""
        return [self._onward[train.route] for train in self.trains if train.arrived and not train.moving]

    def send(self, route: Route, lose_wagon: bool) -> None:
        """A route without a signal gets its train from the route that leads to it."""
        first = route
        if not route.signals and not self._standing_before(route):
            first = next(
                (r for r, routes in self._onward.items() if route in routes and self._clear(r)), route
            )
        for each in (route, first):
            if not self._clear(each):
                raise RefusalError(_NOT_CLEAR.fill(each.title), each.signals)
        train = self._standing_before(first) or Train(first)
        if obstacle := self._in_the_way(train, first):
            raise RefusalError(_OCCUPIED.fill(self._panel.installation.names.place(obstacle)))
        train.vehicles, train.parts_on = VEHICLES, route if lose_wagon else None
        self._start(train, first)
        if self._panel.guide.route is route:
            self._panel.guide.choose(route, "run")

    def _in_the_way(self, train: Train, route: Route) -> str | None:
        """A train that has come to the end of its journey is shunted away, and so is not."""
        if route.way[0].name not in self._panel.installation.tracks.stretches:
            return next((route.name for other in self.trains if other.moving and other.route is route), None)
        for other in self.trains:
            if other is not train and (other.moving or other.lost or self._onward[other.route]):
                ahead = other.route.way[int(other.place) :] if other.moving else ()
                for stretch in (*other.covered, *ahead):
                    if stretch in route.way:
                        return stretch.name
        return None

    def _start(self, train: Train, route: Route) -> None:
        for other in [
            other for other in self.trains if other.arrived and other.route.way[-1] == route.way[-1]
        ]:
            self._remove(other)
        train.enter(route)
        train.moving, train.mark = True, self._inputs.recorder.mark()
        train.behind.append(route)
        self.trains.setdefault(train, str(next(self._numbers)))
        if train.parts_on is route:
            self.trains[train.uncouple()] = str(next(self._numbers))
        if self._panel.guide.route is route:
            self._panel.guide.choose(route, "run")

    def _remove(self, train: Train) -> None:
        self._panel.topics.post("trains", {self.trains.pop(train): None})

    def fetch_wagons(self) -> None:
        for train in self.trains:
            if train.lost:
                train.haul_in()

    def lift_off(self) -> None:
        """Take all that stands off the rails, without its passing any contact."""
        for train in [train for train in self.trains if not train.moving]:
            self._remove(train)

    async def run(self) -> None:
        while True:
            pause = asyncio.create_task(asyncio.sleep(_TICK))
            await self._occupy(None)
            for train in list(self.trains):
                if train.moving:
                    await self._advance(train)
                elif train.arrived and train in self.trains:
                    self._go_on(train)
            self._panel.topics.post("trains", {name: _shown(train) for train, name in self.trains.items()})
            await pause

    def _go_on(self, train: Train) -> None:
        for route in self._onward[train.route]:
            if self._clear(route) and not self._in_the_way(train, route):
                self._start(train, route)
                return

    async def _advance(self, train: Train) -> None:
        recorder = self._inputs.recorder
        recorder.active()
        for contact in train.advance(_STRIDE):
            await self._inputs.call(partial(self._inputs.bench.trains.axle, contact))
            recorder.axle(contact, train.route)
        await self._occupy(train.route)
        if train.head < train.goal:
            return
        train.moving = False
        if train.lost:
            if train.arrived:
                self._remove(train)
            return
        if train.vehicles == VEHICLES:
            recorder.ran(train.route, train.mark)
        self._go_on(train)
        if not train.moving:
            routes, train.behind = train.behind, []
            self._rest(routes)

    def _rest(self, routes: Sequence[Route]) -> None:
        guide = self._panel.guide
        if guide.route in routes:
            guide.choose(guide.route, "finish", routes)
        elif guide.advice.phase == "run" and not any(train.moving for train in self.trains):
            guide.choose(guide.route)  # it has been stopped short of the chosen route
        self.on_rest(routes)

    async def _occupy(self, by: Route | None) -> None:
        covered = {
            stretch.section: train.route
            for train in self.trains
            for stretch in train.covered
            if stretch.section
        }
        before, self._occupied = self._occupied, set(covered)
        changes = dict.fromkeys(sorted(covered.keys() - before), False)
        changes |= dict.fromkeys(sorted(before - covered.keys()), True)
        if changes:
            await self._inputs.call(partial(self._inputs.bench.world.set, changes))
        for section, clear in changes.items():
            self._inputs.recorder.did(
                f"{'vacate' if clear else 'occupy'} {section}", covered.get(section, by)
            )


def _shown(train: Train) -> dict[str, object]:
    return {"route": train.route.name, "place": train.place, "vehicles": train.vehicles, "lost": train.lost}
