"""How far a train may go. Its driver knows the plan, and nothing of routes."""

from collections.abc import Iterator
from copy import copy

from blockwerk.logic.text import Text, phrase
from blockwerk.trackplan.graph import BERTHS, Passage
from blockwerk_hil.outcome import RefusedError
from blockwerk_hil.simulation.trackside import Trackside

WAITS = phrase("the train waits: {}")
AT_STOP = phrase("{} is at stop")
_NO_SIGNAL = phrase("no signal lets it go on, as the points lie")
_NO_TRACK = phrase("no track leads to {}, as the points lie")
_BESIDE = ("signal", "distant", "shunting-signal")


def waits(reason: Text) -> RefusedError:
    return RefusedError(WAITS.fill(reason))


class Driver:
    def __init__(self, trackside: Trackside) -> None:
        self.trackside, self.tracks = trackside, trackside.tracks
        self.halts: set[str] = set()  # places where trains stop although no signal says so
        self._before_signal: dict[Passage, bool] = {}

    def is_berth(self, passage: Passage) -> bool:
        return self.tracks.stretches[passage.stretch].kind in BERTHS

    def is_signal(self, passage: Passage) -> bool:
        return self.tracks.stretches[passage.stretch].kind == "signal" and self.tracks.governs(passage)

    def speaks_to(self, passage: Passage) -> bool:
        return self.tracks.stretches[passage.stretch].kind == "signal" and passage in self.sides(
            passage.stretch
        )

    def seeing(self, trackside: Trackside) -> "Driver":
        other = copy(self)
        other.trackside = trackside
        return other

    def follow(self, here: Passage) -> Iterator[Passage]:
        """On as the points lie, and through those that lie against it, for one round at most."""
        seen = set()
        while onward := self.tracks.onward(here):
            here = next(filter(self.trackside.lies_for, onward), onward[0])
            if here in seen:
                return
            seen.add(here)
            yield here

    def before_signal(self, berth: Passage) -> bool:
        """Whether it is the last before a signal, for some lie of the points."""
        if berth not in self._before_signal:
            reached = self.tracks.onward(berth)
            for here in reached:
                if not self.is_berth(here) and not self.is_signal(here):
                    reached += [there for there in self.tracks.onward(here) if there not in reached]
            self._before_signal[berth] = any(map(self.is_signal, reached))
        return self._before_signal[berth]

    def beyond(self, here: Passage) -> list[Passage]:
        """The way on to where the train must next stop or see a signal."""
        way = []
        for passage in self.follow(here):
            if self.is_signal(passage):
                break
            way.append(passage)
            if self.tracks.stretches[passage.stretch].kind == "fiddle-yard" or passage.stretch in self.halts:
                break
            if self.is_berth(passage) and self.before_signal(passage):
                break
        else:  # The plan ends. A signal that stands behind its last track is no place for a train.
            while way and self.tracks.stretches[way[-1].stretch].kind in _BESIDE:
                way.pop()
        return way

    def to_signal(self, here: Passage) -> list[Passage]:
        """From where a train stops, up to and with the signal that speaks to it. Empty if none does."""
        way = []
        for passage in self.follow(here):
            if self.is_berth(passage) or not self.trackside.lies_for(passage):
                break
            way.append(passage)
            if self.is_signal(passage):
                return way
        return []

    def heed(self, signal: str) -> None:
        if not self.trackside.shows_proceed(signal):
            raise waits(AT_STOP.fill(self.trackside.world.installation.parts[signal].title))

    def signalled(self, here: Passage) -> list[Passage]:
        """The way that a train is given where it stops. Refused if it is given none."""
        if not (way := self.to_signal(here)):
            raise waits(_NO_SIGNAL)
        self.heed(way[-1].stretch)
        return way + self.beyond(way[-1])

    def sides(self, signal: str) -> list[Passage]:
        """The ways past a signal. One that faces no way can be read from either side."""
        passages = self.tracks.passages[signal]
        return list(filter(self.tracks.governs, passages)) or passages

    def approach(self, signal: Passage) -> list[Passage]:
        """From the nearest berth behind a signal, or from the end of the plan, up to and with the signal."""
        way = [signal]
        for passage in self.follow(signal.back()):
            if not self.trackside.lies_for(passage):
                raise waits(_NO_TRACK.fill(self.trackside.world.installation.parts[signal.stretch].title))
            way.append(passage.back())
            if self.is_berth(passage):
                break
        return way[::-1]
