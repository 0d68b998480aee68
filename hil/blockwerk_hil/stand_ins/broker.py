"""An MQTT 3.1.1 broker with retained messages, last wills and keep-alive. It delivers at QoS 0."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from math import inf

from blockwerk_hil.stand_ins.network import Handlers, Network, Peer

Subscriber = Callable[[str, bytes, bool], None]  # topic, payload, and whether it had been retained

_CONNECT, _PUBLISH, _SUBSCRIBE, _UNSUBSCRIBE, _PING, _DISCONNECT = 1, 3, 8, 10, 12, 14


def _matches(wanted: str, topic: str) -> bool:
    pattern, levels = wanted.split("/"), topic.split("/")
    if pattern[-1] == "#":
        pattern, levels = pattern[:-1], levels[: len(pattern) - 1]
    return len(pattern) == len(levels) and all(a in ("+", b) for a, b in zip(pattern, levels, strict=True))


def _packet(first: int, body: bytes = b"") -> bytes:
    head, size = [first], len(body)
    while size > 127:
        head.append(size & 127 | 128)
        size >>= 7
    return bytes([*head, size]) + body


def _field(data: bytes) -> tuple[bytes, bytes]:
    """What its two first bytes give the length of, and the rest."""
    end = 2 + int.from_bytes(data[:2])
    return data[2:end], data[end:]


@dataclass(eq=False)
class _Client:
    peer: Peer
    rest: bytes = b""
    name: bytes | None = None
    will: tuple[str, bytes, bool] | None = None
    patience: float = inf
    heard_at: float = 0.0
    filters: set[str] = field(default_factory=set)

    def next_packet(self) -> tuple[int, bytes] | None:
        size = 0
        for place, byte in enumerate(self.rest[1:5]):
            size |= (byte & 127) << 7 * place
            if byte < 128:
                if len(self.rest) < (end := place + 2 + size):
                    break
                first, body, self.rest = self.rest[0], self.rest[place + 2 : end], self.rest[end:]
                return first, body
        return None

    def deliver(self, topic: str, payload: bytes, retained: bool) -> None:
        name = topic.encode()
        self.peer.send(_packet(0x30 | retained, len(name).to_bytes(2) + name + payload))


class Broker:
    """Devices in the same process call `publish` and `subscribe`, and all others connect to `url`."""

    def __init__(self, network: Network) -> None:
        self._network, self._lock = network, threading.RLock()
        self._clients: dict[Peer, _Client] = {}
        self._devices: list[tuple[str, Subscriber]] = []
        self._retained: dict[str, bytes] = {}
        self._backlog: list[Callable[[], None]] | None = None
        self._running = True
        handlers = Handlers(partial(self._do, self._read), self._join, partial(self._do, self._drop))
        server = network.serve("tcp", handlers)
        self.url, self.close = f"mqtt://{server.address}", server.close
        self.port = int(server.address.partition(":")[2])

    def publish(self, topic: str, payload: bytes, retain: bool) -> None:
        self._do(self._publish, topic, payload, retain)

    def subscribe(self, wanted: str, subscriber: Subscriber) -> None:
        with self._lock:
            self._devices.append((wanted, subscriber))
            self._replay(wanted, subscriber)

    def hang(self, hung: bool) -> None:
        """What comes while it hangs is handled afterwards."""
        with self._lock:
            backlog, self._backlog = self._backlog or [], [] if hung else None
            for work in backlog:
                self._do(work)

    def stop(self) -> None:
        """It is killed, and forgets its subscribers and what it had retained."""
        with self._lock:
            self._running = False
            for peer in self._clients:
                peer.hang_up()
            for each in (self._clients, self._devices, self._retained):
                each.clear()

    def start(self) -> None:
        self._running = True

    def _do(self, work: Callable[..., None], *arguments: object) -> None:
        with self._lock:
            if self._backlog is None:
                work(*arguments)
            else:
                self._backlog.append(partial(work, *arguments))

    def _join(self, peer: Peer) -> None:
        with self._lock:
            if self._running:
                self._clients[peer] = _Client(peer)
            else:
                peer.hang_up()

    def _drop(self, peer: Peer) -> None:
        peer.hang_up()
        if (client := self._clients.pop(peer, None)) and client.will:
            self._publish(*client.will)

    def _read(self, peer: Peer, data: bytes) -> None:
        if client := self._clients.get(peer):
            client.rest, client.heard_at = client.rest + data, self._network.runtime.now()
            while packet := client.next_packet():
                self._handle(client, *packet)

    def _handle(self, client: _Client, first: int, body: bytes) -> None:
        kind, send = first >> 4, client.peer.send
        if kind == _CONNECT:
            self._connect(client, _field(body)[1])
        elif kind == _PUBLISH:
            topic, rest = _field(body)
            number, payload = (rest[:2], rest[2:]) if first & 6 else (b"", rest)
            self._publish(topic.decode(), payload, bool(first & 1))
            send(_packet(0x40, number) if number else b"")
        elif kind == _SUBSCRIBE:
            filters, rest = [], body[2:]
            while rest:
                wanted, rest = _field(rest)
                filters.append(wanted.decode())
                rest = rest[1:]
            send(_packet(0x90, body[:2] + bytes(len(filters))))
            client.filters.update(filters)
            for each in filters:
                self._replay(each, client.deliver)
        elif kind == _UNSUBSCRIBE:
            client.filters.discard(_field(body[2:])[0].decode())
            send(_packet(0xB0, body[:2]))
        elif kind == _PING:
            send(_packet(0xD0))
        elif kind == _DISCONNECT:
            client.will = None
            self._drop(client.peer)

    def _connect(self, client: _Client, header: bytes) -> None:
        flags, keep_alive, (name, rest) = header[1], int.from_bytes(header[2:4]), _field(header[4:])
        for twin in [each for each in self._clients.values() if name and each.name == name]:
            self._drop(twin.peer)
        if flags & 0x04:
            topic, rest = _field(rest)
            client.will = topic.decode(), _field(rest)[0], bool(flags & 0x20)
        client.name, client.patience = name, 1.5 * keep_alive or inf
        client.peer.send(_packet(0x20, bytes(2)))
        self._watch(client)

    def _watch(self, client: _Client) -> None:
        if self._network.runtime.now() > client.heard_at + client.patience:
            self._drop(client.peer)
        elif client.peer in self._clients:
            self._network.later(1, partial(self._do, self._watch, client))

    def _publish(self, topic: str, payload: bytes, retain: bool) -> None:
        if retain and payload:
            self._retained[topic] = payload
        elif retain:
            self._retained.pop(topic, None)
        for client in self._clients.values():
            if topic in client.filters or any(
                _matches(w, topic) for w in client.filters if {"+", "#"} & {*w}
            ):
                client.deliver(topic, payload, False)
        for wanted, subscriber in list(self._devices):
            if _matches(wanted, topic):
                subscriber(topic, payload, False)

    def _replay(self, wanted: str, subscriber: Subscriber) -> None:
        for topic, payload in list(self._retained.items()):
            if _matches(wanted, topic):
                subscriber(topic, payload, True)
