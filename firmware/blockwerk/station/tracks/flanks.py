"""Finds on the plan where vehicles could run into the side of a route, and what could stop them."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple, Protocol

from blockwerk.apparatus.indicator import Protection
from blockwerk.interlocking.installation import Installation
from blockwerk.logic.conditions import Is, outcome
from blockwerk.logic.part import Part
from blockwerk.trackplan.graph import BERTHS, JUNCTIONS, NORMAL, REVERSED, End, Passage, Tracks
from blockwerk.trackplan.ways import contrary


class Route(Protocol):
    """As much of a route as its flanks depend on."""

    name: str
    box: str
    passages: list[Passage]
    overlap: list[Passage]
    holds: set[Is]
    protections: list[Is]
    open_flanks: list[str]


class Flank(NamedTuple):
    """It is open, and each of its `closers` could close it. The nearest comes first."""

    route: Route
    at: str
    closers: tuple[Is, ...]

    def words(self, installation: Installation) -> str:
        closer = self.closers[0]
        part = installation.parts[closer.part]
        name = part.local if part.box == self.route.box else part.name
        cure = f'shunting = "{name}"'
        if not isinstance(part, Protection):
            cure = f'points = "{name}{"+" if NORMAL in closer.states else "-"}"'
        where = f"the flank of route '{self.route.name}' is open at {self.at.rpartition('.')[2]}"
        if self.at == part.name:
            where = f"'{name}' may let a shunting move onto route '{self.route.name}'"
        return f'{where}: give the route {cure}, or if that is meant, open_flanks = "{name}"'


def open_flanks(installation: Installation) -> Iterator[Flank]:
    for route in installation.routes.values():
        yield from flanks_of(route, installation.parts, installation.tracks)


def flanks_of(route: Route, parts: Mapping[str, Part], tracks: Tracks) -> Iterator[Flank]:
    """Those that the route does not say are meant. Each closer is named once."""
    named = {full for name in route.open_flanks for full in (name, f"{route.box}.{name}")}
    for flank in _Survey(route, parts, tracks).flanks():
        if named.isdisjoint(closer.part for closer in flank.closers):
            named.add(flank.closers[0].part)
            yield flank


class _Survey:
    def __init__(self, route: Route, parts: Mapping[str, Part], tracks: Tracks) -> None:
        self.parts, self.tracks, self.route = parts, tracks, route
        self.way = [*route.passages[1:], *route.overlap]
        self.own = {passage.stretch for passage in (*route.passages, *route.overlap)}
        self.known = {at.part: at.states for at in (*route.holds, *route.protections)}

    def flanks(self) -> Iterator[Flank]:
        for passage in self.way:
            for end in self.tracks.side_ends(passage):
                yield from (Flank(self.route, passage.stretch, closers) for closers in self._open(end))
            part = self.parts.get(passage.stretch)
            if type(part) is Protection and part.open == "allowed" and not self._protects(part):
                yield Flank(self.route, part.name, (part.is_(part.protecting),))
        # A train may slip past its signal, and catch points are laid for just that.
        for passage in self._next_junction():
            for closers in (each for end in self.tracks.side_ends(passage) for each in self._open(end)):
                if traps := tuple(filter(self._is_trap, closers)):
                    yield Flank(self.route, passage.stretch, traps)

    def _next_junction(self) -> list[Passage]:
        onward = self.tracks.onward(self.way[-1]) if self.way and not self.route.overlap else []
        seen = set()
        while len(onward) == 1 and (here := self.tracks.stretches[onward[0].stretch]).name not in seen:
            if here.kind in (*JUNCTIONS, *BERTHS):
                return onward if here.points and self.parts[here.points].box == self.route.box else []
            seen.add(here.name)
            onward = self.tracks.onward(onward[0])
        return []

    def _is_trap(self, closer: Is) -> bool:
        """A derailer, or points that then lead into a stub."""
        if isinstance(part := self.parts[closer.part], Protection):
            return part.table.kind == "derailer"
        blades = (each.name for each in self.tracks.stretches.values() if each.points == closer.part)
        beyond = (self.tracks.beyond.get(End(name, min(closer.states))) for name in blades)
        return any(end is None or not self.tracks.onward(self.tracks.entering(end)[0]) for end in beyond)

    def _open(self, side: End) -> Iterator[tuple[Is, ...]]:
        """Walk out from a junction until something closes the way in, or vehicles could stand."""
        tracks, seen = self.tracks, set[End]()
        stack: list[tuple[End, tuple[Is, ...]]] = [(side, ())]
        while stack:
            behind, closers = stack.pop()
            end = tracks.beyond.get(behind)
            if behind in tracks.buffers or (end and (end in seen or end.stretch in self.own)):
                continue
            if end is None or tracks.stretches[end.stretch].kind in BERTHS:
                yield from [closers] if closers else []
                continue
            seen.add(end)
            outward = tracks.entering(end)
            closers += self._closers(outward)
            stack += [(End(p.stretch, p.exit), closers) for p in outward if not self._closed(p.back())]

    def _closers(self, outward: list[Passage]) -> tuple[Is, ...]:
        part = self.parts.get(outward[0].stretch)
        if isinstance(part, Protection):
            return (part.is_(part.protecting),) if self._heeded(outward[0].back()) else ()
        if not outward[0].lies:
            return ()
        needed = set.intersection(*(set(passage.lies) for passage in outward))
        free = (lie for lie in needed if lie.part not in self.tracks.by_hand and not self._fixed(lie.part))
        return tuple(sorted(map(contrary, free), key=str))

    def _fixed(self, points: str) -> bool:
        return self.known.get(points, frozenset((NORMAL, REVERSED))) != {NORMAL, REVERSED}

    def _heeded(self, inward: Passage) -> bool:
        """A shunting signal or derailer without a mark acts both ways."""
        return inward.stretch not in self.tracks.faces or self.tracks.governs(inward)

    def _closed(self, inward: Passage) -> bool:
        part = self.parts.get(inward.stretch)
        if self.tracks.stretches[inward.stretch].kind == "signal":
            return self.tracks.governs(inward)  # that it is at stop is for the proof to show
        if isinstance(part, Protection):
            return self._heeded(inward) and self._protects(part)
        return any(outcome(lie, self.known) is False for lie in inward.lies)

    def _protects(self, part: Protection) -> bool:
        return part.name in self.known or outcome(part.guard(part.open), self.known) is False
