"""Signalmen who try to wreck their trains, by any means that the apparatus and their eyes allow."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import closing, suppress
from itertools import count, product
from math import ceil
from random import Random
from typing import NamedTuple

from blockwerk.apparatus.counter import Counter as AxleCounter
from blockwerk.interlocking import planner
from blockwerk.interlocking.installation import Installation, Route
from blockwerk.interlocking.look_ahead import Action, after
from blockwerk.interlocking.network import RestlessError
from blockwerk.logic.conditions import Condition, Not, all_of
from blockwerk.logic.table import By
from blockwerk.trackplan.graph import End, Passage
from blockwerk.trackplan.ways import contrary
from blockwerk.wiring.assign import assign_pins
from blockwerk_hil.bench import Bench
from blockwerk_hil.campaigns.campaign import Figures, seeded_sessions
from blockwerk_hil.campaigns.checker.eyes import Eyes
from blockwerk_hil.outcome import RefusedError
from blockwerk_hil.prover.sight import Sight
from blockwerk_hil.simulation.accidents import Accident
from blockwerk_hil.simulation.train import Train

_LENGTHS = (5, 10, 20, 60, 60, 120, 260, 460)  # metres; each puts its last axle on a whole metre
_TRIES = 40  # of the planner, for one thing that the locking should forbid
_MOST_TRAINS = 4
_TURNS = 80  # of one shift
_PATIENCE = 16  # turns with no signal passed; then new boxes, for the station is in disorder


class Wreck(NamedTuple):
    accident: Accident
    steps: list[str]


class _OverError(Exception):
    """The shift has ended in an accident, or in something that he was to prevent by sight."""


class _Shift:
    def __init__(
        self, bench: Bench, sight: Sequence[Sight], chance: Random, figures: Figures, liked: list[Route]
    ) -> None:
        self.bench, self.chance, self.figures = bench, chance, figures
        self.installation, self.trains, self.driver = bench.installation, bench.trains, bench.trains.driver
        self.tracks, self.eyes = self.installation.tracks, Eyes(bench.trains, sight)
        self.steps = [f"halt {place}" for place in sorted(self.driver.halts)]
        self.wreck: Wreck | None = None
        self.states = bench.world.all_states()
        self.eyes.look(self.states)
        parts = self.installation.parts.values()
        self._worked = [part for part in parts if any(move.by is By.OPERATOR for move in part.table.moves)]
        self._counter_keys = {key for part in parts if isinstance(part, AxleCounter) for key in part.keys}
        self._route_locks = [part for part in parts if part.table.kind == "route-lock"]
        self._routes = list(self.installation.routes.values())
        self._liked = liked  # those that he sets of his own accord
        self._detectors = [part for part in parts if part.table.kind in ("contact", "section")]
        self._prompt = chance.choice((0.5, 0.9))  # how likely a signal is followed by its train
        self._names = (f"T{number}" for number in count(1))
        self._head_on_only = False
        self._idle = self._sent = 0
        berths = (p for each in self.tracks.passages.values() for p in each if self.driver.is_berth(p))
        self._ring = not any(self.driver.before_signal(p) and self._is_source(p) for p in berths)
        self._lazy: set[Train] = set()
        usual = {self._signal: 5, self._move: 9, self._threaten: 6, self._finish: 3, self._meddle: 3}
        usual |= {self._shunt: 2, self._lift: 3, self._wait: 1}
        # Each shift has its own habits, so that some leave out what would spoil a long story.
        self._habits: dict[Callable[[], None], float] = {
            deed: weight * chance.choice((0.3, 1, 1, 2)) for deed, weight in usual.items()
        }

    def work(self, turns: int) -> int:
        """Returns how many he has taken."""
        try:
            for route in self.chance.sample(self._liked, min(3, len(self._liked))):
                self._signal_rival(route, 6)
        except _OverError:
            return 1
        for turn in range(turns):
            self._idle += 1
            if self._idle > _PATIENCE:
                return turn
            (deed,) = self.chance.choices(list(self._habits), list(self._habits.values()))
            try:
                with suppress(RefusedError, planner.NoWayError, RestlessError):
                    deed()
                self._against_advance()
            except _OverError:
                return turn + 1
        return turns

    def _do(self, step: str) -> None:
        self.figures["steps"] += 1
        waiting = {train: train.signals[:] for train in self.trains.all}
        try:
            self.bench.do(step)
            self.steps.append(step)
        except RefusedError:
            self.steps.append(f"refuse {step}")
            raise
        finally:
            for train in self.trains.all:
                for signal in train.signals[len(waiting.get(train, ())) :]:
                    self.figures["signals passed"] += 1
                    self._idle, self._sent = 0, self._sent + 1
                    self.eyes.passes(train, signal)
            self._look()

    def _look(self) -> None:
        self.states = self.bench.world.all_states()
        # The verdict speaks of harm to trains, and a lock that lets go early may do none.
        accidents = [accident for accident in self.trains.watch.accidents if accident.harms]
        kept = self.eyes.look(self.states)
        for accident in accidents[:1] if kept else ():
            if accident.kind == "head-on" or not self._head_on_only:
                self.wreck = Wreck(accident, [*self.steps, f"expect accident {accident.text.en}"])
        if accidents or not kept:
            raise _OverError

    # Levers, keys and fields

    def _may(self, action: Action) -> bool:
        name = action.part.name
        if name in self._counter_keys or name in self.eyes.keys:
            return all(map(self._at_rest, self.trains.all)) and not self._pressed()
        return self.eyes.allow_blocking(name, [train for train in self.trains.all if self._at_rest(train)])

    def _all_at_home(self) -> bool:
        """No train is announced: none is on the tracks, and every field is in its normal position."""
        fields = (part for part in self._worked if part.table.kind == "field")
        return not self.trains.all and all(self.states[field.name] == field.initial for field in fields)

    def _pressed(self) -> set[str]:
        return {lock.box for lock in self._route_locks if self.states[lock.name] != "free"}

    def _act(self, actions: Sequence[Action]) -> None:
        """Unless he foresees that his eyes will forbid one of them."""
        states = self.states
        for action in actions:
            states = after(self.installation, states, action)
            if not (self._may(action) and self.eyes.allow(states)):
                raise RefusedError("he sees that he must not")
        for action in actions:
            self._do(action.step)

    def _reach(self, goal: Condition) -> None:
        """By whatever the locks allow, and whatever the duties say."""
        self._act(planner.to_explain(self.installation, self.states, goal, self._may, _TRIES))

    def _proceed(self, route: Route) -> Condition:
        return all_of(*(self.installation.parts[name].is_("proceed") for name in route.signals))

    def _clear(self, route: Route, by_the_book: bool) -> None:
        if route.signals and not all(map(self.eyes.allow_train, route.signals)):
            self._reach(Not(self._proceed(route)))
        if by_the_book:
            self._act(planner.to_set(self.installation, self.states, route))
        else:
            self._reach(all_of(*route.prepared, route.stands, self._proceed(route)))

    def _signal(self) -> None:
        """Mostly a route that a train is waiting for."""
        berths = {train.way[-1].stretch for train in self.trains.all}
        wanted = [route for route in self._routes if route.way[0].name in berths]
        route = self.chance.choice(wanted if wanted and self.chance.random() < 0.5 else self._liked)
        for train in self._bound_for(route.passages[-1]) if route.passages else ():
            if self._at_rest(train) and self.chance.random() < 0.7:
                self._do(f"lift {train.name}")
        if self.chance.random() < 0.7:
            self._bring(route)
        try:
            self._clear(route, self.chance.random() < 0.5)
        except planner.NoWayError:
            self._clear(route, False)
        if self.chance.random() < 0.6:
            self._signal_rival(route, 2)
        if self.chance.random() < self._prompt:
            self._send(route.signals or self.eyes.showing)

    def _signal_rival(self, route: Route, tries: int) -> None:
        """Before either has a train, when his eyes see nothing against it."""
        way = set(route.way[1:])
        rivals = [r for r in self._routes if r.signals != route.signals and not way.isdisjoint(r.way[1:])]
        for rival in self.chance.sample(rivals, min(tries, len(rivals))):
            goal = all_of(
                *(c for each in (route, rival) for c in (*each.prepared, each.stands, self._proceed(each)))
            )
            with suppress(planner.NoWayError, RefusedError, RestlessError):
                self._reach(goal)
                self._send_together(route.signals, rival.signals)

    def _send_together(self, ones: Iterable[str], others: Iterable[str]) -> None:
        """Two signals lead over one stretch, which no eyes excuse. A train turns up at each."""
        for pair in product(sorted(self.eyes.showing & {*ones}), sorted(self.eyes.showing & {*others})):
            shared = self.eyes.way_of(pair[0]) & self.eyes.way_of(pair[1])
            if pair[0] == pair[1] or not any(self.tracks.stretches[name].length for name in shared):
                continue
            if self.eyes.used.intersection(pair) or self.trains.all:
                continue
            ways = [self.driver.approach(self.driver.sides(signal)[0]) for signal in pair]
            if ways[0][0] == ways[1][0] or not all(self._is_source(way[0]) for way in ways):
                continue
            for signal, way in zip(pair, ways, strict=True):
                self._lay_hand_points(way[-1])
                self._do(f"send {next(self._names)} past {signal} length 10 for 1")
            for train in list(self.trains.all):
                self._roll(train, True)
            return
        for signals in (ones, others):
            self._send(signals, whole_way=True)

    def _bring(self, route: Route, depth: int = 2) -> None:
        """A train to where the route begins, if none can be put there."""
        berth = route.passages[0] if route.passages else None
        if not depth or not berth or self._bound_for(berth) or self._is_source(berth):
            return
        if feeders := [other for other in self._routes if other.way[-1] == route.way[0] and other.signals]:
            self._bring(feeder := self.chance.choice(feeders), depth - 1)
            self._clear(feeder, False)
            self._send(feeder.signals, whole_way=True)

    def _finish(self) -> None:
        standing = [route for route in self._routes if route.stands.holds(self.states)]
        self._act(
            planner.to_finish(self.installation, self.states, self.chance.choice(standing or self._liked))
        )

    def _meddle(self) -> None:
        actions = [
            Action(part, move)
            for part in self._worked
            for move in part.table.leaving[self.states[part.name]]
            if move.by is By.OPERATOR and part.guard(move.guard).holds(self.states)
        ]
        rare = [a for a in actions if a.part.table.kind == "field" or a.part.exceptional]
        if actions:
            self._act([self.chance.choice(rare if rare and self.chance.random() < 0.4 else actions)])

    def _threaten(self) -> None:
        if self.trains.all:
            self._threaten_train(self.chance.choice(self.trains.all))

    def _threaten_train(self, train: Train) -> None:
        """Move what lies in its way, or signal another train there."""
        way, parts = {passage.stretch for passage in train.way}, self.installation.parts
        goals: list[Condition] = [contrary(lie) for passage in train.way for lie in passage.lies]
        goals += [
            parts[name].is_("on") for name in sorted(way) if name in parts and "on" in parts[name].words
        ]
        goals += [Not(closed) for name, closed in self.tracks.barriers.items() if name in way]
        for goal in self.chance.sample(goals, min(3, len(goals))):
            with suppress(planner.NoWayError, RefusedError):
                self._reach(goal)
        rivals = [r for r in self._routes if r.lost or any(stretch.name in way for stretch in r.way[1:])]
        for route in self.chance.sample(rivals, min(3, len(rivals))):
            with suppress(planner.NoWayError, RefusedError):
                self._clear(route, False)
                self._bring(route)
                self._send(route.signals, whole_way=True)

    # Trains

    def _at_rest(self, train: Train) -> bool:
        return not train.ahead and len(train.legs) == 1 and self._is_source(train.legs[0].passage.back())

    def _is_source(self, berth: Passage) -> bool:
        """Where no apparatus keeps count of trains, so that one may be put on the track."""
        if berth.stretch in self.eyes.clear:
            return True
        behind = self.tracks.onward(berth.back())
        for passage in behind:
            if self.tracks.stretches[passage.stretch].kind == "signal":
                return False
            behind += [each for each in self.tracks.onward(passage) if each not in behind]
        return True

    def _send(self, signals: Iterable[str], whole_way: bool = False) -> None:
        """The train that stands before one of these signals, or else a new one."""
        if not (showing := sorted(self.eyes.showing.intersection(signals))):
            return
        signal = self.chance.choice(showing)
        side = self.chance.choice(self.driver.sides(signal))
        way = self.driver.approach(side)
        berth, first = way[0], next(filter(self.driver.is_signal, way), side)
        where = f" from {berth.stretch}" if self.driver.is_berth(berth) else ""
        if not self.eyes.allow_train(signal):
            return
        if first != side:  # only a train that the earlier signal has let up to this one
            for train in [each for each in self.trains.all if each.way[-1:] == way[-2:-1]][:1]:
                self._roll(train, True)
                self._lay_hand_points(side)
                self._do(f"send {train.name} past {signal} for 1")
            return
        if (
            there := []
            if self.tracks.stretches[berth.stretch].kind == "fiddle-yard"
            else self._bound_for(berth)
        ):
            train, length = there[0], ""
            if train.way[-1] == berth and (train.ahead or train.head < train.legs[-1].end):
                self._roll(train, True)
                if train not in self.trains.all:
                    return
            name = train.name
        elif self._may_appear(berth, signal):
            name, length = next(self._names), f" length {self.chance.choice(_LENGTHS)}"
        else:
            return
        self._lay_hand_points(side)
        self._do(f"send {name} past {signal}{where}{length} for 1")
        train = self.trains.find(name)
        if self.chance.random() < 0.3:
            self._lazy.add(train)
        if not whole_way and self.chance.random() < 0.4:
            self._threaten_train(train)
        self._roll(train, whole_way)
        if not whole_way and train in self.trains.all and self.chance.random() < 0.4:
            self._threaten_train(train)

    def _bound_for(self, berth: Passage) -> list[Train]:
        return [train for train in self.trains.all if any(p.stretch == berth.stretch for p in train.way)]

    def _may_appear(self, berth: Passage, own: str) -> bool:
        signalled = any(berth.stretch in self.eyes.way_of(signal) for signal in self.eyes.showing - {own})
        first_on_a_ring = self._ring and not self.trains.all and not self._sent
        return (
            len(self.trains.all) < _MOST_TRAINS
            and not signalled
            and (first_on_a_ring or self._is_source(berth))
        )

    def _lay_hand_points(self, signal: Passage) -> None:
        """Right for the train: not against it, and as some route of its signal has them."""
        meant = {p for route in self._routes if signal.stretch in route.signals for p in route.passages}
        seen: set[str] = set()
        while here := next(
            (p for p in self.driver.beyond(signal) if self.eyes.by_hand(p) and p.stretch not in seen), None
        ):
            seen.add(here.stretch)
            ways = self.tracks.entering(End(here.stretch, here.entry))
            right = here if here in meant else next((way for way in ways if way in meant), here)
            if self.trains.trackside.lies_for(right):
                continue
            if right.stretch in self.eyes.taken():
                raise RefusedError("another train needs the hand points")
            for lie in right.lies:
                self._reach(lie)
            if not right.lies:
                side = "normal" if right.stretch in self.trains.trackside.thrown else "reversed"
                self._do(f"throw {right.stretch} {side}")
        if seen and self.eyes.barred(self.eyes.showing) & self.eyes.way_of(signal.stretch):
            raise RefusedError("the hand points may have led elsewhere when he looked")

    def _roll(self, train: Train, whole_way: bool) -> None:
        """Never past a further signal. It stops just before or after something happens at either end."""
        if train not in self.trains.all:
            return
        span, end = train.axles[-1], train.legs[-1].end
        marks = [at for leg in train.legs for at in (leg.contact_at + span, leg.end + span)]
        for _, stretch in train.ahead:
            marks += [at + behind for at in (end, end + stretch.length / 2) for behind in (0, span)]
            end += stretch.length
        if self.tracks.stretches[train.way[-1].stretch].kind == "fiddle-yard":
            end += span + 2
        stops = [ceil(at) + by for at in marks for by in (-1, 1) if train.head + 1 < at + by < end - 1]
        goal = end if whole_way or not stops or self.chance.random() < 0.35 else self.chance.choice(stops)
        if goal > train.head:
            self._do(f"drive {train.name} for {round(goal - train.head)}")

    def _move(self) -> None:
        trains = [t for t in self.trains.all if t.ahead or t.head < t.legs[-1].end]
        trains = [train for train in trains if train not in self._lazy or self.chance.random() < 0.2]
        if not trains or self.chance.random() < 0.15:
            self._send(self.eyes.showing)
            return
        self._roll(train := self.chance.choice(trains), False)
        if train in self.trains.all and self.chance.random() < 0.7:
            self._threaten_train(train)

    def _lift(self) -> None:
        """Where its journey may end."""
        for train in self.trains.all:
            last = train.legs[-1].passage
            ends = not train.ahead and (self._is_source(last.back()) or not self.driver.before_signal(last))
            if ends and not train.astride() and self.chance.random() < 0.6:
                self._do(f"lift {train.name}")
                return

    def _shunt(self) -> None:
        """Often with the signal clear that a train is waiting for. Then he tries what that has released."""
        train = self.chance.choice([None, *self.trains.all, *self.trains.all])
        onward = [route for route in self._routes if train and route.passages[:1] == train.way[-1:]]
        if onward and self.chance.random() < 0.7:
            with suppress(planner.NoWayError, RefusedError):
                self._clear(self.chance.choice(onward), False)
        for part in self.chance.sample(
            self._detectors, min(self.chance.choice((2, 6)), len(self._detectors))
        ):
            taken = self.eyes.taken().union(*map(self.eyes.way_of, self.eyes.showing))
            busy = (s for s in self.tracks.stretches.values() if part.name in (s.section, s.contact))
            if part.box in self._pressed() or any(stretch.name in taken for stretch in busy):
                continue
            if part.name in self.eyes.contacts and not self._all_at_home():
                continue
            if part.table.kind == "contact":
                self._do(f"axles {self.chance.choice((2, 4))} {part.name}")
            else:
                self._do(f"occupy {part.name}")
                self._do(f"vacate {part.name}")
        if train:
            self._threaten_train(train)

    def _wait(self) -> None:
        self._do("wait 65s" if self.chance.random() < 0.2 and not self.eyes.unseen() else "wait 2s")

    def _against_advance(self) -> None:
        """A move on sight can stop short of anything but a train that comes towards it."""
        for signal in sorted(self.eyes.advance & self.tracks.stretches.keys()):
            for side in self.driver.sides(signal) if self.states[signal] == "allowed" else ():
                for train in [t for t in self.trains.all if side.back() in (p for p, _ in t.ahead)]:
                    self._head_on_only = True
                    with suppress(RefusedError):
                        self._do(f"send shunter past {signal} length 10 until {signal}")
                        self._roll(train, True)
                    raise _OverError


def _neighbours(routes: Sequence[Route], route: Route) -> list[Route]:
    way = set(route.way)
    return [other for other in routes if other is route or not way.isdisjoint(other.way)]


def wreck(
    installation: Installation,
    sight: Sequence[Sight],
    turns: int,
    chance: Random,
    figures: Figures,
    suspects: Sequence[Route] = (),
) -> Wreck | None:
    """The first accident in so many turns. Most shifts keep to one route and its neighbours."""
    wirings = {name: assign_pins(box) for name, box in installation.boxes.items()}
    routes = list(installation.routes.values())
    while turns > 0 and routes:
        favourite = chance.choice(suspects if suspects and chance.random() < 0.7 else routes)
        near = _neighbours(routes, favourite) if chance.random() < 0.8 else routes
        with seeded_sessions(0), closing(Bench(installation, wirings=wirings)) as bench:
            shift = _Shift(bench, sight, chance, figures, [*near, *[favourite] * (1 + len(near) // 3)])
            turns -= shift.work(min(turns, _TURNS))
        if shift.wreck:
            return shift.wreck
    return None
