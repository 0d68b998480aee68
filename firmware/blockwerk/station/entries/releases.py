"""What holds a route or a signal until something has happened: route locks, repetition locks, bypasses."""

from collections.abc import Iterable

from blockwerk.apparatus.bypass import bypass
from blockwerk.apparatus.contact import Contact
from blockwerk.apparatus.counter import NOT_LAGGING, Counter, Feed
from blockwerk.apparatus.key import Key as PushKey
from blockwerk.apparatus.latch import SEQUENCE, set_and_reset
from blockwerk.apparatus.lever import Lever
from blockwerk.apparatus.route_lock import RouteLock
from blockwerk.apparatus.section import Section as TrackCircuit
from blockwerk.logic.conditions import Because, Condition, all_of, any_of
from blockwerk.logic.part import Duty, Part
from blockwerk.logic.text import Text, phrase
from blockwerk.reading.document import Entry
from blockwerk.reading.keys import CONDITION, LABEL, STRING, STRINGS, Key
from blockwerk.station.draft import COMMON, Draft, Section
from blockwerk.station.route_draft import RouteDraft

_NONE_SET = phrase("none of the routes {} is set")
_NOT_SET = phrase("route {} is not set")


def one_is_set(draft: Draft, routes: list[RouteDraft]) -> Condition:
    names = Text.plain(", ").join(draft.names.of(route.name) for route in routes)
    reason = (_NONE_SET if len(routes) > 1 else _NOT_SET).fill(names)
    return Because(any_of(*(route.stands for route in routes)), reason)


def hold_routes(draft: Draft, entry: Entry, routes: list[RouteDraft], unless: Condition) -> None:
    for route in routes:
        if route.lever is None or route.relay:
            entry.fail(f"route '{route.name}' has no route lever that could be held", "routes")
        draft.hold(route.lever, unless)


def _pulled(draft: Draft, routes: list[RouteDraft]) -> Iterable[Condition]:
    """The signal levers of some routes; with the route lever too where they also serve others."""
    among = set(routes)
    for route in routes:
        for last in route.levers[-1:]:
            yield last if among.issuperset(draft.last_levers[last]) else route.pulled


def at_rest(draft: Draft, routes: list[RouteDraft]) -> Condition:
    """No signal lever of these routes is pulled, and no train is under way on an electric one."""
    relays = (route.relay.is_("free") for route in routes if route.relay)
    return all_of(*(draft.opposite(pulled) for pulled in _pulled(draft, routes)), *relays)


def allow_once(
    draft: Draft,
    lock: Part,
    routes: list[RouteDraft],
    freed: Condition,
    used: Condition | None = None,
    text: Text | None = None,
) -> None:
    """Let the routes' signals be cleared once, and then not again until `freed`."""
    if used is None:
        mechanical = [route for route in routes if not route.relay]
        used = any_of(*_pulled(draft, mechanical), *(r.relay.is_("held") for r in routes if r.relay))
    set_and_reset(lock, used, freed)
    for route in routes:
        route.first.append(Because(lock.is_("off"), text) if text else lock.is_("off"))
        lever = draft.parts[route.signal_lever.part] if route.signal_lever else None
        if isinstance(lever, Lever):
            lever.fit_part_way_lock()


def signalled(draft: Draft, entry: Entry) -> list[RouteDraft]:
    routes = draft.own_routes(entry)
    for route in routes:
        if route.levers and not route.signals:
            entry.fail(f"route '{route.name}' has no signal that could be locked", "routes")
    return routes


def _repetition(draft: Draft, entry: Entry, name: str) -> None:
    lock = draft.add(entry, Part(name, SEQUENCE))
    used = draft.condition(entry, "used") if "used" in entry else None
    allow_once(
        draft, lock, signalled(draft, entry), draft.condition(entry, "freed"), used, entry.label("text")
    )


REPETITION_ENTRY = Section(
    "repetition-lock",
    "A repetition or train sequence lock: `on` once a signal has been cleared, which bars the next.",
    {
        "routes": Key(STRINGS, "The routes that share it.", required=True),
        "freed": Key(CONDITION, "Lifts it, once the signal lever is back.", required=True),
        "used": Key(CONDITION, "Engages it, if not the pull of the signal lever."),
        "text": Key(LABEL, "What the operator is told while it bars a route."),
        **COMMON,
    },
    _repetition,
)


def _counter(draft: Draft, entry: Entry, name: str) -> None:
    names = entry.strings("keys")
    if len(set(names)) != 2:
        entry.fail("name two keys: for the first hand and for the second", "keys")
    first, second = (draft.add(entry, PushKey(f"{entry.box}.{key}"), labelled=False) for key in names)
    counter = draft.add(entry, Counter(name, (first.name, second.name)))
    for key, lagging in ((first, "behind"), (second, "ahead")):
        key.duties["press"] = [Duty(counter.is_(lagging), NOT_LAGGING.fill(counter.title))]

    def connect() -> None:
        if not counter.feeds:
            entry.fail(f"no route lock uses '{counter.local}'")
        unreadable = any_of(
            *(
                all_of(feed.when, any_of(*(draft.parts[c].is_("unknown") for c in (feed.first, feed.second))))
                for feed in counter.feeds
            )
        )
        unconnected = draft.opposite(any_of(*(feed.when for feed in counter.feeds)))
        # An old difference between the hands would release the next route before its last axle.
        counter.guards |= {"spoil": unreadable, "level": unconnected, "recover": unconnected}
        firsts = dict.fromkeys(feed.first for feed in counter.feeds)
        counter.guards["gone"] = all_of(*(draft.parts[name].is_("clear") for name in firsts))

    draft.later.append(connect)


COUNTER = Section(
    "axle-counter",
    "An axle counter with two hands. Route levers connect it to the contacts in their routes' `counted`.",
    {"keys": Key(STRINGS, "Names for the two keys that advance the hands.", required=True), **COMMON},
    _counter,
)


def _route_lock(draft: Draft, entry: Entry, name: str) -> None:
    lock = draft.add(entry, RouteLock(name))
    routes = draft.own_routes(entry)
    lock.require("press", one_is_set(draft, routes))
    hold_routes(draft, entry, routes, lock.is_("free"))
    for route in routes:
        route.needs.append(lock.is_("white"))
    match entry.one_of("counter", "released"):
        case "counter":
            counter = draft.own(entry, "counter", entry.string("counter"), Counter, "axle counter")
            for route in routes:
                counter.connect(Feed(route.stands, *_counted(draft, route)))
            lock.require("press", counter.is_("rest"))
            lock.guards["release"] = counter.is_("through")
            counter.require("rest", draft.opposite(lock.is_("pressed")))
        case "released":
            lock.guards["release"] = draft.condition(entry, "released")


def _counted(draft: Draft, route: RouteDraft) -> list[str]:
    entry = route.sole("counted") or route.entries[0]
    contacts = [
        draft.own(entry, "counted", name, Contact, "contact").name for name in entry.strings("counted")
    ]
    if len(contacts) != 2 or contacts[0] == contacts[1]:
        entry.fail(f"route '{route.name}' is released by an axle counter: name two contacts in 'counted'")
    route.worked += contacts
    return contacts


ROUTE_LOCK = Section(
    "route-lock",
    "A direct-current field, `red` or once pressed `white`. It holds a route lever and frees the signal.",
    {
        "routes": Key(STRINGS, "The routes that it locks.", required=True),
        "counter": Key(STRING, "The axle counter that releases it."),
        "released": Key(
            CONDITION, 'What else releases it, such as `"K passed"`. With neither, only the hand.'
        ),
        **COMMON,
    },
    _route_lock,
)


def _bypass(draft: Draft, entry: Entry, name: str) -> None:
    key = draft.add(entry, PushKey(name, sealed=True))
    sections = [
        draft.find(entry, "sections", n, TrackCircuit, "section").name for n in entry.strings("sections")
    ]
    routes = draft.matching(entry, "routes")
    relays = [route.relay for route in routes if route.relay]
    if len(relays) < len(routes):
        entry.fail("only electric routes watch sections", "routes")
    active = draft.add(entry, bypass(key, relays), labelled=False)
    for route in routes:
        if route.bypasses.keys() & sections:
            entry.fail(f"route '{route.name}' has a bypass for one of these sections already", "sections")
        route.bypasses |= dict.fromkeys(sections, active.is_("on"))


BYPASS = Section(
    "bypass",
    "A sealed key that lets one route be set, within two minutes, although some sections show occupied.",
    {
        "sections": Key(STRINGS, "The sections that it bypasses.", required=True),
        "routes": Key(STRINGS, "The routes for which it does so.", required=True),
        **COMMON,
    },
    _bypass,
)
