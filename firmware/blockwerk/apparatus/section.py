"""A track circuit. It counts as occupied at once, but as a train only after a moment.

Wheels flutter, so that moment may come in pieces, and no short gap counts as clear or as a fault.
Without track power, one that held a train stays occupied, and one that was clear is neither.
"""

from blockwerk.apparatus.track_power import BLIND, DEAD, LIVE, POWERED
from blockwerk.logic.part import Delay, Frame, Input, Level, Mechanism, Part
from blockwerk.logic.table import By, Move, Table
from blockwerk.logic.text import phrase

_STEADY = 0.15  # seconds; a shorter occupation is a flicker
_SLOW_TO_CLEAR = 0.5  # bridges dirty wheels
_AFTER_FLICKER = 1.5
_OCCUPIED = phrase("{} is occupied")
_TOUCHED = ("touched", "fluttering")
_UNSEEN = phrase("nothing is known of {} until the track power is back")
_DARK = ("unseen", "shadowed")  # in the second it reads occupied, as a detector does that has lost its supply

TABLE = Table(
    "section",
    phrase("section"),
    {
        "clear": phrase("{} is clear"),
        "touched": _OCCUPIED,
        "fluttering": _OCCUPIED,
        "steady": _OCCUPIED,
        "leaving": _OCCUPIED,
        "flickered": phrase("{} flickers"),
        "unknown": phrase("{} chatters or cannot be read"),
        **dict.fromkeys(_DARK, _UNSEEN),
    },
    (
        Move("drop", ("clear", "fluttering", "flickered", "unknown", "unseen"), "touched", By.OUTSIDE),
        Move("drop", ("leaving",), "steady", By.OUTSIDE),
        Move("stay", ("touched",), "steady", By.ITSELF, power=LIVE),
        Move("pick", ("steady",), "leaving", By.OUTSIDE),
        Move("pick", ("touched",), "fluttering", By.OUTSIDE),
        Move("pick", ("unknown",), "flickered", By.OUTSIDE),
        Move("flicker", ("fluttering",), "flickered", By.ITSELF, power=POWERED),
        Move("clear", ("leaving",), "clear", By.ITSELF, power=POWERED),
        Move("calm", ("flickered",), "clear", By.ITSELF, power=POWERED),
        Move("lose", ("clear", *_TOUCHED, "steady", "leaving", "flickered", *_DARK), "unknown", By.OUTSIDE),
        Move("darken", ("clear",), "unseen", By.ITSELF, power=BLIND),
        Move("shadow", ("unseen",), "shadowed", By.OUTSIDE, power=DEAD),
        Move("pick", ("shadowed",), "unseen", By.OUTSIDE),
        Move("regain", ("unseen",), "clear", By.ITSELF, power=POWERED),
        Move("regain", ("shadowed",), "steady", By.ITSELF, power=POWERED),
    ),
    words={
        "touched": _TOUCHED,
        "occupied": (*_TOUCHED, "steady", "leaving", "flickered", "unknown"),
        "train": ("steady", "leaving"),
        "dark": _DARK,
        "faulty": ("flickered", "unknown"),
    },
    doubtful=_DARK,
    alarms=("flickered", "unknown"),
    finer=frozenset({"fluttering"}),
)


class Section(Part):
    """Its input is active while the track is clear, so that a broken wire reads as occupied."""

    def __init__(self, name: str) -> None:
        super().__init__(name, TABLE)
        self.inputs[""] = Input(on=0.02, off=0.002, at_rest=True, flutters=True, vital=True)
        self.delays = {
            "stay": Delay(_STEADY),
            "clear": Delay(_SLOW_TO_CLEAR),
            "flicker": Delay(_SLOW_TO_CLEAR),
            "calm": Delay(_AFTER_FLICKER, brief=False),
        }

    def build(self, frame: Frame) -> Mechanism:
        return _Section(self, frame)


class _Section(Mechanism):
    _touched_at = _touched_for = 0.0

    def wake(self) -> None:
        self.sense("", None)

    def sense(self, terminal: str, before: Level) -> None:
        now = self.frame.now
        if self.state == "touched":
            self._touched_for += now - self._touched_at
            if self._touched_for >= _STEADY and self.levels[""]:
                self.move("stay")
        elif self.state != "fluttering":
            self._touched_for = 0.0
        self._touched_at = now
        if self.levels[""] is False and self.move("shadow"):
            return
        self.move({True: "pick", False: "drop", None: "lose"}[self.levels[""]])
