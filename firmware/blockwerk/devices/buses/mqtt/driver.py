"""Sensors, turnouts, lights and masts on an MQTT broker."""

import hashlib
from contextlib import closing

from blockwerk.devices.buses.mqtt.address import broker_address
from blockwerk.devices.buses.mqtt.broker import Broker, Session
from blockwerk.devices.buses.mqtt.spec import MqttSpec
from blockwerk.devices.buses.remote import RemoteChip
from blockwerk.devices.buses.words import CLOSED, NOTHING, REPORTS, THROWN, Masts

_LONGEST_PAYLOAD = 1000


def _client_name(*topics: str) -> str:
    """The same at every start, so that the will of an earlier run cannot come after this one has begun."""
    return "blockwerk" + hashlib.sha256("\n".join(topics).encode()).hexdigest()[:14]


class MqttChip(RemoteChip):
    """A connection has but one last will, so each output that needs one has a connection of its own."""

    def __init__(self, spec: MqttSpec, masts: Masts) -> None:
        address = broker_address(spec.port, prefixed=False)
        self._spec, self._broker = spec, Broker(address, spec.login)
        self._listening: dict[str, str] = {}
        self._alive = False
        super().__init__(spec, masts, f"broker {address}")

    def _payload(self, pin: str, value: int) -> str:
        payloads = self._spec.payloads
        if mast := self._masts.get(pin):
            aspect, lit = mast.aspect(value)
            return payloads["lit" if lit else "unlit"].replace("{}", str(aspect))
        if pin.startswith("turnout/"):
            return payloads["thrown" if self._thrown(pin, value) else "closed"]
        return payloads[(("inactive", "active") if pin.startswith("sensor/") else ("off", "on"))[value]]

    def _heard(self, topic: str, payload: bytes, retained: bool) -> None:
        text, payloads = payload[:_LONGEST_PAYLOAD].decode(errors="replace").strip(), self._spec.payloads
        if topic == self._spec.alive:
            self._alive = text == payloads["alive"]
        elif pin := self._listening.get(topic):
            kind, _, name = pin.partition("/")
            if kind in REPORTS:
                word = {payloads["closed"]: CLOSED, payloads["thrown"]: THROWN}.get(text, NOTHING)
                self._hear_turnout(name, word, not retained)
            else:
                self._hear(
                    pin, {payloads["active"]: True, payloads["inactive"]: False}.get(text), not retained
                )

    def _converse(self) -> None:
        spec, status = self._spec, self._spec.topics["status"]
        self._listening = {spec.topic(pin): pin for pin in self._inputs}
        self._alive = not spec.alive
        with closing(Session(self._broker, self._worker, self._heard)) as session:
            guards = {}
            for pin, value in self._safe_values().items():
                will = spec.topic(pin), self._payload(pin, value)
                guards[pin] = session.connect(_client_name(will[0]), will)
                session.retain(guards[pin], *will)
            # Boxes of two installations may have one name, but hardly the same objects too.
            own = _client_name(status, *sorted(map(spec.topic, (*self._inputs, *self._rest))))
            main = session.connect(own, (status, "lost"))
            session.subscribe(main, filter(None, (*self._listening, spec.alive)))
            session.retain(main, status, "ready")
            session.settle()  # what the broker had retained has come before its answer
            self._await_device(session)
            while True:
                ending = self._worker.closing.is_set()
                while order := self._order():
                    session.retain(guards.get(order[0], main), spec.topic(order[0]), self._payload(*order))
                if ending:
                    break
                session.serve()
                if not self._alive:
                    raise ConnectionError(self._dead())
            for pin, value in self._safe_values().items():
                session.retain(guards[pin], spec.topic(pin), self._payload(pin, value))
            session.retain(main, status, "disconnected")
            session.take_leave()

    def _await_device(self, session: Session) -> None:
        while not (self._alive or self._worker.closing.is_set()):
            self._wait_for(self._dead())
            session.serve()
        if self._alive:
            self._ready()

    def _dead(self) -> str:
        return f"{self._spec.alive} does not say '{self._spec.payloads['alive']}'"
