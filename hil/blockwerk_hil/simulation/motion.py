"""Rolls trains along the plan. Each goes where the points lie, and works what it rolls over."""

import heapq
from collections.abc import Iterable
from math import inf

from blockwerk.trackplan.graph import End, Passage, Stretch
from blockwerk_hil.outcome import RefusedError
from blockwerk_hil.simulation.accidents import Watch
from blockwerk_hil.simulation.detection import Detection
from blockwerk_hil.simulation.driver import Driver
from blockwerk_hil.simulation.trackside import Trackside
from blockwerk_hil.simulation.train import END, LEAVE, SEEN, WHEEL_OFF, WHEEL_ON, Leg, Stock, Train
from blockwerk_hil.simulation.world import World

KM_H = 1 / 3.6  # metres a second
SPEED = 80 * KM_H
_APART = 5.0  # metres by which neighbouring contacts are moved apart, to outspan the longest coach


class Motion:
    """The trains that are on the track, and how they move once they have been started."""

    hurried = True  # a route's train takes no time once nothing can come of it any more

    def __init__(self, world: World) -> None:
        self.world, self.tracks = world, world.installation.tracks
        self.trackside = Trackside(world)
        self.driver, self.watch = Driver(self.trackside), Watch(self.trackside)
        self.all: list[Train] = []
        self.detection = Detection(world, self.all)
        self.stock, self.speed = Stock(), SPEED
        world.astride = lambda: {name for train in self.all if not train.parked for name in train.astride()}

    def on(self, stretch: str) -> list[Train]:
        return [t for t in self.all if t.on_plan and any(leg.stretch.name == stretch for leg in t.legs)]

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

    def _signal(self, train: Train, way: list[Passage]) -> None:
        train.ahead = [(passage, self.tracks.stretches[passage.stretch]) for passage in way]
        # Any other that it passes is a shunting signal, or one that faces no way.
        given = [passage.stretch for passage in way if self.driver.speaks_to(passage)]
        train.signals += [name for name in given if self.trackside.shows_proceed(name)]
        self.watch.signalled(train)

    def _shunts(self, train: Train) -> bool:
        return any(map(self.driver.for_shunting, train.signals[-1:]))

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

    # Ending a run

    def _park(self, train: Train) -> None:
        train.parked, train.ahead = True, []
        if not train.on_plan:
            self._leave_vehicles(train)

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
