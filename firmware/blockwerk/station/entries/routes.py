"""Routes, the table rows that add to them, and which of them may stand together."""

from collections.abc import Container, Sequence
from functools import partial
from itertools import combinations, groupby, pairwise

from blockwerk.apparatus.indicator import Protection
from blockwerk.apparatus.lever import Lever, lever
from blockwerk.apparatus.route_relay import RouteRelay
from blockwerk.apparatus.signal import ShuntingSignal, Signal
from blockwerk.logic.conditions import Condition, Is, all_of
from blockwerk.logic.effort import spend
from blockwerk.reading.document import Entry
from blockwerk.reading.keys import CONDITION, STRING, STRINGS, WHOLE, WHOLE_BY_NAME, Key, Keys
from blockwerk.reading.limits import ROUTES
from blockwerk.station.draft import COMMON, SOURCE, Deferred, Draft, Section, check_name
from blockwerk.station.entries.levers import locks_of, points_of
from blockwerk.station.route_draft import RouteDraft
from blockwerk.trackplan.graph import Stretch

RELEASES = ("released_at", "released_after", "released_in")
_KEYS: Keys = {
    "signal": Key(STRING, "The signal or shunting signal that it clears."),
    "aspect": Key(WHOLE, "The aspect of that signal; 1 by default."),
    "signals": Key(WHOLE_BY_NAME, "Further signals, each with its aspect."),
    "lever": Key(
        STRING, 'Its route lever or switch, as `"e 1"`, or `"none"`. By default one of its own name.'
    ),
    "signal_lever": Key(STRING, "Its signal lever. By default `X`, made for it, for a signal `signal-X`."),
    "from": Key(STRING, "Where on the tracks it begins."),
    "to": Key(STRING, "Where it ends. It needs and holds all points between, listed or not."),
    "overlap": Key(STRING, "Where the track ends that is kept locked and clear beyond it."),
    "open_flanks": Key(STRINGS, "Points, derailers and signals that could protect it, but are not meant to."),
    "over": Key(STRINGS, "Without tracks: the contacts and sections that its train meets, in order."),
    "points": Key(STRINGS, 'Points that it needs and holds, as `"W1+ W2-"`. They also choose between ways.'),
    "shunting": Key(STRINGS, "Shunting signals and derailers that must protect it."),
    "locks": Key(STRINGS, 'Other levers that it needs and holds, as `["bolt 1", "f normal", "9 either"]`.'),
    "needs": Key(CONDITION, "Its signal can be cleared, and stays clear, only while this holds."),
    "provided": Key(
        CONDITION, "What people see to for its train. No box checks it; `set` does it if it can."
    ),
    "excludes": Key(STRINGS, "Routes that cannot stand with it, both ways. Those of one signal never can."),
    "follows": Key(STRINGS, "For a route without a signal: the routes whose signal sends trains onto it."),
    "counted": Key(STRINGS, "The two contacts that its lever connects to the axle counter, in order."),
    "released_in": Key(
        STRING, "Makes it electric: released once its train is seen in this section, and in none before it."
    ),
    "released_at": Key(STRING, "Makes it electric: the first axle on this section releases it."),
    "released_after": Key(STRING, "Makes it electric: the last axle off this section releases it."),
    "emergency": Key(STRING, "The sealed key that releases an electric route without a train."),
}


def section_to_release_in(way: Sequence[Stretch], box: str, bypassed: Container[str]) -> str | None:
    """The furthest section into which a route can follow its train, if there is one after its first."""
    in_turn = [name for name, _ in groupby(stretch.section for stretch in way[1:] if stretch.section)]
    if len(set(in_turn)) < len(in_turn):
        return None  # round a figure of eight, a section is both before and beyond another
    goal = None
    for before, name in pairwise(in_turn):
        if before.partition(".")[0] != box or name in bypassed:
            break
        goal = name
    return goal


def _route(draft: Draft, entry: Entry, name: str) -> None:
    name = name.partition(".")[2]
    check_name(entry, name)
    if name in draft.routes:
        entry.fail(f"there is a route '{name}' already; route names are unique in an installation")
    if len(draft.routes) >= ROUTES:
        draft.document.refuse(entry.path, f"there are more routes than the limit of {ROUTES}")
    draft.routes[name] = RouteDraft(name, entry.box, [entry], len(draft.routes))


ROUTE = Section(
    "route",
    "A route. It is mechanical (route lever, then signal lever) unless a section releases it.",
    {**_KEYS, **COMMON},
    _route,
)


def _row(draft: Draft, entry: Entry, _: str) -> None:
    for route in draft.own_routes(entry):
        route.entries.append(entry)


ROW = Section(
    "table",
    "A row of a locking table. It gives any keys of a route to several routes at once; lists add up.",
    {"routes": Key(STRINGS, "The routes, by name or as `u-*`.", required=True), **_KEYS, **SOURCE},
    _row,
    named=False,
)


def fit_levers(draft: Draft) -> None:
    """Give each route its signals and levers, so that other entries can speak of it."""
    for route in draft.routes.values():
        with draft.document.collecting():
            _signals(draft, route)
            _levers(draft, route)
    sharers: dict[Is | None, list[RouteDraft]] = {}
    for route in draft.routes.values():
        sharers.setdefault(route.lever, []).append(route)
        for last in route.levers[-1:]:
            draft.last_levers.setdefault(last, []).append(route)
    twins: dict[tuple[Is, ...], list[RouteDraft]] = {}
    for route in draft.routes.values():
        route.twins = twins.setdefault(tuple(route.levers), [])
        route.twins.append(route)
    for route in draft.routes.values():
        if route.levers and len(route.twins) > 1:
            route.chosen = Deferred(partial(_chosen, draft, route))
            draft.written.append(route.chosen)
        route.shares_lever = route.lever is None or len(sharers[route.lever]) > 1
        if route.relay:
            route.stands = route.relay.is_("standing")
        elif route.levers:
            route.stands = route.pulled if route.shares_lever else route.levers[0]
        with draft.document.collecting():
            for other in sharers[route.lever] if route.lever else ():
                if route.signal_lever is None and other.signal_lever:
                    route.entries[0].fail(f"routes '{route.name}' and '{other.name}' have the same levers")


def _chosen(draft: Draft, route: RouteDraft) -> Condition:
    """Of routes with the same levers, the points choose. They are known only once the tracks are laid."""
    own = dict.fromkeys(route.demands)
    deciding: dict[Is, None] = {}
    for twin in (twin for twin in route.twins if twin is not route):
        differing = [
            mine for at in twin.demands if (mine := draft.opposite(at)) in own and isinstance(mine, Is)
        ]
        deciding |= dict.fromkeys(differing)
        if not differing:
            same = (
                f"routes '{route.name}' and '{twin.name}' have the same levers, and no points tell them apart"
            )
            with draft.document.collecting():
                route.entries[0].fail(same) if route.lever else draft.warn(route.entries[0], same)
            break
    return all_of(*deciding)


def _signals(draft: Draft, route: RouteDraft) -> None:
    asked: list[tuple[Entry, str, str, int]] = []
    aspect = route.sole("aspect")
    if entry := route.sole("signal"):
        asked.append((entry, "signal", entry.string("signal"), aspect.whole("aspect", 1) if aspect else 1))
    elif aspect:
        aspect.fail("'aspect' needs a 'signal'", "aspect")
    for entry in route.giving("signals"):
        asked += [(entry, "signals", name, number) for name, number in entry.whole_by_name("signals").items()]
    for entry, key, name, number in asked:
        signal = draft.own(entry, key, name, Signal, "signal")
        if signal.distant:
            entry.fail(f"'{name}' is a distant: it follows its main signal by itself", key)
        if number not in signal.aspects:
            entry.fail(f"'{name}' has no aspect {number}; give the signal more 'aspects'", key)
        route.signals[signal.name] = number


def _levers(draft: Draft, route: RouteDraft) -> None:
    own = route.entries[0]
    entry = route.sole("lever")
    if entry is None:
        route.lever = _made(draft, own, route.name)
    elif not _says_none(draft, entry):
        route.lever = _one_position(draft, entry, "lever")
    if any(route.giving(key) for key in RELEASES):
        route.relay = draft.add(
            own, RouteRelay(f"{route.box}.route.{route.name}", draft.names.of(route.name)), labelled=False
        )
        for key in ("signal_lever", "counted"):
            if entry := route.sole(key):
                entry.fail(f"an electric route has no '{key}'", key)
    elif entry := route.sole("emergency"):
        entry.fail("only an electric route has an 'emergency' key", "emergency")
    elif entry := route.sole("signal_lever"):
        route.signal_lever = _one_position(draft, entry, "signal_lever")
    elif route.signals:
        signal = draft.parts[next(iter(route.signals))]
        if isinstance(signal, ShuntingSignal) and route.lever:
            return  # its route lever clears it
        if not signal.local.startswith("signal-"):
            own.fail(f"give a 'signal_lever', or name the signal 'signal-{signal.local}'")
        route.signal_lever = _made(draft, own, signal.local.removeprefix("signal-"))
    if not route.levers or route.lever == route.signal_lever:
        route.signal_lever = None
        own.fail(f"route '{route.name}' needs a route lever or a signal lever, and they must differ")


def _says_none(draft: Draft, entry: Entry) -> bool:
    word = entry.string("lever")
    return word == "none" or (word.lower() == "none" and f"{entry.box}.{word}" not in draft.parts)


def _made(draft: Draft, entry: Entry, name: str) -> Is:
    part = draft.parts.get(f"{entry.box}.{name}") or draft.add(entry, lever(f"{entry.box}.{name}"), False)
    if not isinstance(part, Lever) or len(part.words.get("reversed", ())) != 1:
        entry.fail(f"'{name}' is not a plain lever: say which lever and position this route has")
    return part.is_("reversed")


def _one_position(draft: Draft, entry: Entry, key: str) -> Is:
    at = draft.position(entry, key, entry.string(key))
    part = draft.parts[at.part]
    if part.box != entry.box or len(at.states) != 1 or part.initial in at.states:
        entry.fail(f"'{key}' must name one pulled position of a lever in box '{entry.box}'", key)
    return at


def gather(draft: Draft, route: RouteDraft) -> None:
    """Collect what the entries of a route demand."""
    for entry in route.entries:
        with draft.document.collecting():
            route.points += points_of(draft, entry, entry.strings("points"))
        with draft.document.collecting():
            route.locks += locks_of(draft, entry, entry.strings("locks"))
        for name in entry.strings("shunting"):
            with draft.document.collecting():
                _protect(draft, entry, route, name)
        with draft.document.collecting(entry.path):
            for other in draft.matching(entry, "excludes"):
                route.exclude(other)
            route.follows += draft.matching(entry, "follows")
        if "needs" in entry:
            route.needs.append(draft.condition(entry, "needs"))
        route.provided += (draft.condition(entry, "provided", [text]) for text in entry.strings("provided"))


def _protect(draft: Draft, entry: Entry, route: RouteDraft, name: str) -> None:
    signal = draft.parts.get(f"{entry.box}.{name}") or draft.parts.get(name)
    if not isinstance(signal, ShuntingSignal):
        draft.protect(route, draft.find(entry, "shunting", name, Protection, "shunting signal"))
        return
    spend(len(draft.routes))
    for other in draft.routes.values():
        if signal.name in other.signals:
            route.exclude(other)


def exclude_conflicts(draft: Draft) -> None:
    """Add the exclusions that go without saying, and those that a table of simultaneous moves implies."""
    users: dict[str, list[RouteDraft]] = {}
    for route in draft.routes.values():
        sections = [stretch.section for stretch in route.way[1:] if route.relay and stretch.section]
        for shared in dict.fromkeys([*route.signals, *sections]):
            users.setdefault(shared, []).append(route)
    for routes in users.values():
        with draft.document.collecting(routes[-1].entries[0].path):
            spend(2 * len(routes) ** 2)
        for a, b in combinations(routes, 2):
            a.exclude(b)
    for box, allowed in draft.together.items():
        own = {route: n for n, route in enumerate(draft.routes.values()) if route.box == box}
        spend(len(draft.routes) + len(own) ** 2)
        for route in own:
            for other in sorted(own.keys() - allowed.get(route, ()), key=own.__getitem__):
                route.exclude(other)


def _together(draft: Draft, entry: Entry, _: str) -> None:
    allowed = draft.together.setdefault(entry.box, {})
    sides = [set(draft.own_routes(entry, key)) for key in ("routes", "with")]
    spend(len(sides[0]) * len(sides[1]) // 8)
    for side, other_side in (sides, sides[::-1]):
        for route in side:
            allowed.setdefault(route, set()).update(other_side)


TOGETHER = Section(
    "together",
    "A row of the table of simultaneous moves. In a box with such rows, all other pairs are excluded.",
    {
        "routes": Key(STRINGS, "Any of these routes may stand", required=True),
        "with": Key(STRINGS, "with any of these.", required=True),
        **SOURCE,
    },
    _together,
    named=False,
)
