"""An installation as one transition system: all boxes, their operators, the trains and the faults.

It allows all that the real thing can do, and more: any contact, track circuit or detector may change
at any time, a timer may run out early or never, and parts of equal rank move in any order.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from blockwerk.apparatus.counter import Counter
from blockwerk.apparatus.field import ANNOUNCEMENT, Field
from blockwerk.apparatus.line import Line, Wire, line_name
from blockwerk.apparatus.sensor import Detector
from blockwerk.interlocking.installation import Installation
from blockwerk.interlocking.look_ahead import Action
from blockwerk.logic.conditions import (
    ALWAYS,
    NEVER,
    All,
    Any,
    Because,
    Condition,
    Is,
    Not,
    all_of,
    any_of,
    is_in,
)
from blockwerk.logic.part import Part
from blockwerk.logic.table import By, Move, Rank

# What the proof takes for granted, as the states to which some kinds are confined.
ASSUMED: Mapping[str, tuple[str, ...]] = {
    "seal": ("sealed",),
    "pair": ("agreed",),
    "position": ("known",),
    "hardware": ("sound",),
    "track-power": ("on",),
    "points-watch": ("sound",),
    "alarm": ("off", "on"),
    "lever-lock": ("free", "locked"),
    "bypass": ("off",),
}
ASSUMPTIONS = (
    "seals stay intact, so nothing is changed by hand",
    "no lever is forced or left part-way, and no box loses its stored state",
    "drivers obey signals; whatever moves without one keeps off a way that is signalled or locked",
    "no driver sets out for a signal that the train just ahead of him is taking",
    "the track has power, its detectors report the wheels on them, and only a box throws its points",
    "a steady current reaches the other box before the next action; a blocking may take any time",
)
# How a scenario makes the moves that come from outside.
_STEPS: Mapping[tuple[str, str], str] = {
    ("contact", "close"): "axles 1 {}",
    ("section", "drop"): "occupy {}",
    ("section", "pick"): "vacate {}",
    ("route-lock", "hand"): "hand {}",
    ("key-release", "hand"): "hand {}",
    ("sensor", "close"): "jam {}",
    ("sensor", "open"): "fail {}",
}
_AT_ONCE, _DETECTOR, _HAND_OFF = 0.0, 0.001, inf  # when a sound world makes a move, beside the timers' times
STICKS = "sticks"  # the event of a detector that fails for good
WIRES = len(Rank)


class Turn(NamedTuple):
    """When a transition may fire: once nothing with an earlier turn wants to."""

    level: int  # the boxes settle, then the observers look, then something may come from outside
    box: str = ""
    rank: int = 0

    def waits_for(self, other: "Turn") -> bool:
        if self.level == other.level == 0:
            return self.box == other.box and other.rank < self.rank < WIRES
        return other.level < self.level


OBSERVERS, OUTSIDE = Turn(1), Turn(2)


@dataclass(frozen=True, eq=False)
class Transition:
    part: str
    event: str
    changes: Mapping[str, Mapping[str, str]]  # for each variable, from state to state
    guard: Condition
    turn: Turn = OUTSIDE
    step: str | None = None  # how a scenario makes it
    natural: tuple[float, Condition] | None = None  # after how long, and when, it happens on a sound bench

    def apply(self, states: dict[str, str]) -> list[str]:
        """Make the transition, and return the variables that it changed."""
        changed = [name for name, change in self.changes.items() if states.get(name) in change]
        for name in changed:
            states[name] = self.changes[name][states[name]]
        return changed


class Agent(NamedTuple):
    """The transitions of one part that share a turn. It is at rest while `eager` fails."""

    part: str
    turn: Turn
    eager: Condition
    transitions: tuple[Transition, ...]


class Observer(NamedTuple):
    """Remembers for a property that a signal has been cleared: `fresh`, `shown`, then `spent`."""

    name: str
    shown: Condition
    renewed: Condition


class Model:
    def __init__(self, installation: Installation, observers: Iterable[Observer]) -> None:
        self.installation = installation
        self.observers = list(observers)
        parts = installation.parts
        self.fixed = {name: ASSUMED[p.table.kind] for name, p in parts.items() if p.table.kind in ASSUMED}
        for name, wire in parts.items():
            if isinstance(wire, Wire) and wire.leaf.states.isdisjoint(
                self.fixed.get(wire.leaf.part, wire.leaf.states)
            ):
                self.fixed[name] = ("off",)
        self.states = {name: self.fixed.get(name, part.table.states) for name, part in parts.items()}
        self.initial = {
            name: self.fixed[name][0] if name in self.fixed else parts[name].initial for name in parts
        }
        self.transitions: dict[str, list[Transition]] = {}  # by the part whose guard they obey
        self.agents: dict[str, list[Agent]] = {}
        self._simple: dict[int, tuple[Condition, Condition]] = {}
        for name, part in parts.items():
            if isinstance(part, Line):
                self.initial[name] = "alive"
            elif isinstance(part, Field):
                self._declare(f"{name}.current", ("off", "on"))
            if name not in self.fixed:
                self.read(part)
        for observer in self.observers:
            self._declare(observer.name, ("fresh", "shown", "spent"))
            self._enter(observer.name, self._observe(observer))
        for box in installation.boxes:
            self._enter(box, [self._restart(box)])

    def _declare(self, name: str, states: tuple[str, ...]) -> None:
        self.states[name], self.initial[name] = states, states[0]

    def read(self, part: Part) -> None:
        """Take in a part's guards as they are now."""
        if isinstance(part, Line):
            self._enter(part.name, self._line(part))
        elif isinstance(part, Field):
            self._enter(part.name, self._field(part))
        elif part.table is ANNOUNCEMENT and isinstance(part.owner, Field):
            field, changes = part.owner, {part.name: {"off": "on"}}
            sent = is_in(f"{field.partner}.repetition", "on")
            guard = all_of(part.is_("off"), is_in(field.line, "alive"), field.is_("blocked", "freeing"), sent)
            # A frame is heard after the box has settled, so the last train's release has fallen by then.
            settled = (Not(watch.is_("revocable")) for watch in field.watches)
            guard = all_of(guard, is_in(f"{field.name}.release", "off"), *settled)
            self._enter(
                part.name, [Transition(part.name, "announce", changes, guard, Turn(0, part.box, WIRES))]
            )
        else:
            moves = [self._move(part, move) for move in part.table.moves]
            self._enter(part.name, [*self._sticking(moves if isinstance(part, Detector) else []), *moves])

    @staticmethod
    def _sticking(moves: list[Transition]) -> Iterator[Transition]:
        """The same moves of a detector as lasting faults, which is how a scenario can make them."""
        for move in moves:
            if step := _STEPS.get(("sensor", move.event)):
                event = f"{STICKS} {move.event}"
                yield Transition(move.part, event, move.changes, move.guard, step=step.format(move.part))

    def _enter(self, name: str, transitions: Iterable[Transition]) -> None:
        self.transitions[name] = []
        turns: dict[Turn, list[Transition]] = {}
        for t in transitions:
            guard, turn = self.simple(t.guard), t.turn
            if guard == NEVER:
                continue
            natural = t.natural and (t.natural[0], self.simple(t.natural[1]))
            turns.setdefault(turn, []).append(
                Transition(name, t.event, t.changes, guard, turn, t.step, natural)
            )
        self.transitions[name], self.agents[name] = turns.pop(OUTSIDE, []), []
        for turn, group in turns.items():
            ranked = tuple(self._after(t, group[:n]) for n, t in enumerate(group))
            self.agents[name].append(Agent(name, turn, any_of(*(t.guard for t in group)), ranked))
            self.transitions[name] += ranked

    @staticmethod
    def _after(t: Transition, earlier: list[Transition]) -> Transition:
        """Of a part's moves that are possible, the first in its table is made."""
        sources = t.changes.get(t.part, {}).keys()
        rivals = (Not(other.guard) for other in earlier if sources & other.changes.get(t.part, {}).keys())
        return Transition(t.part, t.event, t.changes, all_of(t.guard, *rivals), t.turn, t.step, t.natural)

    def simple(self, condition: Condition) -> Condition:
        """The condition under the assumptions, keeping shared subtrees shared."""
        if isinstance(condition, Is):
            fixed = self.fixed.get(condition.part)
            if fixed and condition.states.issuperset(fixed):
                return ALWAYS
            return NEVER if fixed and condition.states.isdisjoint(fixed) else condition
        if id(condition) not in self._simple:
            self._simple[id(condition)] = condition, self._simplify(condition)
        return self._simple[id(condition)][1]

    def _simplify(self, condition: Condition) -> Condition:
        match condition:
            case All(terms):
                return all_of(*map(self.simple, terms))
            case Any(terms):
                return any_of(*map(self.simple, terms))
            case Because(term, _):
                return self.simple(term)
            case Not(term):
                inner = self.simple(term)
                return NEVER if inner == ALWAYS else ALWAYS if inner == NEVER else Not(inner)
        raise TypeError(condition)

    def _move(self, part: Part, move: Move) -> Transition:
        name, kind, event = part.name, part.table.kind, move.event
        changes = {name: dict.fromkeys(move.sources, move.dest)}
        guard = all_of(is_in(name, *move.sources), part.guard(move.guard))
        if isinstance(part, Wire):
            return Transition(
                name, event, changes, all_of(guard, part.forecasts[event]), Turn(0, part.box, WIRES)
            )
        if move.by is By.OPERATOR:
            return Transition(name, event, changes, guard, step=Action(part, move).step)
        if move.by is By.ITSELF:
            delay = part.delays.get(event)
            if delay is None:
                return Transition(name, event, changes, guard, Turn(0, part.box, part.table.rank))
            if delay.brief or kind == "contact":  # the bench waits for the end of a train
                return Transition(name, event, changes, guard, natural=(delay.seconds, ALWAYS))
            return Transition(name, event, changes, guard, step=f"wait {delay.seconds:g}s")
        if event in part.forecasts:
            return Transition(name, event, changes, guard, natural=(_DETECTOR, part.forecasts[event]))
        if (kind, event) in (("key", "let-go"), ("contact", "open")):
            return Transition(
                name, event, changes, guard, natural=(_HAND_OFF if kind == "key" else _DETECTOR, ALWAYS)
            )
        if isinstance(part, Counter):
            return self._count(part, move, guard)
        step = _STEPS.get((kind, event))
        return Transition(name, event, changes, guard, step=step and step.format(name))

    @staticmethod
    def _count(counter: Counter, move: Move, guard: Condition) -> Transition:
        """Its keys can do whatever axles can, so a scenario uses them."""
        first, second = (f"press {key}" for key in counter.keys)
        step = {"lead": first, "trail": second, "meet": second}.get(move.event)
        return Transition(
            counter.name, move.event, {counter.name: dict.fromkeys(move.sources, move.dest)}, guard, step=step
        )

    def _field(self, field: Field) -> Iterator[Transition]:
        """A blocking stays on the line, as `current`, for any time before it frees the partner."""
        name, current, alive = field.name, f"{field.name}.current", is_in(field.line, "alive")
        for move in field.table.moves:
            own = {name: dict.fromkeys(move.sources, move.dest)}
            ready = all_of(is_in(name, *move.sources), field.guard(move.guard))
            match move.event:
                case "block":
                    changes = own | {current: {"off": "on"}}
                    yield Transition(name, "block", changes, all_of(ready, alive), step=f"block {name}")
                case "begin":
                    yield Transition(name, "begin", own, all_of(ready, alive), step=f"block {name} turns 1")
                case "follow":
                    cranking = all_of(ready, alive, is_in(field.partner, "blocking"))
                    yield Transition(name, "follow", own, cranking, natural=(_AT_ONCE, ALWAYS))
                case "release":
                    sent = f"{field.partner}.current"
                    changes = own | {sent: {"on": "off"}}
                    changes |= {field.announcement.name: {"on": "off"}} if field.announcement else {}
                    arrives = all_of(ready, alive, is_in(sent, "on"))
                    yield Transition(name, "release", changes, arrives, natural=(_AT_ONCE, ALWAYS))
                case _:
                    yield Transition(name, move.event, own, ready, step=f"hand {name}")

    @staticmethod
    def _line(line: Line) -> Iterator[Transition]:
        if line.box < line.neighbour:
            ends = (line.name, line_name(line.neighbour, line.box))
            for verb, before, after in (("cut", "alive", "dead"), ("mend", "dead", "alive")):
                step = f"line {verb} {line.box} {line.neighbour}"
                changes = {end: {before: after} for end in ends}
                yield Transition(line.name, verb, changes, is_in(line.name, before), step=step)

    def _restart(self, box: str) -> Transition:
        changes: dict[str, Mapping[str, str]] = {}
        for name, part in self.installation.parts.items():
            if isinstance(part, Wire) and box in (part.box, part.remote.box):
                changes[name] = {"on": "off"}
            elif part.box != box or name in self.fixed or isinstance(part, Line):
                continue
            elif part.table.durable:
                changes[name] = part.table.restart
            elif "" not in part.inputs:  # what only mirrors an input is read again
                changes[name] = dict.fromkeys(part.table.states, part.initial)
        changes = {name: change for name, change in changes.items() if change}
        return Transition(box, "restart", changes, ALWAYS, step=f"power off {box}\npower on {box}")

    @staticmethod
    def _observe(observer: Observer) -> Iterator[Transition]:
        name = observer.name
        for before, after, when in (
            ("fresh", "shown", observer.shown),
            ("shown", "spent", Not(observer.shown)),
            ("spent", "fresh", observer.renewed),
        ):
            yield Transition(
                name, after, {name: {before: after}}, all_of(is_in(name, before), when), OBSERVERS
            )

    def find(self, part: str, event: str, states: Mapping[str, str]) -> Transition | None:
        """The transition of that name that is possible now."""
        return next((t for t in self.transitions[part] if t.event == event and t.guard.holds(states)), None)
