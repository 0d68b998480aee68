"""Every way that a train can go past a signal at proceed. It follows the points, and knows no route."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from blockwerk.apparatus.advance_signal import AdvanceSignal
from blockwerk.interlocking.installation import Route
from blockwerk.logic.conditions import Condition, Is, Not, all_of, any_of
from blockwerk.trackplan.graph import BERTHS, End, Passage
from blockwerk.trackplan.ways import contrary, lies_of
from blockwerk_hil.prover.geography import Geography

_SHORTEST_TRACK = 50  # metres; a shunting move does not end on less


@dataclass(eq=False)
class Movement:
    start: Passage  # past its signal
    origin: Passage | None  # the track that it starts from, unless an earlier signal has let it come
    path: list[Passage]  # all that it needs from there on
    lying: Condition  # the points lead this way
    when: Condition  # and its signal shows proceed
    routes: list[Route] = field(default_factory=list)  # that claim it; for words and hints, never for proof

    @property
    def signal(self) -> str:
        return self.start.stretch

    @property
    def name(self) -> str:
        """Its route, if it has just one."""
        return (
            self.routes[0].name if len(self.routes) == 1 else f"past {self.signal} to {self.path[-1].stretch}"
        )


class Obstacle(NamedTuple):
    """Points that lie against a train."""

    signal: str
    stretch: str
    when: Condition


class _Trace(NamedTuple):
    path: tuple[Passage, ...]
    lies: tuple[Is, ...]
    by_hand: bool = False  # hand points have chosen it, so it is not meant if it leads nowhere


class Movements:
    """`possible` says whether a condition may hold, and so spares the ways that are never signalled."""

    def __init__(self, geography: Geography, possible: Callable[[Condition], bool]) -> None:
        self.geography, self.tracks, self._possible = geography, geography.tracks, possible
        self.trains: list[Movement] = []
        self.shunts: list[Movement] = []  # past advance signals
        self.obstacles: list[Obstacle] = []
        self.halts: dict[str, None] = {}
        for name, ports in self.tracks.faces.items():
            part = geography.parts[name]
            for start in (each for port in sorted(ports) for each in self.tracks.entering(End(name, port))):
                if isinstance(part, AdvanceSignal):
                    self.shunts += self._advancing(start, part.is_(part.open))
                elif part.table.kind == "signal" and possible(part.is_("proceed")):
                    self.trains += self._past(start, part.is_("proceed"))

    def _past(self, start: Passage, proceed: Is) -> Iterator[Movement]:
        signal, geography = start.stretch, self.geography

        def is_origin(passage: Passage) -> bool:
            return geography.kind(passage) in BERTHS or geography.stops(passage.back(), signal)

        def is_end(passage: Passage) -> bool:
            if geography.kind(passage) not in BERTHS:
                return geography.stops(passage, signal)
            if geography.waits_at(passage, signal):
                return True
            if halts := geography.halts_at(passage, signal):
                self.halts[passage.stretch] = None
            return halts

        starts: list[tuple[Passage | None, list[Passage], _Trace, Condition]] = []
        for trace in self._traces(_Trace((start.back(),), ()), proceed, is_origin, backwards=True):
            if trace.path[1:] and geography.stops(trace.path[-1].back(), signal):
                continue
            path = [passage.back() for passage in reversed(trace.path[1:])]
            origin = path.pop(0) if path and geography.kind(path[0]) in BERTHS else None
            starts.append((origin, path, trace, all_of(*trace.lies)))
        # Otherwise the train has come under an earlier signal, whose movement reaches up to this one.
        otherwise = Not(any_of(*(lying for *_, lying in starts)))
        if self._follows_a_signal(start) and self._possible(all_of(proceed, otherwise)):
            starts.append((None, [], _Trace((), ()), otherwise))
        for origin, path, back, lying in starts:
            for trace in self._traces(_Trace((start,), back.lies), all_of(proceed, lying), is_end):
                whole = all_of(lying, *trace.lies)
                movement = Movement(start, origin, [*path, *trace.path], whole, all_of(proceed, whole))
                movement.routes = [route for route in geography.routes_of[signal] if _claims(route, movement)]
                yield movement

    def _follows_a_signal(self, start: Passage) -> bool:
        behind = self.geography.ahead(start.back(), BERTHS)
        return any(self.geography.stops(passage.back(), start.stretch) for passage in behind)

    def _advancing(self, start: Passage, opened: Is) -> Iterator[Movement]:
        geography, stretches = self.geography, self.tracks.stretches

        def is_end(passage: Passage) -> bool:
            stretch = stretches[passage.stretch]
            at_next = isinstance(geography.parts.get(stretch.name), AdvanceSignal) and self.tracks.governs(
                passage
            )
            return at_next or (stretch.kind in BERTHS and stretch.length >= _SHORTEST_TRACK)

        for trace in self._traces(_Trace((start,), ()), opened, is_end, on_sight=True):
            path = [passage for passage in trace.path if passage.stretch not in geography.lines]
            yield Movement(start, None, path, all_of(*trace.lies), all_of(opened, *trace.lies))

    def _traces(
        self,
        start: _Trace,
        given: Condition,
        is_end: Callable[[Passage], bool],
        backwards: bool = False,
        on_sight: bool = False,
    ) -> Iterator[_Trace]:
        signal, stack = start.path[0].stretch, [start]
        while stack:
            trace = stack.pop()
            here = trace.path[-1]
            onward = self.tracks.onward(here)
            if not onward or (trace.path[1:] and (is_end(here) or here in trace.path[:-1])):
                yield trace
                continue
            facing = len(onward) > 1
            by_hand = all(lie.part in self.tracks.by_hand for lie in lies_of(onward))
            if not (by_hand or on_sight or trace.by_hand):
                self._note_obstacle(signal, onward, all_of(given, *trace.lies), backwards)
            if by_hand and facing and not on_sight:
                onward = self._as_meant(signal, onward, backwards)
            for there in reversed(onward):
                lies = there.lies if facing or not (by_hand or on_sight) else ()
                new = tuple(lie for lie in lies if lie not in trace.lies)
                if any(contrary(lie) in trace.lies for lie in new):
                    continue
                chosen = facing or trace.by_hand
                if not (new and chosen) or self._possible(all_of(given, *trace.lies, *new)):
                    stack.append(
                        _Trace(
                            (*trace.path, there), (*trace.lies, *new), trace.by_hand or (by_hand and facing)
                        )
                    )

    def _as_meant(self, signal: str, onward: list[Passage], backwards: bool) -> list[Passage]:
        """Hand points are left to the signalman's eyes, so they lie as some route of the signal has them."""
        meant = {passage for route in self.geography.routes_of[signal] for passage in route.passages}
        return [p for p in onward if (p.back() if backwards else p) in meant] or onward

    def _note_obstacle(self, signal: str, onward: list[Passage], given: Condition, backwards: bool) -> None:
        geography = self.geography
        if not lies_of(onward):
            return
        if backwards:
            # Points that turn a train away from this signal do no harm, if it comes under another.
            behind = (each for p in onward for each in geography.ahead(p, (*BERTHS, "signal")))
            if all(
                geography.stops(p.back(), signal) for p in behind if geography.kind(p) in (*BERTHS, "signal")
            ):
                return
        against = Not(any_of(*(all_of(*passage.lies) for passage in onward)))
        self.obstacles.append(Obstacle(signal, onward[0].stretch, all_of(given, against)))


def _claims(route: Route, movement: Movement) -> bool:
    """Whether a route's way agrees with a movement wherever both run."""
    own, lies = set(route.passages[1:-1]), set(route.lies)
    stretches = {passage.stretch for passage in own}  # it may cross a diamond twice
    agree = (p in own or p.stretch not in stretches for p in movement.path)
    return all(agree) and lies.isdisjoint(map(contrary, lies_of(movement.path)))
