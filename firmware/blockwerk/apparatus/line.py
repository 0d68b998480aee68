"""The line to a neighbouring box, and the steady currents on it."""

from typing import cast

from blockwerk.apparatus.position import PositionMechanism, position_of
from blockwerk.logic.conditions import Condition, Is, Not, States, all_of, parts_in
from blockwerk.logic.part import Frame, Mechanism, Memory, Part, Record
from blockwerk.logic.table import By, Move, Table
from blockwerk.logic.text import Text, phrase

LINE = Table(
    "line",
    Text.plain(""),
    {
        "opening": phrase("the line to {} is not up yet"),
        "alive": phrase("the line to {} is alive"),
        "dead": phrase("the line to {} is dead"),
    },
    (
        Move("connect", ("opening", "dead"), "alive", By.OUTSIDE),
        Move("die", ("opening", "alive"), "dead", By.OUTSIDE),
    ),
    alarms=("dead",),
)
WIRE = Table(
    "wire",
    Text.plain(""),
    {"off": phrase("{} is off", "line"), "on": phrase("{} is on", "line")},
    (Move("close", ("off",), "on", By.OUTSIDE), Move("open", ("on",), "off", By.OUTSIDE)),
)
IN_BOX = phrase("in {}, {}")
_UNREPORTED = phrase("{} does not report that {}")
_NOT_RULED_OUT = phrase("{} does not rule out that {}")
_OR_ELSE = phrase("{} (it may be that {})")
_OR = phrase(" or ")
KNOWN, HISTORY, NORMALISED = 1, 2, 4  # the flags of the greeting
GREETING = 3  # how many numbers it has


def line_name(box: str, neighbour: str) -> str:
    return f"{box}.line.{neighbour}"


def wire_name(box: str, leaf: Is, remote: Part) -> str:
    return f"{box}.<{Is(leaf.part, leaf.states - remote.table.finer or leaf.states)}>"


class Line(Part):
    """Its record is the greeting by which a box learns that it has lost its state."""

    def __init__(self, box: str, neighbour: str) -> None:
        super().__init__(line_name(box, neighbour), LINE)
        self.neighbour = neighbour
        self.fields: list[str] = []
        self.wires: list[Wire] = []

    @property
    def title(self) -> Text:
        return self.names.box(self.neighbour)

    def build(self, frame: Frame) -> Mechanism:
        return LineMechanism(self, frame)


class LineMechanism(Mechanism):
    """Keeps the greeting, by which a lost position is found out and later confirmed from both ends."""

    part: Line

    def __init__(self, part: Line, frame: Frame) -> None:
        super().__init__(part, frame)
        # How often a signal has cleared in this box, and in the neighbour's as last heard.
        self._kept = {"met": 0, "signalled": 0, "heard": 0, "adrift": 0, "normalised": 0}
        self._flags = 0  # the neighbour's, while the line is alive

    def wake(self) -> None:
        if not self._known():
            self._keep(adrift=1)

    def inherit(self, discarded: set[str]) -> None:
        if LINE.kind in discarded:
            self._keep(met=1)  # the neighbour may only have been renamed, and so have lost its store

    def pulse(self, terminal: str) -> None:
        self._keep(signalled=self._kept["signalled"] + 1, normalised=0)

    def normalise(self) -> None:
        self._keep(normalised=1)
        self._drop_unneeded_word()

    @property
    def normalised_here(self) -> bool:
        """This box has been normalised, and no signal is known to have cleared at either end since."""
        return bool(self._kept["normalised"])

    @property
    def normalised_there(self) -> bool:
        return bool(self._flags & NORMALISED)

    def _drop_unneeded_word(self) -> None:
        """It must not be left standing for a loss of state that is yet to come."""
        if self._known() and self._flags & KNOWN:
            self._keep(normalised=0)

    def record(self) -> Record:
        kept = self._kept
        worked = any(self.frame.mechanisms[field].memory()["count"] for field in self.part.fields)
        history = bool(kept["met"] or kept["heard"] or worked)
        flags = KNOWN * self._known() | HISTORY * history | NORMALISED * self.normalised_here
        return flags, kept["signalled"], kept["heard"]

    def hear(self, record: Record | None) -> None:
        if record is None:
            self._flags = 0
            self.move("die")
            return
        flags, theirs, ours = record
        self._flags = flags
        if self.state == "alive" and theirs > self._kept["heard"]:
            self._keep(normalised=0)
        self.move("connect")
        position = cast(PositionMechanism, self.frame.mechanisms[position_of(self.part.box)])
        position.greeted(self.part.name, bool(flags & HISTORY))
        kept = self._kept
        if ours > kept["signalled"] and not kept["adrift"]:
            position.move("lose")  # the store is an old copy, which has forgotten a train
        self._keep(
            met=kept["met"] | flags & KNOWN,
            signalled=max(kept["signalled"], ours),
            heard=max(kept["heard"], theirs),
            adrift=0,
        )
        confirm_if_normalised(self.frame, self.part.box)
        self._drop_unneeded_word()

    def _known(self) -> bool:
        return self.frame.states[position_of(self.part.box)] == "known"

    def _keep(self, **values: int) -> None:
        if values.items() - self._kept.items():
            self._kept |= values
            self.frame.remember(self.part.name)

    def memory(self) -> Memory:
        return dict(self._kept)

    def recall(self, memory: Memory) -> None:
        self._kept = {key: memory.get(key, 0) for key in self._kept}


def lines_of(frame: Frame, box: str) -> list[LineMechanism]:
    position = cast(PositionMechanism, frame.mechanisms[position_of(box)])
    return [cast(LineMechanism, frame.mechanisms[name]) for name in position.part.lines]


def confirm_if_normalised(frame: Frame, box: str) -> None:
    """A box that has lost its state cannot know what it has sent, so it needs every neighbour's word too."""
    if all(line.normalised_here and line.normalised_there for line in lines_of(frame, box)):
        frame.move(position_of(box), "confirm")


class Wire(Part):
    """Carries current while a condition holds in another box and the line is alive."""

    def __init__(self, line: Line, leaf: Is, remote: Part) -> None:
        super().__init__(wire_name(line.box, leaf, remote), WIRE)
        self.line, self.leaf, self.remote = line, leaf, remote
        self.fed_by: Condition = leaf
        self.broken_by: Text | None = None  # what else may have broken its current
        line.wires.append(self)

    def feed(self, fed_by: Condition) -> None:
        self.fed_by = fed_by
        flows = all_of(self.line.is_("alive"), fed_by)
        self.forecasts = {"close": flows, "open": Not(flows)}

    def describe(self, states: States) -> Text:
        if states[self.line.name] != "alive":
            return self.line.describe(states)
        box, title, table = self.line.title, self.remote.title, self.remote.table
        current, possible = states[self.name] == "on", self._possible(states)
        if possible and (current or possible.isdisjoint(self.leaf.states)):
            if known := table.wording(possible):
                return IN_BOX.fill(box, known.fill(title))
            if current:
                return IN_BOX.fill(box, self._one_of(possible))
        # No current may also mean a forced lever or a box in doubt, so say no more than that it is missing.
        missing = self._missing()
        return _OR_ELSE.fill(missing, self.broken_by) if self.broken_by else missing

    def _missing(self) -> Text:
        box, others = self.line.title, self.remote.table.certain - self.leaf.states
        if not self._exactly(self.leaf.states) and (contrary := self._exactly(others)):
            return _NOT_RULED_OUT.fill(box, contrary)
        return _UNREPORTED.fill(box, self._exactly(self.leaf.states) or self._one_of(self.leaf.states))

    def _possible(self, states: States) -> frozenset[str]:
        """The states of the remote part that agree with all that the line says of it."""
        possible = frozenset(self.remote.table.states)
        trusted = any(states[wire.name] == "on" for wire in self.line.wires)  # its position is known
        for wire in self.line.wires:
            if wire.remote is not self.remote:
                continue
            if states[wire.name] == "on":
                possible &= wire.leaf.states
            elif trusted and parts_in(wire.fed_by) <= {wire.leaf.part, position_of(wire.remote.box)}:
                possible -= wire.leaf.states
        return possible

    def _exactly(self, some: frozenset[str]) -> Text | None:
        """One sentence for these states that fits no other."""
        table = self.remote.table
        text = table.wording(some) if some else None
        if text is None or any(table.wording(some | {state}) == text for state in table.says.keys() - some):
            return None
        return text.fill(self.remote.title)

    def _one_of(self, some: frozenset[str]) -> Text:
        says = self.remote.table.says
        return _OR.join(text.fill(self.remote.title) for state, text in says.items() if state in some)

    def build(self, frame: Frame) -> Mechanism:
        return _Wire(self, frame)


class _Wire(Mechanism):
    def hear(self, record: Record | None) -> None:
        self.move("close" if record == (1,) else "open")
