"""One piece of apparatus as the station file describes it, and its running counterpart."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

from blockwerk.logic.conditions import ALWAYS, Condition, Is, States, all_of
from blockwerk.logic.effort import spend
from blockwerk.logic.names import USUAL, Names
from blockwerk.logic.table import Table
from blockwerk.logic.text import Text, phrase

Level = bool | None  # None: the input cannot be trusted
Memory = dict[str, int]
Record = tuple[int, ...]  # what a part tells its counterpart over the line


@dataclass(frozen=True)
class Input:
    on: float = 0.02  # seconds for which a new level must last
    off: float = 0.02
    at_rest: bool = False
    pulses: bool = False  # quick changes are its job, not chatter
    flutters: bool = False  # dirty wheels make it change quickly
    vital: bool = False  # it must be wired: no default could stand in for it
    optional: bool = False  # the apparatus does without it
    spare: bool = False  # it is given no pin unless the wiring file asks
    # A detector: the output that makes it active on a sound layout, and the one that ends that.
    follows: tuple[str, str | None] | None = None

    @property
    def restless(self) -> bool:
        return self.pulses or self.flutters


@dataclass(frozen=True)
class Output:
    when: Condition
    safe: bool = False
    warns: bool = False  # switching it on restricts, although it is off when the controller is not running

    def restricts(self, value: bool) -> bool:
        return self.warns or value == self.safe


@dataclass(frozen=True)
class Duty:
    needs: Condition
    text: Text | None = None


@dataclass(frozen=True)
class Delay:
    """A move waits until its guard has held this long."""

    seconds: float
    brief: bool = True  # part of settling down, rather than a time that the operator waits for


@lru_cache(maxsize=1024)
def _title(noun: Text, local: str, label: Text | None, names: Names) -> Text:
    wordy = names.has_words(local)
    if not noun.en or (not label and noun.en.split()[-1] in local.split("-")):
        return Text(local, *(label if label and wordy else names.of(local))[1:])
    name = label or names.of(local)
    quoted = phrase("'{}'").fill(name) if label or wordy else name
    english, *others = Text.plain("{} {}").fill(noun, quoted if label else Text(local, *quoted[1:]))
    # Not `Wecker „Wecker Nord“`.
    said = zip(noun[1:], name[1:], others, strict=True)
    return Text(english, *(own if kind.lower() in own.lower() else whole for kind, own, whole in said))


class Part:
    """A state table with its guards and terminals. Terminal "" bears the name of the part itself."""

    def __init__(self, name: str, table: Table, initial: str | None = None) -> None:
        spend(200 + 30 * len(table.moves))
        self.name = name
        self.box, _, self.local = name.partition(".")
        self.table = table
        self.initial = initial or table.states[0]
        self.label: Text | None = None
        self.names: Names = USUAL
        self.source = ""  # the article of the regulation behind it
        self.owner: Part | None = None
        self.words = {state: (state,) for state in table.states} | dict(table.words)
        self.guards: dict[str, Condition] = {}
        self.duties: dict[str, list[Duty]] = {}
        self.delays: dict[str, Delay] = {}
        self.inputs: dict[str, Input] = {}
        self.outputs: dict[str, Output] = {}
        self.listens: list[str] = []  # other parts' inputs whose pulses it receives
        self.proof: Condition = ALWAYS  # what must hold before a signal may rely on its state
        # For looking ahead: when the world makes or allows a move, and what a move brings about.
        self.forecasts: dict[str, Condition] = {}
        self.effects: dict[str, list[tuple[str, str]]] = {}
        self.returns = True  # it goes back to its initial state after a train
        self.purpose = ""  # what it holds or permits; a stored state does not outlast an edit of that
        self.resets = table.durable  # normalising its box puts it back to its initial state
        self.exceptional = False  # never used in regular working

    def __repr__(self) -> str:
        return f"<{self.table.kind} {self.name}>"

    @property
    def title(self) -> Text:
        if self.owner is not None:
            return self.owner.title
        return _title(self.table.noun, self.local, self.label, self.names)

    @property
    def inscription(self) -> Text:
        """What its plate says. The apparatus is Swiss, so the English has the German label."""
        if self.label:
            return Text(self.label.de, *self.label[1:])
        return self.title if "." in self.local else self.names.of(self.local)

    @property
    def family(self) -> str:
        """A stored state carries over to an edited station only while this stays the same."""
        return self.table.kind

    def is_(self, *words: str) -> Is:
        return Is(self.name, frozenset([state for word in words for state in self.words[word]]))

    def guard(self, event: str) -> Condition:
        return self.guards.get(event, ALWAYS)

    def require(self, event: str, *conditions: Condition) -> None:
        self.guards[event] = all_of(self.guard(event), *conditions)

    def terminal(self, name: str) -> str:
        return f"{self.name}.{name}" if name else self.name

    def describe(self, states: States) -> Text:
        return self.table.says[states[self.name]].fill(self.title)

    def child(self, role: str, table: Table) -> "Part":
        child = Part(f"{self.name}.{role}", table)
        child.owner = self
        return child

    def children(self) -> list["Part"]:
        """The further machines inside this apparatus."""
        return []

    def build(self, frame: "Frame") -> "Mechanism":
        return Mechanism(self, frame)


class Frame(Protocol):
    """What a mechanism may ask of the interlocking that it stands in."""

    @property
    def states(self) -> States: ...

    @property
    def now(self) -> float: ...

    @property
    def mechanisms(self) -> Mapping[str, "Mechanism"]: ...

    def move(self, name: str, event: str) -> bool:
        """Make a move if its table and guard allow it."""

    def put(self, name: str, state: str) -> None:
        """Bring a part into a state past its guards."""

    def permits(self, name: str, event: str) -> bool:
        """Whether the operator may make a move; if not, the refusal is logged."""

    def operate(self, name: str, event: str) -> bool:
        """Make an operator's move, logging its refusal or the duties that it breaches."""

    def note(self, heading: str, name: str, text: Text) -> None: ...

    def remember(self, name: str) -> None:
        """The mechanism's memory has changed and must go to disk."""

    def announce(self, name: str) -> None:
        """The mechanism's record for the line may have changed."""

    def settle(self) -> None: ...


class Mechanism:
    """The model of a `transitions` machine. Subclasses turn inputs into its events."""

    state: str
    trigger: Callable[[str], bool]  # bound by the machine

    def __init__(self, part: Part, frame: Frame) -> None:
        self.part = part
        self.frame = frame
        self.levels: dict[str, Level] = {}

    def move(self, event: str) -> bool:
        return self.frame.move(self.part.name, event)

    def resting_level(self, terminal: str) -> Level:
        """The level of an input that is not wired, as the stored state implies it."""
        return self.part.inputs[terminal].at_rest

    def wake(self) -> None:
        """Take in the levels found at start. Nothing may count as an action."""

    def inherit(self, discarded: set[str]) -> None:
        """The part is new in a box that has a past, and which has just lost parts of these families."""

    def normalise(self) -> None:
        """The operator says that all stock is off the tracks."""
        if self.part.resets:
            self.frame.put(self.part.name, self.part.initial)

    def child_moved(self) -> None:
        """A durable machine inside this apparatus has a new state."""

    def sense(self, terminal: str, before: Level) -> None:
        """`levels[terminal]` has changed."""

    def rose(self, terminal: str, before: Level) -> bool:
        return before is False and self.levels[terminal] is True

    def pulse(self, terminal: str) -> None:
        """An input that the part listens to has become active."""

    def record(self) -> Record:
        """What to tell the counterpart in another box."""
        raise NotImplementedError

    def hear(self, record: Record | None) -> None:
        """The counterpart's record has arrived, or with None, its line has died."""
        raise NotImplementedError

    def memory(self) -> Memory:
        """What is stored beside the state."""
        return {}

    def recall(self, memory: Memory) -> None:
        pass

    def detail(self) -> Memory:
        """What an onlooker sees beside the state."""
        return {}
