"""The lead seal in front of everything that overrides the locking."""

from blockwerk.apparatus.sensor import Follower
from blockwerk.logic.part import Frame, Input, Level, Mechanism, Part
from blockwerk.logic.table import By, Move, Table
from blockwerk.logic.text import phrase

TABLE = Table(
    "seal",
    phrase("seal"),
    {
        "sealed": phrase("the seal of {} is intact"),
        "unsealed": phrase("the seal of {} is broken"),
    },
    (
        Move("close", ("sealed",), "unsealed", By.OUTSIDE, logs="seal"),
        Move(
            "open",
            ("unsealed",),
            "sealed",
            By.OUTSIDE,
            logs="seal",
            entry=phrase("the seal of {} was renewed"),
        ),
        Move("lose", ("unsealed",), "sealed", By.OUTSIDE),
    ),
    durable=True,
)


class Seal(Part):
    """Its input is active while the seal is broken, so that a broken wire overrides nothing."""

    def __init__(self, owner: Part) -> None:
        super().__init__(owner.terminal("seal"), TABLE)
        self.owner, self.resets = owner, False
        self.inputs[""] = Input()

    def build(self, frame: Frame) -> Mechanism:
        return _Seal(self, frame)


class _Seal(Follower):
    def resting_level(self, terminal: str) -> Level:
        return self.state == "unsealed"
