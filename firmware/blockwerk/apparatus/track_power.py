"""Whether the trains of a box have power. Without it, a detector that senses current sees none of them.

Each table says with `Move.power` which of its moves wait for it.
"""

from blockwerk.logic.part import Delay, Frame, Input, Level, Mechanism, Part
from blockwerk.logic.table import By, Move, Table
from blockwerk.logic.text import Text, phrase

SETTLE = 2.0  # seconds; many detectors take one to report
POWERED, LIVE, BLIND, DEAD = ("on",), ("on", "settling"), ("off", "settling"), ("off",)

TABLE = Table(
    "track-power",
    Text.plain(""),
    {
        "on": phrase("the track has power"),
        "off": phrase("the track has no power, or a short circuit"),
        "settling": phrase("the track power is back, and the detectors are given time"),
    },
    (
        Move("fail", LIVE, "off", By.OUTSIDE),
        Move("return", DEAD, "settling", By.OUTSIDE),
        Move("settle", ("settling",), "on", By.ITSELF),
    ),
    doubtful=BLIND,
    alarms=DEAD,
)


def track_power_of(box: str) -> str:
    return f"{box}.track.power"  # with its dot, no station file can have taken the name


class TrackPower(Part):
    def __init__(self, hardware: Part, settle: float) -> None:
        super().__init__(track_power_of(hardware.box), TABLE)
        self.owner = hardware
        self.inputs[""] = Input(off=0.002, at_rest=True, flutters=True, spare=True)
        self.delays["settle"] = Delay(settle, brief=False)

    @property
    def title(self) -> Text:
        return phrase("track power")

    def build(self, frame: Frame) -> Mechanism:
        return TrackPowerMechanism(self, frame)


class TrackPowerMechanism(Mechanism):
    on_the_buses = True  # what they say

    def wake(self) -> None:
        self.sense("", None)

    def sense(self, terminal: str, before: Level) -> None:
        self.move("return" if self.on_the_buses and self.levels[""] else "fail")
