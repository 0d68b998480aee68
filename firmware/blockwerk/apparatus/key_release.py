"""The electric lock on the key of an end field, which only the signalled train releases."""

from blockwerk.apparatus.field import Field
from blockwerk.logic.conditions import States, all_of
from blockwerk.logic.part import Frame, Input, Level, Mechanism, Part
from blockwerk.logic.table import By, Move, Rank, Table
from blockwerk.logic.text import Text, phrase

_BY_HAND = phrase("the key of {} was released by hand")
_STRAY = phrase(
    "a move came in without the entry signal and has not released the key of {}. If it was the announced "
    "train, on a hand signal, unseal the field and release its key by hand"
)
_NOT_COUNTED = phrase("{}; a move without the entry signal does not count")
_NO_TRAIN = phrase("no signalled train is coming in to {}")

TABLE = Table(
    "key-release",
    Text.plain(""),
    {
        "off": phrase("no train has released the key of {}"),
        "on": phrase("the train has released the key of {}"),
    },
    (
        Move("set", ("off",), "on", By.ITSELF),
        Move("reset", ("on",), "off", By.ITSELF),
        Move("hand", ("off",), "on", By.OUTSIDE, logs="hand", entry=_BY_HAND),
    ),
    durable=True,
)
# It is not stored: after a restart, the end of the train may have been missed.
ARRIVAL = Table(
    "arrival",
    Text.plain(""),
    {
        "idle": _NO_TRAIN,
        "awaiting": phrase("the entry signal of {} is clear"),
        "coming": phrase("the signalled train is coming in to {}"),
        "stray": _NO_TRAIN,
    },
    (
        Move("enter", ("awaiting",), "coming", By.ITSELF),
        Move("cancel", ("awaiting",), "idle", By.ITSELF),
        Move("end", ("coming",), "idle", By.ITSELF),
        Move("begin", ("idle", "stray"), "awaiting", By.ITSELF),
        Move("stray", ("idle",), "stray", By.ITSELF, logs="note", entry=_STRAY),
        Move("forget", ("stray",), "idle", By.ITSELF),
    ),
    rank=Rank.ROUTE,  # after the lock has seen the train, and before the signal falls under it
)


class KeyRelease(Part):
    def __init__(self, field: Field) -> None:
        super().__init__(field.terminal("release"), TABLE)
        self.owner, self.resets = field, False
        self.inputs["hand"] = Input(spare=True)
        self.guards["hand"] = all_of(field.seal.is_("unsealed"), field.is_("free"))
        self.arrival = self.child("arrival", ARRIVAL)
        self.arrival.resets = True

    def describe(self, states: States) -> Text:
        says = super().describe(states)
        return _NOT_COUNTED.fill(says) if states.get(self.arrival.name) == "stray" else says

    def build(self, frame: Frame) -> Mechanism:
        return _KeyRelease(self, frame)


class _KeyRelease(Mechanism):
    def sense(self, terminal: str, before: Level) -> None:
        if self.rose(terminal, before):
            self.frame.operate(self.part.name, "hand")
