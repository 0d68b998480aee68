"""Watches every train on the plan, and tells what befalls it."""

from collections.abc import Iterable, Mapping
from operator import itemgetter
from typing import NamedTuple

from blockwerk.logic.text import Text, phrase
from blockwerk.trackplan.graph import Passage
from blockwerk_hil.simulation.releases import Releases
from blockwerk_hil.simulation.trackside import Trackside
from blockwerk_hil.simulation.train import Train

_MEETINGS = {
    "head-on": phrase("train {} meets train {} head-on at {}"),
    "behind": phrase("train {} runs into train {} from behind at {}"),
    "side": phrase("train {} runs into train {} from the side at {}"),
}
_OTHERS = {
    "points under": phrase("points {} move under train {}"),
    "points ahead": phrase("points {} move ahead of train {}, which is signalled over them"),
    "points against": phrase("points {} lie against train {}"),
    "derailer under": phrase("derailer {} moves under train {}"),
    "derailer ahead": phrase("derailer {} moves ahead of train {}, which is signalled over it"),
    "derailer on": phrase("derailer {} is on, and derails train {}"),
    "barriers open": phrase("the barriers of {} are open as train {} passes its signal"),
    "barriers opened": phrase("the barriers of {} open before train {} has passed"),
}
EARLY = "released early"
_EARLY = phrase("{} lets go before train {} has left {}")


class Accident(NamedTuple):
    """What has befallen one or two trains, with how they and their detectors stood at that moment."""

    kind: str
    place: str
    trains: tuple[Train, ...]
    text: Text
    pauses: Mapping[str, float]  # for each contact, the longest time between two axles of one of them
    lost: frozenset[str]  # the sections under them that did not see them
    shared: frozenset[str]  # the stretches that all of them were on, or were signalled into

    @property
    def harms(self) -> bool:
        """A lock that lets go early stops no train: it only allows what does."""
        return self.kind != EARLY


class Watch:
    """The judge of all trains. It knows the plan and the trackside, and nothing of guards."""

    def __init__(self, trackside: Trackside) -> None:
        self.trackside, self.tracks = trackside, trackside.tracks
        self.accidents: list[Accident] = []
        self._releases = Releases(trackside.world)
        # For each train, how it found what lies under and ahead of it.
        self._positions: dict[Train, dict[str, object]] = {}
        self._crossings: dict[Train, dict[str, dict[str, str]]] = {}

    def _report(self, kind: str, place: str, *trains: Train) -> None:
        names = [train.name for train in trains]
        at = self.trackside.world.installation.names.place(place)
        text = _MEETINGS[kind].fill(*names, at) if kind in _MEETINGS else _OTHERS[kind].fill(at, *names)
        self._note(kind, place, trains, text)
        if any(train.route is None for train in trains):
            for train in trains:
                train.wrecked = train.route is None

    def _note(self, kind: str, place: str, trains: tuple[Train, ...], text: Text) -> None:
        now = self.trackside.world.stand.now()
        pauses = sorted((each for train in trains for each in train.pauses(now).items()), key=itemgetter(1))
        lost = (s for train in trains for leg in train.legs if (s := leg.stretch.section) in train.lost)
        shared = frozenset.intersection(*(frozenset(p.stretch for p in train.way) for train in trains))
        self.accidents.append(
            Accident(kind, place, trains, text, dict(pauses), frozenset(filter(None, lost)), shared)
        )

    def misled(self, train: Train, points: str) -> None:
        """Facing points lead a train off the way that it was given."""
        self._report("points against", points, train)

    def signalled(self, train: Train) -> None:
        """It has been given the way that is now ahead of it."""
        trackside = self.trackside
        self._releases.signalled(train)
        positions, crossings = self._positions.setdefault(train, {}), self._crossings.setdefault(train, {})
        for name in (passage.stretch for passage, _ in train.ahead):
            if (position := trackside.position(name)) is not None:
                positions[name] = position
            elif name in self.tracks.barriers:
                if trackside.barred(name, sensors := trackside.sensors_of(name)):
                    crossings[name] = sensors
                else:
                    self._report("barriers open", name, train)

    def entered(self, train: Train, trains: Iterable[Train]) -> None:
        """Two trains on one stretch have met, since neither driver knows of the other."""
        passage, stretch = train.legs[-1].passage, train.legs[-1].stretch
        if stretch.length and stretch.kind != "fiddle-yard":
            for other in (other for other in trains if other is not train and other.on_plan):
                for leg in (leg for leg in other.legs if leg.stretch is stretch):
                    self._report(_meeting(passage, leg.passage), stretch.name, train, other)
                    return
        if not self.trackside.lies_for(passage):
            self._report("points against", stretch.name, train)
        elif self.trackside.derails(stretch.name):
            self._report("derailer on", stretch.name, train)

    def look(self, by_hand: bool = False) -> None:
        """Look for what has moved or let go since the last look. A lock opened `by_hand` is no accident."""
        for lock, train, place in self._releases.look():
            if not by_hand:
                at = self.trackside.world.installation.names.place(place)
                self._note(EARLY, place, (train,), _EARLY.fill(lock.title, train.name, at))
        for train, positions in self._positions.items():
            crossings = self._crossings[train]
            if not positions and not crossings:
                continue
            under = {leg.stretch.name for leg in train.legs}
            needed = under.union(passage.stretch for passage, _ in train.ahead)
            for name, before in list(positions.items()):
                if name not in needed:
                    del positions[name]
                elif (now := self.trackside.position(name)) != before:
                    positions[name] = now
                    what = "derailer" if self.tracks.stretches[name].kind == "derailer" else "points"
                    self._report(f"{what} {'under' if name in under else 'ahead'}", name, train)
            for name, sensors in list(crossings.items()):
                if name not in needed or not self.trackside.barred(name, sensors):
                    del crossings[name]
                    if name in needed:
                        self._report("barriers opened", name, train)

    def forget(self, train: Train) -> None:
        self._releases.forget(train)
        self._positions.pop(train, None)
        self._crossings.pop(train, None)


def _meeting(one: Passage, other: Passage) -> str:
    return "behind" if one[:3] == other[:3] else "head-on" if one[:3] == other.back()[:3] else "side"
