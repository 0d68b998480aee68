"""What a verdict leaves to the signalman's eyes. He is careful of that, and of nothing else."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from blockwerk.logic.conditions import States
from blockwerk.trackplan.graph import Passage
from blockwerk_hil.prover.sight import Sight
from blockwerk_hil.simulation.driver import Driver
from blockwerk_hil.simulation.trackside import Trackside
from blockwerk_hil.simulation.train import Train
from blockwerk_hil.simulation.trains import Trains

_MINUTE = 55.0  # seconds, with some in hand


class _Passing(NamedTuple):
    """A train has been given a signal."""

    train: Train
    signal: str
    way: frozenset[str]


class _Foreseen(Trackside):
    """The points as they would lie in some states of the apparatus."""

    def __init__(self, real: Trackside, states: States) -> None:
        self.world, self.tracks, self.thrown, self._states = real.world, real.tracks, real.thrown, states

    def _lie(self, points: str, stretch: str) -> tuple[str, int]:
        return self._states[points], 0


class Eyes:
    def __init__(self, trains: Trains, sight: Sequence[Sight]) -> None:
        self.trains, self.driver, self.tracks = trains, trains.driver, trains.tracks
        self._parts = trains.world.installation.parts
        self.clear, self.replace, self.hand, self.advance, self.keys, self._blind, self.driver.halts = (
            {name for each in sight if each.kind == kind for name in each.names}
            for kind in ("clear", "replace", "hand", "advance", "keys", "blind", "halt")
        )
        self.contacts = {name for each in sight if each.kind == "contact" for name in each.names}
        self._lone = {name for each in sight if each.kind == "lone" for name in each.names}
        self._consents = {each.subject for each in sight if each.kind == "consent"}
        self._routes: dict[str, set[str]] = {}
        for each in (each for each in sight if each.kind == "route"):
            self._routes.setdefault(each.subject, set()).update(each.names)
        self.signals = [s.name for s in self.tracks.stretches.values() if s.kind == "signal"]
        self.showing: set[str] = set()  # the signals at proceed
        self.used: set[str] = set()  # those of them that a train has been given
        self._passings: dict[_Passing, bool] = {}  # with whether the signal has been at stop since
        self._senders: dict[Train, set[str]] = {}
        self._unseen_since: dict[Train, float] = {}

    def passes(self, train: Train, signal: str) -> None:
        self.used.add(signal)
        self._passings[_Passing(train, signal, frozenset(p.stretch for p in train.way))] = False
        self._senders.setdefault(train, set()).add(self._parts[signal].box)

    def taken(self) -> set[str]:
        """The stretches that a train is on, or is signalled into."""
        return {passage.stretch for train in self.trains.all for passage in train.way}

    def way_of(self, signal: str, driver: Driver | None = None) -> set[str]:
        """From the berth before a signal to where its train would stop."""
        driver, way = driver or self.driver, {signal}
        for side in filter(self.tracks.governs, driver.sides(signal)):
            way.update(passage.stretch for passage in driver.beyond(side))
            for passage in driver.follow(side.back()):
                if driver.is_berth(passage):
                    break
                way.add(passage.stretch)
        return way

    def _watched(self, showing: set[str]) -> list[Passage]:
        """What trains have yet to leave of the routes that he holds for them."""
        return [
            passage
            for (train, signal, way), fallen in self._passings.items()
            if fallen or signal not in showing
            for passage in train.way
            if passage.stretch in way and passage.stretch in self._routes.get(signal, ())
        ]

    def _showing(self, states: States) -> set[str]:
        return {name for name in self.signals if states[name] in self._parts[name].words["proceed"]}

    def allow(self, states: States) -> bool:
        """Whether he may bring these states about."""
        showing, foreseen = self._showing(states), _Foreseen(self.trains.trackside, states)
        held = self._watched(showing)
        held += [p for train in self.trains.all for p in train.way if self.by_hand(p)]
        for passage in held:
            if self.tracks.stretches[passage.stretch].kind == "derailer":
                if states[passage.stretch] == "on":
                    return False
            elif not foreseen.lies_for(passage):
                return False
        if not (cleared := showing - self.showing):
            return True
        driver, barred = self.driver.seeing(foreseen), self.barred(showing)
        return all(barred.isdisjoint(self.way_of(signal, driver)) for signal in cleared)

    def barred(self, showing: set[str]) -> set[str]:
        """Where he must signal no train."""
        return (self.clear & self.taken()) | {passage.stretch for passage in self._watched(showing)}

    def by_hand(self, passage: Passage) -> bool:
        return passage.stretch in self.hand or any(lie.part in self.hand for lie in passage.lies)

    def allow_train(self, signal: str) -> bool:
        """The first train on a clearing needs no second look."""
        if signal not in self.used:
            return True
        if signal in self.replace or self.clear & self.taken() & self.way_of(signal):
            return False
        return not any(self._just_ahead(each.train) for each in self._passings if each.signal == signal)

    def _just_ahead(self, train: Train) -> bool:
        """No driver follows a train that he sees taking the signal, before it has got to the next track."""
        return bool(train.ahead) and not self.driver.is_berth(train.legs[-1].passage)

    def allow_blocking(self, field: str, at_rest: Iterable[Train]) -> bool:
        if field not in self._consents:
            return True
        boxes = {field.partition(".")[0], getattr(self._parts[field], "partner", field).partition(".")[0]}
        return not any(boxes & self._senders.get(t, set()) for t in self.trains.all if t not in at_rest)

    def unseen(self) -> list[Train]:
        return [t for t in self.trains.all if all(self._is_blind(leg.stretch.name) for leg in t.legs)]

    def _is_blind(self, name: str) -> bool:
        stretch = self.tracks.stretches.get(name)
        return bool(self._blind) and (name in self._blind or not stretch or not stretch.length)

    def look(self, states: States) -> bool:
        """After each step: whether he has kept to all of it. A signal may have cleared by itself."""
        self._passings = {
            each: fallen for each, fallen in self._passings.items() if each.train in self.trains.all
        }
        kept, now = self.allow(states), self.trains.world.stand.now()
        self.showing = self._showing(states)
        self.used &= self.showing
        for each in self._passings:
            self._passings[each] |= each.signal not in self.showing
        self._unseen_since = {train: self._unseen_since.get(train, now) for train in self.unseen()}
        pauses = (each for train in self.trains.all for each in train.pauses(now).items())
        kept &= all(
            name not in self._lone or t < self._parts[name].delays["pass"].seconds for name, t in pauses
        )
        return kept and all(now - since < _MINUTE for since in self._unseen_since.values())
