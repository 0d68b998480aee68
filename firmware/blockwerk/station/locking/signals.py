"""Joins the routes of one signal: when its lever is free, and when it shows which aspect."""

from collections.abc import Iterator

from blockwerk.apparatus.contact import Contact
from blockwerk.apparatus.lever import Lever
from blockwerk.apparatus.position import position_of
from blockwerk.apparatus.section import Section
from blockwerk.apparatus.signal import Signal
from blockwerk.logic.conditions import Is, all_of, any_of, is_in
from blockwerk.logic.effort import spend
from blockwerk.logic.part import Duty, Part
from blockwerk.station.locking.table import LockingTable
from blockwerk.station.route_draft import RouteDraft


def free_lever(table: LockingTable, at: Is) -> None:
    """The lever that clears a signal is free for whichever of its routes is ready."""
    routes = [route for route in table.on_lever[at] if route.signals]
    if not routes:
        return
    ready = (all_of(*r.levers[:-1], table.free[r], *r.needs, *r.first) for r in routes)
    table.draft.before(at, any_of(*ready))
    lever = table.draft.parts[at.part]
    assert isinstance(lever, Lever)
    lever.clears = True
    for event in lever.entering(at.states):
        lever.duties.setdefault(event, []).extend(_duties(routes))


def _duties(routes: list[RouteDraft]) -> Iterator[Duty]:
    owed = {route: set(map(id, route.duties)) for route in routes}
    for duty in {id(duty): duty for route in routes for duty in route.duties}.values():
        exempt = [
            route.chosen if route.twins[1:] else route.levers[0]
            for route in routes
            if id(duty) not in owed[route]
        ]
        spend(len(routes))
        yield Duty(any_of(duty.needs, *exempt), duty.text)


def work_signal(table: LockingTable, signal: Signal, ends_track: bool) -> None:
    draft, entry = table.draft, table.draft.entries[signal.name]
    routes = table.on_signal.get(signal.name, [])
    if not routes and not ends_track:
        entry.fail(f"no route clears '{signal.local}'; `blockwerk derive` finds routes on the tracks")
    own = [is_in(position_of(signal.box), "known"), draft.proven(draft.condition(entry, "needs"), signal.box)]
    clears, stays = {}, {}
    for aspect in signal.aspects:
        showing = [route for route in routes if route.signals[signal.name] == aspect]
        clears[aspect] = all_of(any_of(*(table.clear[route] for route in showing)), *own)
        if not table.stays.keys().isdisjoint(showing):
            stays[aspect] = all_of(any_of(*(table.stays.get(r, table.clear[r]) for r in showing)), *own)
    falls = [table.falls[route] for route in routes if route.relay]
    if "falls_at" in entry:
        trip = draft.own(entry, "falls_at", entry.string("falls_at"), Part, "contact or section")
        if not isinstance(trip, Contact | Section):
            entry.fail(f"'{trip.local}' is neither a contact nor a section", "falls_at")
        if isinstance(trip, Contact):
            # A lever pulled just behind the last train waits for the contact, and is not used up by it.
            showing_then = all_of(trip.is_("busy"), signal.is_("proceed", "paused"))
            falls.append(any_of(trip.is_("closed", "unknown"), showing_then))
            stays = clears | stays
            clears = {aspect: all_of(when, trip.is_("clear", "passed")) for aspect, when in clears.items()}
        else:
            falls.append(trip.is_("occupied"))
    idle = all_of(*(draft.opposite(route.levers[-1]) for route in routes))
    signal.work(clears, draft.proven(idle, signal.box), any_of(*falls), stays)
