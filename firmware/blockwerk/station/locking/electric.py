"""The locking of an electric box: one switch calls the points, locks the route and clears its signals."""

from blockwerk.apparatus.advance_signal import AdvanceSignal
from blockwerk.apparatus.key import Key
from blockwerk.apparatus.points import SIDES, MotorPoints
from blockwerk.apparatus.route_relay import RouteRelay, Watched
from blockwerk.apparatus.section import Section
from blockwerk.apparatus.signal import Signal
from blockwerk.logic.conditions import ALWAYS, NEVER, Condition, all_of, any_of
from blockwerk.logic.effort import spend
from blockwerk.station.draft import Draft
from blockwerk.station.entries.routes import RELEASES, section_to_release_in
from blockwerk.station.locking.table import LockingTable
from blockwerk.station.route_draft import RouteDraft
from blockwerk.trackplan.graph import JUNCTIONS


def lock_route(table: LockingTable, route: RouteDraft) -> None:
    draft, relay, switch = table.draft, route.relay, route.levers[0]
    assert relay is not None
    way, blind_end = _sections(draft, route)
    passable = all_of(*(each.passable for each in way))
    passed_signals = (signal for each in way for signal in table.advance.get(each.section, ()))
    for signal in sorted(passed_signals, key=table.place.__getitem__):
        spend(50)
        if route not in draft.protected.get(signal, ()):
            draft.protect(route, signal)
    advance = {part for part in route.protections if isinstance(part, AdvanceSignal)}
    # A shunting move that was ordered to advance may be on its way already.
    route.first += [part.is_(part.protecting) for part in sorted(advance, key=table.place.__getitem__)]
    movable = []
    for at in route.demands:
        part = draft.parts[at.part]
        if isinstance(part, MotorPoints):
            rivals = table.on_points.get(part.is_(dict(SIDES)[min(at.states)]), ())
            movable += [any_of(at, part.clear), *(draft.opposite(rival.stands) for rival in rivals)]
        else:
            movable.append(draft.proven(at, route.box))
            draft.hold(at, relay.is_("free"))
    siblings = dict.fromkeys(r for name in route.signals for r in table.on_signal[name] if r is not route)
    table.free[route] = all_of(
        relay.is_("idle", "locked"),
        *table.unopposed(route),
        *(draft.opposite(sibling.levers[-1]) for sibling in siblings),
        *movable,
        passable,
    )
    relay.purpose = " ".join(sorted(map(str, route.points)))
    secured = table.secured(route)
    key, release = _release(draft, route, way)
    _doubt_release(draft, route, key, [each.section.name for each in way], release)
    relay.work(route.pulled, draft.opposite(switch), all_of(secured, passable), _emergency(draft, route))
    spend(100 * len(way) + 4 * release**2)
    relay.watch(way, release, last_axle=key == "released_after")
    if key == "released_in":
        draft.add(route.entries[0], relay.follow(way[: release + 1]), labelled=False)
    _see_out(relay, route, way, release, blind_end)
    signals = (draft.parts[name] for name in route.signals)
    pulled, ready = draft.proven(switch, route.box), all_of(relay.is_("locked"), passable)
    rest = all_of(secured, table.needs(route), *(each.sound for each in signals if isinstance(each, Signal)))
    table.clear[route] = all_of(pulled, ready, rest)
    stays, passed = _under_way(route, relay, way, key)
    if stays is not NEVER:
        table.stays[route] = all_of(pulled, any_of(ready, stays), rest)
    table.falls[route] = all_of(switch, any_of(relay.is_("running-out", "released"), passed))


def _under_way(
    route: RouteDraft, relay: RouteRelay, way: list[Watched], key: str
) -> tuple[Condition, Condition]:
    """When the signal stays clear for a train on the route, and when that train puts it back."""
    if key == "released_at":
        return NEVER, relay.is_("entered")
    if key == "released_after":
        running = relay.is_("entered", "passing")
        # A long train may stop in its track with its tail on the releasing section.
        return running, all_of(running, way[-1].section.is_("occupied")) if route.way[-1].section else NEVER
    # The signal may stand beyond the first sections, and must then stay clear until the train has passed it.
    running, ahead = relay.is_("entered", "following"), _past_signals(route, way)
    stays = all_of(running, *(each.passable for each in ahead)) if len(ahead) < len(way) else NEVER
    return stays, all_of(running, ahead[0].section.is_("occupied")) if ahead else NEVER


def _past_signals(route: RouteDraft, way: list[Watched]) -> list[Watched]:
    """The sections that the train reaches only past the last signal of its route."""
    last = max((n for n, stretch in enumerate(route.way) if stretch.name in route.signals), default=0)
    behind = {stretch.section for stretch in route.way[1:last]}
    return [each for each in way if each.section.name not in behind]


def _doubt_release(draft: Draft, route: RouteDraft, key: str, sections: list[str], release: int) -> None:
    """Warn where a later section could show that the train has left. A regulation is kept as it is."""
    entry, goal = route.sole(key), section_to_release_in(route.way, route.box, route.bypasses)
    followed = release + (key == "released_in")
    if entry and goal and sections.index(goal) >= followed and not entry.string("source"):
        name = draft.parts[goal].local if draft.parts[goal].box == route.box else goal
        cure = f"write released_in = \"{name}\" in place of '{key}', as `blockwerk derive` does"
        message = (
            f"route '{route.name}' takes a section that goes clear for proof that its train has left: {cure}"
        )
        draft.warn(entry, message, key)


def _emergency(draft: Draft, route: RouteDraft) -> Condition:
    entry = route.sole("emergency")
    if entry is None:
        cure = "give it an 'emergency' key, for a train that does not come"
        draft.warn(route.entries[0], f"only a train can release route '{route.name}': {cure}")
        return NEVER
    key = draft.find(entry, "emergency", entry.string("emergency"), Key, "key")
    if not key.seal:
        entry.fail(f"'{key.local}' must be a sealed key", "emergency")
    return all_of(key.is_("down"), key.seal.is_("unsealed"))


def _sections(draft: Draft, route: RouteDraft) -> tuple[list[Watched], bool]:
    """The sections ahead of the train, and whether points without one lie beyond the last."""
    way: dict[str, Watched] = {}
    gap, blind_end = 0.0, False
    for stretch in route.way[1:]:
        if stretch.section:
            section = draft.parts[stretch.section]
            assert isinstance(section, Section)
            passable = any_of(section.is_("clear"), route.bypasses.get(section.name, NEVER))
            way.setdefault(section.name, Watched(section, passable, gap if way else 0))
            gap, blind_end = 0, False
        elif stretch.length:
            gap, blind_end = gap + stretch.length, blind_end or stretch.kind in JUNCTIONS
    return list(way.values()), blind_end


def _release(draft: Draft, route: RouteDraft, way: list[Watched]) -> tuple[str, int]:
    """The key that says how the route is released, and the number of the section that it names."""
    (key, entry), *others = ((key, entry) for key in RELEASES if (entry := route.sole(key)))
    for other, its_entry in others:
        its_entry.fail(f"give '{key}' or '{other}', not both", other)
    # The track that the train runs into may have its circuit in the next box.
    find = draft.find if key == "released_in" else draft.own
    release = find(entry, key, entry.string(key), Section, "section")
    sections = [each.section for each in way]
    if release not in sections:
        entry.fail(f"route '{route.name}' does not run over '{release.local}'", key)
    if key == "released_after" and release.name == route.way[-1].section:
        entry.fail(f"the train of route '{route.name}' stops on '{release.local}' and never leaves it", key)
    if key == "released_in" and release is sections[0]:
        entry.fail(f"'{release.local}' is the first section of route '{route.name}': name a later one", key)
    for section in sections[: sections.index(release)]:
        draft.own(entry, key, section.name, Section, "section")
    if sections[0].name in route.bypasses:
        route.entries[0].fail(
            f"'{sections[0].local}' cannot be bypassed: it tells route '{route.name}' that its train has come"
        )
    return key, sections.index(release)


def _see_out(relay: RouteRelay, route: RouteDraft, way: list[Watched], release: int, blind_end: bool) -> None:
    approach = [each.section for each in way]
    track = approach.pop() if route.way[-1].section else None
    arrived: Condition = ALWAYS
    if blind_end or not all(each.joined for each in way[release + 1 :]):
        # Clear sections prove nothing while the train may be between them.
        # Nor does a track that may have been occupied before it came.
        arrived = track.is_("train") if track and track.name not in route.bypasses else NEVER
    relay.see_out(approach, release, arrived)


def work_points(table: LockingTable, points: MotorPoints) -> None:
    for side, other in SIDES:
        callers, rivals = (table.on_points.get(points.is_(lie), ()) for lie in (side, other))
        called = any_of(*(route.relay.is_("setting") for route in callers if route.relay))
        points.work(side, called, all_of(*(table.draft.opposite(route.stands) for route in rivals)))
