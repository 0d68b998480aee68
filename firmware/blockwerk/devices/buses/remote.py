"""A chip at the far end of a connection, and the one contract that every bus keeps.

The controller sees only what the chip's own thread has noted. A bus adds its transport and its codec.
"""

import threading
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from enum import Enum, auto
from math import inf

from blockwerk.devices.buses.orders import Order, Outbox
from blockwerk.devices.buses.turnouts import Turnouts
from blockwerk.devices.buses.words import CLOSED, NOTHING, REPORTS, THROWN, Masts
from blockwerk.devices.buses.worker import GLANCE, Worker
from blockwerk.devices.driver import EdgeHandler
from blockwerk.devices.model import Remote
from blockwerk.devices.runtime import Runtime
from blockwerk.logic.part import Level

STALL = 2.0  # seconds without a check, after which the controller's loop counts as hung
_START = 3.0  # so long the first check waits, before there is a loop to hold up
_MOST_UNSENT = 2000
_MOST_EDGES, _MOST_IN_ALL = 100, 2000  # in a second, of one input and of all; more is a flood
_MOST_CONTRADICTIONS = 10  # of a stop, in a second; fewer may be late echoes
_UNNOTICED = 0.5  # seconds for which the track may have been dead before that was heard
_CALM = 1.0  # seconds between two answers to disturbances
_BARRED = 5.0  # seconds out of service after a refusal; a stop that is refused comes again sooner


class _State(Enum):
    DOWN = auto()
    GREETING = auto()  # it can be told to stop, but has not been taken stock of
    READY = auto()  # only a check puts it in service
    SERVING = auto()


class RemoteChip:
    """A subclass keeps the connection in `_converse`.

    However brief a loss is, the controller hears of it, and nothing but safe values is sent
    until it has said afresh what it wants.
    """

    lag = 0.05
    pace = 0.0  # seconds from one order for a turnout, accessory or mast to the next
    reporting = "turnout"  # the kind of object that `closed/N` and `thrown/N` follow

    def __init__(self, spec: Remote, masts: Masts, runtime: Runtime, place: str) -> None:
        self._roles, self._place = spec.roles, place
        self._runtime, self._now = runtime, runtime.now
        self._worker = Worker(runtime, place, self._converse, self._lose)
        self._lock = threading.RLock()
        self._tried = runtime.event()
        self._started = False
        self._state, self._cause, self._untold = _State.DOWN, "no answer yet", False
        self._checked = 0.0
        self._handler: EdgeHandler | None = None
        self._tell: Callable[[], None] = lambda: None
        self._onlooker: Callable[[str, str], None] | None = None
        self._inputs: set[str] = set()
        self._levels: dict[str, bool] = {}
        self._doubted: set[str] = set()  # unknown until the controller has read them so
        self._edges: Counter[str] = Counter()
        self._flooded: set[str] = set()
        self._counted_until = -inf
        self._outbox = Outbox(spec.roles, masts, self.pace)
        self._turnouts = Turnouts(spec.roles.travel)
        self._heeds_power = spec.written.get("track_power", True)
        self._told_power, self._supplied, self._outages = True, True, 0
        self._dead_since = self._missed_since = inf
        self._calm_at = self._barred_until = -inf
        self._owed: set[str] = set()  # the outputs whose orders were refused

    # For the controller

    def claim_output(self, pin: str, level: int) -> None:
        self._outbox.rest[pin] = self._outbox.wanted[pin] = level

    def claim_word(self, pin: str, word: int) -> None:
        self._outbox.worded.add(pin)
        self.claim_output(pin, word)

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
            self._checked = self._now()
            if self._untold or self._state in (_State.DOWN, _State.GREETING):
                raise self._loss()
            if self._state is _State.READY:
                self._state = _State.SERVING
                told = {
                    pin: each.told for pin, each in self._turnouts.each.items() if each.told
                } | self._safe()
                self._post(
                    {pin: value for pin, value in self._outbox.wanted.items() if told.get(pin) != value}
                )

    def read(self, pins: Iterable[str]) -> dict[str, bool]:
        with self._lock:
            if self._untold or self._state is not _State.SERVING:
                raise self._loss()
            pins = set(pins)
            known = (pins - self._doubted - self._flooded) & self._levels.keys()
            self._doubted -= pins
            return {pin: self._levels[pin] for pin in known}

    def write(self, levels: Mapping[str, int]) -> None:
        with self._lock:
            if len(self._outbox) > _MOST_UNSENT + len(self._outbox.rest):
                self._withdraw("it takes orders too slowly")
            if self._untold:
                raise self._loss()
            changed = {pin: value for pin, value in levels.items() if self._outbox.wanted[pin] != value}
            self._outbox.wanted |= changed
            if self._state is _State.SERVING:
                self._post(changed)

    def say(self, words: Mapping[str, int]) -> None:
        self.write(words)

    def close(self) -> None:
        with self._lock:
            queued = len(self._outbox)
        self._worker.close(2 * self.pace * queued)

    def subscribe(self, tell: Callable[[], None]) -> None:
        self._tell = tell

    def overhear(self, onlooker: Callable[[str, str], None]) -> None:
        self._onlooker = onlooker

    def track_power(self) -> tuple[bool, int]:
        with self._lock:
            return self._told_power, self._outages

    def supply(self, on: bool) -> None:
        with self._lock:
            self._supplied = on
            self._follow_power()

    def astray(self) -> set[str]:
        with self._lock:
            return self._turnouts.astray & self._roles.travel.keys()

    def travelling(self) -> set[str]:
        with self._lock:
            now, sent, waiting = self._now(), self._outbox.sent, self._outbox.waiting()
            travel = self._roles.travel.items()
            return {pin for pin, takes in travel if pin in waiting or now < sent.get(pin, -inf) + takes}

    def repeat(self, pins: Iterable[str]) -> None:
        with self._lock:
            if self._state is _State.SERVING:
                self._post({pin: self._outbox.wanted[pin] for pin in pins})

    def _loss(self) -> OSError:
        self._untold = False
        return OSError(f"{self._place}: {self._cause}")

    def _post(self, values: Mapping[str, int]) -> None:
        self._outbox.post(values)
        self._worker.wake()

    def _safe(self) -> dict[str, int]:
        return {pin: rest for pin, rest in self._outbox.rest.items() if pin in self._roles.guarded}

    # For the subclass, in its thread: the connection

    def _converse(self) -> None:
        """Connect, take stock, call `_ready`, and send what `_order` gives until `_finished`.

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
            if turnout := self._turnouts.each.get(owner):
                turnout.told = NOTHING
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
    def _finished(self) -> bool:
        """The controller is closing, and its last orders are out."""
        with self._lock:
            return self._worker.closing.is_set() and not self._outbox

    def _lose(self, cause: str) -> None:
        with self._lock:
            self._withdraw(cause)
            self._state = _State.DOWN
            self._levels.clear()
            self._outbox.clear()
            if self._turnouts.astray:
                self._tell()
            self._turnouts.forget()
        self._tried.set()

    def _withdraw(self, cause: str) -> None:
        """Out of service, with the connection still there."""
        if not self._untold:
            self._cause = cause
        if self._state is _State.SERVING:
            self._state, self._untold, self._outbox.wanted = _State.READY, True, dict(self._outbox.rest)
            self._outbox.clear()
            self._post(self._safe())

    # What goes out

    def _objects(self) -> set[str]:
        """All that the wiring uses, with each address of a mast, and a turnout for its reports."""
        return {*map(self._reporter, self._inputs), *self._outbox.rest, *self._roles.addresses}

    def _reporter(self, pin: str) -> str:
        kind, _, name = pin.partition("/")
        return f"{self.reporting}/{name}" if kind in REPORTS else pin

    def _safe_orders(self) -> list[Order]:
        """For a bus that can leave them behind as a last will."""
        return [order for each in self._safe().items() for order in self._outbox.orders(*each)]

    def _order(self) -> Order | None:
        """The next thing to send, at once. It also keeps the time, so ask after every `_wait`."""
        with self._lock:
            now, outbox = self._now(), self._outbox
            if now - self._checked > STALL and not self._safe().items() <= outbox.wanted.items():
                self._withdraw("the controller's loop stood still")
            if self._state is _State.DOWN:
                return None
            self._count_afresh(now)
            if self._missed_since < inf and now >= self._calm_at:
                self._make_good(now)
            if order := outbox.take(now):
                self._sending(order)
            for pin in list(self._turnouts.unsettled):
                self._judge(pin, now, news=True)
            return order

    def _sending(self, order: Order) -> None:
        """Travel counts from now. A bus that sends an order once more says so."""
        with self._lock:
            self._outbox.sent[order.owner] = now = self._now()
            if order.owner in self._roles.travel:
                self._turnouts.tell(order.pin, THROWN if order.on else CLOSED, now)

    def _disturbed(self, seconds: float = _UNNOTICED) -> None:
        """What was sent in the last `seconds` may not have reached its decoder."""
        with self._lock:
            self._missed_since = min(self._missed_since, self._now() - seconds)

    def _make_good(self, now: float) -> None:
        """A solenoid is fired again only if it may have missed its order, or lost power on its way."""
        outbox, roles, since = self._outbox, self._roles, self._missed_since
        self._missed_since, self._calm_at = inf, now + _CALM
        values = outbox.wanted if self._state is _State.SERVING else self._safe()
        waiting = outbox.waiting()
        self._post(
            {
                pin: value
                for pin, value in values.items()
                if pin not in waiting
                if pin not in roles.solenoids
                or outbox.sent.get(pin, -inf) + roles.travel.get(pin, 0) >= since
            }
        )

    # What comes in

    def _hear_power(self, on: bool) -> None:
        """Off is also a short circuit. A bus that never says is taken to have power."""
        with self._lock:
            if on != self._told_power and self._heeds_power:
                self._told_power, self._outages = on, self._outages + (not on)
                self._follow_power()
                self._overheard("track power", "on" if on else "off")
                self._tell()

    def _follow_power(self) -> None:
        if (on := self._told_power and self._supplied) != self._outbox.powered:
            now, self._outbox.powered = self._now(), on
            if on:
                self._missed_since = min(self._missed_since, self._dead_since)
                self._make_good(now)
            else:
                self._dead_since = now - _UNNOTICED

    def _hear_turnout(self, pin: str, word: int, news: bool = True) -> None:
        """Any command or report for a turnout or accessory address, be it an echo of our own."""
        with self._lock:
            if news:
                self._overheard(pin, {CLOSED: "closed", THROWN: "thrown"}.get(word, "unknown"))
            owner = self._roles.addresses.get(pin, pin)
            if word != NOTHING:
                self._heed_signal(owner, lambda stop: (stop.pin, stop.on) == (pin, word == THROWN))
            if pin in self._roles.travel or not self._inputs.isdisjoint(self._reports(pin)):
                self._turnouts.hear(pin, word, now := self._now())
                self._judge(pin, now, news)

    def _hear_mast(self, pin: str, aspect: str | int, news: bool = True) -> None:
        """Any command or report for a mast, be it an echo of our own."""
        with self._lock:
            if news:
                self._overheard(pin, f"aspect {aspect}")
            self._heed_signal(pin, lambda stop: stop.aspect == aspect)

    def _hear_output(self, pin: str, on: bool) -> None:
        """Any command or report for a lamp or the like, be it an echo of our own."""
        with self._lock:
            self._overheard(pin, "on" if on else "off")
            self._heed_signal(pin, lambda stop: stop.on == on)

    def _heed_signal(self, pin: str, agrees: Callable[[Order], bool]) -> None:
        """Somebody else may have cleared it. Two who insist must not flood the bus between them."""
        outbox = self._outbox
        if pin not in self._roles.signals or outbox.wanted[pin] != (stop := outbox.rest[pin]):
            return
        if not any(map(agrees, outbox.orders(pin, stop))):
            self._edges[pin] += 1
            if self._edges[pin] > _MOST_CONTRADICTIONS:
                self._withdraw(f"somebody else keeps working {pin}")
            elif self._now() > outbox.sent.get(pin, inf) + _CALM:
                self._post({pin: stop})

    def _reports(self, pin: str) -> list[str]:
        kind, _, name = pin.partition("/")
        return [f"{report}/{name}" for report in REPORTS] if kind == self.reporting else []

    def _judge(self, pin: str, now: float, news: bool) -> None:
        turnouts = self._turnouts
        before, word = pin in turnouts.astray, turnouts.judge(pin, now)
        if turnouts.each[pin].heard_at > -inf:
            levels = dict(zip(self._reports(pin), (word == CLOSED, word == THROWN), strict=False))
            for report in sorted(levels, key=levels.__getitem__):  # one opens before the other closes
                self._take_in(report, levels[report], news)
        if before != (pin in turnouts.astray):
            self._tell()

    def _hear(self, pin: str, level: Level, news: bool = True) -> None:
        """Any sensor, wired or not. What is no `news`, like a retained value, is no axle or press."""
        with self._lock:
            if news and pin not in self._inputs:
                self._overheard(pin, {True: "active", False: "inactive", None: "unknown"}[level])
            self._take_in(pin, level, news)

    def _overheard(self, pin: str, state: str) -> None:
        if self._onlooker and self._state is _State.SERVING:
            self._onlooker(pin, state)

    def _take_in(self, pin: str, level: Level, news: bool) -> None:
        before = self._levels.get(pin)
        if pin not in self._inputs or level is before:
            return
        if level is None:
            del self._levels[pin]
        else:
            self._levels[pin] = level
        if self._state is not _State.SERVING:
            return
        self._edges.update((pin, ""))
        if self._edges[pin] > _MOST_EDGES or self._edges[""] > _MOST_IN_ALL:
            self._flooded.add(pin)
        if before is None:
            return
        if level is None or not news or pin in self._flooded:
            self._doubted.add(pin)
        elif self._handler and pin not in self._doubted:
            self._handler(pin, level, self._now())

    def _count_afresh(self, now: float) -> None:
        """An input that has flooded is unknown until it has been calm for a second."""
        if now >= self._counted_until:
            self._flooded = {pin for pin in self._flooded if self._edges[pin] > 1}
            self._edges.clear()
            self._counted_until = now + 1
