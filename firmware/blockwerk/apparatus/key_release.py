"""The electric lock on the key of an end field, which only the signalled train releases."""

from blockwerk.apparatus.field import Field
from blockwerk.logic.conditions import States, all_of
from blockwerk.logic.part import Frame, Input, Level, Mechanism, Part
from blockwerk.logic.table import By, Move, Rank, Table
from blockwerk.logic.text import Text

_BY_HAND = Text("the key of {} was released by hand", "die Tastensperre von {} wurde von Hand ausgelöst")
_STRAY = Text(
    "a move came in without the entry signal and has not released the key of {}. If it was the announced "
    "train, on a hand signal, unseal the field and release its key by hand",
    "eine Fahrt kam ohne Einfahrsignal und hat die Tastensperre von {} nicht ausgelöst. War es der "
    "angemeldete Zug auf Handsignal: Plombe abnehmen und die Tastensperre von Hand auslösen",
)
_NOT_COUNTED = Text(
    "{}; a move without the entry signal does not count", "{}; ohne Einfahrsignal zählt keine Fahrt"
)
_NO_TRAIN = Text("no signalled train is coming in to {}", "zu {} fährt kein signalisierter Zug ein")

TABLE = Table(
    "key-release",
    Text("", ""),
    {
        "off": Text("no train has released the key of {}", "kein Zug hat die Tastensperre von {} ausgelöst"),
        "on": Text("the train has released the key of {}", "der Zug hat die Tastensperre von {} ausgelöst"),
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
    Text("", ""),
    {
        "idle": _NO_TRAIN,
        "awaiting": Text("the entry signal of {} is clear", "das Einfahrsignal von {} zeigt Fahrt"),
        "coming": Text("the signalled train is coming in to {}", "der signalisierte Zug fährt zu {} ein"),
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
