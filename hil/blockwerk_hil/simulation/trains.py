"""Moves the trains, which work contacts and track circuits in the order of their way."""

import heapq
from collections.abc import Iterable
from math import inf

from blockwerk.interlocking.installation import Route
from blockwerk.logic.text import phrase
from blockwerk.trackplan.graph import A, B, Passage, Stretch
from blockwerk_hil.outcome import RefusedError, StepError
from blockwerk_hil.simulation.accidents import Watch
from blockwerk_hil.simulation.driver import Driver
from blockwerk_hil.simulation.trackside import Trackside
from blockwerk_hil.simulation.train import AXLE, END, LEAVE, LENGTH, Leg, Train, axles_of
from blockwerk_hil.simulation.world import World, box_of

_SPEED = 80.0  # metres a second: four times that of a real train
_WHEEL = 0.004  # seconds for which an axle closes a contact
_OUTSIDE = Passage("", A, B), Stretch("", 0)  # for a signal that has no track behind it
_STANDS = phrase("train {} stands at {}: drive that one")
_ELSEWHERE = phrase("train {} does not stand before {}")
_WRECKED = phrase("train {} has had an accident")


class Trains:
    hurried = True  # a train on a route takes no time after the last thing that it works

    def __init__(self, world: World) -> None:
        self.world, self.tracks = world, world.installation.tracks
        self.trackside = Trackside(world)
        self.driver, self.watch = Driver(self.trackside), Watch(self.trackside)
        self.all: list[Train] = []
        self.length = LENGTH  # of the trains that run over a route
        self.speed = _SPEED
        self._standing: set[str] = set()  # sections with vehicles that are going nowhere

    def named(self, name: str) -> Train | None:
        return next((train for train in reversed(self.all) if train.name == name), None)

    def find(self, name: str) -> Train:
        if train := self.named(name):
            return train
        raise StepError(f"there is no train {name} on the tracks")

    def on(self, stretch: str) -> list[Train]:
        return [t for t in self.all if t.on_plan and any(leg.stretch.name == stretch for leg in t.legs)]

    # Trains that know only the plan

    def send(self, name: str, signal: str, length: float = LENGTH, start: str | None = None) -> Train:
        """A new train, or the one of that name, is ready to pass the signal."""
        self.driver.heed(signal)
        train, refusal = self.named(name), None
        for side in self.driver.sides(signal):
            try:
                way = self.driver.approach(side)
                if start in (None, way[0].stretch):
                    return self._turn_to(train, way) if train else self._set_out(name, way, length)
            except RefusedError as error:
                refusal = refusal or error
        raise refusal or RefusedError(_ELSEWHERE.fill(name, signal))

    def _set_out(self, name: str, way: list[Passage], length: float) -> Train:
        berth = way[0] if self.driver.is_berth(way[0]) else None
        ahead = self._past(way[1:] if berth else way)
        train = self.put(name, berth, length)
        self._signal(train, ahead)
        return train

    def _past(self, way: list[Passage]) -> list[Passage]:
        """Another signal may come before the one that is meant."""
        for signal in filter(self.driver.is_signal, way[:-1]):
            self.driver.heed(signal.stretch)
        return way + self.driver.beyond(way[-1])

    def put(self, name: str, berth: Passage | None, length: float) -> Train:
        """On the track, at the end of a berth."""
        passage, stretch = (berth, self.tracks.stretches[berth.stretch]) if berth else _OUTSIDE
        for other in self.on(stretch.name) if berth and stretch.kind != "fiddle-yard" else ():
            raise RefusedError(_STANDS.fill(other.name, stretch.name))
        self.all.append(train := Train(name, axles_of(length)))
        train.stand_on(passage, stretch)
        self._take_over(train)
        return train

    def _turn_to(self, train: Train, way: list[Passage]) -> Train:
        self._adopt(train)
        front, rear = train.legs[-1].passage, train.legs[0].passage.back()
        if train.ahead or not (front in way[:-1] or [rear] == way[:-1][:1]):
            raise RefusedError(_ELSEWHERE.fill(train.name, way[-1].stretch))
        ahead = self._past(way[way.index(front if front in way[:-1] else rear) + 1 :])
        if front not in way[:-1]:
            train.reverse()
        self._signal(train, ahead)
        return train

    def _adopt(self, train: Train) -> None:
        """One that came over a route goes by the plan from here."""
        if train.wrecked:
            raise RefusedError(_WRECKED.fill(train.name))
        if train.route:
            train.route, train.parked = None, False
            self._take_over(train)

    def _take_over(self, train: Train) -> None:
        """What stood on its sections is this train."""
        self._standing -= {leg.stretch.section for leg in train.legs}
        self._show(train.legs)

    def _signal(self, train: Train, way: list[Passage]) -> None:
        train.ahead = [(passage, self.tracks.stretches[passage.stretch]) for passage in way]
        # Any other that it passes is a shunting signal, or one that faces no way.
        given = [passage.stretch for passage in way if self.driver.speaks_to(passage)]
        train.signals += [name for name in given if self.trackside.shows_proceed(name)]
        self.watch.signalled(train)

    def _shunts(self, train: Train) -> bool:
        return any(map(self.driver.for_shunting, train.signals[-1:]))

    def start(self, train: Train) -> None:
        """One that has come to its stop goes on if it may, or else back if a signal there lets it."""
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
            train.reverse()
            self._signal(train, way)

    def drive(self, train: Train, until: str | None = None, metres: float = inf) -> None:
        self.advance(train, until, metres)
        for contact in train.across():
            if contact not in train.held:
                train.held.add(contact)
                self._wheel(contact, True)
        self._halt()

    def lift(self, train: Train) -> None:
        self._shunt_away(train)
        if train.parked:
            self._standing -= {leg.stretch.section for leg in train.legs}
        self.world.set(dict.fromkeys(sorted(train.held), False))
        self._show(train.legs)

    # Trains that run over one route

    def _running(self, route: Route) -> Train | None:
        return next((train for train in self.all if train.route is route and not train.parked), None)

    def under_way(self, route: Route) -> bool:
        return self._running(route) is not None

    def run(self, route: Route, until: str | None) -> None:
        train = self._running(route)
        to_come = [stretch for _, stretch in train.ahead] if train else route.way
        if until and until not in (stretch.section for stretch in to_come):
            raise StepError(f"the train on {route.name} has passed {until} already")
        train = train or self.line_up(route)
        if until is None or len(to_come) < len(route.way) or route.way[0].section != until:
            self.advance(train, until)
        self._halt()

    def line_up(self, route: Route) -> Train:
        passages = route.passages or [Passage(stretch.name, A, B) for stretch in route.way]
        train = Train(route.name, axles_of(self.length), route, on_plan=bool(route.passages))
        for other in self.on(route.way[0].name) if train.on_plan else ():
            if other.parked or not (other.route or other.ahead):
                self._shunt_away(other)  # it is this train
                self.world.set(dict.fromkeys(sorted(other.held), False))
                self._show(leg for leg in other.legs if leg.stretch is not route.way[0])
        first, *train.ahead = zip(passages, route.way, strict=True)
        train.stand_on(*first)
        self.all.append(train)
        self._take_over(train)
        if train.on_plan:
            self.watch.signalled(train)
        return train

    def _park(self, train: Train) -> None:
        train.parked, train.ahead = True, []
        self._standing |= {leg.stretch.section for leg in train.legs if leg.stretch.section}
        if not train.on_plan:
            self.all.remove(train)

    def abandon(self, box: str) -> None:
        """The trains of a box go no further. They stand where they are until `vacate` lifts them off."""
        for train in [t for t in self.all if t.route and t.route.box == box and not t.parked]:
            self._park(train)

    # Rolling

    def advance(self, train: Train, until: str | None = None, metres: float = inf) -> None:
        """To where it must stop, but for one round at most."""
        goal, timed, arrived = train.head + metres, train.head, False
        passed = {passage for passage, _ in train.ahead}
        while not train.wrecked and not arrived:
            at, what, _, leg = train.events[0]
            train.head = min(at, goal)
            if at > goal or (at == goal and what == END):
                break
            if not (train.route and self.hurried) or _works_something(train):
                self._travel(train, timed, at)
                timed = at
            self.watch.look()
            if train.wrecked or (what == END and not train.ahead and not self._go_on(train, passed)):
                break
            heapq.heappop(train.events)
            if what == AXLE:
                self._pass_over(train, leg.stretch.name)
                arrived = leg.stretch.name == until
            elif what == LEAVE:
                train.legs.remove(leg)
                self._show([leg])
            else:
                stretch = self._enter(train)
                arrived = self._reaches(train, stretch, until)
        if not train.route and timed < train.head:
            self._travel(train, timed, train.head)

    def _travel(self, train: Train, start: float, end: float) -> None:
        self._roll((end - start) / self.speed)

    def _roll(self, seconds: float) -> None:
        self.world.wait(seconds)

    def _halt(self) -> None:
        self.world.settle()

    def _reaches(self, train: Train, stretch: Stretch, until: str | None) -> bool:
        """Just past a signal is on the next piece of track."""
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
        passage, stretch = train.ahead.pop(0)
        swallows = not train.ahead and (train.route or stretch.kind == "fiddle-yard")
        whole = train.axles[-1] + (stretch.length if stretch.contact else 1)
        length = max(stretch.length, 2 * whole if stretch.contact else whole) if swallows else stretch.length
        train.enter(passage, stretch, length)
        self._show(train.legs[-1:])
        if train.on_plan:
            self.watch.entered(train, self.all)
        for other in self.on(stretch.name) if train.route and train.on_plan else ():
            if other.parked:
                self._shunt_away(other)
        return stretch

    def _shunt_away(self, train: Train) -> None:
        self.all.remove(train)
        self.watch.forget(train)

    # Contacts and track circuits

    def _pass_over(self, train: Train, contact: str) -> None:
        if contact in train.held:
            train.held.remove(contact)
            self._wheel(contact, False)
        else:
            self.axle(contact)

    def axle(self, contact: str) -> None:
        self._wheel(contact, True)
        self._wheel(contact, False)

    def _wheel(self, contact: str, closed: bool) -> None:
        pin = self.world.wirings[box_of(contact)].inputs[contact]
        self.world.set({contact: closed})
        self.world.wait((pin.on if closed else pin.off) + _WHEEL)

    def occupy(self, section: str, occupied: bool) -> None:
        (self._standing.add if occupied else self._standing.discard)(section)
        for train in [] if occupied else [train for train in self.all if train.parked]:
            if any(leg.stretch.section == section for leg in train.legs):
                self._shunt_away(train)
        self._detect(section)
        self.world.settle()

    def _show(self, legs: Iterable[Leg]) -> None:
        for leg in legs:
            if leg.stretch.section:
                self._detect(leg.stretch.section)

    def _covered(self, section: str) -> bool:
        return any(leg.stretch.section == section for t in self.all if not t.parked for leg in t.legs)

    def _detect(self, section: str) -> None:
        self.world.set({section: not self._covered(section) and section not in self._standing})


def _works_something(train: Train) -> bool:
    """With its next event."""
    _, what, _, leg = train.events[0]
    if what == END:
        return bool(train.ahead and train.ahead[0][1].section)
    return what == AXLE or bool(leg.stretch.section)
