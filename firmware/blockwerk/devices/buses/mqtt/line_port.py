"""A block line through an MQTT broker: one topic for each direction, and one frame in each message."""

import secrets
from collections import deque
from contextlib import closing

from blockwerk.devices.buses.mqtt.address import broker_address
from blockwerk.devices.buses.mqtt.broker import Broker, Session
from blockwerk.devices.buses.worker import Worker
from blockwerk.devices.port import Passage
from blockwerk.reading.problems import InputError


class BrokerPort:
    """The broker is asked to keep and repeat nothing: the link does that, and knows what is still true."""

    def __init__(self, passage: Passage) -> None:
        spec, box, neighbour, deliver, self._longest, self._stale, runtime = passage
        self._now = runtime.now
        try:
            address = broker_address(spec.port, prefixed=True)
        except ValueError as error:
            raise InputError(f"the line to '{neighbour}': {error}") from None
        self.fault: str | None = None
        self._broker, self._deliver = Broker(address, spec.login), deliver
        self._out, self._in = f"{address.prefix}/{box}/{neighbour}", f"{address.prefix}/{neighbour}/{box}"
        self._outbox: deque[tuple[float, bytes]] = deque(maxlen=4)
        self._worker = Worker(runtime, f"line to {neighbour}", self._converse, self._failed)
        self._worker.start()

    def send(self, data: bytes) -> None:
        self._outbox.append((self._now(), data))
        self._worker.wake()

    def close(self) -> None:
        self._worker.close()

    def _failed(self, cause: str) -> None:
        self.fault = f"broker {self._broker.address}: {cause}"

    def _heard(self, topic: str, payload: bytes, retained: bool) -> None:
        if not retained and len(payload) <= self._longest:
            self._deliver(payload)

    def _converse(self) -> None:
        with closing(Session(self._broker, self._worker, self._heard)) as session:
            client = session.connect(f"blockwerk{secrets.token_hex(7)}")
            session.subscribe(client, [self._in])
            self.fault = None
            self._worker.connected()
            while not self._worker.closing.is_set():
                while self._outbox:
                    made, frame = self._outbox.popleft()
                    if self._now() - made < self._stale:
                        client.publish(self._out, frame)
                session.serve()
            session.take_leave()
