"""Bells: rung steadily, by a bell key, or in a fixed number of strokes; with or without a drop flap."""

from functools import cache

from blockwerk.apparatus.indicator import follow, following_table
from blockwerk.logic.conditions import NEVER, Condition, Not, any_of
from blockwerk.logic.part import Delay, Frame, Input, Level, Mechanism, Output, Part
from blockwerk.logic.table import By, Move, Table
from blockwerk.logic.text import Text, phrase

STROKE = 0.4  # seconds of one stroke, and of the gap after it
_END_OF_SIGNAL = 1.5  # seconds of silence; a shorter pause makes the signal a reminder
_SILENT, _RINGING = phrase("{} is silent"), phrase("{} is ringing", "bell")

BELL = following_table("bell", phrase("bell"), {"silent": _SILENT, "ringing": _RINGING})
FLAP = Table(
    "flap",
    Text.plain(""),
    {
        "up": phrase("the flap of {} is up"),
        "dropped": phrase("the flap of {} has dropped"),
    },
    (Move("drop", ("up",), "dropped", By.ITSELF), Move("reset", ("dropped",), "up", By.OPERATOR, "reset {}")),
    durable=True,
)
EAR = Table(
    "bell-code",
    Text.plain(""),
    {
        "quiet": _SILENT,
        "first": _RINGING,
        "pause": _RINGING,
        "again": _RINGING,
        "second-pause": _RINGING,
        "call": phrase("{} rang a call"),
        "reminder": phrase("{} rang a reminder"),
    },
    (
        Move("ring", ("quiet", "call", "reminder"), "first", By.ITSELF),
        Move("ring", ("pause", "second-pause"), "again", By.ITSELF),
        Move("stop", ("first",), "pause", By.ITSELF),
        Move("stop", ("again",), "second-pause", By.ITSELF),
        Move("end", ("pause",), "call", By.ITSELF, logs="bell"),
        Move("end", ("second-pause",), "reminder", By.ITSELF, logs="bell"),
    ),
)


@cache
def _striker_table(count: int) -> Table:
    """It starts `done`, so that a condition which holds at a restart rings nothing."""
    says = {"done": _SILENT, "ready": _SILENT}
    moves = [Move("wind", ("done",), "ready", By.ITSELF), Move("start", ("ready",), "stroke-1", By.ITSELF)]
    for n in range(1, count + 1):
        says |= {f"stroke-{n}": _RINGING, f"gap-{n}": _SILENT}
        following = f"stroke-{n + 1}" if n < count else "done"
        moves += [
            Move("next", (f"stroke-{n}",), f"gap-{n}", By.ITSELF),
            Move("next", (f"gap-{n}",), following, By.ITSELF),
        ]
    strokes = tuple(state for state in says if state.startswith("stroke"))
    return Table("striker", Text.plain(""), says, tuple(moves), words={"striking": strokes})


class Bell(Part):
    def __init__(self, name: str) -> None:
        super().__init__(name, BELL)
        self.outputs[""] = Output(self.is_("ringing"), warns=True)
        self.flap: Part | None = None
        self.ear: Part | None = None
        self.strikers: list[Part] = []
        self._causes: list[Condition] = []
        self.rings(NEVER)

    def rings(self, when: Condition) -> None:
        self._causes.append(when)
        follow(self, {"ringing": any_of(*self._causes)}, "silent")

    def strikes(self, count: int, when: Condition, over: Condition) -> None:
        """Strike each time that `when` begins to hold; `over` is its contrary."""
        striker = self.child(f"striker-{len(self.strikers) + 1}", _striker_table(count))
        striker.guards = {"start": when, "wind": over}
        striker.delays["next"] = Delay(STROKE, brief=False)
        self.strikers.append(striker)
        self.rings(striker.is_("striking"))

    def fit_flap(self) -> None:
        self.flap = flap = self.child("flap", FLAP)
        flap.guards["drop"] = self.is_("ringing")
        flap.outputs[""] = Output(flap.is_("dropped"))
        self.inputs["reset"] = Input()

    def tell_codes(self) -> None:
        """Tell an unbroken call from a reminder with pauses."""
        self.ear = ear = self.child("code", EAR)
        ear.guards = {"ring": self.is_("ringing"), "stop": Not(self.is_("ringing"))}
        ear.delays["end"] = Delay(_END_OF_SIGNAL)

    def children(self) -> list[Part]:
        return [part for part in (self.flap, self.ear, *self.strikers) if part]

    def build(self, frame: Frame) -> Mechanism:
        return _Bell(self, frame)


class _Bell(Mechanism):
    def sense(self, terminal: str, before: Level) -> None:
        if self.rose(terminal, before):
            self.frame.move(self.part.terminal("flap"), "reset")
