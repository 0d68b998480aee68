"""Something that stays once it is set: a repetition lock, a key lock, a call awaiting its answer."""

from blockwerk.logic.conditions import Condition, Not, all_of
from blockwerk.logic.part import Part
from blockwerk.logic.table import By, Move, Table
from blockwerk.logic.text import Text, phrase

_MOVES = (Move("set", ("off",), "on", By.ITSELF), Move("reset", ("on",), "off", By.ITSELF))


def _table(kind: str, noun: Text, off: Text, on: Text) -> Table:
    return Table(kind, noun, {"off": off, "on": on}, _MOVES, durable=True)


LATCH = _table("latch", Text.plain(""), phrase("{} is off", "latch"), phrase("{} is on", "latch"))
REPETITION = _table(
    "repetition-lock",
    phrase("lock", "latch"),
    phrase("no signal has been cleared on {}"),
    phrase("the repetition lock of {} has engaged"),
)
# A repetition lock with a name of its own, where the one above belongs to a field or a lever.
SEQUENCE = _table(
    "repetition-lock",
    phrase("lock", "latch"),
    phrase("{} has not engaged"),
    phrase("{} has engaged and bars another train"),
)
FRESH = _table(
    "fresh",
    Text.plain(""),
    phrase("what each train needs anew has not been done"),
    phrase("the next train has been provided for"),
)
TURN = Table(
    "turn",
    Text.plain(""),
    {
        "idle": phrase("{} has not been pulled for a train"),
        "awaiting": phrase("{} awaits its train"),
        "served": phrase("the train for {} has come"),
    },
    (
        Move("end", ("awaiting", "served"), "idle", By.ITSELF),
        Move("begin", ("idle",), "awaiting", By.ITSELF),
        Move("serve", ("awaiting",), "served", By.ITSELF),
    ),
    durable=True,
)


def set_and_reset(latch: Part, sets: Condition, resets: Condition) -> None:
    """Setting prevails while both hold."""
    latch.guards |= {"set": sets, "reset": all_of(resets, Not(sets))}
