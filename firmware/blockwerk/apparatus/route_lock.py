"""The direct-current field that holds a route: pressed by hand, released by the train."""

from blockwerk.apparatus.indicator import show_colours
from blockwerk.apparatus.seal import Seal
from blockwerk.apparatus.track_power import LIVE
from blockwerk.logic.conditions import NEVER
from blockwerk.logic.part import Frame, Input, Level, Mechanism, Part
from blockwerk.logic.table import By, Move, Table
from blockwerk.logic.text import phrase

TABLE = Table(
    "route-lock",
    phrase("route lock"),
    {
        "free": phrase("{} has not been pressed"),
        "pressed": phrase("{} is pressed and waits for the train"),
        "stranded": phrase("{} may have missed axles during a restart and needs the sealed release"),
    },
    (
        Move("press", ("free",), "pressed", By.OPERATOR, step="press {}"),
        Move("release", ("pressed",), "free", By.ITSELF, power=LIVE),
        Move("retake", ("free",), "pressed", By.ITSELF),
        Move(
            "hand",
            ("pressed", "stranded"),
            "free",
            By.OUTSIDE,
            logs="hand",
            entry=phrase("{} was released by hand"),
        ),
    ),
    words={"red": ("free",), "white": ("pressed", "stranded")},
    durable=True,
    restart={"pressed": "stranded"},
)


class RouteLock(Part):
    def __init__(self, name: str) -> None:
        super().__init__(name, TABLE)
        self.inputs = {"key": Input(), "hand": Input()}
        show_colours(self)
        self.seal = Seal(self)
        self.guards = {"hand": self.seal.is_("unsealed"), "release": NEVER, "retake": NEVER}

    def children(self) -> list[Part]:
        return [self.seal]

    def build(self, frame: Frame) -> Mechanism:
        return _RouteLock(self, frame)


class _RouteLock(Mechanism):
    def sense(self, terminal: str, before: Level) -> None:
        if self.rose(terminal, before):
            self.frame.operate(self.part.name, "press" if terminal == "key" else "hand")
