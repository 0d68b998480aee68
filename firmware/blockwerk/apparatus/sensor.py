"""A plain input: a supply relay, a detector contact, a time switch."""

from blockwerk.logic.conditions import Condition
from blockwerk.logic.part import Frame, Input, Level, Mechanism, Part
from blockwerk.logic.table import By, Move, Table
from blockwerk.logic.text import phrase

TABLE = Table(
    "sensor",
    phrase("sensor"),
    {
        "off": phrase("{} is off", "sensor"),
        "on": phrase("{} is on", "sensor"),
        "unknown": phrase("an input of {} cannot be read"),
    },
    (
        Move("close", ("off", "unknown"), "on", By.OUTSIDE),
        Move("open", ("on", "unknown"), "off", By.OUTSIDE),
        Move("lose", ("off", "on"), "unknown", By.OUTSIDE),
    ),
    doubtful=("unknown",),
    alarms=("unknown",),
)


class Sensor(Part):
    def __init__(self, name: str, at_rest: bool = False) -> None:
        super().__init__(name, TABLE, "on" if at_rest else "off")
        self.inputs[""] = Input(at_rest=at_rest, vital=True)

    def build(self, frame: Frame) -> Mechanism:
        return Follower(self, frame)


class Detector(Sensor):
    """Reports that something has followed an output: point blades, an arm, a filament."""

    def __init__(self, owner: Part, output: str, undone_by: str | None = None, at_rest: bool = False) -> None:
        super().__init__(owner.terminal(output), at_rest)
        self.owner = owner
        self.inputs[""] = Input(
            at_rest=at_rest, vital=True, follows=(self.name, undone_by and owner.terminal(undone_by))
        )

    def expect(self, closes: Condition, opens: Condition) -> None:
        self.forecasts = {"close": closes, "open": opens}


class Follower(Mechanism):
    """Moves by `close`, `open` and `lose` as the part's own input does."""

    def wake(self) -> None:
        self.sense("", None)

    def sense(self, terminal: str, before: Level) -> None:
        self.move({True: "close", False: "open", None: "lose"}[self.levels[""]])
