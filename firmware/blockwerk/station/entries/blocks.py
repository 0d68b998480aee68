"""The block between two boxes: consents, commands, line block, permission, and the mechanical kind."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from blockwerk.apparatus.contact import Contact
from blockwerk.apparatus.field import TURNS, Field
from blockwerk.apparatus.latch import REPETITION
from blockwerk.apparatus.lever import Lever
from blockwerk.logic.conditions import Condition, all_of, is_in
from blockwerk.reading.document import Entry
from blockwerk.reading.keys import CONDITION, STRING, STRINGS, TABLE, WHOLE, Key, Keys
from blockwerk.reading.problems import unknown
from blockwerk.station.draft import COMMON, SOURCE, Draft
from blockwerk.station.entries.arrivals import fit_key_release
from blockwerk.station.entries.levers import locks_of
from blockwerk.station.entries.releases import allow_once, at_rest, hold_routes, one_is_set, signalled

_FIELD: Keys = {
    "field": Key(STRING, "A name for the field, as `box.name`.", required=True),
    "needs": Key(CONDITION, "Its key can be pressed only while this holds."),
    **COMMON,
}
GIVING: Keys = {
    "routes": Key(STRINGS, "One of them must be set to block it, and stays held until it is free again."),
    "locks": Key(STRINGS, "Levers that it needs and holds in the same way."),
    **_FIELD,
}
RECEIVING: Keys = {
    "routes": Key(STRINGS, "While it is free, one of them can be signalled, once.", required=True),
    **_FIELD,
}
END: Keys = {
    "routes": Key(STRINGS, "The entries. Only a train that they signal releases its key."),
    "contact": Key(STRING, "The contact whose last axle releases its key."),
    "released": Key(CONDITION, "What releases its key, if not a contact."),
    "supply": Key(CONDITION, "The release works only while this holds, such as a rectifier being live."),
    **_FIELD,
}
PERMISSION: Keys = {
    "start": Key(STRING, "The start field of the same line in this box.", required=True),
    **_FIELD,
}
RELEASE_LEVER: Keys = {
    "lever": Key(STRING, "The release lever, as `box.name` or `box.name position`.", required=True),
    **SOURCE,
}
RELEASED: Keys = {
    "routes": Key(STRINGS, "It frees their route lever for one train.", required=True),
    **SOURCE,
}


def _give(draft: Draft, entry: Entry, field: Field) -> Condition:
    routes = draft.own_routes(entry)
    hold_routes(draft, entry, routes, field.is_("free"))
    locks = list(locks_of(draft, entry, entry.strings("locks")))
    for at in locks:
        draft.hold(at, field.is_("free"))
    return all_of(*([one_is_set(draft, routes)] if routes else []), *locks)


def _receive(draft: Draft, entry: Entry, field: Field) -> Condition:
    routes = signalled(draft, entry)
    field.repetition = lock = draft.add(entry, field.child("repetition", REPETITION), labelled=False)
    for route in routes:
        route.needs.append(field.is_("free"))
        route.afterwards.append(lock.is_("off"))
    allow_once(draft, lock, routes, field.is_("blocked", "freeing"))
    return all_of(lock.is_("on"), at_rest(draft, routes))


def _end(draft: Draft, entry: Entry, field: Field) -> Condition:
    routes = draft.own_routes(entry)
    match entry.one_of("contact", "released"):
        case "contact":
            contact = draft.own(entry, "contact", entry.string("contact"), Contact, "contact")
            arrived: Condition = contact.is_("passed")
            # A train that stood still over the contact has shown a last axle too early.
            field.require("block", contact.is_("clear", "passed"))
            for route in routes:
                route.worked.append(contact.name)
        case "released":
            arrived = draft.condition(entry, "released")
        case _:
            entry.fail(
                "an end field needs a 'contact' or 'released', or it could be blocked before the train"
            )
    release = fit_key_release(draft, entry, field, routes, arrived)
    field.arrival = [part for part in (release, release.arrival) if part.name in draft.parts]
    field.require("block", release.is_("on"))  # an electric lock, which a change by hand gets past
    for route in routes:
        route.afterwards.append(field.is_("blocked"))
    return at_rest(draft, routes)


def _start_field(draft: Draft, entry: Entry, permission: Field) -> Field:
    start = draft.own(entry, "start", entry.string("start"), Field, "start field")
    if start.line != permission.line or f"{start.partner}.release" not in draft.parts:
        entry.fail(f"'{start.local}' is not the start field of this line", "start")
    return start


def _permit(draft: Draft, entry: Entry, field: Field) -> Condition:
    start = _start_field(draft, entry, field)
    routes = [route for route in draft.routes.values() if start.is_("free") in route.needs]

    def heed_announcements() -> None:
        """Even a permission made by hand, or by an edit, sends no train against one that is signalled."""
        far = draft.parts.get(field.partner)
        if not isinstance(far, Field):
            return  # its own mistake has been reported
        end = draft.parts[_start_field(draft, draft.entries[far.name], far).partner]
        for route in routes:
            route.needs += [end.is_("blocked"), is_in(end.terminal("announcement"), "off")]

    draft.later.append(heed_announcements)
    field.returns = False
    for route in routes:
        route.needs.insert(0, field.is_("free"))
    unused = is_in(start.terminal("repetition"), "off")
    return all_of(start.is_("free"), unused, at_rest(draft, routes))


class Job(NamedTuple):
    """One end of a pair of fields. `fit` returns what must hold for its key to go down."""

    keys: Keys
    free_colour: str
    fit: Callable[[Draft, Entry, Field], Condition]


# The `from` field is free in the normal position, and the `to` field blocked.
PAIRS: Mapping[str, tuple[Job, Job]] = {
    "consent": (Job(GIVING, "white", _give), Job(RECEIVING, "white", _receive)),
    "command": (Job(GIVING, "red", _give), Job(RECEIVING, "white", _receive)),
    "line": (Job(RECEIVING, "white", _receive), Job(END, "red", _end)),
    "permission": (Job(PERMISSION, "white", _permit), Job(PERMISSION, "white", _permit)),
}
BLOCK: Keys = {
    "type": Key(STRING, "The kind of block.", required=True, choices=(*PAIRS, "mechanical")),
    "from": Key(TABLE, "The end that is free in the normal position; a field needs its partner.", True),
    "to": Key(TABLE, "The end that is blocked in the normal position; a field needs its partner.", True),
    "turns": Key(WHOLE, f"Turns of the crank for a change of colour; {TURNS} by default."),
    **SOURCE,
}


def read_block(draft: Draft, entry: Entry) -> None:
    if entry.string("type") == "mechanical":
        _mechanical(draft, entry)
        return
    kind = entry.string("type")
    jobs = PAIRS[kind]
    ends = [entry.inner(key, job.keys) for key, job in zip(("from", "to"), jobs, strict=True)]
    names = [end.string("field") for end in ends]
    for end, name in zip(ends, names, strict=True):
        end.box, dot, _ = name.partition(".")
        if not dot:
            end.fail(f"say which box has the field, as '{draft.boxes[0]}.{name}'", "field")
        if end.box not in draft.boxes:
            end.fail(unknown("box", end.box, draft.boxes), "field")
    if ends[0].box == ends[1].box:
        ends[1].fail("the two fields of a pair must stand in different boxes", "field")
    turns = entry.whole("turns", TURNS, 2, 100)
    for end, job, name, partner in zip(ends, jobs, names, reversed(names), strict=True):
        field = Field(name, partner, draft.crank(end, end.box), end is ends[0], job.free_colour)
        field.turns, field.purpose = turns, kind
        draft.add(end, field).source = end.string("source") or entry.string("source")
        with draft.document.collecting():
            free_to_press = all_of(job.fit(draft, end, field), draft.condition(end, "needs"))
            to_press = draft.proven(free_to_press, field.box)
            # A change by hand needs the key too, but a line may be closed without sending a train first.
            closes_line = kind == "line" and end is ends[0]
            if closes_line:
                field.effects["block"].append((f"{partner}.announcement", "withdraw"))
            field.lock_key(to_press, at_rest(draft, signalled(draft, end)) if closes_line else to_press)


def _mechanical(draft: Draft, entry: Entry) -> None:
    """A release lever frees a route lever by wire, which then stays pulled until the release is back."""
    giving, taking = entry.inner("from", RELEASE_LEVER), entry.inner("to", RELEASED)
    release = draft.position(giving, "lever", giving.string("lever"))
    giver = draft.parts[release.part]
    assert isinstance(giver, Lever)
    giver.fit_home_contact()  # or half-way back would lift the repetition lock
    back = draft.opposite(release)
    taking.box = draft.matching(taking, "routes")[0].box
    routes = signalled(draft, taking)
    hold_routes(draft, taking, routes, back)
    lever = draft.parts[routes[0].levers[0].part]
    lock = lever.child(f"repetition-{routes[0].name}", REPETITION)
    lock.resets = False  # the other box lifts it, by taking its release back
    allow_once(draft, draft.add(taking, lock, labelled=False), routes, back)
    for route in routes:
        draft.before(route.levers[0], release)
        route.needs.append(release)
