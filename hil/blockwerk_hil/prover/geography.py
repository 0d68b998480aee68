"""Where on the plan trains stop, and which tracks are open line between two boxes."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from itertools import takewhile

from blockwerk.apparatus.signal import ShuntingSignal
from blockwerk.interlocking.installation import Block, Installation, Route
from blockwerk.logic.conditions import parts_in
from blockwerk.trackplan.graph import BERTHS, JUNCTIONS, Passage, Stretch

_DANGERS = (*JUNCTIONS, "level-crossing", "derailer")


def box_of(name: str) -> str:
    return name.partition(".")[0]


class Geography:
    def __init__(self, installation: Installation) -> None:
        self.installation, self.tracks, self.parts = installation, installation.tracks, installation.parts
        self.routes_of = defaultdict[str, list[Route]](list)
        for route in installation.routes.values():
            for signal in route.signals:
                self.routes_of[signal].append(route)

    def trackside(self) -> Iterator[str]:
        """The parts that a train meets, or that work what it meets."""
        for stretch in self.tracks.stretches.values():
            names = (stretch.name, stretch.points, stretch.section, stretch.contact)
            yield from (name for name in names if name and name in self.parts)
        yield from sorted(parts_in(*self.tracks.barriers.values()))
        yield from self.installation.route_locks

    def kind(self, passage: Passage) -> str:
        return self.tracks.stretches[passage.stretch].kind

    def end_of(self, path: list[Passage]) -> Stretch | None:
        """Where a train stands when it has come to the end of its way."""
        stretches = (self.tracks.stretches[passage.stretch] for passage in reversed(path))
        return next((stretch for stretch in stretches if stretch.length), None)

    def stops(self, passage: Passage, signal: str) -> bool:
        """Whether this is a signal at which a train that has passed `signal` may have to stop."""
        if self.kind(passage) != "signal" or not self.tracks.governs(passage):
            return False
        for_shunting = [isinstance(self.parts[name], ShuntingSignal) for name in (passage.stretch, signal)]
        return for_shunting != [True, False]

    def ahead(self, start: Passage, ends: tuple[str, ...]) -> Iterator[Passage]:
        """All that a train could pass next, however the points lie, up to stretches of some kinds."""
        seen, waiting = {start}, self.tracks.onward(start)
        for passage in waiting:
            if passage not in seen:
                seen.add(passage)
                yield passage
                if self.kind(passage) not in ends:
                    waiting += self.tracks.onward(passage)

    def waits_at(self, berth: Passage, signal: str) -> bool:
        """It is the last track before a signal, which may stand beyond the points as a group signal does."""
        if self.kind(berth) == "fiddle-yard":
            return True
        if not any(self.stops(passage, signal) for passage in self.ahead(berth, BERTHS)):
            return False
        return not any(self._runs_on(route, berth, signal) for route in self.routes_of[signal])

    def _runs_on(self, route: Route, berth: Passage, signal: str) -> bool:
        """A route that leaves a track past no signal shows that trains do not wait there."""
        if berth not in route.passages[1:-1]:
            return False
        rest = route.passages[route.passages.index(berth, 1) + 1 :]
        return not any(self.stops(p, signal) for p in takewhile(lambda p: self.kind(p) not in BERTHS, rest))

    def halts_at(self, berth: Passage, signal: str) -> bool:
        """Points lie ahead with no signal, and it is only the timetable that ends the journey here."""
        if berth.stretch in self.lines or not any(r.passages[-1:] == [berth] for r in self.routes_of[signal]):
            return False
        onward = (route for route in self.installation.routes.values() if not route.signals)
        if any(route.passages[:1] == [berth] for route in onward):
            return False
        for passage in self.ahead(berth, _DANGERS):
            if self.stops(passage, signal) or self.kind(passage) == "fiddle-yard":
                break
            if self.kind(passage) in _DANGERS:
                return not any(
                    self.waits_at(p, signal) for p in self.ahead(berth, JUNCTIONS) if self.kind(p) in BERTHS
                )
        return False

    @cached_property
    def lines(self) -> dict[str, list[Block]]:
        """The tracks between two boxes that have a block, each with the blocks between those boxes."""
        between: dict[frozenset[str], list[Block]] = {}
        for block in self.installation.blocks:
            if block.type in ("line", "consent", "permission"):
                between.setdefault(frozenset(map(box_of, block.fields)), []).append(block)
        found = {}
        for name, stretch in self.tracks.stretches.items() if between else ():
            watched = name in self.tracks.by_sight
            if (
                stretch.kind in ("place", "section")
                and not watched
                and (blocks := between.get(self._boxes(name)))
            ):
                found[name] = blocks
        return found

    def _boxes(self, name: str) -> frozenset[str]:
        """Whose signals or points come next at the two ends. A fiddle yard may have only a contact."""
        sides = self.tracks.passages[name]
        owners = [self._owner(side) for side in sides]
        if owners.count(None) == 1:
            inner, outer = sides if owners[0] else sides[::-1]
            near = [*self.ahead(outer, JUNCTIONS)]
            behind = [*self.ahead(inner, (*JUNCTIONS, "signal"))]
            near += [] if any(self.kind(passage) in BERTHS for passage in behind) else behind
            owners += (box_of(p.stretch) for p in near if self.kind(p) in ("contact", "section"))
        return frozenset(filter(None, owners))

    def _owner(self, side: Passage) -> str | None:
        for passage in self.ahead(side, ("signal", "fiddle-yard")):
            points = self.tracks.stretches[passage.stretch].points
            if self.kind(passage) == "signal" or (points and points not in self.tracks.by_hand):
                return box_of(points or passage.stretch)
        return None
