"""The axle counter: two hands, each stepped by a rail contact, that meet when the whole train is through."""

from typing import NamedTuple

from blockwerk.logic.conditions import Condition
from blockwerk.logic.part import Frame, Mechanism, Memory, Part
from blockwerk.logic.table import By, Move, Table
from blockwerk.logic.text import phrase

_APART = phrase("the hands of {} do not coincide")
TABLE = Table(
    "counter",
    phrase("axle counter"),
    {
        "rest": phrase("{} has counted no train"),
        "ahead": _APART,
        "behind": _APART,
        "returning": phrase("{} has counted vehicles the wrong way"),
        "through": phrase("{} has counted a whole train"),
        "spoilt": phrase("{} may have missed axles: its route lock needs the sealed release"),
    },
    (
        Move("lead", ("rest", "through"), "ahead", By.OUTSIDE),
        Move("trail", ("rest", "through"), "behind", By.OUTSIDE),
        Move("meet", ("ahead", "behind"), "through", By.OUTSIDE),
        Move("back", ("behind",), "returning", By.OUTSIDE),
        Move("jam", ("ahead", "returning"), "spoilt", By.OUTSIDE),
        Move("spoil", ("rest", "ahead", "behind", "returning", "through"), "spoilt", By.ITSELF),
        Move("rest", ("through",), "rest", By.ITSELF),
        Move("gone", ("returning",), "rest", By.ITSELF),
        Move("level", ("ahead", "behind"), "rest", By.ITSELF),
        Move("recover", ("spoilt",), "rest", By.ITSELF),
    ),
    words={"level": ("rest", "through"), "apart": ("ahead", "behind")},
    doubtful=("returning", "spoilt"),
    alarms=("spoilt",),
)
_ADVANCED = phrase("a hand of {} was advanced by its key")
NOT_LAGGING = phrase("only the hand of {} that has stayed behind may be advanced")


class Feed(NamedTuple):
    """While `when` holds, a route lever connects these two contacts to the hands."""

    when: Condition
    first: str
    second: str


class Counter(Part):
    def __init__(self, name: str, keys: tuple[str, str]) -> None:
        super().__init__(name, TABLE)
        self.keys, self.resets = keys, True
        self.listens = list(keys)
        self.feeds: list[Feed] = []

    def connect(self, feed: Feed) -> None:
        self.feeds.append(feed)
        self.listens += [name for name in (feed.first, feed.second) if name not in self.listens]

    def build(self, frame: Frame) -> Mechanism:
        return _Counter(self, frame)


class _Counter(Mechanism):
    part: Counter

    def __init__(self, part: Counter, frame: Frame) -> None:
        super().__init__(part, frame)
        self._hands = [0, 0]

    def pulse(self, terminal: str) -> None:
        if self.state == "spoilt":
            return
        if terminal in self.part.keys:
            self._by_key(self.part.keys.index(terminal), terminal)
            return
        for feed in self.part.feeds:
            if terminal in (feed.first, feed.second) and feed.when.holds(self.frame.states):
                first, second = self._shown()
                if (
                    terminal == feed.second
                    and first == second + 1
                    and self.frame.states[feed.first] == "closed"
                ):
                    self.move("jam")  # the last axle cannot be on both contacts, so the first has stuck
                elif self.state == "returning":
                    self.move("jam")  # it was the train, and stray axles would stand in for its last
                else:
                    self._advance(int(terminal == feed.second), by_key=False)
                return

    def _by_key(self, hand: int, key: str) -> None:
        if self.frame.states[key] != "down" or self.state == "returning":
            return
        self.frame.note("hand", self.part.name, _ADVANCED.fill(self.part.title))
        self._advance(hand, by_key=True)

    def _advance(self, hand: int, by_key: bool) -> None:
        self._hands = self._shown()
        self._hands[hand] += 1
        first, second = self._hands
        if first != second:
            self.move("lead" if first > second else "trail")
        elif self.state == "ahead" or by_key:
            self.move("meet")
        else:
            self.move("back")  # if no more come, they ran the wrong way and the train is still to come

    def _shown(self) -> list[int]:
        apart = self.state in TABLE.words["apart"]
        return self._hands if apart else [max(self._hands)] * 2

    def detail(self) -> Memory:
        return dict(zip(("first", "second"), self._shown(), strict=True))
