"""The locking of a lever frame: points, then route lever, then signal lever, each holding those before."""

from blockwerk.logic.conditions import all_of
from blockwerk.station.locking.table import LockingTable
from blockwerk.station.route_draft import RouteDraft


def lock_route(table: LockingTable, route: RouteDraft) -> None:
    draft = table.draft
    sharers = table.on_lever[route.lever] if route.lever else []
    # A route lever that serves several routes locks what they have in common; the signal lever, the rest.
    common = table.common(route.lever) if route.lever else set()
    early = [at for at in route.demands if at in common]
    for at in route.demands:
        draft.hold(at, draft.opposite(route.levers[0] if at in common else route.stands))
    if route.lever and route is sharers[0]:
        alone = [] if route.shares_lever else table.unopposed(route)
        draft.before(route.lever, draft.proven(all_of(*early, *alone), route.box))
    if route.lever and route.signal_lever:
        back = draft.opposite(route.signal_lever)
        draft.before(route.lever, back)
        draft.hold(route.lever, back)
    table.free[route] = secured = table.secured(route)
    table.clear[route] = all_of(draft.proven(route.pulled, route.box), secured, table.needs(route))
