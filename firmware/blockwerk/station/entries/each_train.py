"""What must be done anew for each train, such as warning a barrier keeper: the next signal uses it up."""

from functools import partial
from itertools import count

from blockwerk.apparatus.latch import FRESH, TURN, set_and_reset
from blockwerk.logic.conditions import NEVER, Because, Condition, all_of, any_of, is_in
from blockwerk.logic.effort import spend
from blockwerk.logic.part import Part
from blockwerk.logic.table import Table
from blockwerk.reading.document import Entry
from blockwerk.station.draft import Deferred, Draft
from blockwerk.station.route_draft import RouteDraft


def for_each_train(
    draft: Draft, entry: Entry, routes: list[RouteDraft], needs: Condition
) -> dict[RouteDraft, Condition]:
    """For each route: `needs` holds and `afresh` has held since the last train, or this is that train."""
    routes = [route for route in routes if route.levers]  # the others have been reported
    if not routes:
        return {}
    fresh = _child(draft, entry, routes[0], FRESH)
    turns = {route: _child(draft, entry, route, TURN) for route in routes}
    for route, turn in turns.items():
        turn.guards = {
            "begin": all_of(route.pulled, fresh.is_("off")),
            "serve": Deferred(partial(_entered, route)),
            "end": draft.opposite(route.pulled),
        }
    used = any_of(*(all_of(route.pulled, turn.is_("idle")) for route, turn in turns.items()))
    set_and_reset(fresh, draft.condition(entry, "afresh"), used)
    met = all_of(fresh.is_("on"), needs)
    through = {route: Because(Deferred(partial(_runs_through, route, turns)), None) for route in routes}
    return {route: any_of(met, through[route]) for route in routes}


def _child(draft: Draft, entry: Entry, route: RouteDraft, table: Table) -> Part:
    lever = draft.parts[route.levers[0].part]
    roles = (f"{table.kind}-{number}" for number in count(1))
    role = next(role for role in roles if lever.terminal(role) not in draft.parts)
    spend(3 * int(role.rpartition("-")[2]))
    part = lever.child(role, table)
    part.purpose = " and ".join(entry.strings("afresh"))  # its number changes with the order of the entries
    return draft.add(entry, part, labelled=False)


def _entered(route: RouteDraft) -> Condition:
    """The train is on the first contact or section of the route. Its signal may well stay clear."""
    for stretch in route.way[1:]:
        if stretch.contact:
            return is_in(stretch.contact, "closed", "holding")
        if stretch.section:
            return is_in(stretch.section, "steady", "leaving")
    return NEVER


def _runs_through(route: RouteDraft, turns: dict[RouteDraft, Part]) -> Condition:
    """The route before or after this one is signalled for a train that has yet to come."""
    spend(4 * len(turns))
    return any_of(
        *(
            all_of(turn.is_("awaiting"), *(is_in(name, f"aspect-{n}") for name, n in other.signals.items()))
            for other, turn in turns.items()
            if _leads_into(other, route) or _leads_into(route, other)
        )
    )


def _leads_into(first: RouteDraft, second: RouteDraft) -> bool:
    return first.way[-1] == second.way[0] and first.way[-2:-1] != second.way[1:2]
