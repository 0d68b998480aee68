"""The lead seal in front of everything that overrides the locking."""

from blockwerk.apparatus.sensor import Follower
from blockwerk.logic.part import Frame, Input, Level, Mechanism, Part
from blockwerk.logic.table import By, Move, Table
from blockwerk.logic.text import Text

TABLE = Table(
    "seal",
    Text("seal", "Plombe"),
    {
        "sealed": Text("the seal of {} is intact", "die Plombe an {} ist unversehrt"),
        "unsealed": Text("the seal of {} is broken", "die Plombe an {} ist abgenommen"),
    },
    (
        Move("close", ("sealed",), "unsealed", By.OUTSIDE, logs="seal"),
        Move(
            "open",
            ("unsealed",),
            "sealed",
            By.OUTSIDE,
            logs="seal",
            entry=Text("the seal of {} was renewed", "die Plombe an {} wurde ersetzt"),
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
