"""Levers, switches, cranks and key locks, each with the lock that holds it.

The lever's machine holds the position that the locking has accepted. The lock's machine tells
whether it may move, and whether the real lever is where the locking believes it to be.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from blockwerk.logic.conditions import Is, Not, all_of, any_of, is_in
from blockwerk.logic.effort import spend
from blockwerk.logic.names import USUAL
from blockwerk.logic.part import Frame, Input, Level, Mechanism, Output, Part
from blockwerk.logic.table import By, Move, Rank, Table
from blockwerk.logic.text import Text, phrase

NORMAL, REVERSED = "normal", "reversed"
PART_WAY = phrase("the part-way lock holds {} until it is fully back")

_PULLED = phrase("{} is reversed")
_AWAY = ("unsensed", "moving", "forced", "recalled", "unknown")
LOCK = Table(
    "lever-lock",
    phrase("lock", "lever"),
    {
        "unsensed": phrase("{} has not been read yet"),
        "free": phrase("{} is free"),
        "locked": phrase("{} is locked"),
        "moving": phrase("{} stands part-way"),
        "forced": phrase("{} was moved against its locking: put it back"),
        "recalled": phrase("{} was over when the box was normalised: put it back"),
        "unknown": phrase("the contacts of {} chatter, contradict each other or cannot be read"),
    },
    (
        Move("lock", ("free",), "locked", By.ITSELF),
        Move("free", ("locked",), "free", By.ITSELF),
        Move("seat", _AWAY, "locked", By.OUTSIDE),
        Move("leave", ("free", "unsensed", "unknown"), "moving", By.OUTSIDE),
        Move("force", ("free", "locked", "unsensed", "moving", "unknown"), "forced", By.OUTSIDE),
        Move("recall", ("free", "locked", "unsensed", "moving", "forced"), "recalled", By.OUTSIDE),
        Move("lose", ("free", "locked", "unsensed", "moving", "forced", "recalled"), "unknown", By.OUTSIDE),
    ),
    doubtful=_AWAY,
    alarms=("forced", "unknown"),
    rank=Rank.LOCK,
)

KEY_LOCK = Table(
    "key-lock",
    phrase("lock", "key lock"),
    {
        "taken": phrase("the key is not in {}"),
        "inserted": phrase("the key is in {}"),
    },
    (
        Move("insert", ("taken",), "inserted", By.OPERATOR, step="insert {}"),
        Move("take", ("inserted",), "taken", By.OPERATOR, step="take {}"),
    ),
    durable=True,
)


@cache
def lever_table(positions: tuple[str, ...], in_turn: bool, called: tuple[Text, ...] = ()) -> Table:
    """Positions lie on either side of normal, or with `in_turn`, one beyond the other."""
    spend(300 * len(positions))
    says = {NORMAL: phrase("{} has not been pulled")}
    for position, name in zip(positions, called or map(USUAL.of, positions), strict=True):
        at = phrase("{} stands at {}").fill("{}", name.literal())
        says[position] = _PULLED if position == REVERSED else at

    def step(dest: str) -> str:
        return {NORMAL: "restore {}", REVERSED: "pull {}"}.get(dest, f"pull {{}} {dest}")

    moves = []
    for near, far in pairwise((NORMAL, *positions)) if in_turn else ((NORMAL, p) for p in positions):
        moves.append(Move(f"pull {far}", (near,), far, By.OPERATOR, step(far)))
        moves.append(Move(f"restore {far}", (far,), near, By.OPERATOR, step(near)))
    words, sums_up = {REVERSED: positions}, {REVERSED: _PULLED}
    return Table("lever", Text.plain(""), says, tuple(moves), words, durable=True, sums_up=sums_up)


def frame_order(name: str) -> tuple[bool, int, str]:
    """Numbered levers stand in the order of their numbers; the others follow as they come."""
    number = re.match(r"\d+", name)
    return (False, int(number[0]), name) if number else (True, 0, "")


class ConditionalLock(NamedTuple):
    """While all of `when` hold, a lever needs and holds one of `one_of`."""

    one_of: tuple[Is, ...]
    when: tuple[Is, ...]


@cache
def _way(table: Table, start: str, goal: str) -> tuple[Move, ...]:
    ways: dict[str, tuple[Move, ...]] = {start: ()}
    while goal not in ways:
        for state, moves in list(ways.items()):
            for move in table.leaving[state]:
                ways.setdefault(move.dest, (*moves, move))
    return ways[goal]


class Lever(Part):
    """One contact closes in each position but the first; `home` may add one for that."""

    def __init__(self, name: str, table: Table, initial: str | None = None) -> None:
        super().__init__(name, table, initial)
        self.home, *positions = table.states
        self.contacts = {position: position if len(positions) > 1 else "" for position in positions}
        for position, terminal in self.contacts.items():
            self.inputs[terminal] = Input(at_rest=position == self.initial)
        # Between two positions that do not touch normal, open contacts must not read as normal.
        passes_by = any(self.home not in (*move.sources, move.dest) for move in table.moves)
        self.inputs["home"] = Input(
            at_rest=self.initial == self.home, optional=not passes_by, spare=not passes_by
        )
        self.part_way = self.resets = False
        self.clears = False  # it is the last to be pulled for a signal
        self.lock = self.child("lock", LOCK)
        self.lock.outputs[""] = Output(self.lock.is_("free", "moving", "forced", "recalled"))
        self.seated = self.lock.is_("free", "locked")
        self.proof = self.seated
        self.locks: dict[str, list[Is]] = {}  # what each position holds in place
        self.conditional: dict[str, list[ConditionalLock]] = {}

    @property
    def inscription(self) -> Text:
        """A numbered frame is British, so the English page has its English label."""
        return self.label if self.label and self.local[0].isdecimal() else super().inscription

    def fit_home_contact(self) -> None:
        """Without it, a lever that has only begun its way back reads as normal."""
        self.inputs["home"] = replace(self.inputs["home"], spare=False)

    def fit_part_way_lock(self) -> None:
        self.part_way = True
        self.fit_home_contact()

    def couple_lock(self) -> None:
        """Let the lock follow the guards. To be called once they are complete."""
        movable = any_of(
            *(all_of(is_in(self.name, *move.sources), self.guard(move.event)) for move in self.table.moves)
        )
        self.lock.guards = {"free": movable, "lock": Not(movable)}

    def entering(self, states: frozenset[str]) -> list[str]:
        spend(10 + len(self.table.moves))
        return [m.event for m in self.table.moves if m.dest in states and m.sources[0] not in states]

    def way(self, start: str, goal: str) -> tuple[Move, ...]:
        """The moves from one position to another."""
        return _way(self.table, start, goal)

    def levels_at(self, position: str | None) -> dict[str, bool]:
        """The level of each input in a position, or part-way for None."""
        return {"home": position == self.home} | {t: position == p for p, t in self.contacts.items()}

    def children(self) -> list[Part]:
        return [self.lock]

    def build(self, frame: Frame) -> Mechanism:
        return LeverMechanism(self, frame)


def lever(name: str, positions: Sequence[str] = (REVERSED,), in_turn: bool = False) -> Lever:
    return Lever(name, lever_table(tuple(positions), in_turn))


class LeverMechanism(Mechanism):
    part: Lever
    blind = False  # it may have moved while the box could not see it, which has yet to be judged
    _forced = False
    _left = False  # it has begun its way back

    def resting_level(self, terminal: str) -> Level:
        return self.part.levels_at(self.state)[terminal]

    def wake(self) -> None:
        self.blind = True
        self.sense("", None)

    def sense(self, terminal: str, before: Level) -> None:
        closed = self._closed()
        if closed is None or len(closed) > 1:
            self.blind |= closed is None and not self._forced
            self._lock("lose")
        elif not closed:
            self._part_way()
        elif closed[0] == self.state:
            self._forced = False
            self._lock("force" if self._left else "seat")
        elif not self.blind or self.frame.states[self.part.lock.name] in ("free", "locked", "moving"):
            self._forced = self._forced or not self._follow(closed[0])
            self.blind = self._left = False
            self._lock("force" if self._forced else "seat")
        else:
            self._left = False

    @property
    def unreadable(self) -> bool:
        closed = self._closed()
        return closed is None or len(closed) > 1

    def position(self) -> str | None:
        """Where the real lever is, if its contacts tell."""
        closed = self._closed() or []
        return closed[0] if len(closed) == 1 else None

    def blame(self) -> None:
        """No lawful order of moves has brought it where it is."""
        self._forced = True
        if self._lock("force"):
            self.frame.permits(
                self.part.name, self.part.way(self.state, self.position() or self.state)[0].event
            )

    def normalise(self) -> None:
        """A signal lever counts as back, or it would engage its locks again. Another may be lawful by now."""
        self._left = False
        if self.part.clears:
            self.frame.put(self.part.name, self.part.initial)
            self.blind = False
            if self.position() != self.state:
                self._forced = True
                self._lock("recall")
        elif self._forced:
            self.blind = True

    def _closed(self) -> list[str] | None:
        if None in self.levels.values():
            return None
        closed = [position for position, terminal in self.part.contacts.items() if self.levels[terminal]]
        if self.levels.get("home", not closed):
            closed.append(self.part.home)
        return closed

    def _part_way(self) -> None:
        if self._forced or self.frame.states[self.part.lock.name] == "locked":
            self._forced = True
            self._lock("force")
        elif self._lock("leave"):
            self._left = self.part.part_way and self.state != self.part.home

    def _follow(self, position: str) -> bool:
        for number, move in enumerate(self.part.way(self.state, position)):
            if number:
                self.frame.settle()
            if not self.frame.operate(self.part.name, move.event):
                return False
        return True

    def _lock(self, event: str) -> bool:
        return self.frame.move(self.part.lock.name, event)
