"""One shift of `random-work`: routes are set at random and their trains run, under the observer's eye."""

from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from random import Random
from typing import Any

from blockwerk.interlocking.installation import Route
from blockwerk.panel.ways import onward
from blockwerk_hil.bench import Bench
from blockwerk_hil.campaigns.campaign import BreachError
from blockwerk_hil.campaigns.dirty_trains import DirtyTrains
from blockwerk_hil.campaigns.journeys import Journeys
from blockwerk_hil.campaigns.observed_bench import observe
from blockwerk_hil.outcome import RefusedError

_REFUSALS_PER_SHIFT = 6  # routes in a row; then new boxes, for a station in disorder clears few signals


class Shift:
    """The regular work. A subclass says how it is disturbed."""

    def __init__(self, bench: Bench, chance: Random, steps: int) -> None:
        self.bench, self.world, self.chance, self.steps = bench, bench.world, chance, steps
        self.trains = bench.trains = DirtyTrains(bench.world, chance)
        self.observer = observe(bench)
        self.figures = self.observer.figures
        self.journeys = Journeys(bench, chance, self.figures, self._do)
        self.story: deque[str] = deque(maxlen=30)
        self.routes = list(bench.installation.routes.values())
        world: Any = bench.world
        set_levels = world.set

        def counted(levels: Mapping[str, bool]) -> None:
            self.figures["steps"] += any(world.inputs[t] != level for t, level in levels.items())
            set_levels(levels)

        self._set_uncounted, world.set = set_levels, counted

    def work(self) -> None:
        chance, refusals, ahead = self.chance, 0, list[Route]()
        while self.figures["steps"] < self.steps and refusals < _REFUSALS_PER_SHIFT:
            route = chance.choice(ahead if ahead and chance.random() < 0.6 else self.routes)
            done = self._work(route)
            refusals, ahead = (0, onward(self.bench.installation, route)) if done else (refusals + 1, [])
            self._take_in(route)
            if chance.random() < (0.3 if refusals else 0.05):
                self._pack_away()
        self.figures["gaps"] = self.trains.gaps

    def _work(self, route: Route) -> bool:
        """Set a route, run its train and finish it. Returns whether it could be set."""
        is_set = self._do(f"set {route.name}")
        self._disturb(route, is_set)
        self._disturb(route, self.journeys.run(route, partial(self._disturb, route, True)))
        self._disturb(route, self._do(f"finish {route.name}"))
        return is_set

    def _disturb(self, route: Route, done: bool) -> None:
        """Called after each stage of a route, with whether it was done, and at each halt of its train."""
        raise NotImplementedError

    def _do(self, step: str) -> bool:
        self.story.append(step)
        with suppress(RefusedError):
            self.bench.do(step)
            return True
        return False

    def _mend_lines_and_power(self) -> None:
        for a, b in sorted(map(sorted, self.world.cut)):
            self.world.connect(a, b, True)
        self.world.power_on(*self.world.installation.boxes)
        self.world.settle()

    def _take_in(self, route: Route) -> None:
        """The far box shunts and tries to block back before the train is in; then mostly takes it in."""
        installation, on_lines = self.bench.installation, self.observer.seen.trains
        for block in installation.blocks:
            if block.type == "line" and route.name in block.sends and block.fields[0] in on_lines:
                entry = installation.routes[self.chance.choice(block.awaits or [route.name])]
                self._shunt(entry)
                self._do(f"block {block.fields[1]}")
                if self.chance.random() < 0.7:
                    self._work(entry)

    def _shunt(self, route: Route) -> None:
        """An engine runs over some of a route's detectors, either way, whatever its signal shows."""
        chance, world = self.chance, self.world
        way = [stretch for stretch in route.way if stretch.contact or stretch.section]
        way = way[:: chance.choice([1, -1])][: chance.choice([1, 2, None])]
        self.story.append(f"shunt over {[stretch.name for stretch in way]}")
        self.figures["shunting moves"] += 1
        axles, behind = chance.choice([1, 2, 4]), None
        for stretch in way:
            if stretch.section:
                world.fail(stretch.section, False)
                world.wait(0.2)
            if behind and behind != stretch.section:
                world.fail(behind, None)
            behind = stretch.section
            for _ in range(axles if stretch.contact else 0):
                self.trains.axle(str(stretch.contact))
                world.wait(0.05)
        if behind:
            world.fail(behind, None)
        world.settle()

    def _pack_away(self) -> None:
        """All boxes say that no train is under way, and must then be at rest."""
        boxes = self.bench.installation.boxes
        for train in list(self.trains.all):
            self.trains.lift(train)
        self.world.wait(3)  # for the sections to clear, even one that has flickered
        self._normalise(self.chance.sample(list(boxes), len(boxes)))
        self.world.wait(3)
        for box in boxes:
            for text, *_ in self.bench.stand.ask(box, "status")["alarms"].values():
                raise BreachError(f"all boxes are normalised, yet in {box} {text}")
        self.observer.seen.edited.clear()
        self.observer.seen.normalised.clear()

    def _normalise(self, boxes: list[str]) -> None:
        for box in boxes:
            self.trains.abandon(box)
            for part in self.bench.installation.boxes[box].parts.values():
                if part.table.kind == "section" and not self.world.inputs[part.name]:
                    self.trains.occupy(part.name, False)
        for box in boxes:
            self.observer.normalised(box)
            self._do(f"normalise {box}")
            self.figures["normalisings"] += 1
