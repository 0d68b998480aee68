"""A chip at the far end of a connection, and the one contract that every bus keeps.

The controller sees only what the chip's own thread has noted. A bus adds its transport and its codec.
"""

from collections.abc import Callable, Iterable, Mapping
from math import inf

from blockwerk.devices.buses.link import Link
from blockwerk.devices.buses.orders import Order
from blockwerk.devices.buses.sensors import Sensors
from blockwerk.devices.buses.signals import SignalWatch, Value
from blockwerk.devices.buses.turnouts import Turnouts
from blockwerk.devices.buses.words import CLOSED, NOTHING, REPORTS, THROWN, TURNOUTS, Masts
from blockwerk.devices.driver import EdgeHandler
from blockwerk.devices.model import Remote
from blockwerk.devices.runtime import Runtime
from blockwerk.logic.part import Level

_UNNOTICED = 0.5  # seconds for which the track may have been dead before that was heard
_CALM = 1.0  # seconds between two answers to disturbances


class RemoteChip(Link):
    """It adds to the `Link` what the layout says: its sensors, its track power, and what others do to it."""

    lag = 0.0  # no time is long enough, so it must `catch_up`
    reporting = "turnout"  # the kind of object that `closed/N` and `thrown/N` follow
    second_hand = False  # taking stock brings only what a server remembers of the sensors

    def __init__(self, spec: Remote, masts: Masts, runtime: Runtime, place: str) -> None:
        super().__init__(spec, masts, runtime, place)
        self._masts = masts
        self._handler: EdgeHandler | None = None
        self._tell: Callable[[], None] = lambda: None
        self._onlooker: Callable[[str, str], None] | None = None
        self._sensors = Sensors(spec.roles.detectors)
        self._inputs = self._sensors.wired
        self._turnouts = Turnouts(spec.roles.travel)
        self._signals = SignalWatch(self._outbox, masts, self._echo_of)
        self._heeds_power = spec.written.get("track_power", True)
        self._told_power, self._supplied, self._outages = True, True, 0
        self._dead_since = self._missed_since = inf
        self._calm_at = -inf
        self._revived = False

    # For the controller

    def claim_input(self, pin: str, pull: str) -> None:
        self._inputs.add(pin)

    def watch(self, handler: EdgeHandler) -> bool:
        self._handler = handler
        return True

    def check(self) -> None:
        was_serving = self._serving
        super().check()
        if not was_serving:
            self._tell()

    def read(self, pins: Iterable[str]) -> dict[str, bool]:
        with self._lock:
            if self._untold or not self._serving:
                raise self._loss()
            return self._sensors.read(pins)

    def subscribe(self, tell: Callable[[], None]) -> None:
        self._tell = tell

    def overhear(self, onlooker: Callable[[str, str], None]) -> None:
        self._onlooker = onlooker

    def track_power(self) -> tuple[bool, int]:
        with self._lock:
            return self._told_power, self._outages

    def supply(self, on: bool, settled: bool) -> None:
        with self._lock:
            self._supplied = on
            self._follow_power()
            if settled and self._outbox.powered:
                self._sensors.power_settled()
                if self._sensors.unproved:
                    self._tell()

    def unreported(self) -> set[str]:
        with self._lock:
            return self._inputs - self._sensors.reported if self._serving else set()

    def unproved(self) -> set[str]:
        with self._lock:
            return set(self._sensors.unproved)

    def believe(self) -> None:
        with self._lock:
            self._sensors.unproved.clear()
            self._tell()

    def astray(self) -> set[str]:
        with self._lock:
            return self._turnouts.astray & self._roles.travel.keys()

    def travelling(self) -> set[str]:
        with self._lock:
            now, sent, waiting = self._now(), self._outbox.sent, self._outbox.waiting()
            travel = self._roles.travel.items()
            return {pin for pin, takes in travel if pin in waiting or now < sent.get(pin, -inf) + takes}

    # What the link does, with what follows from it here

    def _told(self) -> dict[str, int]:
        return {pin: each.told for pin, each in self._turnouts.each.items() if each.told} | super()._told()

    def _post(self, values: Mapping[str, int]) -> None:
        for pin in values:
            self._signals.drop(pin)
        super()._post(values)

    def _sending(self, order: Order) -> None:
        with self._lock:
            super()._sending(order)
            if order.owner in self._roles.signals:
                self._signals.sent(order, self._now())
            elif order.owner in self._roles.travel:
                self._turnouts.tell(order.pin, THROWN if order.on else CLOSED, self._now())

    def _hear_refusal(self, owner: str, cause: str) -> None:
        with self._lock:
            if turnout := self._turnouts.each.get(owner):
                turnout.told = NOTHING
            super()._hear_refusal(owner, cause)

    def _lose(self, cause: str) -> None:
        with self._lock:
            super()._lose(cause)
            self._sensors.forget()
            self._turnouts.forget()
            self._tell()

    def _keep_time(self, now: float) -> None:
        self._sensors.count_afresh(now)
        if self._missed_since < inf and now >= self._calm_at:
            self._make_good(now)
        for signal in self._signals.take_wrong(now):
            if self._outbox.wanted[signal] == (stop := self._outbox.rest[signal]):
                self._post({signal: stop})
            else:
                self._withdraw(f"somebody else has changed the aspect of {signal}")
        for pin in sorted(self._turnouts.unsettled):
            self._judge(pin, now, news=True)

    # For the subclass, in its thread

    def _objects(self) -> set[str]:
        """All that the wiring uses, with each address of a mast, and a turnout for its reports."""
        return {*map(self._reporter, self._inputs), *self._outbox.rest, *self._roles.addresses}

    def _reporter(self, pin: str) -> str:
        kind, _, name = pin.partition("/")
        return f"{self.reporting}/{name}" if kind in REPORTS else pin

    def _echo_of(self, order: Order) -> Value:
        """What is heard of an object that has taken an order."""
        return order.aspect if order.owner in self._masts and order.kind not in TURNOUTS else order.on

    def _power_is_back(self) -> bool:
        """True once after each return of the track power. A bus that can then asks its detectors afresh."""
        with self._lock:
            revived, self._revived = self._revived, False
            return revived

    # The track power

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
            now, self._outbox.powered, self._revived = self._now(), on, on
            if on:
                self._missed_since = min(self._missed_since, self._dead_since)
                self._make_good(now)
            else:
                self._dead_since = now - _UNNOTICED
                self._sensors.power_failed(self._dead_since)
                self._turnouts.power_failed(self._dead_since)

    def _make_good(self, now: float) -> None:
        """A solenoid is fired again only if it may have missed its order, or lost power on its way."""
        outbox, roles, since = self._outbox, self._roles, self._missed_since
        self._missed_since, self._calm_at = inf, now + _CALM
        values = outbox.wanted if self._serving else self._safe()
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

    # Turnouts and signals

    def _hear_turnout(self, pin: str, word: int, news: bool = True) -> None:
        """Any command or report for a turnout or accessory address, be it an echo of our own."""
        with self._lock:
            if news:
                self._overheard(pin, {CLOSED: "closed", THROWN: "thrown"}.get(word, "unknown"))
            if word != NOTHING:
                self._heed_signal(pin, word == THROWN, news)
            if pin in self._roles.travel or not self._inputs.isdisjoint(self._reports(pin)):
                now = self._now()
                if pin.partition("/")[0] in TURNOUTS:  # where commands are heard, and not only reports
                    self._turnouts.hear_command(pin, word, now, self._outbox.powered, news)
                self._turnouts.hear(pin, word, now)
                self._judge(pin, now, news)

    def _hear_missed(self, pin: str) -> None:
        """The station has refused the command that was just heard for this turnout."""
        with self._lock:
            self._turnouts.missed(pin, self._now() - _UNNOTICED)

    def _hear_mast(self, pin: str, aspect: str | int, news: bool = True) -> None:
        """Any command or report for a mast, be it an echo of our own."""
        with self._lock:
            if news:
                self._overheard(pin, f"aspect {aspect}")
            self._heed_signal(pin, aspect, news)

    def _hear_output(self, pin: str, on: bool) -> None:
        """Any command or report for a lamp or the like, be it an echo of our own."""
        with self._lock:
            self._overheard(pin, "on" if on else "off")
            self._heed_signal(pin, on, news=True)

    def _heed_signal(self, pin: str, value: Value, news: bool) -> None:
        signal, news = self._roles.addresses.get(pin, pin), news and self._serving
        if signal in self._roles.signals and self._signals.hear(signal, pin, value, self._now(), news):
            self._withdraw(f"somebody else keeps working {signal}")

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

    # Sensors

    def _hear(self, pin: str, level: Level, news: bool = True) -> None:
        """Any sensor, wired or not. What is no `news`, like a retained value, is no axle or press."""
        with self._lock:
            if news and pin not in self._inputs:
                self._overheard(pin, {True: "active", False: "inactive", None: "unknown"}[level])
            self._take_in(pin, level, news)

    def _overheard(self, pin: str, state: str) -> None:
        if self._onlooker and self._serving:
            self._onlooker(pin, state)

    def _take_in(self, pin: str, level: Level, news: bool) -> None:
        if pin not in self._inputs:
            return
        sensors, now = self._sensors, self._now()
        was_quiet = pin in sensors.unproved or pin not in sensors.reported
        before = sensors.note(pin, level, now)
        edge = self._serving and level is not before and sensors.is_edge(pin, before, news)
        if level is not None and self._outbox.powered and (self._serving or not self.second_hand):
            sensors.prove(pin, now)
        if edge and self._handler:
            self._handler(pin, level, now)
        if was_quiet and self._serving:
            self._tell()
