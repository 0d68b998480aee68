"""A rail contact, which every axle closes for a moment."""

from blockwerk.apparatus.sensor import Follower
from blockwerk.apparatus.track_power import POWERED
from blockwerk.logic.part import Delay, Frame, Input, Level, Mechanism, Part
from blockwerk.logic.table import By, Move, Table
from blockwerk.logic.text import phrase

# Seconds without an axle, after which the last one is taken to have passed.
# At 10 km/h, the 20 m between the bogies of a long coach take 7.2 s.
HOLD = 10.0
_SHOWN = 0.2  # long enough for `passed` to reach another box
_BUSY = phrase("a train is on {}")

TABLE = Table(
    "contact",
    phrase("contact"),
    {
        "clear": phrase("no train is on {}"),
        "closed": _BUSY,
        "holding": _BUSY,
        "passed": phrase("the last axle has passed {}"),
        "unknown": phrase("{} chatters or cannot be read"),
    },
    (
        Move("close", ("clear", "holding", "passed"), "closed", By.OUTSIDE),
        Move("open", ("closed",), "holding", By.OUTSIDE),
        Move("pass", ("holding",), "passed", By.ITSELF, power=POWERED),
        Move("rest", ("passed",), "clear", By.ITSELF),
        Move("lose", ("clear", "closed", "holding", "passed"), "unknown", By.OUTSIDE),
        Move("recover", ("unknown",), "clear", By.OUTSIDE),
    ),
    words={"busy": ("closed", "holding")},
    doubtful=("unknown",),
    alarms=("unknown",),
)


class Contact(Part):
    def __init__(self, name: str, hold: float = HOLD) -> None:
        super().__init__(name, TABLE)
        self.inputs[""] = Input(on=0.0003, off=0.001, pulses=True, vital=True)
        self.hold = hold
        self.delays = {"pass": Delay(hold, brief=False), "rest": Delay(_SHOWN)}

    def build(self, frame: Frame) -> Mechanism:
        return _Contact(self, frame)


class _Contact(Follower):
    def sense(self, terminal: str, before: Level) -> None:
        # Coming back from a fault is no axle, so it must not end in `passed`.
        if self.levels[""] is False and self.move("recover"):
            return
        super().sense(terminal, before)
