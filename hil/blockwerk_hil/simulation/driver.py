"""How far a train may go. Its driver knows the plan, and nothing of routes."""

from collections.abc import Iterator
from copy import copy

from blockwerk.apparatus.indicator import Protection
from blockwerk.apparatus.signal import ShuntingSignal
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
        self._before_signal: dict[tuple[Passage, bool], bool] = {}

    def is_berth(self, passage: Passage) -> bool:
        return self.tracks.stretches[passage.stretch].kind in BERTHS

    def is_signal(self, passage: Passage, shunting: bool = False) -> bool:
        """One that faces it. Only a shunting move heeds shunting signals."""
        faces = self.tracks.stretches[passage.stretch].kind == "signal" and self.tracks.governs(passage)
        return faces and (shunting or not self.for_shunting(passage.stretch))

    def for_shunting(self, name: str) -> bool:
        part = self.trackside.world.installation.parts.get(name)
        return isinstance(part, ShuntingSignal | Protection)

    def speaks_to(self, passage: Passage) -> bool:
        is_signal = self.tracks.stretches[passage.stretch].kind == "signal"
        return is_signal and passage in self.sides(passage.stretch)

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

    def before_signal(self, berth: Passage, shunting: bool = False) -> bool:
        """Whether it is the last before a signal, for some lie of the points."""
        if (berth, shunting) not in self._before_signal:
            reached = self.tracks.onward(berth)
            for here in reached:
                if not self.is_berth(here):
                    reached += [there for there in self.tracks.onward(here) if there not in reached]
            self._before_signal[berth, shunting] = any(self.is_signal(here, shunting) for here in reached)
        return self._before_signal[berth, shunting]

    def beyond(self, signal: Passage) -> list[Passage]:
        """The way on to where the train must next stop or see a signal."""
        way, shunting = [], self.for_shunting(signal.stretch)
        for passage in self.follow(signal):
            if self.is_signal(passage, shunting):
                break
            way.append(passage)
            if self.tracks.stretches[passage.stretch].kind == "fiddle-yard" or passage.stretch in self.halts:
                break
            if self.is_berth(passage) and self.before_signal(passage, shunting):
                break
        else:  # The plan ends. A signal that stands behind its last track is no place for a train.
            while way and self.tracks.stretches[way[-1].stretch].kind in _BESIDE:
                way.pop()
        return way

    def _to_signal(self, here: Passage, shunting: bool) -> list[Passage]:
        """From where a train stops, up to and with the signal that speaks to it. Empty if none does."""
        way = []
        for passage in self.follow(here):
            if self.is_berth(passage) or not self.trackside.lies_for(passage):
                break
            way.append(passage)
            if self.is_signal(passage, shunting):
                return way
            if self.is_signal(passage, True) and self.trackside.shows_proceed(passage.stretch):
                return way  # it goes on as a shunting move
        return []

    def heed(self, signal: str) -> None:
        if not self.trackside.shows_proceed(signal):
            raise waits(AT_STOP.fill(self.trackside.world.installation.parts[signal].title))

    def signalled(self, here: Passage, shunting: bool = False) -> list[Passage]:
        """The way that a train is given where it stops. Refused if it is given none."""
        if not (way := self._to_signal(here, shunting)):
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
