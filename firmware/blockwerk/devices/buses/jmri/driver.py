"""Sensors, turnouts, lights and signals of whatever JMRI is connected to."""

from collections import deque
from contextlib import closing
from itertools import count
from math import inf
from typing import NamedTuple

from blockwerk.devices.buses.jmri import messages
from blockwerk.devices.buses.jmri.connection import Connection
from blockwerk.devices.buses.jmri.messages import Message
from blockwerk.devices.buses.jmri.spec import JmriSpec, changes_only
from blockwerk.devices.buses.orders import Order
from blockwerk.devices.buses.remote import RemoteChip
from blockwerk.devices.buses.signals import Value
from blockwerk.devices.buses.words import CLOSED, NOTHING, THROWN, Masts
from blockwerk.devices.runtime import Runtime

SILENCE = 2.0  # seconds after which a JMRI that does not answer is lost
_BEAT = 0.5  # JMRI hangs up on a client that is quiet for some seconds
_RETRY = 2.0  # seconds after which it is asked again for what it lacks
_WINDOW = 32  # requests on their way, so that neither side ever waits to write
_UNNOTICED = 0.2  # seconds for which the track may have been dead before JMRI says so
_LONGEST_ERROR = 200


class _Request(NamedTuple):
    pin: str  # "" if it is about nothing that the box needs
    order: Order | None
    at: float


class JmriChip(RemoteChip):
    """It creates and deletes nothing in JMRI, and leaves the track power alone."""

    second_hand = True

    def __init__(self, spec: JmriSpec, masts: Masts, runtime: Runtime) -> None:
        self._spec = spec
        super().__init__(spec, masts, runtime, f"JMRI at {spec.host}")

    def _converse(self) -> None:
        self._numbers = count(1)
        self._pending: dict[int, _Request] = {}
        self._unasked: deque[tuple[str, dict[str, object]]] = deque()
        self._missing: set[str] = set()
        self._listed: set[str] = set()
        self._pins: dict[str, str] = {}  # JMRI speaks in system names, and the wiring may not
        self._names: dict[str, str] = {}
        self._states: dict[str, object] = {}
        self._pings: deque[float] = deque()  # when each was sent that is not answered yet
        self._stopped_at: dict[str, float] = {}
        self._power: str | None = None  # the connection whose power counts
        self._greeted = False
        self._heard_at = self._now()
        with closing(Connection(self._spec, self._runtime)) as self._connection:
            self._connection.open()
            while not self._greeted:
                self._listen()
            self._take_stock()
            self._serve()

    def _take_stock(self) -> None:
        if self._heeds_power:
            self._request("power/" + self._spec.connection, messages.get("power", self._spec.connection))
            while self._pending:
                self._listen()
        self._connected()
        self._enquire(self._objects())
        if self._onlooker:
            self._unasked += [("", messages.listing(kind)) for kind in messages.TYPES]

    def _enquire(self, pins: set[str]) -> None:
        self._unasked += [(pin, messages.get(*pin.split("/", 1))) for pin in sorted(pins)]

    def _serve(self) -> None:
        beat, retry = -inf, self._now() + _RETRY
        while not (self._finished and not self._pending):
            if (now := self._now()) >= beat or (self._behind and not self._pings):
                beat = now + _BEAT
                self._pings.append(now)
                self._connection.send(messages.PING)
            if now >= retry:
                retry = now + _RETRY
                self._enquire(self._missing)
            while len(self._pending) < _WINDOW and (order := self._next_order()):
                self._give(order)
            while len(self._pending) < _WINDOW and self._unasked:
                self._request(*self._unasked.popleft())
            if not (self._unasked or self._missing) and all(each.order for each in self._pending.values()):
                self._ready()
            self._listen()

    def _next_order(self) -> Order | None:
        """What JMRI passes on only once must not go to dead track. It comes again with the power."""
        while order := self._order():
            if self._outbox.powered or not self._once_only(order):
                return order
        return None

    def _echo_of(self, order: Order) -> Value:
        return "Dark" if order.kind == "head" and not order.on else super()._echo_of(order)

    def _once_only(self, order: Order) -> bool:
        return changes_only(order.kind, self._names.get(order.pin, "$"))  # the worse, until it is known

    def _give(self, order: Order) -> None:
        if self._once_only(order):
            stop = self._outbox.orders(order.pin, self._outbox.rest[order.pin])[0].aspect
            if order.aspect == stop != self._states.get(order.pin, stop):
                self._stopped_at[order.pin] = self._now()
        self._request(order.pin, messages.post(order, self._names.get(order.pin, order.name)), order)

    def _request(self, pin: str, message: dict[str, object], order: Order | None = None) -> None:
        self._pending[number := next(self._numbers)] = _Request(pin, order, self._now())
        self._connection.send({**message, "id": number})

    def _listen(self) -> None:
        if self._connection.fileno() in self._wait([self._connection.fileno()]):
            for value in self._connection.receive():
                if message := messages.read(value):
                    self._take(message)
        oldest = min((self._heard_at, *(each.at for each in self._pending.values())))
        if self._now() > oldest + SILENCE:
            raise OSError(f"it has not answered for {SILENCE:g} s")

    def _take(self, message: Message) -> None:
        request = self._pending.pop(message.answers, None)
        match message.kind:
            case "hello":
                if (version := message.text("json"))[:2] in ("1.", "2.", "3.", "4."):
                    raise OSError(
                        f"it speaks version {version[:8]} of the protocol: JMRI 4.16 or later is needed"
                    )
                self._greeted, self._heard_at = True, self._now()
            case "pong" if self._pings:
                self._heard_at = self._now()
                self._caught_up(self._pings.popleft())
            case "goodbye":
                raise OSError("it is shutting down")
            case "error" if request and request.pin:
                self._take_error(request, message)
            case "list":
                self._take_table(message.rows)
            case "power":
                self._take_power(message, asked=bool(request))
            case kind if kind in messages.TYPES and (name := message.text("name")):
                if request and request.pin:
                    self._learn(request.pin, name)
                unwired = f"{kind}/{message.text('userName') or name}"
                self._take_state(self._pins.get(f"{kind}/{name}", unwired), message)

    def _learn(self, pin: str, name: str) -> None:
        other = self._pins.setdefault(f"{pin.partition('/')[0]}/{name}", pin)
        if other != pin:
            self._missing.add(pin)
            self._hear_refusal(pin, f"{other} and {pin} are one and the same")
        else:
            self._names[pin] = name
            self._missing.discard(pin)

    def _take_error(self, request: _Request, message: Message) -> None:
        pin, order, said = request.pin, request.order, " ".join(message.text("message").split())
        if pin.startswith("power/"):
            raise OSError(f"it cannot tell the track power: {said[:_LONGEST_ERROR]}")
        if message.data.get("code") == 404:
            cause = f"it has no {pin}"
        elif message.data.get("code") == 400 and order and order.aspect:
            cause = f"its {pin} has no aspect '{order.aspect}'"
        else:
            cause = f"it refuses {pin}: {said[:_LONGEST_ERROR]}"
        if not order:
            self._missing.add(pin)
        self._hear_refusal(order.owner if order else pin, cause)

    def _take_power(self, message: Message, asked: bool) -> None:
        """Unknown counts as off, unless JMRI has nothing that could know."""
        name = message.text("name")
        if asked:
            if self._spec.connection not in ("", name):  # it has answered for the default one instead
                raise OSError(f"it has no connection '{self._spec.connection}' that knows the track power")
            self._power = name
        if name != self._power:
            return
        self._hear_power(on := bool(message.on or not name))
        since = self._now() - _UNNOTICED
        for pin in [pin for pin, at in self._stopped_at.items() if at > since and not on]:
            del self._stopped_at[pin]
            self._hear_refusal(
                pin, f"{pin} may have missed its stop as the track power failed, and JMRI repeats none"
            )

    def _take_table(self, rows: tuple[Message, ...]) -> None:
        """Nothing tells of an object that is deleted, but that its table is sent again."""
        listed = {f"{row.kind}/{row.text('name')}" for row in rows if row.kind in messages.TYPES}
        kinds = {row.kind for row in rows} or messages.TYPES.keys()
        self._enquire(
            {pin for own, pin in self._pins.items() if own not in listed and pin.split("/")[0] in kinds}
        )
        if self._onlooker:
            fresh, self._listed = sorted(listed - self._listed), self._listed | listed
            self._unasked += [("", messages.get(*pin.split("/", 1))) for pin in fresh]

    def _take_state(self, pin: str, message: Message) -> None:
        """A turnout's is its known state. JMRI does not say how it was commanded."""
        if pin not in self._names and not self._onlooker:
            return
        state = message.aspect if message.kind in ("mast", "head") else message.on
        news = pin not in self._states or self._states[pin] != state
        self._states[pin] = state
        if not news and pin not in self._roles.travel:
            return
        if isinstance(state, str):
            self._hear_mast(pin, state)
        elif message.kind == "turnout":
            self._hear_turnout(pin, {None: NOTHING, True: CLOSED, False: THROWN}[state], news)
        elif message.kind == "sensor" and pin not in self._roles.signals:
            self._hear(pin, state)
        elif state is not None:
            self._hear_output(pin, state)
