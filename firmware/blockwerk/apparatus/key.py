"""Push keys, the bell key, and the inductor crank."""

from blockwerk.apparatus.seal import Seal
from blockwerk.logic.part import Delay, Frame, Input, Level, Mechanism, Part
from blockwerk.logic.table import By, Move, Table
from blockwerk.logic.text import phrase

_NOUN = phrase("key")
_SAYS = {
    "up": phrase("{} is not pressed"),
    "down": phrase("{} is pressed"),
}


def _key_table(logs: str) -> Table:
    """A key in doubt is neither `up` nor `down`: it releases nothing, and a stop key still stops."""
    doubts = {
        "held": phrase("{} is down without effect: let it go"),
        "unknown": phrase("{} chatters or cannot be read"),
    }
    moves = (
        Move("press", ("up",), "down", By.OPERATOR, step="press {}", logs=logs),
        Move("let-go", ("down", *doubts), "up", By.OUTSIDE),
        Move("hold", ("up", "unknown"), "held", By.OUTSIDE),
        Move("lose", ("up", "down", "held"), "unknown", By.OUTSIDE),
    )
    words = {"pressed": ("down",)}
    return Table("key", _NOUN, _SAYS | doubts, moves, words, doubtful=tuple(doubts), alarms=("unknown",))


KEY, SEALED_KEY = _key_table(logs=""), _key_table(logs="hand")
BELL_KEY = Table(
    "bell-key",
    phrase("bell key"),
    _SAYS | {"ringing": phrase("{} is ringing", "key")},
    (
        Move("press", ("up",), "down", By.OUTSIDE),
        Move("turn", ("down", "ringing"), "ringing", By.OUTSIDE),
        Move("fade", ("ringing",), "down", By.ITSELF),
        Move("let-go", ("down", "ringing"), "up", By.OUTSIDE),
    ),
    words={"pressed": ("down", "ringing")},
)
CRANK = Table("crank", phrase("crank"), {"still": phrase("{} stands still")}, ())

# Turns that follow each other within this time make one unbroken ring.
UNBROKEN = 0.5


class Key(Part):
    def __init__(self, name: str, sealed: bool = False) -> None:
        super().__init__(name, SEALED_KEY if sealed else KEY)
        self.inputs[""] = Input()
        self.effects["press"] = [(name, "let-go")]
        self.exceptional = sealed
        self.seal = Seal(self) if sealed else None
        if self.seal:
            self.require("press", self.seal.is_("unsealed"))

    def children(self) -> list[Part]:
        return [self.seal] if self.seal else []

    def build(self, frame: Frame) -> Mechanism:
        return _Key(self, frame)


class BellKey(Part):
    """Sends the inductor's current to a bell while it is held and the crank turns."""

    def __init__(self, name: str, crank: Part) -> None:
        super().__init__(name, BELL_KEY)
        self.inputs[""] = Input()
        self.listens = [crank.name]
        self.delays["fade"] = Delay(UNBROKEN)

    def build(self, frame: Frame) -> Mechanism:
        return _BellKey(self, frame)


class Crank(Part):
    """One pulse for each turn."""

    def __init__(self, name: str) -> None:
        super().__init__(name, CRANK)
        self.inputs[""] = Input(on=0.005, off=0.005, pulses=True)


class _Key(Mechanism):
    def wake(self) -> None:
        self.sense("", None)

    def sense(self, terminal: str, before: Level) -> None:
        if not (self.rose("", before) and self.frame.operate(self.part.name, "press")):
            self.move({True: "hold", False: "let-go", None: "lose"}[self.levels[""]])


class _BellKey(Mechanism):
    def sense(self, terminal: str, before: Level) -> None:
        if self.rose("", before):
            self.frame.operate(self.part.name, "press")
        else:
            self.move("let-go")

    def pulse(self, terminal: str) -> None:
        self.move("turn")
