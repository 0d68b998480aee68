"""What the scenario steps do with trains: start them at a signal or on a route, and lose them."""

from collections.abc import Iterable
from itertools import pairwise
from math import inf

from blockwerk.interlocking.installation import Route
from blockwerk.logic.text import phrase
from blockwerk.trackplan.graph import REVERSED, A, B, Passage, Stretch
from blockwerk_hil.outcome import RefusedError, StepError
from blockwerk_hil.simulation.motion import Motion
from blockwerk_hil.simulation.train import WHEEL_OFF, Train

_OUTSIDE = Passage("", A, B), Stretch("", 0)  # for a signal that has no track behind it
_STANDS = phrase("train {} stands at {}: drive that one")
_ELSEWHERE = phrase("train {} does not stand before {}")
_WRECKED = phrase("train {} has had an accident")


class Trains(Motion):
    """All trains of one bench."""

    def named(self, name: str) -> Train | None:
        return next((train for train in reversed(self.all) if train.name == name), None)

    def find(self, name: str) -> Train:
        if train := self.named(name):
            return train
        raise StepError(f"there is no train {name} on the tracks")

    # Starting a train at a signal

    def send(self, name: str, signal: str, length: float | None = None, start: str | None = None) -> Train:
        """Make a new train, or the one of that name, ready to pass the signal."""
        self.driver.heed(signal)
        train, refusal = self.named(name), None
        stock = self.stock._replace(length=length or self.stock.length)
        for side in self.driver.sides(signal):
            try:
                way = self.driver.approach(side)
                if start in (None, way[0].stretch):
                    return self._turn_to(train, way) if train else self._set_out(Train(name, stock), way)
            except RefusedError as error:
                refusal = refusal or error
        raise refusal or RefusedError(_ELSEWHERE.fill(name, signal))

    def _set_out(self, train: Train, way: list[Passage]) -> Train:
        berth = way[0] if self.driver.is_berth(way[0]) else None
        ahead = self._past(way[1:] if berth else way)
        passage, stretch = (berth, self.tracks.stretches[berth.stretch]) if berth else _OUTSIDE
        for other in self.on(stretch.name) if berth and stretch.kind != "fiddle-yard" else ():
            raise RefusedError(_STANDS.fill(other.name, stretch.name))
        self._put(train, passage, stretch)
        self._signal(train, ahead)
        return train

    def _past(self, way: list[Passage]) -> list[Passage]:
        """The way on beyond a signal. Another signal may come before the one that is meant."""
        for signal in filter(self.driver.is_signal, way[:-1]):
            self.driver.heed(signal.stretch)
        return way + self.driver.beyond(way[-1])

    def _put(self, train: Train, passage: Passage, stretch: Stretch) -> None:
        self.all.append(train)
        train.stand_on(passage, stretch)
        self.detection.standing.discard(stretch.section or "")  # what stood there is this train
        self._detect(train.legs)

    def _turn_to(self, train: Train, way: list[Passage]) -> Train:
        self._adopt(train)
        front, rear = train.legs[-1].passage, train.legs[0].passage.back()
        if train.ahead or not (front in way[:-1] or [rear] == way[:-1][:1]):
            raise RefusedError(_ELSEWHERE.fill(train.name, way[-1].stretch))
        ahead = self._past(way[way.index(front if front in way[:-1] else rear) + 1 :])
        if front not in way[:-1]:
            self._reverse(train)
        self._signal(train, ahead)
        return train

    def _adopt(self, train: Train) -> None:
        """From here on, a train that came over a route goes as far as the signals let it."""
        if train.wrecked:
            raise RefusedError(_WRECKED.fill(train.name))
        if train.route:
            train.route, train.parked = None, False
            self.detection.standing -= {leg.stretch.section for leg in train.legs}

    def _reverse(self, train: Train) -> None:
        train.reverse()
        self._detect(train.legs)

    def start(self, train: Train) -> None:
        """Let a train at its stop go on if it may, or else back if a signal there lets it."""
        self._adopt(train)
        if train.ahead or train.head < train.legs[-1].end:
            return
        try:
            self._signal(train, self.driver.signalled(train.legs[-1].passage, self._shunts(train)))
        except RefusedError as error:
            rear = train.legs[0]
            if not rear.stretch.name or not self.driver.is_berth(rear.passage):
                raise
            try:
                way = self.driver.signalled(rear.passage.back())
            except RefusedError:
                raise error from None
            self._reverse(train)
            self._signal(train, way)

    # Starting a train at the beginning of a route

    def running(self, route: Route) -> Train | None:
        return next((train for train in self.all if train.route is route and not train.parked), None)

    def run(self, route: Route, until: str | None = None, metres: float = inf) -> None:
        train = self.running(route)
        to_come = [stretch for _, stretch in train.ahead] if train else list(route.way)
        to_come += (event.leg.stretch for event in (train.events if train else ()) if event.what == WHEEL_OFF)
        if until and not any(until in (stretch.name, stretch.section) for stretch in to_come):
            raise StepError(f"the train on {route.name} has passed {until} already")
        is_there = train is None and until is not None and until in (route.way[0].name, route.way[0].section)
        self.drive(train or self.line_up(route), until, 0 if is_there else metres)

    def line_up(self, route: Route) -> Train:
        """Put the train of a route on its first track. Without a plan, the route's own list is the track."""
        passages = route.passages or [Passage(stretch.name, A, B) for stretch in route.way]
        train = Train(route.name, self.stock, route, bool(route.passages), signals=list(route.signals))
        for other in self.on(route.way[0].name) if train.on_plan else ():
            if other.parked or not (other.route or other.ahead):
                self._take_off(other)  # it is this train
                self._detect(leg for leg in other.legs if leg.stretch is not route.way[0])
        first, *train.ahead = zip(passages, route.way, strict=True)
        self._put(train, *first)
        if train.on_plan:
            self._lay_hand_points(train)
            self.watch.signalled(train)
        return train

    def _lay_hand_points(self, train: Train) -> None:
        """The ground staff know the route, and lay the points that belong to no box for it."""
        thrown = self.trackside.thrown
        for passage, stretch in train.ahead:
            if stretch.kind == "points" and not stretch.points:
                (thrown.add if REVERSED in passage[1:3] else thrown.discard)(stretch.name)

    def abandon(self, box: str) -> None:
        """The trains of a box go no further. They stand where they are until `vacate` lifts them off."""
        for train in [t for t in self.all if t.route and t.route.box == box and not t.parked]:
            self._park(train)

    # Detectors that show what is not a train, or miss one

    def axle(self, contact: str) -> None:
        """One wheel of no train passes a contact."""
        self.detection.wheel(contact, True)
        self.detection.wheel(contact, False)
        self.detection.steady(contact)

    def axles(self, contact: str, count: int) -> None:
        """Wheels of no train pass a contact, spaced as those of the present stock at the present speed."""
        two = self.stock._replace(length=2 * self.stock.vehicle).axles
        gaps = [after - before for before, after in pairwise(two[:5])]
        for number in range(count):
            self.detection.roll(gaps[(number - 1) % 4] / self.speed if number else 0)
            self.axle(contact)

    def occupy(self, section: str, occupied: bool) -> None:
        for train in [] if occupied else [train for train in self.all if train.parked]:
            if any(leg.stretch.section == section for leg in train.legs):
                self._leave_vehicles(train)
        (self.detection.standing.add if occupied else self.detection.standing.discard)(section)
        self.detection.detect(section)
        self.world.settle()

    def lose(self, train: Train, sections: Iterable[str]) -> None:
        """From now on these track circuits do not see the train, and all others do."""
        train.lost = set(sections)
        self.detection.show(train.legs)
