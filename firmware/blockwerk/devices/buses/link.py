"""The connection to a bus: when it is in service, what goes out on it, and how far it has been heard."""

import threading
from collections.abc import Callable, Iterable, Mapping
from enum import Enum, auto
from math import inf

from blockwerk.devices.buses.orders import Order, Outbox
from blockwerk.devices.buses.words import Masts
from blockwerk.devices.buses.worker import GLANCE, Worker
from blockwerk.devices.model import Remote
from blockwerk.devices.runtime import Runtime

STALL = 2.0  # seconds without a check, after which the controller's loop counts as hung
_START = 3.0  # so long the first check waits, before there is a loop to hold up
_MOST_UNSENT = 2000
_BARRED = 5.0  # seconds out of service after a refusal; a stop that is refused comes again sooner


class _State(Enum):
    DOWN = auto()
    GREETING = auto()  # it can be told to stop, but has not been taken stock of
    READY = auto()  # only a check puts it in service
    SERVING = auto()


class Link:
    """The half of a `RemoteChip` that sends. A subclass keeps the connection in `_converse`.

    However brief a loss is, the controller hears of it, and nothing but safe values is sent
    until it has said afresh what it wants.
    """

    pace = 0.0  # seconds from one order for a turnout, accessory or mast to the next
    stock_taking = 0.0  # seconds that it may need for that, beyond a few round trips
    deaf_to: tuple[str, ...] = ()  # the kinds of object that a throttle can work unheard

    def __init__(self, spec: Remote, masts: Masts, runtime: Runtime, place: str) -> None:
        self._roles, self._place = spec.roles, place
        self._runtime, self._now = runtime, runtime.now
        self._worker = Worker(runtime, place, self._converse, self._lose)
        self._lock = threading.RLock()
        self._tried = runtime.event()
        self._started = False
        self._state, self._cause, self._untold = _State.DOWN, "no answer yet", False
        self._checked = 0.0
        self._outbox = Outbox(spec.roles, masts, self.pace, self.deaf_to)
        self._barred_until = -inf
        self._owed: set[str] = set()  # the outputs whose orders were refused
        self._needed_until = self._heard_until = -inf
        self._on_caught_up: Callable[[float], None] = lambda until: None

    # For the controller

    def claim_output(self, pin: str, level: int) -> None:
        self._outbox.rest[pin] = self._outbox.wanted[pin] = level

    def claim_word(self, pin: str, word: int) -> None:
        self._outbox.worded.add(pin)
        self.claim_output(pin, word)

    def check(self) -> None:
        if not self._started:
            self._started = True
            self._worker.start()
            self._tried.wait(_START + self.stock_taking)
        with self._lock:
            self._checked = self._now()
            if self._untold or self._state in (_State.DOWN, _State.GREETING):
                raise self._loss()
            if self._state is _State.READY:
                self._state, told = _State.SERVING, self._told()
                self._post(
                    {pin: value for pin, value in self._outbox.wanted.items() if told.get(pin) != value}
                )

    def write(self, levels: Mapping[str, int]) -> None:
        with self._lock:
            if len(self._outbox) > _MOST_UNSENT + len(self._outbox.rest):
                self._withdraw("it takes orders too slowly")
            if self._untold:
                raise self._loss()
            changed = {pin: value for pin, value in levels.items() if self._outbox.wanted[pin] != value}
            self._outbox.wanted |= changed
            if self._serving:
                self._post(changed)

    def say(self, words: Mapping[str, int]) -> None:
        self.write(words)

    def repeat(self, pins: Iterable[str]) -> None:
        with self._lock:
            if self._serving:
                self._post({pin: self._outbox.wanted[pin] for pin in pins})

    def backlog(self) -> int:
        with self._lock:
            return len(self._outbox)

    def catch_up(self, until: float, done: Callable[[float], None]) -> None:
        with self._lock:
            self._on_caught_up = done
            if until > self._needed_until:
                self._needed_until = until
                self._worker.wake()

    def close(self) -> None:
        self._worker.close(2 * self.pace * self.backlog())

    @property
    def _serving(self) -> bool:
        return self._state is _State.SERVING

    def _loss(self) -> OSError:
        self._untold = False
        return OSError(f"{self._place}: {self._cause}")

    def _post(self, values: Mapping[str, int]) -> None:
        self._outbox.post(values)
        self._worker.wake()

    def _safe(self) -> dict[str, int]:
        return {pin: rest for pin, rest in self._outbox.rest.items() if pin in self._roles.guarded}

    def _told(self) -> dict[str, int]:
        """What need not be sent again when the chip is put back in service."""
        return self._safe()

    # For the subclass, in its thread: the connection

    def _converse(self) -> None:
        """Connect, take stock, call `_ready`, and send what `_order` gives until `_finished`.

        While `_behind`, ask the other side something, and pass the answer to `_caught_up`.
        Any exception is a loss, and it is called again.
        """
        raise NotImplementedError

    def _connected(self) -> None:
        """From now on `_order` gives the stops, even if the chip never gets ready."""
        with self._lock:
            if self._state is _State.DOWN:
                self._state = _State.GREETING
                self._post(self._safe())

    def _ready(self) -> None:
        """Stock is taken. What has not been heard by now is unknown."""
        with self._lock:
            self._connected()
            if self._state is _State.GREETING:
                if self._now() < self._barred_until:
                    return
                self._state = _State.READY
                self._post({pin: rest for pin, rest in self._safe().items() if pin in self._owed})
                self._owed.clear()
        self._worker.connected()
        self._tried.set()

    def _hear_refusal(self, owner: str, cause: str) -> None:
        """An order will not be done. The stops go on, but `_ready` is in vain for a while."""
        with self._lock:
            self._withdraw(cause)
            if self._state is _State.READY:
                self._state = _State.GREETING
            self._barred_until = self._now() + _BARRED
            self._owed.add(owner)
        self._tried.set()

    def _wait_for(self, cause: str) -> None:
        """Say why a connection that stands is not ready."""
        self._cause = cause
        self._tried.set()

    def _wait(self, reading: Iterable[int], writing: Iterable[int] = ()) -> set[int]:
        """Until a descriptor can be read or `_order` should be asked. Returns those that can be read."""
        with self._lock:
            now = self._now()
            due = now + GLANCE if self._state is _State.DOWN else min(self._outbox.due(now), now + GLANCE)
        return self._worker.wait(max(0.001, due - now), reading, writing)

    @property
    def _behind(self) -> bool:
        """A timer of the box waits until the bus has shown that no report is still on its way."""
        return self._heard_until < self._needed_until

    def _caught_up(self, asked: float) -> None:
        """A question that went out at that time is answered, and every report before it has been heard."""
        with self._lock:
            if self._behind and asked > self._heard_until:
                self._heard_until = asked
                self._on_caught_up(asked)

    @property
    def _finished(self) -> bool:
        """The controller is closing, and its last orders are out."""
        with self._lock:
            return self._worker.closing.is_set() and not self._outbox

    def _lose(self, cause: str) -> None:
        with self._lock:
            self._withdraw(cause)
            self._state = _State.DOWN
            self._outbox.clear()
        self._tried.set()

    def _withdraw(self, cause: str) -> None:
        """Out of service, with the connection still there."""
        with self._lock:
            if not self._untold:
                self._cause = cause
            if self._serving:
                self._state, self._untold, self._outbox.wanted = _State.READY, True, dict(self._outbox.rest)
                self._outbox.clear()
                self._post(self._safe())

    # What goes out

    def _safe_orders(self) -> list[Order]:
        """For a bus that can leave them behind as a last will."""
        return [order for each in self._safe().items() for order in self._outbox.orders(*each)]

    def _order(self) -> Order | None:
        """The next thing to send, at once. It also keeps the time, so ask after every `_wait`."""
        with self._lock:
            now = self._now()
            if now - self._checked > STALL and not self._safe().items() <= self._outbox.wanted.items():
                self._withdraw("the controller's loop stood still")
            if self._state is _State.DOWN:
                return None
            self._keep_time(now)
            if order := self._outbox.take(now):
                self._sending(order)
            return order

    def _keep_time(self, now: float) -> None:
        """Do whatever time alone has made due."""

    def _sending(self, order: Order) -> None:
        """Travel counts from now. A bus that sends an order once more says so."""
        with self._lock:
            self._outbox.sent[order.owner] = self._now()
