"""Detectors, accessories and masts behind a Z21. UDP promises nothing, so everything is asked for."""

from collections import deque
from collections.abc import Callable
from contextlib import closing, suppress
from itertools import islice
from math import inf

from blockwerk.devices.buses.orders import Order
from blockwerk.devices.buses.remote import RemoteChip
from blockwerk.devices.buses.words import CLOSED, NOTHING, THROWN, Masts
from blockwerk.devices.buses.z21 import records
from blockwerk.devices.buses.z21.detectors import Detectors
from blockwerk.devices.buses.z21.spec import Z21Spec
from blockwerk.devices.runtime import Runtime

SILENCE = 1.5  # seconds after which a station that does not answer is lost
_ASK = 0.09  # a short circuit must be known before a section whose detector has fallen counts as clear
_AGAIN, _PATIENCE = 0.05, 1.0  # seconds between the copies of an order, and for all of them
_STRAGGLER = 0.5  # seconds after which no copy is still on its way
_STOCK = 0.6  # seconds for which the box waits for the first reports
_POINTS_ASKED = 4  # at a time
_BURST = 64  # datagrams, after which it is the orders' turn
_DATAGRAM = 1472


class Z21Chip(RemoteChip):
    """It works one coil at a time, and leaves the track power alone."""

    reporting = "accessory"

    def __init__(self, spec: Z21Spec, masts: Masts, runtime: Runtime) -> None:
        self._spec, self.pace = spec, spec.pulse
        self._coils: dict[str, tuple[Order, float]] = {}  # that may be on, and when to switch each off
        super().__init__(spec, masts, runtime, f"Z21 at {spec.host}")

    def _converse(self) -> None:
        with closing(self._runtime.connect_udp(*self._spec.host)) as self._socket:
            self._begin()
            try:
                self._serve()
            finally:
                with suppress(OSError):
                    for order, _ in self._coils.values():
                        self._send(self._off(order))
                    self._send(records.LOG_OFF)

    def _begin(self) -> None:
        watched = {*self._roles.travel, *map(self._reporter, self._inputs)}
        self._points = deque(sorted(pin for pin in watched if pin.startswith("accessory/")))
        self._detectors = Detectors(self._inputs, bool(self._onlooker), self._hear)
        self._states: dict[str, int | None] = {}  # what the station last said of each accessory and mast
        self._answered: set[str] = set()
        self._working = ""
        self._live: bool | None = None
        self._logged_on = False
        self._bundles = False  # the station is known to read more than the first record of a datagram
        self._markers: deque[float] = deque()  # when each was sent that is not answered yet
        self._marked = self._power_heard_at = -inf
        self._asked_at, self._heard_at = -inf, self._now()

    def _serve(self) -> None:
        while not self._logged_on or self._live is None or self._marked == -inf:
            self._listen()
        self._connected()
        stock_until = self._now() + _STOCK
        while not self._finished:
            now = self._now()
            if now > stock_until or (self._detectors.complete and self._states.keys() >= {*self._points}):
                self._ready()
            for order in [order for order, due in self._coils.values() if due <= now]:
                self._release(order)
            if following := self._order():
                self._work(following)
            with self._lock:
                due = self._outbox.due(now)
            self._listen(due)

    # Orders

    def _number(self, pin: str) -> int:
        return int(pin.partition("/")[2]) + self._spec.offset

    def _work(self, order: Order) -> None:
        self._working = order.pin
        if order.kind == "mast":
            number, aspect = int(order.name), int(order.aspect)
            self._give(order, records.show(number, aspect) + records.ask_mast(number), aspect)
        else:
            number = self._number(order.pin)
            self._coils[order.pin] = order, -inf
            on = records.switch(number, order.on, coil=True) + records.ask_accessory(number)
            copies = self._give(order, on, THROWN if order.on else CLOSED)
            until = self._now() + self._spec.pulse
            while self._now() < until:
                self._listen(until)
            self._release(order)
            if copies > 1:  # one of them may yet switch the coil on again
                self._coils[order.pin] = order, self._now() + _STRAGGLER
        self._working = ""

    def _give(self, order: Order, datagram: bytes, state: int) -> int:
        """Returns how many copies it took. To a decoder they are one stroke, since the coil stays on."""
        copies = 0

        def send() -> None:
            nonlocal copies
            copies += 1
            self._sending(order)
            self._send(datagram)

        # What is ordered on dead track is ordered again later, whatever the station makes of it now.
        if not self._insist(order.pin, send, lambda: self._states[order.pin] == state or not self._live):
            hint = ", which needs firmware 1.40" if order.kind == "mast" else ""
            self._hear_refusal(order.owner, f"it does not confirm the order for {order.pin}{hint}")
        return copies

    def _off(self, order: Order) -> bytes:
        """A station may note the side of this too, which must not hide what somebody else has done."""
        heard = self._states.get(order.pin) or NOTHING
        sides = dict.fromkeys((order.on, order.on if heard == NOTHING else heard == THROWN))
        return b"".join(records.switch(self._number(order.pin), side, coil=False) for side in sides)

    def _release(self, order: Order) -> None:
        question = records.ask_accessory(self._number(order.pin))
        if not self._insist(order.pin, lambda: self._send(self._off(order) + question), lambda: True):
            self._hear_refusal(order.owner, f"it does not confirm that {order.pin} is switched off")
        del self._coils[order.pin]

    def _insist(self, pin: str, send: Callable[[], None], done: Callable[[], bool]) -> bool:
        """A question rides in the datagram of each order, so that its answer is the receipt."""
        self._answered.discard(pin)
        again = self._now()
        deadline = again + _PATIENCE
        while not (pin in self._answered and done()):
            if (now := self._now()) > deadline:
                if now > self._heard_at + _PATIENCE / 2:
                    raise OSError(f"it has fallen silent over the order for {pin}")
                return False
            if now >= again:
                # Sent apart, an order may be lost while its question arrives.
                for _ in range(1 if self._bundles else 2):
                    send()
                again = now + _AGAIN
            self._listen(again)
        return True

    # Reports

    def _send(self, several: bytes) -> None:
        for datagram in [several] if self._bundles else records.split(several):
            self._transmit(datagram)

    def _transmit(self, datagram: bytes) -> None:
        with suppress(BlockingIOError):  # lost, like any other
            self._socket.sendall(datagram)

    def _ask(self, now: float) -> None:
        """This is also the keep-alive. A station that has restarted answers, but has forgotten our flags."""
        greeting = b"" if self._logged_on else records.LOG_ON + records.ASK_LOCK
        asked = {*islice(self._points, _POINTS_ASKED)} - {self._working}  # or it would pass for a receipt
        points = [records.ask_accessory(self._number(pin)) for pin in sorted(asked)]
        self._points.rotate(-_POINTS_ASKED)
        self._send(b"".join([greeting, records.ASK_FLAGS, records.ASK_POWER, *points]))
        if not self._bundles:
            self._transmit(records.ASK_POWER + records.ASK_VERSION)
        if questions := self._detectors.questions(now, urgent=self._behind):
            self._send(questions)
        if self._behind or self._marked == -inf:
            self._mark(now)
        self._asked_at = now

    def _mark(self, now: float) -> None:
        """No answer names its question. So the answers to one that nothing else asks are counted."""
        while self._markers and now > self._markers[0] + SILENCE:  # lost
            self._markers.popleft()
        self._markers.append(now)
        self._transmit(records.ASK_SERIAL)

    def _listen(self, until: float = inf) -> None:
        pause = _AGAIN if self._behind else _ASK
        if (now := self._now()) >= self._asked_at + pause:
            self._ask(now)
        self._worker.wait(max(0.0, min(until, self._asked_at + pause) - now), [self._socket.fileno()])
        if self._power_is_back():
            self._detectors.tell_afresh()
        with suppress(BlockingIOError):
            for _ in range(_BURST):
                for report in records.reports(self._socket.recv(_DATAGRAM)):
                    self._take(report)
        self._caught_up(min(self._marked, self._power_heard_at, self._detectors.heard_until))
        if self._now() > self._heard_at + SILENCE:
            if not self._logged_on:
                raise OSError("nothing there answers as a Z21 does, and JMRI's Z21 server never will")
            raise OSError(f"it has not answered for {SILENCE:g} s")

    def _take(self, report: records.Report) -> None:
        match report:
            case records.Lock(True):
                raise OSError("it is a z21 start that has not been unlocked")
            case records.LoggedOn(True):
                self._logged_on, self._heard_at = True, self._now()
            case records.LoggedOn(False) if self._logged_on:
                raise OSError("it has restarted")
            case records.Version():
                self._bundles = True
            case records.Serial() if self._markers:
                self._marked = self._markers.popleft()
            case records.Power(on):
                self._live, self._power_heard_at = on, self._now()
                self._hear_power(on)
            case records.Detector():
                self._detectors.take(report, self._now(), self._told_power)
            case records.Accessory(number, word):
                pin = f"accessory/{number - self._spec.offset}"
                self._hear_turnout(pin, word, self._note(pin, word))
            case records.Mast(number, aspect):
                news = self._note(pin := f"mast/{number}", aspect)
                if aspect is not None:
                    self._hear_mast(pin, aspect, news)

    def _note(self, pin: str, state: int | None) -> bool:
        """Returns whether it is news, and not just the answer to a question."""
        asked = pin == self._working or pin in self._coils or pin in self._points
        before, self._states[pin] = self._states.get(pin, state), state
        self._answered.add(pin)
        return before != state or not asked
