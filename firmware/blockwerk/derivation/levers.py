"""What the author's own levers do for the routes, which the plan alone does not show."""

from collections.abc import Mapping
from itertools import combinations
from typing import NamedTuple

from blockwerk.apparatus.points import Points
from blockwerk.derivation.sheet import Sheet
from blockwerk.logic.conditions import Is
from blockwerk.reading.problems import InputError
from blockwerk.station.file import read_document


class LeverLocking(NamedTuple):
    bolted: Mapping[str, set[Is]]  # for each route, the points that it holds through levers
    apart: frozenset[frozenset[str]]  # pairs of routes that need one lever in two positions


NO_LEVERS = LeverLocking({}, frozenset())


def lever_locking(sheet: Sheet) -> LeverLocking:
    """Of a file that cannot be read whole, nothing is relied on."""
    if not any("locks" in slot or "points" in slot for slot in sheet.slots("lever")):
        return NO_LEVERS
    try:
        installation = read_document(sheet.document())
    except InputError:
        return NO_LEVERS
    bolted: dict[str, set[Is]] = {}
    users: dict[str, dict[frozenset[str], list[str]]] = {}
    for name, route in installation.routes.items():
        for at in route.holds:
            if not isinstance(installation.parts[at.part], Points):
                users.setdefault(at.part, {}).setdefault(at.states, []).append(name)
            elif at not in route.lies and len(at.states) == 1:
                bolted.setdefault(name, set()).add(at)
    apart = (
        frozenset((one, other))
        for by_states in users.values()
        for here, there in combinations(by_states, 2)
        if here.isdisjoint(there)
        for one in by_states[here]
        for other in by_states[there]
    )
    return LeverLocking(bolted, frozenset(apart))
