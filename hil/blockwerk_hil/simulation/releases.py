"""Watches route locks, electric routes and end fields, and finds those that let go under their train.

What each one guards is read from the plan and the lists of routes, never from its release condition.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

from blockwerk.apparatus.position import position_of
from blockwerk.apparatus.route_relay import RouteRelay
from blockwerk.interlocking.installation import Installation, Route
from blockwerk.logic.conditions import Condition, Is, States, is_in
from blockwerk.logic.part import Part
from blockwerk.trackplan.graph import JUNCTIONS, Passage
from blockwerk_hil.simulation.train import Train
from blockwerk_hil.simulation.world import World

_MOVING = (*JUNCTIONS, "derailer", "level-crossing")


class Guard(NamedTuple):
    """A lock, with the track that a train must have left before it lets go."""

    lock: Part
    holds: Condition
    passages: tuple[Passage, ...]
    route: Route | None  # it guards a train only if this stands when the train is signalled


class EarlyRelease(NamedTuple):
    """A lock has let go with a train still on what it guards, or short of it."""

    lock: Part
    train: Train
    place: str


@dataclass
class _Relied:
    """What one train relies on one lock for."""

    held: bool  # the lock has been seen to hold
    stretches: set[str] = field(default_factory=set)


def _guards(installation: Installation) -> Iterator[Guard]:
    parts, routes, tracks = installation.parts, installation.routes, installation.tracks

    def on(route: Route, *kinds: str) -> tuple[Passage, ...]:
        watched = [] if tracks.by_sight.intersection(route.signals) else route.passages[1:]
        return tuple(
            passage
            for passage in watched
            if passage.stretch not in tracks.by_sight
            and (kind := tracks.stretches[passage.stretch].kind) in kinds
            and (kind in _MOVING or passage is not route.passages[-1])
        )

    for name, held in installation.route_locks.items():
        for route in map(routes.__getitem__, held):
            yield Guard(parts[name], parts[name].is_("white"), on(route, *_MOVING), route)
    for route in routes.values():
        if isinstance(route.stands, Is) and isinstance(relay := parts[route.stands.part], RouteRelay):
            yield Guard(relay, route.stands, on(route, *_MOVING, "section"), route)
    for block in (block for block in installation.blocks if block.type == "line"):
        # The line is the last track of the routes that send trains onto it.
        ends = (
            [p for p in routes[name].passages[1:] if tracks.stretches[p.stretch].kind in ("place", "section")]
            for name in block.sends
        )
        line = tuple(dict.fromkeys(end[-1] for end in ends if end and end[-1].stretch not in tracks.by_sight))
        end = parts[block.fields[1]]
        # Its key may have been released before the train was sent. Then only blocking back shows it.
        for holds in (is_in(end.terminal("release"), "off"), end.is_("free", "blocking")):
            yield Guard(end, holds, line, None)


class Releases:
    """Remembers which locks hold for which train, and looks whether they still do."""

    def __init__(self, world: World) -> None:
        self.world = world
        self._by_stretch: dict[str, list[tuple[Passage, Guard]]] = {}
        for guard in _guards(world.installation):
            for passage in guard.passages:
                self._by_stretch.setdefault(passage.stretch, []).append((passage, guard))
        self._guarded: dict[Train, dict[tuple[Part, Condition], _Relied]] = {}

    def _states(self, box: str) -> States | None:
        """Nothing is asked of a box that is off, or has lost its stored state."""
        states = self.world.states(box) if box in self.world.powered else None
        return states if states and states[position_of(box)] == "known" else None

    def signalled(self, train: Train) -> None:
        """Note the locks on the way that a train has just been given."""
        states_of, guarded = cache(self._states), self._guarded.setdefault(train, {})
        for passage in train.way:
            for own, guard in self._by_stretch.get(passage.stretch, ()):
                states = states_of(guard.lock.box) if own.follows(passage) else None
                holds = states is not None and guard.holds.holds(states)
                if guard.route:
                    ahead = any(passage is each for each, _ in train.ahead)
                    applies = ahead and states and holds and guard.route.stands.holds(states)
                else:
                    applies = own.follows(passage)
                if applies:
                    relied = guarded.setdefault((guard.lock, guard.holds), _Relied(held=holds))
                    relied.stretches.add(passage.stretch)

    def look(self) -> Iterator[EarlyRelease]:
        states_of = cache(self._states)
        for train, guarded in self._guarded.items():
            way = [passage.stretch for passage in train.way] if guarded and not train.parked else []
            let_go: dict[Part, str] = {}
            for (lock, holds), relied in list(guarded.items()):
                if (place := next((name for name in way if name in relied.stretches), None)) is None:
                    del guarded[lock, holds]
                elif lock.box in self.world.powered:
                    if (states := states_of(lock.box)) is None:
                        del guarded[lock, holds]
                    elif holds.holds(states):
                        relied.held = True
                    elif relied.held:
                        let_go[lock] = place
            for key in [key for key in guarded if key[0] in let_go]:
                del guarded[key]
            yield from (EarlyRelease(lock, train, place) for lock, place in let_go.items())

    def forget(self, train: Train) -> None:
        self._guarded.pop(train, None)
