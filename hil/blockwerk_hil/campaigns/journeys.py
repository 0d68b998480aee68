"""A model train's way over one route: it crawls, halts anywhere, is pushed, and is lost by its detectors."""

from collections.abc import Callable
from random import Random

from blockwerk.interlocking.installation import Route
from blockwerk_hil.bench import Bench
from blockwerk_hil.campaigns.campaign import Figures
from blockwerk_hil.simulation.motion import KM_H

_SPEEDS = (10, 10, 30, 60, 72)  # km/h; any faster, and a dirty engine could cross a section unseen
_STOCK = ("", "", "length 20", "length 130", "gap 20", "gap 20 length 58", "pushed", "gap 20 pushed")
_HALTS = (0, 1, 1, 2, 4)
_STANDS = (0, 0, 1, 4, 12, 12, 65)  # seconds
_LOST = (1, 3, 3, 10, 65)
_NEAR = 120  # metres from a contact or a joint; on a long line, one place is as good as another


class Journeys:
    """Runs the trains of a shift. `do` carries out a step, and says whether it was allowed."""

    def __init__(self, bench: Bench, chance: Random, figures: Figures, do: Callable[[str], bool]) -> None:
        self._trains, self._chance, self._figures, self._do = bench.trains, chance, figures, do

    def run(self, route: Route, meanwhile: Callable[[], None]) -> bool:
        """Take a train over a route, with `meanwhile` at each halt. False if no train could set out."""
        chance, trains = self._chance, self._trains
        if not trains.running(route):
            self._do(f"speed {chance.choice(_SPEEDS)}km/h")
            self._do(f"stock {chance.choice(_STOCK)}")
            if not self._do(f"run {route.name} for 1"):
                return False
            self._figures["trains at a crawl"] += trains.speed <= 10 * KM_H
            self._figures["pushed trains"] += trains.stock.pushed
        for _ in range(chance.choice(_HALTS)):
            if self._roll(route):
                self._halt(route, meanwhile)
        if trains.running(route):
            self._do(f"run {route.name}")
        return True

    def _roll(self, route: Route) -> bool:
        """Some way on, mostly to where the train covers a joint or a contact. False if it has arrived."""
        if train := self._trains.running(route):
            to_go = train.legs[-1].end - train.head + sum(stretch.length for _, stretch in train.ahead)
            self._do(f"run {route.name} for {self._chance.randint(1, max(1, min(int(to_go), _NEAR)))}")
        return self._trains.running(route) is not None

    def _halt(self, route: Route, meanwhile: Callable[[], None]) -> None:
        chance, train = self._chance, self._trains.running(route)
        assert train
        self._figures["halts"] += 1
        self._figures["halts astride a contact"] += bool(train.astride())
        if any(leg.stretch.section for leg in train.legs) and chance.random() < 0.5:
            self._figures["trains lost"] += 1
            self._do(f"lose {route.name}")
            self._do(f"wait {chance.choice(_LOST)}s")
            if chance.random() < 0.3:
                self._do(f"run {route.name} for {chance.randint(1, 30)}")
            meanwhile()
            if train in self._trains.all:
                self._trains.lose(train, ())
        self._do(f"wait {chance.choice(_STANDS)}s")
        meanwhile()
