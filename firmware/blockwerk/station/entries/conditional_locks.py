"""Locks that apply only while other levers lie so, or that any of several levers satisfies."""

import re

from blockwerk.apparatus.lever import ConditionalLock, Lever
from blockwerk.logic.conditions import Is, any_of
from blockwerk.logic.effort import spend
from blockwerk.reading.document import Entry
from blockwerk.station.draft import Draft

_FORM = 'write it as "5 normal when 7 normal and 8 reversed", or as "3 or 4"'


def is_conditional(text: str) -> bool:
    return not {"when", "or"}.isdisjoint(text.lower().split()[1:-1])


def lock_conditionally(draft: Draft, entry: Entry, lever: Lever, own: Is, text: str) -> None:
    """Of all the levers that the lock names, none may make the move that would break it."""
    lock = _read(draft, entry, lever, text)
    ways = [*lock.one_of, *map(draft.other_states, lock.when)]
    spend(20 * len(ways) ** 2)
    proven = [draft.proven(at, lever.box) for at in ways]
    draft.before(own, any_of(*proven))
    for number, at in enumerate(ways):
        draft.hold(at, any_of(draft.opposite(own), *proven[:number], *proven[number + 1 :]))
    for state in own.states:
        lever.conditional.setdefault(state, []).append(lock)


def _read(draft: Draft, entry: Entry, lever: Lever, text: str) -> ConditionalLock:
    held, *conditions = re.split(r"(?i) when ", " ".join(text.split()))
    choices = re.split(r"(?i) or ", held)
    terms = [term for each in conditions for term in re.split(r"(?i) and ", each)]
    if len(conditions) > 1 or any(c.count(" ") > 1 for c in choices) or any(t.count(" ") != 1 for t in terms):
        entry.fail(f"'{text}' is not a lock: {_FORM}", "locks")
    one_of, when = (tuple(draft.position(entry, "locks", each) for each in side) for side in (choices, terms))
    named = [lever.name, *(at.part for at in (*one_of, *when))]
    if len(set(named)) < len(named):
        entry.fail(f"'{text}' names '{lever.local}' itself, or another lever twice", "locks")
    if not all(draft.other_states(at).states for at in (*when, *(one_of if one_of[1:] else ()))):
        entry.fail(f"in '{text}', 'either' cannot be a condition or an alternative", "locks")
    return ConditionalLock(one_of, when)
