"""What tells an end field that its train is in: the one that was sent, and came in on its signal."""

from collections.abc import Iterator

from blockwerk.apparatus.contact import Contact
from blockwerk.apparatus.field import ANNOUNCEMENT, Field
from blockwerk.apparatus.key_release import KeyRelease
from blockwerk.apparatus.latch import set_and_reset
from blockwerk.apparatus.section import Section
from blockwerk.logic.conditions import Condition, Is, Not, all_of, any_of
from blockwerk.logic.part import Part
from blockwerk.reading.document import Entry
from blockwerk.station.draft import Deferred, Draft
from blockwerk.station.route_draft import RouteDraft


def fit_key_release(
    draft: Draft, entry: Entry, field: Field, routes: list[RouteDraft], arrived: Condition
) -> KeyRelease:
    release = draft.add(entry, KeyRelease(field), labelled=False)
    field.announcement = draft.add(entry, field.child("announcement", ANNOUNCEMENT), labelled=False)
    expected = any_of(field.is_("free", "blocking"), field.announcement.is_("on"))
    if routes:  # a fiddle yard has none, and takes whatever comes
        arrived = _only_signalled(draft, entry, release, routes, arrived, expected)
    set_and_reset(release, all_of(expected, arrived, draft.condition(entry, "supply")), Not(expected))
    return release


def _only_signalled(
    draft: Draft,
    entry: Entry,
    release: KeyRelease,
    routes: list[RouteDraft],
    arrived: Condition,
    expected: Condition,
) -> Condition:
    arrival = draft.add(entry, release.arrival, labelled=False)

    def needs_train(leaf: Is) -> bool:
        part = draft.parts[leaf.part]
        return isinstance(part, Contact | Section) and part.box == entry.box and "clear" not in leaf.states

    def detectors() -> list[Part]:
        return [draft.parts[leaf.part] for leaf in arrived.leaves() if needs_train(leaf)]

    def counted(leaf: Is) -> Condition:
        return all_of(leaf, arrival.is_("coming")) if needs_train(leaf) else leaf

    touched = Deferred(lambda: any_of(*map(_under_wheels, detectors())))
    unreadable = Deferred(lambda: any_of(*(part.is_("unknown") for part in detectors())))
    signalled = any_of(*(_signalled(draft, route) for route in routes))
    # A contact may still show that the last move has passed. That bars no train, and counts for none.
    stale = Deferred(lambda: any_of(*(p.is_("passed") for p in detectors() if isinstance(p, Contact))))
    clear = Deferred(lambda: all_of(*map(_without_wheels, detectors())))
    enters = Deferred(lambda: any_of(touched, *(c for route in routes for c in _entered(draft, route))))
    arrival.guards = {
        "begin": all_of(signalled, clear, Not(enters)),
        "enter": all_of(enters, Not(stale)),
        "cancel": any_of(Not(signalled), unreadable),
        "end": any_of(arrived, release.is_("on"), unreadable, Not(expected)),
        "stray": all_of(expected, release.is_("off"), touched),
        "forget": any_of(Not(expected), release.is_("on")),
    }
    return Deferred(lambda: arrived.rewrite(counted))


def _under_wheels(detector: Part) -> Is:
    return detector.is_("busy") if isinstance(detector, Contact) else detector.is_("touched", "train")


def _without_wheels(detector: Part) -> Is:
    return detector.is_("clear", "passed") if isinstance(detector, Contact) else detector.is_("clear")


def _signalled(draft: Draft, route: RouteDraft) -> Condition:
    signals = (draft.parts[name] for name in list(route.signals)[:1])
    return all_of(route.pulled, *(signal.is_("proceed", "paused") for signal in signals))


def _entered(draft: Draft, route: RouteDraft) -> Iterator[Condition]:
    """The train puts its signal to stop, and may do so well before it reaches the end contact."""
    if route.relay:
        yield all_of(route.pulled, route.relay.touched)
    for entry in (draft.entries[name] for name in route.signals):
        if isinstance(trip := draft.parts.get(f"{route.box}.{entry.string('falls_at')}"), Contact | Section):
            yield all_of(route.pulled, _under_wheels(trip))
