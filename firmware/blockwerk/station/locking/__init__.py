"""Turns the routes into the guards of levers, points and signals."""

from blockwerk.apparatus.points import MotorPoints
from blockwerk.apparatus.signal import Signal
from blockwerk.station.draft import EITHER, Draft
from blockwerk.station.locking import electric, head_on, lone_contacts, mechanical, signals
from blockwerk.station.locking.table import LockingTable
from blockwerk.station.route_draft import RouteDraft
from blockwerk.trackplan.graph import Tracks


def lay_locking(draft: Draft, tracks: Tracks) -> None:
    lone_contacts.LoneContacts(draft).fit()
    table = LockingTable(draft)
    for route in draft.routes.values():
        with draft.document.collecting(route.entries[0].path):
            _check(draft, route)
            (electric if route.relay else mechanical).lock_route(table, route)
    head_on.lock_head_on(draft, tracks)
    draft.document.done()
    for at in dict.fromkeys(route.levers[-1] for route in draft.routes.values()):
        signals.free_lever(table, at)
    for part in draft.parts.values():
        with draft.document.collecting(draft.entries[part.name].path):
            if isinstance(part, Signal) and not part.distant:
                signals.work_signal(table, part, tracks.ends_track(part.name))
            elif isinstance(part, MotorPoints):
                electric.work_points(table, part)


def _check(draft: Draft, route: RouteDraft) -> None:
    wanted: dict[str, frozenset[str]] = {}
    for at in route.demands:
        part = draft.parts[at.part]
        wanted[at.part] = wanted.get(at.part, at.states) & at.states
        if not wanted[at.part]:
            either = f'. To hold it in whichever position it is, write locks = "{part.local} {EITHER}"'
            route.entries[0].fail(
                f"route '{route.name}' needs '{part.local}' in two positions at once{either}"
            )
        if isinstance(part, MotorPoints) and not (route.relay and part.box == route.box):
            route.entries[0].fail(f"only an electric route of box '{part.box}' can call '{part.local}'")
    if not route.signals and (route.relay or route.signal_lever or route.giving("needs")):
        route.entries[0].fail(f"route '{route.name}' needs a 'signal'")
    if (entry := route.sole("counted")) and len(route.worked) < 2:
        entry.fail(f"no route lock with an axle counter holds route '{route.name}'", "counted")
