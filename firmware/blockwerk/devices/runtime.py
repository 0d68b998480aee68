"""The clock, threads and connections that a driver works with. The bench hands it simulated ones."""

import select
import socket
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Protocol, cast


class Job(Protocol):
    """As much of a `threading.Thread` as a driver needs."""

    def is_alive(self) -> bool: ...

    def join(self, timeout: float | None = None) -> None: ...


class Event(Protocol):
    """A `threading.Event`."""

    def is_set(self) -> bool: ...

    def set(self) -> None: ...

    def clear(self) -> None: ...

    def wait(self, timeout: float | None = None) -> bool: ...


class Socket(Protocol):
    """As much of a connected socket as a driver needs."""

    def fileno(self) -> int: ...

    def sendall(self, data: bytes, /) -> None: ...

    def recv(self, size: int, /) -> bytes: ...

    def close(self) -> None: ...


class SerialPort(Protocol):
    """As much of a port of pySerial as a driver needs. `read` never waits."""

    def fileno(self) -> int: ...

    def write(self, data: bytes, /) -> object: ...

    def read(self, size: int, /) -> bytes: ...

    def close(self) -> None: ...


class Selector(Protocol):
    """Where one thread waits for its connections, and can be woken by any other."""

    def wait(self, seconds: float, reading: Iterable[int], writing: Iterable[int] = ()) -> set[int]:
        """Returns the descriptors that have something to read."""

    def wake(self) -> None: ...

    def close(self) -> None: ...


class _Poll:
    def __init__(self) -> None:
        self._woken, self._wake = socket.socketpair()
        self._wake.setblocking(False)

    def wait(self, seconds: float, reading: Iterable[int], writing: Iterable[int] = ()) -> set[int]:
        poll = select.poll()
        for descriptor in (self._woken.fileno(), *reading):
            poll.register(descriptor, select.POLLIN)
        for descriptor in writing:
            poll.register(descriptor, select.POLLIN | select.POLLOUT)
        ready = {descriptor for descriptor, events in poll.poll(1000 * seconds) if events & ~select.POLLOUT}
        if self._woken.fileno() in ready:
            self._woken.recv(4096)
        return ready

    def wake(self) -> None:
        with suppress(OSError):
            self._wake.send(b".")

    def close(self) -> None:
        self._woken.close()
        self._wake.close()


class Runtime:
    """This computer as it is. A controller and its drivers share one, and so they share one clock."""

    def __init__(self, now: Callable[[], float] = time.monotonic) -> None:
        self.now = now

    def start(self, name: str, work: Callable[[], None]) -> Job:
        thread = threading.Thread(target=work, name=name, daemon=True)
        thread.start()
        return thread

    def event(self) -> Event:
        return threading.Event()

    def selector(self) -> Selector:
        return _Poll()

    def connect(self, host: str, port: int, timeout: float) -> Socket:
        connection = socket.create_connection((host, port), timeout)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return connection

    def connect_udp(self, host: str, port: int) -> Socket:
        """It never waits, and drops what anybody else sends."""
        family, kind, _, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)[0]
        connection = socket.socket(family, kind)
        try:
            connection.connect(address)
        except OSError:
            connection.close()
            raise
        connection.setblocking(False)
        return connection

    def open_serial(self, url: str, baud: int, timeout: float) -> SerialPort:
        """`url` is a device or `socket://HOST:PORT`. A write may take `timeout`."""
        import serial  # reading a file needs no serial port

        port = serial.serial_for_url(url, baud, timeout=0, write_timeout=timeout, exclusive=True)
        if connection := getattr(port, "_socket", None):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return cast(SerialPort, port)


SYSTEM = Runtime()
