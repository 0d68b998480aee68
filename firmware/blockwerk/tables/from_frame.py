"""Takes the table of lever against lever off an installation."""

from collections.abc import Iterable, Iterator

from blockwerk.apparatus.lever import NORMAL, REVERSED, Lever, frame_order
from blockwerk.apparatus.points import Points
from blockwerk.interlocking.installation import Installation, Route
from blockwerk.logic.conditions import Is
from blockwerk.logic.part import Part
from blockwerk.station.draft import EITHER
from blockwerk.tables.cells import plain
from blockwerk.tables.from_station import short_names
from blockwerk.tables.lever_table import OTHER, LeverRow, LeverTable, Lie, Lock, lock

Lies = frozenset[Lie]


def is_lever_frame(installation: Installation, table: LeverTable) -> bool:
    """Whether its locking is one of levers, which a table of routes would lose."""
    routes = installation.routes.values()
    if not table.rows or not all(map(_has_only_a_signal_lever, routes)):
        return False
    return _lock_each_other(installation.parts.values()) or not any(r.lies or r.excludes for r in routes)


def _lock_each_other(parts: Iterable[Part]) -> bool:
    return any(part.locks or part.conditional for part in parts if isinstance(part, Lever))


def _has_only_a_signal_lever(route: Route) -> bool:
    return (
        len(route.levers) == 1
        and bool(route.signals)
        and any(at in route.levers for at in route.stands.leaves())
    )


def lever_table_of(installation: Installation, language: str) -> LeverTable:
    """The boxes without route levers, unless their levers neither lock each other nor have numbers."""
    survey = _Survey(installation)
    rows: list[LeverRow] = []
    routed = {route.box for route in installation.routes.values() if not _has_only_a_signal_lever(route)}
    for box in installation.boxes.values():
        levers = [part for part in box.parts.values() if isinstance(part, Lever)]
        numbered = 2 * sum(lever.local[0].isdecimal() for lever in levers) > len(levers)
        if box.name not in routed and (numbered or _lock_each_other(levers) or not installation.routes):
            own = (row for lever in levers for row in survey.rows(lever, language))
            rows += sorted(own, key=lambda row: frame_order(row.lever))
    return LeverTable(rows)


class _Survey:
    def __init__(self, installation: Installation) -> None:
        self.parts, self.routes = installation.parts, installation.routes
        self.names = short_names([part for part in self.parts.values() if isinstance(part, Lever)], ())
        self.worked: dict[Is, list[Route]] = {}
        for route in filter(_has_only_a_signal_lever, self.routes.values()):
            self.worked.setdefault(route.levers[0], []).append(route)
        self.demands = {
            route.name: frozenset(
                self._lie(at) for at in (*route.prepared, *route.locks) if at.part in self.names
            )
            for routes in self.worked.values()
            for route in routes
        }
        self.chosen: dict[str, list[Lies]] = {}  # how the points lie when a lever clears each route
        self.by_routes = {
            at: list(self._choose(routes, frozenset(), frozenset())) for at, routes in self.worked.items()
        }

    def rows(self, lever: Lever, language: str) -> Iterator[LeverRow]:
        """One for each position that it can be pulled to."""
        label = plain(lever.label.say(language)).removeprefix(f"{lever.local} ") if lever.label else ""
        for state in (state for state in lever.table.states if state != lever.initial):
            at = lever.is_(state)
            name = self.names[lever.name] + (f":{state}" if state != REVERSED else "")
            works = "points" if isinstance(lever, Points) else "signal" if at in self.worked else ""
            stated = {self._lock((held,), ()) for held in lever.locks.get(state, ())}
            stated |= {self._lock(*each) for each in lever.conditional.get(state, ())}
            locks = {*stated, *self.by_routes.get(at, ()), *self._exclusions(at)}
            locks -= {each for each in locks - stated if each.when and each._replace(when=()) in locks}
            yield LeverRow(name, works, label, locks, lever.box)

    def _lie(self, at: Is) -> Lie:
        states = self.parts[at.part].table.states
        pulled = at.states == {*states} - {NORMAL} and NORMAL in states
        position = EITHER if at.states == {*states} else REVERSED if pulled else "/".join(sorted(at.states))
        return Lie(self.names[at.part], position)

    def _lock(self, one_of: tuple[Is, ...], when: tuple[Is, ...]) -> Lock:
        """The table has alternatives only among releases: "3 or 4 normal" is "3 when 4 reversed"."""
        choices = sorted(map(self._lie, one_of), key=lambda lie: (lie.position == NORMAL, lie))
        position = choices[0].position
        held = [lie for lie in choices if lie.position == position != NORMAL] or choices[:1]
        others = [
            Lie(lie.lever, OTHER.get(lie.position, f"not-{lie.position}"))
            for lie in choices
            if lie not in held
        ]
        return lock((lie.lever for lie in held), position, [*map(self._lie, when), *others])

    def _choose(self, routes: list[Route], when: Lies, held: Lies) -> Iterator[Lock]:
        """A lever locks what all its routes need, then both ways the points that part them, and so on."""
        demands = [self.demands[route.name] - when - held for route in routes]
        common = frozenset.intersection(*demands)
        yield from (lock([lie.lever], lie.position, when) for lie in common)
        lies = frozenset.union(*demands)
        parting = [lie.lever for lie in lies if lie.position == NORMAL and Lie(lie.lever, REVERSED) in lies]
        if not parting:
            for route in routes:
                self.chosen.setdefault(route.name, []).append(when)
            return
        points = min(
            parting, key=lambda name: (-sum(lie.lever == name for own in demands for lie in own), name)
        )
        yield lock([points], EITHER, when)
        for side, other in OTHER.items():
            fitting = [r for r, own in zip(routes, demands, strict=True) if Lie(points, other) not in own]
            yield from self._choose(fitting, when | {Lie(points, side)}, held | common)

    def _exclusions(self, at: Is) -> Iterator[Lock]:
        for route in self.worked.get(at, ()):
            for other in (self.routes[name] for name in route.excludes if name in self.demands):
                both = self.demands[route.name] | self.demands[other.name]
                if other.levers == route.levers or any(
                    Lie(name, OTHER.get(side, "")) in both for name, side in both
                ):
                    continue
                for own in self.chosen[route.name]:
                    for theirs in self.chosen[other.name]:
                        when = (own | theirs) - self._always(route) - self._always(other)
                        yield lock([self._lie(other.levers[0]).lever], NORMAL, when)

    def _always(self, route: Route) -> Lies:
        return frozenset.intersection(*(self.demands[each.name] for each in self.worked[route.levers[0]]))
