"""Something that stays once it is set: a repetition lock, a key lock, a call awaiting its answer."""

from blockwerk.logic.conditions import Condition, Not, all_of
from blockwerk.logic.part import Part
from blockwerk.logic.table import By, Move, Table
from blockwerk.logic.text import Text

_MOVES = (Move("set", ("off",), "on", By.ITSELF), Move("reset", ("on",), "off", By.ITSELF))


def _table(kind: str, noun: Text, off: Text, on: Text) -> Table:
    return Table(kind, noun, {"off": off, "on": on}, _MOVES, durable=True)


LATCH = _table(
    "latch", Text("", ""), Text("{} is off", "{} ist nicht gesetzt"), Text("{} is on", "{} ist gesetzt")
)
REPETITION = _table(
    "repetition-lock",
    Text("lock", "Sperre"),
    Text("no signal has been cleared on {}", "auf {} hin wurde noch kein Signal gestellt"),
    Text("the repetition lock of {} has engaged", "die Wiederholungssperre von {} ist eingefallen"),
)
# A repetition lock with a name of its own, where the one above belongs to a field or a lever.
SEQUENCE = _table(
    "repetition-lock",
    Text("lock", "Sperre"),
    Text("{} has not engaged", "{} ist nicht eingefallen"),
    Text("{} has engaged and bars another train", "{} ist eingefallen und verhindert eine weitere Fahrt"),
)
FRESH = _table(
    "fresh",
    Text("", ""),
    Text("what each train needs anew has not been done", "was jeder Zug neu braucht, ist nicht geschehen"),
    Text("the next train has been provided for", "für den nächsten Zug ist vorgesorgt"),
)
TURN = Table(
    "turn",
    Text("", ""),
    {
        "idle": Text("{} has not been pulled for a train", "{} ist für keinen Zug umgelegt"),
        "awaiting": Text("{} awaits its train", "{} erwartet seinen Zug"),
        "served": Text("the train for {} has come", "der Zug für {} ist gekommen"),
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
