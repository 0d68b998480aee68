"""Real sockets on loopback and real pseudo-terminals, in real time."""

import os
import select
import socket
import threading
import time
import tty
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial

from blockwerk.devices.runtime import SYSTEM
from blockwerk_hil.stand_ins.network import HOST, Handlers


class _Line:
    """A serial port or a TCP connection."""

    def __init__(self, descriptor: int, connection: socket.socket | None = None) -> None:
        self.descriptor, self.connection = descriptor, connection
        os.set_blocking(descriptor, False)

    def send(self, data: bytes) -> None:
        """What nobody reads within a second is lost."""
        with suppress(OSError, ValueError):
            while data and select.select([], [self.descriptor], [], 1)[1]:
                data = data[os.write(self.descriptor, data) :]

    def hang_up(self) -> None:
        if self.connection:
            with suppress(OSError):
                self.connection.shutdown(socket.SHUT_RDWR)


class _Sender:
    """Somebody who has sent a datagram."""

    def __init__(self, server: socket.socket, address: tuple[str, int]) -> None:
        self._server, self._address = server, address

    def send(self, data: bytes) -> None:
        with suppress(OSError):
            self._server.sendto(data, self._address)

    def hang_up(self) -> None:
        pass


class _Server:
    def __init__(self, over: str, handlers: Handlers) -> None:
        self._handlers, self._closing, self._stack = handlers, False, ExitStack()
        self._sources: dict[int, Callable[[], None]] = {}
        self._senders: dict[tuple[str, int], _Sender] = {}
        if over == "pty":
            master, slave = os.openpty()
            for each in (master, slave):
                self._stack.callback(os.close, each)
            tty.setraw(slave)
            self.address = os.ttyname(slave)
            self._join(_Line(master))
        else:
            kind = socket.SOCK_STREAM if over == "tcp" else socket.SOCK_DGRAM
            self._socket = self._stack.enter_context(socket.socket(socket.AF_INET, kind))
            self._socket.bind((HOST, 0))
            if over == "tcp":
                self._socket.listen()
            self.address = f"{HOST}:{self._socket.getsockname()[1]}"
            self._sources[self._socket.fileno()] = self._accept if over == "tcp" else self._receive
        self._thread = SYSTEM.start(self.address, self._serve)

    def _serve(self) -> None:
        while not self._closing:
            for descriptor in select.select(list(self._sources), [], [], 0.02)[0]:
                self._sources[descriptor]()

    def _accept(self) -> None:
        connection = self._stack.enter_context(self._socket.accept()[0])
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._join(_Line(connection.fileno(), connection))

    def _join(self, line: _Line) -> None:
        self._sources[line.descriptor] = partial(self._read, line)
        self._stack.callback(setattr, line, "descriptor", -1)  # its number may be given to another
        self._handlers.joined(line)

    def _read(self, line: _Line) -> None:
        data = b""
        with suppress(OSError):
            data = os.read(line.descriptor, 4096)
        if data:
            self._handlers.heard(line, data)
        elif line.connection:
            del self._sources[line.descriptor]
            line.hang_up()
            self._handlers.left(line)

    def _receive(self) -> None:
        datagram, address = self._socket.recvfrom(1472)
        self._handlers.heard(self._senders.setdefault(address, _Sender(self._socket, address)), datagram)

    def close(self) -> None:
        self._closing = True
        self._thread.join()
        self._stack.close()


class Loopback:
    """The `Network` for tests that need the kernel, another process or another's library."""

    runtime = SYSTEM

    def serve(self, over: str, handlers: Handlers) -> _Server:
        return _Server(over, handlers)

    def later(self, seconds: float, work: Callable[[], object]) -> None:
        timer = threading.Timer(seconds, work)
        timer.daemon = True
        timer.start()

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)
