"""Which stretches a route lock or an electric route holds for a train, and which are left to sight."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from blockwerk.apparatus.route_relay import RouteRelay
from blockwerk.apparatus.signal import ShuntingSignal
from blockwerk.interlocking.installation import Route
from blockwerk.logic.conditions import Is, all_of
from blockwerk.trackplan.graph import JUNCTIONS, Passage
from blockwerk_hil.prover.accidents import Accidents
from blockwerk_hil.prover.escort import Place, shown
from blockwerk_hil.prover.held_train import HeldTrain, Hold
from blockwerk_hil.prover.movements import Movement
from blockwerk_hil.prover.suspicion import Suspicion

_CONTESTED = (*JUNCTIONS, "section", "level-crossing", "derailer")
_BESIDE = ("signal", "distant", "shunting-signal")


class Holding:
    """The signalman trusts a lock wherever there is one for some trains, so there it must serve them all."""

    def __init__(self, accidents: Accidents) -> None:
        self.accidents, self.installation = accidents, accidents.installation
        self.tracks, self.lines = accidents.tracks, accidents.movements.geography.lines
        self.holders: dict[str, list[str]] = {}  # by route
        for lock, routes in self.installation.route_locks.items():
            for name in routes:
                self.holders.setdefault(name, []).append(lock)
        self.held: dict[str, list[tuple[Passage, Route]]] = {}
        stretches = self.tracks.stretches
        for route in self.installation.routes.values():
            if isinstance(route.stands, Is) and isinstance(accidents.parts[route.stands.part], RouteRelay):
                self.holders.setdefault(route.name, []).append(route.stands.part)
            way = route.passages[1:] if route.name in self.holders else []
            while way and stretches[way[-1].stretch].kind not in _CONTESTED:
                way.pop()
            for passage in (each for each in way if stretches[each.stretch].kind not in _BESIDE):
                self.held.setdefault(passage.stretch, []).append((passage, route))

    def suspicions(self, seconds: float) -> Iterator[Suspicion]:
        self._leave_approaches_to_sight()
        for movement in self.accidents.movements.trains:
            watched = {p: routes for p in movement.path if (routes := self._held_for(movement, p))}
            self._leave_to_sight(movement, watched)
            # The table's proof has shown that the signal clears for one of these routes.
            for each in [replace(movement, routes=[route]) for route in movement.routes] or [movement]:
                for hold in self._holds(each, watched):
                    yield from HeldTrain(self.accidents, each, hold).suspicions(seconds)

    def _leave_approaches_to_sight(self) -> None:
        """The proof follows a train from the last track before its signal. A route may begin earlier."""
        followed: dict[str, set[str]] = {}
        for movement in self.accidents.movements.trains:
            followed.setdefault(movement.signal, set()).update(passage.stretch for passage in movement.path)
        for route in self.installation.routes.values():
            signals = [number for number, stretch in enumerate(route.way) if stretch.name in route.signals]
            known = {name for signal in route.signals for name in followed.get(signal, ())}
            approach = route.way[1 : signals[0]] if signals and route.passages else []
            unknown = (
                each for each in approach if each.length and not each.contact and each.name not in known
            )
            self.accidents.sights.add("approach", (stretch.name for stretch in unknown), route.name)

    def _held_for(self, movement: Movement, passage: Passage) -> list[Route]:
        shunting = isinstance(self.accidents.parts[movement.signal], ShuntingSignal)
        if passage.stretch in self.lines or self.tracks.by_sight & {movement.signal, passage.stretch}:
            return []
        alike = (route for other, route in self.held.get(passage.stretch, ()) if other.follows(passage))
        return [route for route in alike if not shunting or movement.signal in route.signals]

    def _holds(self, movement: Movement, watched: dict[Passage, list[Route]]) -> Iterator[Hold]:
        """One for each box on the way: followed together, their states would multiply."""
        path, groups = set(movement.path), dict[tuple[Route, ...], list[Passage]]()
        for passage, routes in watched.items():
            own = (
                r for r in routes if r in movement.routes or (not r.signals and set(r.passages[1:]) <= path)
            )
            groups.setdefault(tuple(own), []).append(passage)
        for own_routes, passages in groups.items():
            usual = self._holders(route for passage in passages for route in watched[passage])
            yield Hold(passages, own_routes, self._holders(own_routes), usual, watched.keys())

    def _holders(self, routes: Iterable[Route]) -> list[str]:
        return list(dict.fromkeys(name for route in routes for name in self.holders[route.name]))

    def _leave_to_sight(self, movement: Movement, watched: Iterable[Passage]) -> None:
        accidents, sights = self.accidents, self.accidents.sights
        for stretch in (self.tracks.stretches[p.stretch] for p in movement.path if p not in watched):
            if stretch.name in self.lines or stretch.kind == "fiddle-yard":
                continue
            if stretch.kind == "place" or (
                stretch.kind == "section" and stretch.name in self.tracks.by_sight
            ):
                sights.add("clear", [stretch.name])
            elif stretch.kind in _CONTESTED:
                sights.add("route", [stretch.name], movement.signal)
        end = accidents.movements.geography.end_of(movement.path)
        if end and not end.section and end.kind != "fiddle-yard" and end.name not in self.lines:
            sights.add("clear", [end.name])  # points or a contact too, if the next signal stands right behind
        # A train that stands at the end of its way has no route left that could miss it.
        sights.add("lost", [end.section] if end and end.section and end.name not in self.lines else [])
        # Does the train put its signal back at once?
        past = movement.path[movement.path.index(movement.start) :]
        solid = (s for s in (self.tracks.stretches[passage.stretch] for passage in past) if s.length)
        trip = next((stretch.contact or stretch.section for stretch in solid), None)
        under = trip and Is(trip, shown([accidents.parts[trip]], Place(0, 0))[trip])
        if not under or accidents.possible(all_of(movement.when, under), None):
            sights.add("replace", [movement.signal])
