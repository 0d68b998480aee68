"""Locks and duties in raw conditions, for what no other entry expresses."""

from collections.abc import Iterator

from blockwerk.logic.conditions import Because, Condition
from blockwerk.logic.effort import spend
from blockwerk.logic.part import Duty, Part
from blockwerk.logic.table import By
from blockwerk.reading.document import Entry
from blockwerk.reading.keys import CONDITION, LABEL, STRINGS, Key, Keys
from blockwerk.reading.problems import unknown
from blockwerk.station.draft import SOURCE, Draft, Section
from blockwerk.station.entries.each_train import for_each_train
from blockwerk.station.entries.releases import signalled
from blockwerk.station.route_draft import RouteDraft

_KEYS: Keys = {
    "steps": Key(STRINGS, 'The actions that it governs, as in a scenario: `"pull A"`, `"restore e"`.'),
    "routes": Key(STRINGS, "Routes: it governs the clearing of their signals."),
    "needs": Key(CONDITION, "What must hold at that moment.", required=True),
    "afresh": Key(
        CONDITION, "With `routes`: must have held anew for each train. A through run is one train."
    ),
    "text": Key(LABEL, "What the operator is told if it does not."),
    **SOURCE,
}


def _events(draft: Draft, entry: Entry) -> Iterator[tuple[Part, str]]:
    if "steps" not in entry and "routes" not in entry:
        entry.fail("say what this governs, with 'steps' or 'routes'")
    for step in entry.strings("steps"):
        verb, name, *position = [*step.split(), ""]
        part = draft.own(entry, "steps", name, Part, "name")
        asked = " ".join([verb.lower(), *position]).split()
        spend(20 * len(part.table.moves))
        moves = [move for move in part.table.moves if move.by is By.OPERATOR]
        steps = {move.event: [move.step.split()[0], *move.event.split()[1:]] for move in moves}
        events = [event for event, words in steps.items() if asked in (words, words[:1], event.split())]
        if not events:
            entry.fail(unknown("step", step, (move.step.format(name) for move in moves)), "steps")
        yield from ((part, event) for event in events)


def _by_route(draft: Draft, entry: Entry, needs: Condition) -> dict[RouteDraft, Condition]:
    routes = signalled(draft, entry)
    if "afresh" not in entry:
        return dict.fromkeys(routes, needs)
    if "steps" in entry:
        entry.fail("'afresh' counts trains, so it goes with 'routes' and not with 'steps'", "afresh")
    return for_each_train(draft, entry, routes, needs)


def _lock(draft: Draft, entry: Entry, _: str) -> None:
    needs, text = draft.condition(entry, "needs"), entry.label("text")
    for part, event in _events(draft, entry):
        part.require(event, Because(needs, text) if text else needs)
    for route, own in _by_route(draft, entry, needs).items():
        route.first.append(Because(own, text) if text else own)


def _duty(draft: Draft, entry: Entry, _: str) -> None:
    needs, text = draft.condition(entry, "needs"), entry.label("text")
    duty = Duty(needs, text)
    for part, event in _events(draft, entry):
        part.duties.setdefault(event, []).append(duty)
    for route, own in _by_route(draft, entry, needs).items():
        route.duties.append(duty if own is needs else Duty(own, text))


LOCK = Section("lock", "Refuses an action unless a condition holds.", _KEYS, _lock, named=False)
DUTY = Section(
    "duty",
    "What the rulebook asks but no apparatus enforces. A breach is logged; `strict` makes it a lock.",
    _KEYS,
    _duty,
    named=False,
)
