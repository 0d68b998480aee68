"""Whether a box may trust its stored state and its hardware, and its alarm."""

from blockwerk.logic.part import Frame, Input, Level, Mechanism, Output, Part
from blockwerk.logic.table import By, Move, Table
from blockwerk.logic.text import Text, phrase

POSITION = Table(
    "position",
    Text.plain(""),
    {
        "new": phrase("the box has no stored state and waits for its neighbours; or confirm its position"),
        "known": phrase("the position of the box is known"),
        "lost": phrase(
            "the box has lost stored state: check all fields and trains, then confirm its position"
        ),
    },
    (
        Move("begin", ("new",), "known", By.OUTSIDE),
        Move("lose", ("new", "known"), "lost", By.OUTSIDE),
        Move(
            "confirm",
            ("new", "lost"),
            "known",
            By.OUTSIDE,
            logs="hand",
            entry=phrase("the operator confirmed the position"),
        ),
    ),
    alarms=("new", "lost"),
    durable=True,
)
ALARM = Table(
    "alarm",
    Text.plain(""),
    {"off": phrase("no alarm"), "on": phrase("an alarm is on")},
    (Move("raise", ("off",), "on", By.OUTSIDE), Move("clear", ("on",), "off", By.OUTSIDE)),
)
HARDWARE = Table(
    "hardware",
    Text.plain(""),
    {
        "sound": phrase("the hardware is in order"),
        "faulty": phrase("a hardware fault holds the signals at stop"),
    },
    (Move("fail", ("sound",), "faulty", By.OUTSIDE), Move("mend", ("faulty",), "sound", By.OUTSIDE)),
)


def hardware_of(box: str) -> str:
    return f"{box}.hardware"


def position_of(box: str) -> str:
    return f"{box}.position"


def alarm(box: str) -> Part:
    part = Part(f"{box}.alarm", ALARM)
    part.outputs[""] = Output(part.is_("on"), warns=True)
    return part


class Position(Part):
    def __init__(self, box: str) -> None:
        super().__init__(position_of(box), POSITION)
        self.inputs["confirm"] = Input(optional=True, spare=True)
        self.lines: list[str] = []
        self.resets = False

    def build(self, frame: Frame) -> Mechanism:
        return PositionMechanism(self, frame)


class PositionMechanism(Mechanism):
    part: Position

    def __init__(self, part: Position, frame: Frame) -> None:
        super().__init__(part, frame)
        self._strangers = set(part.lines)

    def wake(self) -> None:
        if not self._strangers:
            self.move("begin")

    def sense(self, terminal: str, before: Level) -> None:
        if self.rose(terminal, before):
            self.move("confirm")

    def signalled(self) -> None:
        """A signal has cleared. The neighbours keep count, so that an old copy of the store is found out."""
        for line in self.part.lines:
            self.frame.mechanisms[line].pulse(self.part.name)

    def greeted(self, line: str, history: bool) -> None:
        """A neighbour has said whether it has worked with this box before."""
        if self.state == "new" and history:
            self.move("lose")
        self._strangers.discard(line)
        self.wake()
