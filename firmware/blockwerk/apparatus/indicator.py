"""Apparatus that only follows a condition: lamps, windows, shunting signals and derailers."""

from collections.abc import Mapping

from blockwerk.logic.conditions import Condition, Is, Not, all_of, any_of
from blockwerk.logic.part import Output, Part
from blockwerk.logic.table import By, Move, Table
from blockwerk.logic.text import Text, phrase


def following_table(kind: str, noun: Text, says: Mapping[str, Text], **words: tuple[str, ...]) -> Table:
    """A table that can go from every state to every other, by an event named after the new one."""
    moves = tuple(Move(dest, tuple(s for s in says if s != dest), dest, By.ITSELF) for dest in says)
    return Table(kind, noun, says, moves, words=words)


def follow(part: Part, conditions: Mapping[str, Condition], otherwise: str) -> None:
    """Take the first state whose condition holds."""
    earlier: list[Condition] = []
    part.guards = {event: any_of() for event in part.table.states}
    for state, condition in conditions.items():
        part.guards[state] = all_of(condition, *(Not(other) for other in earlier))
        earlier.append(condition)
    part.guards[otherwise] = Not(any_of(*earlier))


class _Remembered(Output):
    """People act on either colour, so neither may show before a power cut can no longer take it back."""

    def restricts(self, value: bool) -> bool:
        return False


def show_colours(part: Part) -> None:
    """A disc: part-way, both colours show."""
    output = _Remembered if part.table.durable else Output
    for colour, other in (("red", "white"), ("white", "red")):
        states = frozenset(part.table.states) - part.is_(other).states
        part.outputs[colour] = output(Is(part.name, states))


LAMP = following_table(
    "lamp",
    phrase("lamp"),
    {"off": phrase("{} is off", "indicator"), "on": phrase("{} is on", "indicator")},
)
WINDOW = following_table(
    "window",
    phrase("window"),
    {
        "red": phrase("{} shows red"),
        "white": phrase("{} shows white"),
        "mixed": phrase("{} shows a fault"),
    },
)
SHUNTING = following_table(
    "shunting-signal",
    phrase("shunting signal"),
    {
        "allowed": phrase("{} allows shunting"),
        "forbidden": phrase("{} forbids shunting"),
    },
)
DERAILER = following_table(
    "derailer",
    phrase("derailer"),
    {"off": phrase("{} is off the rail"), "on": phrase("{} is on the rail")},
)


def lamp(name: str, when: Condition) -> Part:
    part = Part(name, LAMP)
    follow(part, {"on": when}, "off")
    part.outputs[""] = Output(part.is_("on"))
    return part


def window(name: str, conditions: Mapping[str, Condition], otherwise: str) -> Part:
    part = Part(name, WINDOW)
    follow(part, conditions, otherwise)
    show_colours(part)
    return part


class Protection(Part):
    """A shunting signal or a derailer: what keeps other vehicles off a route."""

    def __init__(self, name: str, table: Table) -> None:
        super().__init__(name, table)
        self.open, self.protecting = table.states
        self.lever: Is | None = None  # the lever position that makes it protect
        if table is SHUNTING:
            self.outputs[""] = Output(self.is_("allowed"))
        else:
            self.outputs[""] = Output(self.is_("on"), safe=True)

    def opens(self, when: Condition) -> None:
        follow(self, {self.open: when}, self.protecting)
