"""The states and moves of one kind of apparatus."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, IntEnum
from functools import cached_property

from blockwerk.logic.text import Text


class By(Enum):
    """Who makes a move."""

    OPERATOR = "operator"  # in regular working; `set` and `finish` may choose it
    ITSELF = "itself"  # as soon as its guard holds
    OUTSIDE = "outside"  # a train, the line, a fault, or a hand behind a broken seal


class Rank(IntEnum):
    """Later ranks look only when the earlier ones are at rest, so they never see a passing state."""

    APPARATUS = 0
    ROUTE = 1
    SIGNAL = 2
    LOCK = 3


@dataclass(frozen=True)
class Move:
    event: str
    sources: tuple[str, ...]
    dest: str
    by: By
    step: str = ""  # the scenario step that makes it, with {} for the part
    shares: str = ""  # the event whose guard it uses, if not its own
    logs: str = ""  # the heading under which the logbook records it
    entry: Text | None = None  # the logbook's words, if not those of the new state
    power: tuple[str, ...] = ()  # the states of the track power that allow it, if not all

    @property
    def guard(self) -> str:
        return self.shares or self.event


@dataclass(frozen=True, eq=False)
class Table:
    kind: str
    noun: Text
    says: Mapping[str, Text]  # every state, the normal one first, with {} for the part
    moves: tuple[Move, ...]
    words: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # names for sets of states
    doubtful: tuple[str, ...] = ()  # states that count neither as X nor as "not X"
    alarms: tuple[str, ...] = ()
    durable: bool = False
    restart: Mapping[str, str] = field(default_factory=dict)  # what a stored state becomes
    rank: Rank = Rank.APPARATUS
    sums_up: Mapping[str, Text] = field(default_factory=dict)  # what to say of a word, narrowest first
    # States that only refine another. Wires are named without them, so a line works with an older box.
    finer: frozenset[str] = frozenset()

    @cached_property
    def states(self) -> tuple[str, ...]:
        return tuple(self.says)

    @cached_property
    def certain(self) -> frozenset[str]:
        return frozenset(self.says) - frozenset(self.doubtful)

    @cached_property
    def leaving(self) -> dict[str, tuple[Move, ...]]:
        return {state: tuple(m for m in self.moves if state in m.sources) for state in self.says}

    @cached_property
    def _by_event(self) -> dict[str, dict[str, Move]]:
        return {state: {m.event: m for m in reversed(moves)} for state, moves in self.leaving.items()}

    def wording(self, states: frozenset[str]) -> Text | None:
        """One sentence that is true in each of some states, if there is one."""
        own = {self.says[state] for state in states}
        if len(own) == 1:
            return own.pop()
        return next((text for word, text in self.sums_up.items() if states <= set(self.words[word])), None)

    def move(self, state: str, event: str) -> Move | None:
        return self._by_event[state].get(event)
