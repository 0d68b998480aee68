"""The way back to the normal position, once the stock has been packed away."""

from blockwerk.apparatus.field import FieldMechanism
from blockwerk.apparatus.lever import LeverMechanism
from blockwerk.apparatus.line import confirm_if_normalised, lines_of
from blockwerk.apparatus.position import position_of
from blockwerk.interlocking.interlocking import Interlocking
from blockwerk.logic.text import Text, phrase

_DONE = phrase("the box was normalised: the operator says that no train is under way")
_PUT_BACK = phrase("put {} back")
_WAITS = phrase("{} waits until box {} is normalised too")
_UNCONFIRMED = phrase("the box stays locked until box {} is normalised too, or you confirm its position")
_AGAIN = phrase("the box stays locked, as a signal has cleared since: normalise this box again")


def normalise(interlocking: Interlocking) -> list[Text]:
    """Lift every lock that waits for a train. Returns what is left to do."""
    interlocking.note("hand", interlocking.box.name, _DONE)
    interlocking.halt()
    for mechanism in interlocking.mechanisms.values():
        mechanism.normalise()
    confirm_if_normalised(interlocking, interlocking.box.name)
    interlocking.settle()
    unwired = [lever for lever in interlocking.levers if not _wired(interlocking, lever)]
    while any([_step_back(interlocking, lever) for lever in unwired]):  # noqa: C419 - all take their step
        pass
    interlocking.reassess()
    return left_to_do(interlocking)


def left_to_do(interlocking: Interlocking) -> list[Text]:
    fields = [each for each in interlocking.mechanisms.values() if isinstance(each, FieldMechanism)]
    levers = [lever.part for lever in interlocking.levers if lever.position() != lever.part.initial]
    return [
        *_to_confirm(interlocking),
        *(
            _WAITS.fill(field.part.title, field.part.names.box(field.part.partner.partition(".")[0]))
            for field in fields
            if field.waits
        ),
        *(_PUT_BACK.fill(lever.title) for lever in sorted(levers, key=lambda lever: not lever.clears)),
    ]


def _to_confirm(interlocking: Interlocking) -> list[Text]:
    box = interlocking.box.name
    if interlocking.states[position_of(box)] == "known":
        return []
    lines = lines_of(interlocking, box)
    again = [] if all(line.normalised_here for line in lines) else [_AGAIN]
    return again + [_UNCONFIRMED.fill(line.part.title) for line in lines if not line.normalised_there]


def _wired(interlocking: Interlocking, lever: LeverMechanism) -> bool:
    return not interlocking.wired.isdisjoint(map(lever.part.terminal, lever.part.inputs))


def _step_back(interlocking: Interlocking, lever: LeverMechanism) -> bool:
    """A lever that is only on the panel has no hand on it, so the box moves it, if the locking allows."""
    part = lever.part
    goes = any(interlocking.move(part.name, move.event) for move in part.way(lever.state, part.initial)[:1])
    lever.levels |= {t: level for t, level in part.levels_at(lever.state).items() if t in lever.levels}
    lever.sense("", None)
    interlocking.settle()
    return goes
