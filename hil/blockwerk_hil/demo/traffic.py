"""The demo's traffic. Each train runs while its signals allow, and meanwhile the boxes can be worked."""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import accumulate, count
from math import inf

from blockwerk.interlocking.installation import Route
from blockwerk.logic.text import phrase
from blockwerk.panel.panel import Panel
from blockwerk.panel.refusal import RefusalError
from blockwerk.panel.ways import onward
from blockwerk.trackplan.graph import Stretch
from blockwerk_hil.demo.pictures import on_its_route, on_the_plan
from blockwerk_hil.demo.rolling import RollingTrains
from blockwerk_hil.demo.simulated_inputs import SimulatedInputs
from blockwerk_hil.simulation.train import Train

_TICK = 0.05  # seconds; a busy machine slows a train, and never makes it jump
_VEHICLES = 3
_NOT_CLEAR = phrase("the train waits: route {} is not clear")
_OCCUPIED = phrase("the train waits: {} is occupied")


@dataclass(eq=False)
class _Journey:
    """A train from route to route, or a wagon that has come off one."""

    name: str  # among the panel's topics
    route: Route
    train: Train
    moving: bool = True
    lost: bool = False
    goal: float = inf  # in the train's own metres
    mark: int = 0  # where the record of its run begins
    parts_on: Route | None = None  # where it will lose a wagon
    behind: list[Route] = field(default_factory=list)  # the routes run since it last stood

    @property
    def waits(self) -> bool:
        """It stands at the end of its route."""
        return self.train.parked and not (self.moving or self.train.strayed)

    @property
    def needs(self) -> list[Stretch]:
        ahead = self.train.ahead if self.moving else ()
        return [*(leg.stretch for leg in self.train.legs), *(stretch for _, stretch in ahead)]


def _where_a_wagon_stops(route: Route) -> float:
    """Just short of the route's last contact if it has several, or else half-way."""
    way = route.way[1:]
    starts = [0.0, *accumulate(stretch.length for stretch in way)]
    contacts = [start for start, stretch in zip(starts, way, strict=False) if stretch.contact]
    return contacts[-1] + 1 if len(contacts) > 1 else starts[-2] / 2


class Traffic:
    """Sends trains over clear routes, keeps them apart, and tells the panel and the recorder of them."""

    def __init__(self, panel: Panel, input_path: SimulatedInputs) -> None:
        self._panel, self._inputs, self._trains = panel, input_path, RollingTrains(input_path.bench.world)
        self._onward = {
            route: onward(panel.installation, route) for route in panel.installation.routes.values()
        }
        self._numbers = count(1)
        self._journeys: list[_Journey] = []
        self._turn = asyncio.Lock()  # a command and a tick must not move trains at once
        self.on_rest: Callable[[Sequence[Route]], None] = lambda routes: None

    @property
    def moving(self) -> bool:
        return any(journey.moving for journey in self._journeys)

    def _clear(self, route: Route) -> bool:
        return bool(self._panel.topics.topics.get("routes", {}).get(route.name) == "clear")

    def _standing_before(self, route: Route) -> _Journey | None:
        standing = (each for each in self._journeys if each.waits and route.passages)
        return next((each for each in standing if each.route.way[-1] == route.way[0]), None)

    def awaited(self) -> list[list[Route]]:
        """For each train that stands at the end of a route, those by which it could go on."""
        return [self._onward[journey.route] for journey in self._journeys if journey.waits]

    async def send(self, route: Route, lose_wagon: bool) -> None:
        """A route without a signal gets its train from the route that leads to it."""
        async with self._turn:
            first = route
            if not route.signals and not self._standing_before(route):
                leading = (r for r, routes in self._onward.items() if route in routes and self._clear(r))
                first = next(leading, route)
            for each in (route, first):
                if not self._clear(each):
                    raise RefusalError(_NOT_CLEAR.fill(each.title), each.signals)
            journey = self._standing_before(first)
            if obstacle := self._in_the_way(journey, first):
                raise RefusalError(_OCCUPIED.fill(self._panel.installation.names.place(obstacle)))
            await self._start(journey, first, _VEHICLES, route if lose_wagon else None)
            if self._panel.guide.route is route:
                self._panel.guide.choose(route, "run")

    def _in_the_way(self, journey: _Journey | None, route: Route) -> str | None:
        """A train that has come to the end of its journey is shunted away, and so is not."""
        if not route.passages:
            return next(
                (route.name for other in self._journeys if other.moving and other.route is route), None
            )
        for other in (other for other in self._journeys if other is not journey):
            if other.moving or other.lost or other.train.strayed or self._onward[other.route]:
                for stretch in filter(route.way.__contains__, other.needs):
                    return stretch.name
        return None

    async def _start(
        self, journey: _Journey | None, route: Route, vehicles: int, parts_on: Route | None
    ) -> None:
        ends = (route.way[-1], *route.way[: bool(route.passages)])
        for other in [each for each in self._journeys if each.waits and each.route.way[-1] in ends]:
            if other is not journey:
                await self._remove(other)
        parts = parts_on is route
        mark, train = self._inputs.recorder.mark(), await self._form(route, vehicles - parts)
        if journey is None:
            self._journeys.append(journey := _Journey(str(next(self._numbers)), route, train))
        journey.route, journey.train, journey.moving, journey.mark = route, train, True, mark
        journey.parts_on = None if parts else parts_on
        journey.behind.append(route)
        if parts:
            wagon = await self._form(route, 1, behind=vehicles - 1)
            goal = _where_a_wagon_stops(route)
            self._journeys.append(_Journey(str(next(self._numbers)), route, wagon, lost=True, goal=goal))
        if self._panel.guide.route is route:
            self._panel.guide.choose(route, "run")

    async def _form(self, route: Route, vehicles: int, behind: int = 0) -> Train:
        train = await self._inputs.call(partial(self._trains.form, route, vehicles, behind))
        self._record(route)
        return train

    async def _remove(self, journey: _Journey) -> None:
        self._journeys.remove(journey)
        await self._inputs.call(partial(self._trains.lift, journey.train))
        self._record(None)
        for topic in ("trains", "played"):
            self._panel.topics.post(topic, {journey.name: None})

    def fetch_wagons(self) -> None:
        for journey in self._journeys:
            if journey.lost:
                journey.goal, journey.moving = inf, True

    async def lift_off(self) -> None:
        """Take all that stands off the rails, without its passing any contact."""
        async with self._turn:
            for journey in [journey for journey in self._journeys if not journey.moving]:
                await self._remove(journey)

    async def run(self) -> None:
        while True:
            pause = asyncio.create_task(asyncio.sleep(_TICK))
            async with self._turn:
                for journey in list(self._journeys):
                    if journey.moving:
                        await self._advance(journey)
                    elif journey.waits and journey in self._journeys:
                        await self._go_on(journey)
                self._draw()
            await pause

    def _draw(self) -> None:
        post, journeys = self._panel.topics.post, self._journeys
        post("trains", {each.name: on_its_route(each.train, each.lost) for each in journeys})
        if strayed := [each for each in journeys if each.train.strayed]:
            post("played", {each.name: on_the_plan(each.train, each.train.head) for each in strayed})

    async def _go_on(self, journey: _Journey) -> None:
        for route in self._onward[journey.route] if journey.waits else ():
            if self._clear(route) and not self._in_the_way(journey, route):
                await self._start(journey, route, journey.train.stock.vehicles, journey.parts_on)
                return

    async def _advance(self, journey: _Journey) -> None:
        recorder, train = self._inputs.recorder, journey.train
        recorder.active()
        await self._inputs.call(partial(self._trains.roll, train, _TICK, journey.goal))
        self._record(journey.route)
        if not train.parked and train.head < journey.goal - 0.001:
            return
        journey.moving = False
        if journey.lost:
            if train.parked:
                await self._remove(journey)
            return
        if train.stock.vehicles == _VEHICLES:
            recorder.ran(journey.route, journey.mark)
        await self._go_on(journey)
        if not journey.moving:
            routes, journey.behind = journey.behind, []
            self._rest(routes)

    def _rest(self, routes: Sequence[Route]) -> None:
        guide = self._panel.guide
        if guide.route in routes:
            guide.choose(guide.route, "finish", routes)
        elif guide.advice.phase == "run" and not self.moving:
            guide.choose(guide.route)  # it has been stopped short of the chosen route
        self.on_rest(routes)

    def _record(self, route: Route | None) -> None:
        """Write down what the wheels have worked. `route` is that of their train, if it is running."""
        recorder = self._inputs.recorder
        for detector, verb in self._trains.take_worked():
            if verb != "axles":
                recorder.did(f"{verb} {detector}", route)
            elif route:
                recorder.axle(detector, route)
