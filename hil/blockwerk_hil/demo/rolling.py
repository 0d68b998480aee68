"""The bench's trains as the demo moves them: a few metres at each tick of its own clock."""

from math import inf
from typing import NamedTuple

from blockwerk.interlocking.installation import Route
from blockwerk.trackplan.graph import Stretch
from blockwerk_hil.simulation.detection import Detection
from blockwerk_hil.simulation.train import Stock, Train
from blockwerk_hil.simulation.trains import Trains
from blockwerk_hil.simulation.world import World

_LONGEST = 2.0  # seconds; nobody wants to watch a mile of open line


class Worked(NamedTuple):
    """An axle has passed a contact, or a section has changed."""

    detector: str
    verb: str  # the scenario step that does the same


class _Noting(Detection):
    def __init__(self, world: World, trains: list[Train]) -> None:
        super().__init__(world, trains)
        self.worked: list[Worked] = []

    def _switch(self, contact: str, closed: bool) -> None:
        super()._switch(contact, closed)
        self.worked += [] if closed else [Worked(contact, "axles")]

    def detect(self, section: str) -> None:
        before = self.world.inputs[section]
        super().detect(section)
        if (clear := self.world.inputs[section]) != before:
            self.worked.append(Worked(section, "vacate" if clear else "occupy"))


class RollingTrains(Trains):
    """All its methods belong to the bench's thread, which they never hold up for the time of a journey."""

    detection: _Noting

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self.detection = _Noting(world, self.all)

    def form(self, route: Route, vehicles: int, behind: int = 0) -> Train:
        """Line a train up for a route, so many vehicles back from the end of its first track."""
        self.stock = Stock(vehicles * Stock().vehicle)
        train = self.line_up(route)
        train.head -= behind * self.stock.vehicle
        return train

    def roll(self, train: Train, seconds: float, goal: float) -> None:
        """Move a train for some time, but not beyond `goal`. With none, it makes haste on a long track."""
        leg, stride = train.legs[-1], self.speed * seconds
        if len(train.legs) == 1 and not leg.stretch.contact and goal == inf:
            stride = max(stride, min((leg.end - leg.start) * seconds / _LONGEST, leg.end - train.head))
        self.advance(train, metres=min(stride, goal - train.head))

    def take_worked(self) -> list[Worked]:
        worked, self.detection.worked = self.detection.worked, []
        return worked

    def _travel(self, train: Train, start: float, end: float) -> None:
        """The demo's clock lets the time pass."""

    def _make_room(self, train: Train, stretch: Stretch) -> None:
        """The demo takes standing trains away itself."""

    def _park(self, train: Train) -> None:
        """A train stays to be seen, also where there is no plan."""
        train.parked = True
