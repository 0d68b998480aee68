"""Sensors, turnouts, lights and masts on an MQTT broker."""

import hashlib
from contextlib import closing
from functools import partial

from blockwerk.devices.buses.mqtt.address import broker_address
from blockwerk.devices.buses.mqtt.broker import Broker, Session
from blockwerk.devices.buses.mqtt.spec import WORDS, MqttSpec
from blockwerk.devices.buses.orders import Order
from blockwerk.devices.buses.remote import RemoteChip
from blockwerk.devices.buses.words import CLOSED, NOTHING, THROWN, Masts
from blockwerk.devices.runtime import Runtime

_LONGEST_PAYLOAD = 1000


def _client_name(*topics: str) -> str:
    """The same at every start, so that the will of an earlier run cannot come after this one has begun."""
    return "blockwerk" + hashlib.sha256("\n".join(topics).encode()).hexdigest()[:14]


class MqttChip(RemoteChip):
    """A connection has but one last will, so each output that needs one has a connection of its own."""

    reporting = "reported"  # a topic of its own, where no command is heard
    second_hand = True

    def __init__(self, spec: MqttSpec, masts: Masts, runtime: Runtime) -> None:
        address = broker_address(spec.port, prefixed=False)
        self._spec, self._broker = spec, Broker(address, spec.login)
        self._listening: dict[str, str] = {}
        self._alive = False
        self._stale: set[str] | None = None  # since the device's last will, these have not been reported
        super().__init__(spec, masts, runtime, f"broker {address}")

    def _message(self, order: Order) -> tuple[str, str]:
        words = self._spec.payloads[WORDS[order.kind][order.on]]
        payload = words.replace("{}", str(order.aspect)) if order.kind == "mast" else words
        return self._spec.topic(order.pin), payload

    def _heard(self, topic: str, payload: bytes, retained: bool) -> None:
        text, spec = payload[:_LONGEST_PAYLOAD].decode(errors="replace").strip(), self._spec
        if topic == spec.alive:
            self._alive = text == spec.payloads["alive"]
        elif topic == spec.will:
            if text == spec.payloads["will"]:
                self._bury()
        elif pin := self._listening.get(topic) or (spec.pin(topic) if self._onlooker else None):
            if self._stale and pin in self._stale:
                if retained:
                    return
                self._stale.discard(pin)
            self._take(pin, text, not retained)

    def _take(self, pin: str, text: str, news: bool) -> None:
        kind, payloads = pin.partition("/")[0], self._spec.payloads
        on = {payloads[word]: bool(n) for n, word in enumerate(WORDS[kind])}.get(text)
        if kind == "mast":
            self._hear_mast(pin, self._spec.aspect(text), news)
        elif kind in ("turnout", "reported"):
            self._hear_turnout(pin, {None: NOTHING, False: CLOSED, True: THROWN}[on], news)
        elif kind == "sensor" and pin not in self._roles.signals:
            self._hear(pin, on, news)
        elif on is not None:
            self._hear_output(pin, on)

    def _reporters(self) -> set[str]:
        return {self._reporter(pin) for pin in self._inputs}

    def _bury(self) -> None:
        """What the broker retains of a dead device is stale, even once the device is back."""
        self._stale = self._reporters()
        for pin in sorted(self._stale):
            self._take(pin, "", news=False)
        self._withdraw(f"{self._spec.will} says '{self._spec.payloads['will']}'")

    def _converse(self) -> None:
        spec, status = self._spec, self._spec.topics["status"]
        watched = (*self._reporters(), *self._roles.travel, *self._roles.signals, *self._roles.addresses)
        self._listening = {spec.topic(pin): pin for pin in sorted(watched)}
        self._alive, self._stale = not spec.alive, None
        with closing(Session(self._broker, self._worker, self._heard)) as session:
            guards = {}
            for order in self._safe_orders():
                will = self._message(order)
                guards[order.pin] = session.connect(_client_name(will[0]), will)
            # Boxes of two installations may have one name, but hardly the same objects too.
            own = _client_name(status, *sorted(map(spec.topic, (*self._inputs, *self._outbox.rest))))
            main = session.connect(own, (status, "lost"))

            def send() -> None:
                while order := self._order():
                    session.retain(guards.get(order.pin, main), *self._message(order))

            self._connected()
            send()
            topics = spec.filters() if self._onlooker else self._listening
            session.subscribe(main, filter(None, (spec.will, *topics, spec.alive)))
            session.retain(main, status, "ready")
            session.settle()  # what the broker had retained has come before its answer
            while not (self._alive or self._worker.closing.is_set()):
                self._wait_for(self._dead())
                session.serve()
                send()
            if self._alive:
                self._ready()
            while not self._finished:
                if self._behind and not session.probing:
                    session.probe(main, f"{status}/none", partial(self._caught_up, self._now()))
                session.serve()
                if not self._alive:
                    raise ConnectionError(self._dead())
                if self._stale == set():  # the device never takes its will back
                    self._stale = None
                    session.retain(main, spec.will, "")
                send()
            for order in self._safe_orders():
                if self._outbox.wanted[order.owner] != self._outbox.rest[order.owner]:
                    session.retain(guards[order.pin], *self._message(order))
            session.retain(main, status, "disconnected")
            session.take_leave()

    def _dead(self) -> str:
        return f"{self._spec.alive} does not say '{self._spec.payloads['alive']}'"
