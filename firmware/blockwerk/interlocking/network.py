"""Lets parts that move by themselves follow a change, looking only at those that depend on it."""

from collections import Counter, OrderedDict
from collections.abc import Callable, Iterable, Mapping
from itertools import chain
from typing import NamedTuple

from blockwerk.logic.conditions import Condition, parts_in
from blockwerk.logic.part import Delay, Part
from blockwerk.logic.table import By, Move, Rank

_MOVES_PER_PART = 50  # more than this in one settling can only be a loop
_UNCOUNTED = 100  # moves of a settling, before anybody suspects one


class RestlessError(RuntimeError):
    """The conditions of a station chase each other for ever."""

    def __init__(self, part: str) -> None:
        super().__init__(f"{part} never comes to rest: its condition depends on its own state")
        self.part = part


class Rule(NamedTuple):
    move: Move
    guard: Condition
    delay: Delay | None


class Rules:
    """The moves that parts make by themselves; with `forecasts`, those of a sound world too."""

    def __init__(self, parts: Mapping[str, Part], forecasts: bool) -> None:
        self.parts = parts
        self.by_state: dict[str, dict[str, list[Rule]]] = {}
        self.dependants: dict[str, list[tuple[Rank, str]]] = {name: [] for name in parts}
        self._cones: dict[str, set[str]] = {}
        for name, part in parts.items():
            rules = []
            for move in part.table.moves:
                if move.by is By.ITSELF:
                    rules.append(Rule(move, part.guard(move.guard), part.delays.get(move.event)))
                elif forecasts and move.by is By.OUTSIDE and move.event in part.forecasts:
                    forecast = part.forecasts[move.event]
                    # A box by itself cannot foresee what comes over a line.
                    rules += [Rule(move, forecast, None)] if parts_in(forecast) <= parts.keys() else []
            if not rules:
                continue
            self.by_state[name] = {s: [r for r in rules if s in r.move.sources] for s in part.table.states}
            for other in self._read_by(rules) | {name}:
                self.dependants[other].append((part.table.rank, name))

    @staticmethod
    def _read_by(rules: Iterable[Rule]) -> set[str]:
        return parts_in(*(rule.guard for rule in rules))

    def cone(self, name: str) -> set[str]:
        """The parts whose change can, by way of any others, make a part move by itself."""
        if name not in self._cones:
            cone, waiting = set[str](), [name]
            for each in waiting:
                new = self._read_by(chain(*self.by_state.get(each, {}).values())) - cone
                cone |= new
                waiting += new
            self._cones[name] = cone
        return self._cones[name]


class Timer(NamedTuple):
    due: float
    brief: bool


class Network:
    def __init__(self, rules: Rules, states: dict[str, str]) -> None:
        self.rules = rules
        self.states = states
        self.now = 0.0
        self.timers: dict[str, dict[str, Timer]] = {}
        # Whether all that a part's timer depends on has been read since it was due.
        self.vouched: Callable[[str, float], bool] = lambda name, due: True
        # A plain dict is slow to give its first key after many have been taken.
        self._stirred: list[OrderedDict[str, None]] = [OrderedDict() for _ in Rank]

    def make(self, name: str, move: Move) -> None:
        """Carry out a move whose guard holds, and call `moved`."""
        self.moved(name, move.dest)

    def moved(self, name: str, state: str) -> None:
        self.states[name] = state
        self.timers.pop(name, None)
        for rank, dependant in self.rules.dependants[name]:
            self._stirred[rank][dependant] = None

    def stir(self, name: str) -> None:
        self._stirred[self.rules.parts[name].table.rank][name] = None

    def stir_all(self) -> None:
        for name in self.rules.by_state:
            self.stir(name)

    def settle(self) -> None:
        made = 0
        while made < _UNCOUNTED and (waiting := next(filter(None, self._stirred), None)):
            made += self._review(waiting.popitem(last=False)[0])
        if made == _UNCOUNTED:
            self._settle_warily()

    def _settle_warily(self) -> None:
        moves = Counter[str]()
        while waiting := next(filter(None, self._stirred), None):
            name, _ = waiting.popitem(last=False)
            if moves[name] > _MOVES_PER_PART and (name in self.rules.cone(name) or self._spins(name)):
                self.restless(name)
            else:
                moves[name] += self._review(name)

    def _spins(self, name: str) -> bool:
        """Whether the part would go round its own table for ever, with all else as it is."""
        state, rules = self.states[name], self.rules.by_state[name]
        for _ in rules:
            due = (rule for rule in rules[state] if rule.delay is None and rule.guard.holds(self.states))
            if (rule := next(due, None)) is None:
                return False
            state = rule.move.dest
        return True

    def restless(self, name: str) -> None:
        """A part keeps moving. If this returns, it is left as it is until something stirs it again."""
        raise RestlessError(name)

    def _review(self, name: str) -> bool:
        running = self.timers.pop(name, {})
        timers = {}
        for move, guard, delay in self.rules.by_state[name][self.states[name]]:
            if not guard.holds(self.states):
                continue
            if delay is not None:
                timer = running.get(move.event) or Timer(self.now + delay.seconds, delay.brief)
                if timer.due > self.now or not self.vouched(name, timer.due):
                    timers[move.event] = timer
                    continue
            self.make(name, move)
            return True
        if timers:
            self.timers[name] = timers
        return False

    def next_due(self, brief_only: bool = False) -> float | None:
        if not self.timers:
            return None
        timers = (timer for timers in self.timers.values() for timer in timers.values())
        return min((timer.due for timer in timers if timer.brief or not brief_only), default=None)

    def ripe(self, now: float) -> list[tuple[float, str]]:
        """The timers whose time is up, each with its part."""
        return [
            (t.due, name) for name, timers in self.timers.items() for t in timers.values() if t.due <= now
        ]

    def advance(self, now: float) -> None:
        """Let time pass, running out each timer at its own moment."""
        while self.timers and (ripe := [(due, n) for due, n in self.ripe(now) if self.vouched(n, due)]):
            first = min(ripe)[0]
            self.now = max(self.now, first)
            for due, name in ripe:
                if due == first:
                    self.stir(name)
            self.settle()
        self.now = max(self.now, now)
