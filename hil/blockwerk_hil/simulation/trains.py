"""Puts trains on the plan and moves them. Each goes where the points lie, and works what it rolls over."""

import heapq
from collections.abc import Iterable
from itertools import pairwise
from math import inf

from blockwerk.interlocking.installation import Route
from blockwerk.logic.text import phrase
from blockwerk.trackplan.graph import REVERSED, A, B, End, Passage, Stretch
from blockwerk_hil.outcome import RefusedError, StepError
from blockwerk_hil.simulation.accidents import Watch
from blockwerk_hil.simulation.detection import Detection
from blockwerk_hil.simulation.driver import Driver
from blockwerk_hil.simulation.trackside import Trackside
from blockwerk_hil.simulation.train import END, LEAVE, SEEN, WHEEL_OFF, WHEEL_ON, Leg, Stock, Train
from blockwerk_hil.simulation.world import World

KM_H = 1 / 3.6  # metres a second
SPEED = 80 * KM_H
_APART = 5.0  # metres by which neighbouring contacts are moved apart, to outspan the longest coach
_OUTSIDE = Passage("", A, B), Stretch("", 0)  # for a signal that has no track behind it
_STANDS = phrase("train {} stands at {}: drive that one")
_ELSEWHERE = phrase("train {} does not stand before {}")
_WRECKED = phrase("train {} has had an accident")


class Trains:
    """All trains of one bench."""

    hurried = True  # a route's train takes no time once nothing can come of it any more

    def __init__(self, world: World) -> None:
        self.world, self.tracks = world, world.installation.tracks
        self.trackside = Trackside(world)
        self.driver, self.watch = Driver(self.trackside), Watch(self.trackside)
        self.all: list[Train] = []
        self.detection = Detection(world, self.all)
        self.stock, self.speed = Stock(), SPEED
        world.astride = lambda: {name for train in self.all if not train.parked for name in train.astride()}

    def named(self, name: str) -> Train | None:
        return next((train for train in reversed(self.all) if train.name == name), None)

    def find(self, name: str) -> Train:
        if train := self.named(name):
            return train
        raise StepError(f"there is no train {name} on the tracks")

    def on(self, stretch: str) -> list[Train]:
        return [t for t in self.all if t.on_plan and any(leg.stretch.name == stretch for leg in t.legs)]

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

    def _signal(self, train: Train, way: list[Passage]) -> None:
        train.ahead = [(passage, self.tracks.stretches[passage.stretch]) for passage in way]
        # Any other that it passes is a shunting signal, or one that faces no way.
        given = [passage.stretch for passage in way if self.driver.speaks_to(passage)]
        train.signals += [name for name in given if self.trackside.shows_proceed(name)]
        self.watch.signalled(train)

    def _shunts(self, train: Train) -> bool:
        return any(map(self.driver.for_shunting, train.signals[-1:]))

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

    def _park(self, train: Train) -> None:
        train.parked, train.ahead = True, []
        if not train.on_plan:
            self._leave_vehicles(train)

    def abandon(self, box: str) -> None:
        """The trains of a box go no further. They stand where they are until `vacate` lifts them off."""
        for train in [t for t in self.all if t.route and t.route.box == box and not t.parked]:
            self._park(train)

    # Taking a train off

    def lift(self, train: Train) -> None:
        self._take_off(train)
        self._detect(train.legs)

    def _take_off(self, train: Train) -> None:
        self.all.remove(train)
        self.watch.forget(train)

    def _leave_vehicles(self, train: Train) -> None:
        """It is a train no longer, but its sections stay occupied."""
        sections = filter(None, (leg.stretch.section for leg in train.legs))
        self.detection.standing.update(filter(train.shows_on, sections))
        self.lift(train)

    # Rolling

    def drive(self, train: Train, until: str | None = None, metres: float = inf) -> None:
        """Move a train, and wait until the boxes have taken in where it halts."""
        self.advance(train, until, metres)
        self.detection.halt()
        self.world.settle()

    def advance(self, train: Train, until: str | None = None, metres: float = inf) -> None:
        """Roll to where the train must stop, but for one round at most."""
        goal, timed, arrived = train.head + metres, train.head, False
        passed = {passage for passage, _ in train.ahead}
        while not train.wrecked and not arrived:
            at, what, _, leg = train.events[0]
            train.head = min(at, goal)
            if at > goal or (at == goal and what == END):
                break
            if not (train.route and self.hurried) or self._takes_time(train):
                self._travel(train, timed, at)
                timed = at
            self.watch.look()
            if train.wrecked or (what == END and not train.ahead and not self._go_on(train, passed)):
                break
            heapq.heappop(train.events)
            if what in (WHEEL_ON, WHEEL_OFF):
                self._wheel(train, leg.stretch.name, what == WHEEL_ON)
                arrived = what == WHEEL_OFF and leg.stretch.name == until
            elif what == END:
                arrived = self._reaches(train, self._enter(train), until)
            else:
                if what == LEAVE:
                    train.legs.remove(leg)
                self.detection.show([leg])
        if timed < train.head and not (train.route and self.hurried and train.head < goal):
            self._travel(train, timed, train.head)

    def _takes_time(self, train: Train) -> bool:
        """Whether the train's next event works a detector, or may race the timer of one behind it."""
        _, what, _, leg = train.events[0]
        if what == END:
            return bool(train.ahead and train.ahead[0][1].section)
        if what == LEAVE and train.route:
            behind = train.route.way[: len(train.route.way) - len(train.ahead)]
            return any(stretch.section or stretch.contact for stretch in behind) or bool(leg.stretch.section)
        return what in (WHEEL_ON, WHEEL_OFF, SEEN)

    def _travel(self, train: Train, start: float, end: float) -> None:
        self.detection.roll((end - start) / self.speed)

    def _reaches(self, train: Train, stretch: Stretch, until: str | None) -> bool:
        """Whether entering a stretch ends the run. Just past a signal is on the next piece of track."""
        if until is None or not stretch.length:
            return False
        for leg in reversed(train.legs[:-1]):
            if leg.stretch.length:
                break
            if leg.stretch.name == until:
                return True
        return until in (stretch.name, stretch.section) and not stretch.contact

    def _go_on(self, train: Train, passed: set[Passage]) -> bool:
        last = train.legs[-1]
        if train.route:
            self._park(train)
        elif last.stretch.kind == "fiddle-yard":
            self.lift(train)
        else:
            try:
                way = self.driver.signalled(last.passage, self._shunts(train))
            except RefusedError:
                return False
            if way[0] not in passed:
                passed.add(way[0])
                self._signal(train, way)
        return bool(train.ahead) and not train.wrecked

    def _enter(self, train: Train) -> Stretch:
        if train.on_plan:
            self._follow_points(train)
        passage, stretch = train.ahead.pop(0)
        train.enter(passage, stretch, self._room(train, stretch), self._offset(train, stretch))
        self.detection.show(train.legs[-1:])
        if train.on_plan:
            self.watch.entered(train, self.all)
            self._make_room(train, stretch)
        return stretch

    def _make_room(self, train: Train, stretch: Stretch) -> None:
        """A route's train takes the place of one that has done with its route."""
        for other in self.on(stretch.name) if train.route else ():
            if other.parked:
                self._leave_vehicles(other)

    def _follow_points(self, train: Train) -> None:
        """Facing points that lie otherwise than expected lead the train another way."""
        expected, _ = train.ahead[0]
        choices = self.tracks.entering(End(expected.stretch, expected.entry))
        if len(choices) > 1 and not self.trackside.lies_for(expected):
            for taken in list(filter(self.trackside.lies_for, choices))[:1]:
                self.watch.misled(train, expected.stretch)
                way = [taken, *self.driver.beyond(taken)]
                train.ahead = [(passage, self.tracks.stretches[passage.stretch]) for passage in way]
                train.strayed = True

    def _room(self, train: Train, stretch: Stretch) -> float:
        """A fiddle yard takes any train whole, and the end of a route one of the usual length."""
        if train.ahead or not (train.route or stretch.kind == "fiddle-yard"):
            return stretch.length
        span = train.axles[-1]
        if stretch.contact:
            return 2 * (span + stretch.length)
        boundless = stretch.kind == "fiddle-yard" or not train.on_plan
        return max(stretch.length, (span if boundless else min(span, Stock().axles[-1])) + 1)

    def _offset(self, train: Train, stretch: Stretch) -> float:
        """Two contacts in a row lie 25 m apart, as an axle counter needs them."""
        if not stretch.contact:
            return 0.0
        sides = (reversed([leg.stretch for leg in train.legs]), (each for _, each in train.ahead))
        behind, ahead = (next((bool(s.contact) for s in side if s.length), False) for side in sides)
        return _APART * (behind - ahead)

    # Contacts and track circuits

    def _wheel(self, train: Train, contact: str, comes: bool) -> None:
        train.wheels[contact] += 1 if comes else -1
        self.detection.follow_wheels(contact)
        now = self.world.stand.now()
        if comes:
            train.longest_pause[contact] = train.pauses(now).get(contact, 0.0)
            train.last_wheel.pop(contact, None)
        elif contact in train.astride():
            train.last_wheel[contact] = now

    def _detect(self, legs: Iterable[Leg]) -> None:
        self.detection.show(legs := list(legs))
        for leg in legs:
            if leg.stretch.contact:
                self.detection.follow_wheels(leg.stretch.contact)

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
