"""What holds points or a signal as it is."""

from blockwerk.apparatus.indicator import Protection
from blockwerk.apparatus.lever import Lever
from blockwerk.apparatus.points import SIDES, Points
from blockwerk.apparatus.signal import Signal
from blockwerk.interlocking.installation import Installation
from blockwerk.interlocking.reasons import findings, worded
from blockwerk.logic.conditions import Condition, States, any_of
from blockwerk.logic.part import Part
from blockwerk.logic.text import Text, phrase

_HELD = phrase("{} and cannot be changed: {}")
_FREE = phrase("{} and can be changed")
_NO_ROUTE = phrase("{}: none of its routes is set")
_FOR_ROUTE = phrase("{}, for route {}")


def what_holds(installation: Installation, shown: Part, states: States) -> tuple[Text, list[str]]:
    """In words, and as the names of apparatus."""
    parts, state = installation.parts, shown.describe(states)
    part = parts[shown.name.rpartition(".")[0]] if shown.table.kind == "blades" else shown
    routes = [route for route in installation.routes.values() if part.name in route.signals]
    if isinstance(part, Signal) and part.is_("proceed").holds(states):
        for route in (route for route in routes if route.cleared.holds(states)):
            return _FOR_ROUTE.fill(state, route.title), [at.part for at in route.levers]
        return state, []
    if len(routes) > 1 and not any(route.stands.holds(states) for route in routes):
        return _NO_ROUTE.fill(state), []
    if isinstance(part, Protection) and part.lever:
        part = parts[part.lever.part]
    change = _change(part, states)
    if change is None:
        return state, []
    if change.holds(states):
        return _FREE.fill(state), []
    found = findings(change, states, parts)
    holders = dict.fromkeys(holder.name for finding in found for holder in finding.parts)
    return _HELD.fill(state, worded(finding.text for finding in found)), list(holders)


def _change(part: Part, states: States) -> Condition | None:
    """What would let it change; None if that is not a matter of locking."""
    moves = part.table.leaving[states[part.name]]
    if isinstance(part, Points) and not isinstance(part, Lever):
        return part.guard(f"throw {dict(SIDES)[states[part.name]]}")
    if isinstance(part, Signal):
        moves = tuple(move for move in moves if move.dest in part.words["proceed"])
    elif not isinstance(part, Lever | Protection):
        return None
    return any_of(*(part.guard(move.guard) for move in moves)) if moves else None
