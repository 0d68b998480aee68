"""A chip at the far end of a connection. The controller sees only what its own thread has noted."""

import threading
import time
from collections import deque
from collections.abc import Iterable, Mapping
from enum import Enum, auto

from blockwerk.devices.buses.words import CLOSED, NOTHING, THROWN, Masts
from blockwerk.devices.buses.worker import Worker
from blockwerk.devices.driver import EdgeHandler
from blockwerk.devices.model import Remote
from blockwerk.logic.part import Level

STALL = 2.0  # seconds without a check, after which the controller's loop counts as hung
_START = 3.0  # so long the first check waits, before there is a loop to hold up
_MOST_UNSENT = 2000


class _State(Enum):
    DOWN = auto()
    READY = auto()  # connected, but only a check puts it in service
    SERVING = auto()


class RemoteChip:
    """A subclass keeps the connection in `_converse`.

    However brief a loss is, the controller hears of it, and nothing but safe values is sent
    until it has said afresh what it wants.
    """

    lag = 0.05

    def __init__(self, spec: Remote, masts: Masts, place: str) -> None:
        self._guarded, self._masts, self._place = sorted(spec.guarded), masts, place
        self._worker = Worker(place, self._converse, self._lose)
        self._lock = threading.RLock()
        self._tried = threading.Event()
        self._started = False
        self._state, self._cause, self._untold = _State.DOWN, "no answer yet", False
        self._checked = 0.0
        self._handler: EdgeHandler | None = None
        self._inputs: set[str] = set()
        self._levels: dict[str, bool] = {}
        self._doubted: set[str] = set()  # unknown until the controller has read them so
        self._worded: set[str] = set()
        self._rest: dict[str, int] = {}
        self._wanted: dict[str, int] = {}
        self._outbox: deque[tuple[str, int]] = deque()

    # For the controller

    def claim_output(self, pin: str, level: bool) -> None:
        self._rest[pin] = self._wanted[pin] = level

    def claim_word(self, pin: str, word: int) -> None:
        self._worded.add(pin)
        self._rest[pin] = self._wanted[pin] = word

    def claim_input(self, pin: str, pull: str) -> None:
        self._inputs.add(pin)

    def watch(self, handler: EdgeHandler) -> bool:
        self._handler = handler
        return True

    def check(self) -> None:
        if not self._started:
            self._started = True
            self._worker.start()
            self._tried.wait(_START)
        with self._lock:
            self._checked = time.monotonic()
            if self._untold or self._state is _State.DOWN:
                raise self._loss()
            if self._state is _State.READY:
                self._state = _State.SERVING
                self._post(
                    {p: v for p, v in self._wanted.items() if p not in self._guarded or v != self._rest[p]}
                )

    def read(self, pins: Iterable[str]) -> dict[str, bool]:
        with self._lock:
            if self._untold or self._state is not _State.SERVING:
                raise self._loss()
            pins = set(pins)
            known = (pins - self._doubted) & self._levels.keys()
            self._doubted -= pins
            return {pin: self._levels[pin] for pin in known}

    def write(self, levels: Mapping[str, int]) -> None:
        with self._lock:
            if len(self._outbox) > _MOST_UNSENT + len(self._rest):
                self._withdraw("it takes orders too slowly")
            if self._untold:
                raise self._loss()
            changed = {pin: value for pin, value in levels.items() if self._wanted[pin] != value}
            self._wanted |= changed
            if self._state is _State.SERVING:
                self._post(changed)

    def say(self, words: Mapping[str, int]) -> None:
        self.write(words)

    def close(self) -> None:
        self._worker.close()

    def _loss(self) -> OSError:
        self._untold = False
        return OSError(f"{self._place}: {self._cause}")

    def _post(self, values: Mapping[str, int]) -> None:
        self._outbox.extend((p, v) for p, v in values.items() if v != NOTHING or p not in self._worded)
        self._worker.wake()

    # For the subclass, in its thread

    def _converse(self) -> None:
        """Connect, put `_safe_values` out, call `_ready`, and then send what `_order` gives."""
        raise NotImplementedError

    def _safe_values(self) -> dict[str, int]:
        return {pin: self._rest[pin] for pin in self._guarded if pin in self._rest}

    def _ready(self) -> None:
        with self._lock:
            self._state = _State.READY
        self._worker.connected()
        self._tried.set()

    def _lose(self, cause: str) -> None:
        with self._lock:
            self._withdraw(cause)
            self._state = _State.DOWN
            self._levels.clear()
            self._outbox.clear()
        self._tried.set()

    def _wait_for(self, cause: str) -> None:
        """Say why a connection that stands is not ready."""
        self._cause = cause
        self._tried.set()

    def _withdraw(self, cause: str) -> None:
        """Out of service, with the connection still there."""
        if not self._untold:
            self._cause = cause
        if self._state is _State.SERVING:
            self._state, self._untold, self._wanted = _State.READY, True, dict(self._rest)
            self._outbox.clear()
            self._post(self._safe_values())

    def _order(self) -> tuple[str, int] | None:
        with self._lock:
            hung = time.monotonic() - self._checked > STALL
            if hung and any(self._wanted[pin] != safe for pin, safe in self._safe_values().items()):
                self._withdraw("the controller's loop stood still")
            return self._outbox.popleft() if self._outbox else None

    def _repeat(self) -> None:
        with self._lock:
            if self._state is _State.SERVING:
                self._post(self._wanted)
            else:
                self._post(self._safe_values())

    def _thrown(self, pin: str, value: int) -> bool:
        """A turnout may be a load, or a plain output that throws it while it is on."""
        return value == THROWN if pin in self._worded else bool(value)

    def _hear_turnout(self, name: str, word: int, news: bool) -> None:
        levels = {f"closed/{name}": word == CLOSED, f"thrown/{name}": word == THROWN}
        for pin in sorted(levels, key=levels.__getitem__):  # one contact opens before the other closes
            self._hear(pin, levels[pin], news)

    def _hear(self, pin: str, level: Level, news: bool) -> None:
        """Only `news` from a sensor whose level was known makes an edge, and so an axle or a press."""
        with self._lock:
            before = self._levels.get(pin)
            if pin not in self._inputs or level is before:
                return
            if level is None:
                del self._levels[pin]
            else:
                self._levels[pin] = level
            if before is None or self._state is not _State.SERVING:
                return
            if level is None or not news:
                self._doubted.add(pin)
            elif self._handler and pin not in self._doubted:
                self._handler(pin, level, time.monotonic())
