"""A servo that moves points, an arm or a disc at a set speed."""

from collections.abc import Iterable
from math import inf

from blockwerk.devices.loads.load import Drive, Load
from blockwerk.devices.loads.servo.spec import ServoSpec
from blockwerk.logic.part import Mechanism

_FRAME = 0.02  # a servo takes a new position with each pulse
_LINGER = 0.5  # seconds of pulses after the last move, for the horn to catch up
# Seconds from one start to the next, by rank: signals, other outputs with a safe end, points and discs.
_GAPS = (0.05, 0.05, 0.1)


class Turns:
    """A servo draws most as its pulses begin, so those of a box begin one after another."""

    def __init__(self) -> None:
        self._first: list[set[Servo]] = [set() for _ in _GAPS[:-1]]
        self._free_at = -inf

    def queue(self, servo: "Servo") -> None:
        if servo.spec.safe:  # the others may have nowhere to go yet, so nobody waits for them
            self._first[servo.rank].add(servo)

    def take(self, servo: "Servo", now: float) -> float | None:
        """None if the servo may start now, or else when to ask again."""
        if now < self._free_at:
            return self._free_at
        if any(self._first[: servo.rank]):
            return now + _GAPS[0]
        if servo.spec.safe:
            self._first[servo.rank].discard(servo)
        self._free_at = now + _GAPS[servo.rank]
        return None


class Servo(Load):
    """Its position is 0 at the first of its ends and 1 at the second."""

    def __init__(self, spec: ServoSpec, turns: Turns, signal: bool) -> None:
        super().__init__(spec.terminals)
        self.spec = spec
        self.follows = (spec.terminals[0].rpartition(".")[0],) if len(spec.terminals) > 1 else ()
        self._position = float(spec.safe == spec.ends[1]) if spec.safe else None
        self._part_way = 0.5
        self._frame = inf  # when the next step is due, while it moves
        self._arrives = -inf
        self._quiet_at: float | None = None
        self.rank = (0 if signal else 1) if spec.safe else 2
        self.parks = spec.pins[0] if spec.safe else None
        self._turns = turns
        self._points = spec.terminals[-1].endswith(".reversed")
        self._queue()

    def _queue(self) -> None:
        self.queued, self.starting = True, self._points
        self._turns.queue(self)

    def follow(self, mechanism: Mechanism) -> None:
        """A block field's disc goes one step of its way with each turn of the crank."""
        detail = mechanism.detail()
        if mechanism.part.table.kind == "field" and detail["step"]:
            begins = "free" if mechanism.state == "blocking" else "blocked"
            done = detail["step"] / detail["turns"]
            self._part_way = done if begins in mechanism.part.words["red"] else 1 - done

    def _goal(self) -> float | None:
        values = [self.wanted[terminal] for terminal in self.spec.terminals]
        if len(values) == 1 or values[0] != values[1]:
            return float(values[-1])
        return self._part_way if values[0] else None

    def drive(self, now: float) -> Drive:
        spec, goal = self.spec, self._goal()
        if goal is None:
            self.busy, self.due, self._frame, self._quiet_at = False, inf, inf, None
            return {spec.pins[0]: 0}
        if self.queued:
            if (again := self._turns.take(self, now)) is not None:
                self.busy, self.due = True, again
                return {spec.pins[0]: 0}
            self.queued = False
        if self._position is None:  # it cannot be led from a place that nobody knows
            self._position, self._arrives = goal, now + spec.travel
        if self._position != goal and (self._frame == inf or now >= self._frame):
            reach = (_FRAME + max(0.0, now - self._frame)) / spec.travel
            way = goal - self._position
            self._position = goal if abs(way) <= reach else self._position + (reach if way > 0 else -reach)
            self._frame, self._quiet_at = now + _FRAME, None
        if self._position == goal:
            self._frame = inf
        if self._quiet_at is None:
            self._quiet_at = max(now, self._arrives) + _LINGER
        self.busy = self._position != goal or now < self._arrives
        self.starting &= self.busy
        times = (self._arrives, inf if spec.hold else self._quiet_at)
        self.due = min(self._frame, *(time if time > now else inf for time in times))
        if not (spec.hold or self.busy or now < self._quiet_at):
            return {spec.pins[0]: 0}
        return {spec.pins[0]: round(spec.ends[0] + self._position * (spec.ends[1] - spec.ends[0]))}

    def moving(self) -> Iterable[str]:
        return self.spec.terminals if self.busy else ()

    def resume(self, chip: str) -> None:
        if self.spec.pins[0].chip == chip:
            self._position, self._quiet_at = None, None
            self._queue()
