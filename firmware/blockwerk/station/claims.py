"""What a station file claims of itself, read apart from the guards so that the prover can hold them to it."""

from blockwerk.apparatus.contact import Contact
from blockwerk.apparatus.route_lock import RouteLock
from blockwerk.interlocking.installation import Block, Never
from blockwerk.logic.conditions import Condition, all_of, is_in
from blockwerk.logic.effort import spend
from blockwerk.logic.text import Text, one_line
from blockwerk.reading.document import Entry
from blockwerk.reading.keys import CONDITION, LABEL, Key, Keys
from blockwerk.station.draft import SOURCE, Draft
from blockwerk.station.entries import blocks

NEVER: Keys = {
    "when": Key(CONDITION, "What `prove` must show to be impossible. Names begin with their box.", True),
    "label": Key(LABEL, "What to call it."),
    **SOURCE,
}


def read_never(draft: Draft, entry: Entry) -> Never:
    label = entry.label("label") or Text.plain(one_line(" and ".join(entry.strings("when"))))
    return Never(label, draft.condition(entry, "when"))


def describe_block(draft: Draft, entry: Entry, locks: dict[str, list[str]]) -> Block:
    """For a `[[block]]` that has been read without mistakes."""
    kind = entry.string("type")
    if kind == "mechanical":
        giving, taking = entry.inner("from", blocks.RELEASE_LEVER), entry.inner("to", blocks.RELEASED)
        release = draft.position(giving, "lever", giving.string("lever"))
        return Block(kind, (), _routes(draft, taking), draft.opposite(release), [], None)
    fields = tuple(entry.values[end]["field"].strip() for end in ("from", "to"))
    near, far = fields if kind in ("line", "permission") else fields[::-1]
    renewed = is_in(near, "blocked", "freeing")
    sends, awaits = (_routes(draft, draft.entries[field]) for field in (near, far))
    arrived = None
    if kind == "line":
        arrived = _arrival(draft, draft.entries[far])
    elif kind == "consent":
        spend(sum(map(len, locks.values())))
        awaited = set(awaits)
        holding = (lock for lock, routes in locks.items() if not awaited.isdisjoint(routes))
        arrived = all_of(renewed, *(is_in(lock, "free") for lock in holding))
    return Block(kind, fields, sends, renewed, awaits, arrived)


def route_locks(draft: Draft) -> dict[str, list[str]]:
    locks = (name for name, part in draft.parts.items() if isinstance(part, RouteLock))
    return {name: _routes(draft, draft.entries[name]) for name in locks}


def _routes(draft: Draft, entry: Entry) -> list[str]:
    return [route.name for route in draft.matching(entry, "routes")]


def _arrival(draft: Draft, end: Entry) -> Condition:
    if "contact" in end:
        return draft.own(end, "contact", end.string("contact"), Contact, "contact").is_("passed")
    return draft.condition(end, "released").rewrite(lambda leaf: leaf)
