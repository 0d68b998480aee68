"""What a bus says of a box's signals, held against what they should show. Most of it is only an echo."""

from collections import defaultdict, deque
from collections.abc import Callable
from itertools import count, takewhile
from math import inf
from typing import NamedTuple

from blockwerk.devices.buses.orders import Order, Outbox
from blockwerk.devices.buses.turnouts import ECHO
from blockwerk.devices.buses.words import AT_STOP, Masts

Value = bool | int | str  # whether an output is on or a turnout thrown, or a mast's aspect
Command = tuple[str, Value]  # an object, and what it is told

_GRACE = 0.1  # seconds; after a hitch, an old echo comes just ahead of the newer one
_INSISTING, _WITHIN = 4, 10.0  # so many foreign commands in so many seconds are no slip
_CALM = 1.0  # seconds between two answers to somebody who insists


class _Dispute(NamedTuple):
    due: float
    may_be_echo: bool


class SignalWatch:
    """`echo` gives what the bus says when it has taken an order."""

    def __init__(self, outbox: Outbox, masts: Masts, echo: Callable[[Order], Value]) -> None:
        self._outbox, self._masts, self._echo = outbox, masts, echo
        self._sent_at: dict[Command, float] = {}
        self._disputes: dict[str, dict[str, _Dispute]] = {}  # by signal and object
        self._foreign: dict[str, deque[float]] = defaultdict(lambda: deque(maxlen=_INSISTING))

    def sent(self, order: Order, now: float) -> None:
        self._sent_at[order.pin, self._echo(order)] = now

    def drop(self, signal: str) -> None:
        """It gets new orders, which settle whatever was heard of it."""
        self._disputes.pop(signal, None)

    def hear(self, signal: str, pin: str, value: Value, now: float, news: bool) -> bool:
        """Returns whether this is one more command of somebody who insists.

        What is no `news` is a state that was asked for, and may be left over from another aspect.
        """
        foreign = False
        wanted, disputes = self._commands(signal, self._outbox.wanted[signal]), self._disputes.pop(signal, {})
        if (pin, value) in wanted:
            disputes = {at: each for at, each in disputes.items() if at != pin and not each.may_be_echo}
        elif self._only_stops(signal, (pin, value)):
            disputes = {}  # whoever has put it to stop may have had cause
        elif news or pin in dict(wanted):
            echo_until = self._sent_at.get((pin, value), -inf) + ECHO
            disputes.setdefault(pin, _Dispute(max(echo_until, now + _GRACE), now < echo_until))
            if foreign := news and now >= echo_until:
                self._foreign[signal].append(now)
        if disputes:
            self._disputes[signal] = disputes
        return foreign and self._insisted_on(signal, now)

    def _insisted_on(self, signal: str, now: float) -> bool:
        times = self._foreign[signal]
        return len(times) == _INSISTING and now < times[0] + _WITHIN

    def take_wrong(self, now: float) -> list[str]:
        """The signals that somebody else has changed. Two who insist must not flood the bus between them."""
        waiting = self._outbox.waiting() if self._disputes else set()
        wrong = [
            signal
            for signal, disputes in self._disputes.items()
            if signal not in waiting and any(each.due <= now for each in disputes.values())
            if not (self._insisted_on(signal, now) and now < self._outbox.sent.get(signal, -inf) + _CALM)
        ]
        for signal in wrong:
            self.drop(signal)
        return wrong

    def _commands(self, signal: str, word: int) -> set[Command]:
        return {(order.pin, self._echo(order)) for order in self._outbox.orders(signal, word)}

    def _only_stops(self, signal: str, command: Command) -> bool:
        """Whether a command belongs to a mast's stop and to none of its proceed aspects."""
        if not (mast := self._masts.get(signal)) or self._outbox.wanted[signal] == AT_STOP:
            return False
        lit = takewhile(lambda word: mast.aspect(word)[1], count(AT_STOP))
        return [word for word in lit if command in self._commands(signal, word)] == [AT_STOP]
