"""Takes the locking table off an installation."""

from collections import Counter
from collections.abc import Iterable
from functools import cache, reduce
from itertools import starmap
from operator import or_

from blockwerk.apparatus.lever import NORMAL, Lever
from blockwerk.apparatus.points import Points
from blockwerk.apparatus.signal import Signal
from blockwerk.interlocking.installation import Installation, Route
from blockwerk.logic.conditions import Is
from blockwerk.logic.part import Part
from blockwerk.tables.cells import plain
from blockwerk.tables.model import RouteTable, Row, among

Held = dict[str, frozenset[str]]


def route_table(installation: Installation, language: str) -> RouteTable:
    parts, routes = installation.parts, installation.routes.values()
    points = [part for part in parts.values() if isinstance(part, Points)]
    signals = [part for part in parts.values() if isinstance(part, Signal) and not part.distant]
    names = short_names([*points, *signals], installation.routes)
    held = {route.name: _held(installation, route) for route in routes}
    rows = [
        Row(
            route.name,
            {names[signal]: aspect for signal, aspect in route.signals.items()},
            {
                names[name]: "+" if NORMAL in states else "-"
                for name, states in held[route.name].items()
                if isinstance(parts[name], Points)
            },
            description=plain(route.label.say(language)) if route.label else "",
            box=route.box,
            protections=[parts[at.part].local.removeprefix("signal-") for at in route.protections],
        )
        for route in routes
    ]
    table = RouteTable([names[part.name] for part in points], rows)
    plain_to_see = table.conflicts()
    opposed = _opposed(held)
    stated = {route.name: set(route.excludes) for route in routes}
    place = {row.route: number for number, row in enumerate(rows)}
    for row in rows:
        # What other levers forbid has no column, so it becomes an exclusion.
        hidden = set(among(list(place), opposed[row.route])) - plain_to_see[row.route] - {row.route}
        told = (
            name for name in stated[row.route] if row.signals.keys().isdisjoint(rows[place[name]].signals)
        )
        row.excludes = sorted(hidden.union(told), key=place.__getitem__)
    return table


def short_names(parts: list[Part], routes: Iterable[str]) -> dict[str, str]:
    """One table has one set of names, so a name that two boxes use begins with its box."""
    short = {p: p.local.removeprefix("signal-") if isinstance(p, Signal) else p.local for p in parts}
    uses = Counter(short.values())
    names = {p: name if uses[name] == 1 else f"{p.box}-{name}" for p, name in short.items()}
    taken = set(routes)
    for part in names:
        while names[part] in taken:
            names[part] += f"-{part.table.kind}"
        taken.add(names[part])
    return {part.name: name for part, name in names.items()}


def _held(installation: Installation, route: Route) -> Held:
    """Where levers and points must be for a route to show proceed, also through the levers that it holds."""
    needed = [
        *route.levers,
        *route.prepared,
        *route.lies,
        *(at for at in route.supports if isinstance(at, Is)),
    ]
    held: Held = {}
    seen = set(needed)
    for at in needed:
        part = installation.parts[at.part]
        if isinstance(part, Lever | Points):
            held[at.part] = held.get(at.part, at.states) & at.states
        if isinstance(part, Lever) and at.states:
            further = set.intersection(*(set(part.locks.get(state, ())) for state in at.states)) - seen
            needed += further
            seen |= further
    return held


def _opposed(held: dict[str, Held]) -> dict[str, int]:
    """For each route, a bit for each that needs one of its levers elsewhere."""
    users: dict[str, dict[frozenset[str], int]] = {}
    for number, own in enumerate(held.values()):
        for part, states in own.items():
            by_states = users.setdefault(part, {})
            by_states[states] = by_states.get(states, 0) | 1 << number

    @cache
    def against(part: str, states: frozenset[str]) -> int:
        return reduce(or_, (bits for other, bits in users[part].items() if states.isdisjoint(other)), 0)

    return {route: reduce(or_, starmap(against, own.items()), 0) for route, own in held.items()}
