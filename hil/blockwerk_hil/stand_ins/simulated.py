"""A computer and its network in memory, on which real drivers meet stand-ins and wait for no real time."""

import errno
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from itertools import count
from unittest.mock import patch

from blockwerk.devices.runtime import Runtime
from blockwerk_hil.stand_ins.network import HOST, Handlers
from blockwerk_hil.stand_ins.scheduler import Scheduler

_MOST_DATAGRAMS = 256  # that wait to be read; the kernel drops the rest


def _error(number: int) -> OSError:
    return OSError(number, os.strerror(number))


class _Job:
    def __init__(self, scheduler: Scheduler, ended: Callable[[], bool]) -> None:
        self._scheduler, self._ended = scheduler, ended

    def is_alive(self) -> bool:
        return not self._ended()

    def join(self, timeout: float | None = None) -> None:
        self._scheduler.wait(timeout, self._ended)


class _Event:
    def __init__(self, scheduler: Scheduler) -> None:
        self._scheduler, self._set = scheduler, False

    def is_set(self) -> bool:
        return self._set

    def set(self) -> None:
        self._set = True

    def clear(self) -> None:
        self._set = False

    def wait(self, timeout: float | None = None) -> bool:
        return self._scheduler.wait(timeout, self.is_set)


class _Selector:
    def __init__(self, scheduler: Scheduler, ends: list["_End"]) -> None:
        self._scheduler, self._ends, self._woken = scheduler, ends, False

    def wait(self, seconds: float, reading: Iterable[int], writing: Iterable[int] = ()) -> set[int]:
        unread = {number: self._ends[number].unread for number in reading}
        self._woken |= bool(list(writing))
        self._scheduler.wait(seconds, lambda: self._woken or any(unread.values()))
        self._woken = False
        return {number for number, waiting in unread.items() if waiting}

    def wake(self) -> None:
        self._woken = True

    def close(self) -> None:
        pass


class _End:
    """The box's end of a connection, as a socket or a serial port."""

    def __init__(self, number: int, peer: "_Peer") -> None:
        self.unread: deque[bytes] = deque()  # an empty piece is the end of the stream
        self._number, self._peer, peer.end = number, peer, self

    def fileno(self) -> int:
        return self._number

    def send(self, data: bytes) -> int:
        self._peer.carry(partial(self._peer.hear, bytes(data)))
        return len(data)

    def sendall(self, data: bytes) -> None:
        self.send(data)

    write = send

    def recv(self, size: int) -> bytes:
        if not self.unread:
            raise _error(errno.EAGAIN)
        if self._peer.over == "udp":
            return self.unread.popleft()[:size]
        data = b""
        while self.unread and self.unread[0] and len(data) < size:
            data += self.unread.popleft()
        if data[size:]:
            self.unread.appendleft(data[size:])
        return data[:size]

    def read(self, size: int) -> bytes:
        if self.unread and not self.unread[0]:
            raise OSError("socket disconnected")
        return self.recv(size) if self.unread else b""

    def setblocking(self, blocking: bool) -> None:
        pass

    def setsockopt(self, *option: int) -> None:
        pass

    def close(self) -> None:
        if self._peer.end is self:
            self._peer.end = None
            self._peer.carry(self._peer.hang_up)


class _Peer:
    """The stand-in's end of a connection."""

    def __init__(self, server: "_Server") -> None:
        self.over, self.carry, self._server = server.over, server.carry, server
        self.end: _End | None = None
        server.peers.append(self)
        if self.over != "udp":
            self.carry(partial(server.handlers.joined, self))

    def hear(self, data: bytes) -> None:
        if data and self in self._server.peers:
            self._server.handlers.heard(self, data)

    def send(self, data: bytes) -> None:
        if data and self in self._server.peers:
            self.carry(partial(self._arrive, data))

    def _arrive(self, data: bytes) -> None:
        if self.end and not (self.over == "udp" and len(self.end.unread) >= _MOST_DATAGRAMS):
            self.end.unread.append(data)

    def hang_up(self) -> None:
        if self.over == "tcp" and self in self._server.peers:
            self._server.peers.remove(self)
            self.carry(partial(self._arrive, b""))
            self.carry(partial(self._server.handlers.left, self))


class _Server:
    def __init__(
        self, address: str, over: str, handlers: Handlers, carry: Callable[[Callable[[], object]], None]
    ) -> None:
        self.address, self.over, self.handlers, self.carry = address, over, handlers, carry
        self.peers: list[_Peer] = []
        self.open = True
        if over == "pty":
            _Peer(self)

    def close(self) -> None:
        self.open = False
        for peer in list(self.peers):
            peer.hang_up()
        self.peers.clear()


class Simulation(Runtime):
    """It is both the box's `Runtime` and the stand-ins' `Network`, and never reaches a real socket."""

    def __init__(self) -> None:
        self._scheduler = scheduler = Scheduler()
        super().__init__(lambda: scheduler.now)
        self.later = scheduler.later
        self.latency = 0.001  # seconds, each way
        self._servers: dict[str, _Server] = {}
        self._ports = count(50_000)
        self._ends: list[_End] = []
        self._under_way: deque[tuple[float, Callable[[], object]]] = deque()
        self._stalled = False
        self._stack = ExitStack()
        with suppress(ImportError):  # paho takes neither a clock nor a socket from its user
            self._stack.enter_context(patch("paho.mqtt.client.time_func", self.now))
            self._stack.enter_context(
                patch(
                    "paho.mqtt.client.Client._create_socket_connection",
                    lambda client: self.connect(client.host, client.port, 0),
                )
            )

    def close(self) -> None:
        with self._stack:
            self._scheduler.close()

    # For the box

    def start(self, name: str, work: Callable[[], None]) -> _Job:
        return _Job(self._scheduler, self._scheduler.start(name, work))

    def event(self) -> _Event:
        return _Event(self._scheduler)

    def selector(self) -> _Selector:
        return _Selector(self._scheduler, self._ends)

    def connect(self, host: str, port: int, timeout: float) -> _End:
        return self._open(f"{host}:{port}", errno.ECONNREFUSED)

    def connect_udp(self, host: str, port: int) -> _End:
        return self.connect(host, port, 0)

    def open_serial(self, url: str, baud: int, timeout: float) -> _End:
        return self._open(url.removeprefix("socket://"), errno.ECONNREFUSED if "://" in url else errno.ENOENT)

    def _open(self, address: str, failure: int) -> _End:
        if not ((server := self._servers.get(address)) and server.open):
            raise _error(failure)
        self._ends.append(_End(len(self._ends), server.peers[0] if server.over == "pty" else _Peer(server)))
        return self._ends[-1]

    # For the stand-ins

    @property
    def runtime(self) -> Runtime:
        return self

    def serve(self, over: str, handlers: Handlers) -> _Server:
        address = f"/simulated/tty{next(self._ports)}" if over == "pty" else f"{HOST}:{next(self._ports)}"
        self._servers[address] = _Server(address, over, handlers, self._carry)
        return self._servers[address]

    def sleep(self, seconds: float) -> None:
        self._scheduler.wait(seconds)

    def _carry(self, arrive: Callable[[], object]) -> None:
        self._under_way.append((self.now() + self.latency, arrive))
        self.later(self.latency, self._deliver)

    def _deliver(self) -> None:
        while self._under_way and self._under_way[0][0] <= self.now() and not self._stalled:
            self._under_way.popleft()[1]()

    # Mishaps

    @contextmanager
    def stalled(self) -> Iterator[None]:
        """Nothing arrives anywhere, and nothing is lost."""
        self._stalled = True
        try:
            yield
        finally:
            self._stalled = False
            self.later(0, self._deliver)

    @contextmanager
    def frozen(self, which: Callable[[str], bool] = lambda name: True) -> Iterator[None]:
        """The threads of the box stand still, or those whose names are chosen. The layout goes on."""
        before, self._scheduler.frozen = self._scheduler.frozen, which
        try:
            yield
        finally:
            self._scheduler.frozen = before
