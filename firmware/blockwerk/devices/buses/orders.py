"""What a bus has yet to send, and in which order: stops, then the rest, then stops once more."""

from collections import deque
from collections.abc import Container, Mapping
from math import inf
from typing import NamedTuple

from blockwerk.devices.buses.words import AT_STOP, NOTHING, THROWN, Masts
from blockwerk.devices.model import Roles

REPEAT = 4.0  # seconds in which every stop has its turn
_PACED = ("turnout", "accessory", "mast")


class Order(NamedTuple):
    """One command to one object of the layout."""

    kind: str  # as `accessory`
    name: str  # as `12`
    on: bool = False  # a turnout is thrown, an output is on, a mast is lit
    aspect: str | int = 0  # of a mast
    owner: str = ""  # the output that it is for, which may have several addresses

    @property
    def pin(self) -> str:
        return f"{self.kind}/{self.name}"


class Outbox:
    def __init__(self, roles: Roles, masts: Masts, pace: float, deaf_to: Container[str] = ()) -> None:
        self.rest: dict[str, int] = {}
        self.wanted: dict[str, int] = {}
        self.worded: set[str] = set()
        self.powered = True
        self.sent: dict[str, float] = {}  # when each output was last given an order
        self._roles, self._masts, self._pace = roles, masts, pace
        self._stops: deque[Order] = deque()
        self._others: deque[Order] = deque()
        self._repeats: deque[Order] = deque()
        self._held: dict[str, Order] = {}  # points wait for track power, and so are fired only once
        self._round = deque(sorted(roles.signals - roles.solenoids))
        self._unheard = {pin for pin in masts if pin.partition("/")[0] in deaf_to}
        self._paced_until = self._repeat_at = -inf

    def __len__(self) -> int:
        return len(self._stops) + len(self._others)

    def orders(self, pin: str, value: int) -> list[Order]:
        kind, _, name = pin.partition("/")
        if mast := self._masts.get(pin):
            aspect, lit = mast.aspect(value)
            if isinstance(aspect, tuple):
                return [Order(kind, step.address, step.thrown, owner=pin) for step in aspect]
            return [Order(kind, name, lit, aspect, pin)]
        if pin in self.worded:
            return [] if value == NOTHING else [Order(kind, name, value == THROWN, owner=pin)]
        return [Order(kind, name, bool(value), owner=pin)]

    def post(self, values: Mapping[str, int]) -> None:
        """A signal or points need only their last order. A coil or a bell needs each."""
        signals, points = self._roles.signals, self._roles.travel
        if outdated := {pin for pin in values if pin in signals or pin in points}:
            self._others = deque(order for order in self._others if order.owner not in outdated)
            self._repeats = deque(order for order in self._repeats if order.owner not in outdated)
        for pin, value in values.items():
            self._held.pop(pin, None)
            if pin not in signals or value != self.rest[pin]:
                self._others += self.orders(pin, value)
            else:
                self._stops = deque(order for order in self._stops if order.owner != pin)
                self._stops += self.orders(pin, value)

    def waiting(self) -> set[str]:
        return {*self._held, *(order.owner for order in (*self._stops, *self._others))}

    def clear(self) -> None:
        for queue in (self._stops, self._others, self._repeats, self._held):
            queue.clear()

    def take(self, now: float) -> Order | None:
        if self.powered and self._held:
            self._others.extendleft(reversed(self._held.values()))
            self._held.clear()
        while not self.powered and self._others and self._others[0].owner in self._roles.travel:
            order = self._others.popleft()
            self._held[order.owner] = order
        self._plan_repeat(now)
        queue = self._stops or self._repeats or self._others
        if not queue or (queue[0].kind in _PACED and now < self._paced_until):
            return None
        order = queue.popleft()
        if order.kind in _PACED:
            self._paced_until = now + self._pace
        return order

    def _plan_repeat(self, now: float) -> None:
        """One signal at a time, evenly spread. Behind time, they take turns with the other orders."""
        if self._repeat_at == -inf and self._round:
            self._repeat_at = now + REPEAT / len(self._round)
        while self._round and now >= self._repeat_at and not self._repeats and not self._stops:
            pin, share = self._round[0], REPEAT / len(self._round)
            self._round.rotate(-1)
            # Where a throttle goes unheard, it may have raised any aspect but the highest.
            if (word := self.wanted[pin]) == self.rest[pin] or (pin in self._unheard and word > AT_STOP + 1):
                self._repeats += self.orders(pin, word)
            least = 2 * self._pace * len(self._repeats)
            self._repeat_at = max(max(self._repeat_at, now - REPEAT / 8) + share, now + least)

    def due(self, now: float) -> float:
        if self or self._repeats:
            return max(now, self._paced_until)
        return self._repeat_at if self._round else inf
