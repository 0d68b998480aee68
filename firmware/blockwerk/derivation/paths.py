"""Finds every way past a signal: from the track behind it to the last one before the next signal."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from blockwerk.apparatus.signal import ShuntingSignal
from blockwerk.logic.conditions import Is
from blockwerk.logic.part import Part
from blockwerk.reading.limits import ROUTES
from blockwerk.trackplan.graph import BERTHS, JUNCTIONS, End, Passage, Tracks
from blockwerk.trackplan.ways import TooManyWaysError, contrary, lies_of

Passages = tuple[Passage, ...]


class Path(NamedTuple):
    signal: str
    passages: Passages
    at: int  # the place of its signal among them
    further: tuple[Is, ...] = ()  # points off its way that decide where the train comes from or stops
    ahead: str = ""  # the next signal
    against: str = ""  # the points that a train meets wrong beyond its end, with no signal before them

    @property
    def lies(self) -> list[Is]:
        return list(dict.fromkeys([*lies_of(self.passages), *self.further]))


class _Run(NamedTuple):
    """From a signal as far as a train can get without another."""

    way: Passages
    tail: Passages  # beyond the last track
    ahead: str = ""
    against: str = ""


def junctions(tracks: Tracks, passages: Sequence[Passage]) -> Passages:
    return tuple(each for each in passages if tracks.stretches[each.stretch].kind in JUNCTIONS)


def _sound(tracks: Tracks, passages: Passages) -> bool:
    """It needs no points both ways, and comes over no track twice. Round an oval, it ends where it began."""
    lies = set(lies_of(passages))
    once = [each.stretch for each in passages[1:] if tracks.stretches[each.stretch].kind != "diamond"]
    again = passages[0].stretch in once[:-1]
    return len(set(once)) == len(once) and not again and not any(contrary(lie) in lies for lie in lies)


class Paths:
    def __init__(self, tracks: Tracks, parts: Mapping[str, Part], handovers: set[Passage]) -> None:
        """At `handovers`, a route with no signal on the plan takes the train on."""
        self.tracks, self.parts, self._handovers = tracks, parts, handovers
        self._steps = 0

    def of(self, signal: str) -> list[Path]:
        found: dict[object, Path] = {}
        for past in filter(self.tracks.governs, self.tracks.passages[signal]):
            runs = list(self._runs(past))
            for run, decided in self._ends(runs):
                for behind, before in self._approaches(past):
                    path = Path(signal, behind + run.way, len(behind), before + decided, *run[2:])
                    lies = set(path.lies)
                    if _sound(self.tracks, path.passages) and lies.isdisjoint(map(contrary, lies)):
                        found.setdefault((path.passages, path.further), path)
                if len(found) > ROUTES:
                    raise TooManyWaysError
        return list(found.values())

    def _kind(self, passage: Passage) -> str:
        return self.tracks.stretches[passage.stretch].kind

    def _stops(self, passage: Passage, signal: str) -> bool:
        """A train heeds main signals, and a shunting move shunting signals too."""
        if self._kind(passage) != "signal" or not self.tracks.governs(passage):
            return False
        own, other = (isinstance(self.parts[name], ShuntingSignal) for name in (signal, passage.stretch))
        return own or not other

    def _onward(self, passage: Passage) -> list[Passage]:
        self._steps += 1
        if self._steps > 500 * ROUTES:
            raise TooManyWaysError
        onward = self.tracks.onward(passage)
        return [each for each in onward if len(onward) == 1 or not self.tracks.turns_off_by_hand(each)]

    def _runs(self, past: Passage) -> Iterator[_Run]:
        stack: list[tuple[Passages, int]] = [((past,), 0)]  # each with the length of its way so far
        while stack:
            run, cut = stack.pop()
            here = run[-1]
            if len(run) > 1 and self._stops(here, past.stretch):
                yield _Run(run[: cut or len(run)], run[cut:] if cut else (), here.stretch)
                continue
            if here in run[:-1] or self._kind(here) in BERTHS:
                if here in run[:-1] or not _sound(self.tracks, run):
                    if cut:
                        yield _Run(
                            run[:cut], run[cut:], "", (junctions(self.tracks, run[cut:]) or run)[0].stretch
                        )
                    continue
                cut = len(run)
            ends = self._kind(here) == "fiddle-yard" or here in self._handovers
            onward = [] if ends else self._onward(here)
            if len(onward) > 1:  # facing points that it has passed before lie as they did
                wrong = set(map(contrary, lies_of(run)))
                onward = [each for each in onward if wrong.isdisjoint(each.lies)] or onward
            stack += [((*run, each), cut) for each in reversed(onward)]
            if not onward and cut:
                yield _Run(run[:cut], run[cut:])
            elif not onward and len(run) > 1 and End(here.stretch, here.exit) not in self.tracks.buffers:
                yield _Run(run, ())

    def _ends(self, runs: list[_Run]) -> Iterator[tuple[_Run, tuple[Is, ...]]]:
        """A route holds facing points beyond its track that could let its train run on past no signal."""
        for run in runs:
            size = len(run.way)
            longer = [
                o.way[size:] for o in runs if run.tail and len(o.way) > size and o.way[:size] == run.way
            ]
            if not longer:
                yield run, ()
            elif run.ahead:
                alike = max(
                    next(n for n, p in enumerate(run.tail) if way[n : n + 1] != (p,)) for way in longer
                )
                yield run, tuple(lies_of(run.tail[: alike + 1]))

    def _approaches(self, past: Passage) -> list[tuple[Passages, tuple[Is, ...]]]:
        """A signal that stands beyond points serves each track behind them."""
        found: list[tuple[Passages, tuple[Is, ...]]] = []
        stack: list[Passages] = [(each,) for each in reversed(self._onward(past.back()))]
        while stack:
            back = stack.pop()
            behind = tuple(each.back() for each in reversed(back))
            if self._kind(back[-1]) in BERTHS:
                found.append((behind, ()))
            elif self._stops(behind[0], past.stretch):
                found.append(((), tuple(lies_of(behind))))
            elif onward := self._onward(back[-1]):
                stack += [(*back, each) for each in reversed(onward) if each not in back]
            elif End(back[-1].stretch, back[-1].exit) not in self.tracks.buffers:
                found.append((behind, ()))
        return found or [((), ())]
