"""A serial port or socket that comes back after being unplugged.

Its own thread does whatever may have to wait. A frame is written at once if there is room for it, and a
loop that asks for `fileno` reads for itself, so a sound line wakes no thread.
"""

import os
import select
import socket
import termios
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from urllib.parse import urlsplit

import serial
from serial.urlhandler import protocol_socket

from blockwerk.devices.lines.carriers import port_forms
from blockwerk.devices.lines.conversation import TIME_OUT
from blockwerk.devices.lines.listening import Listening
from blockwerk.devices.model import LineSpec
from blockwerk.reading.problems import InputError

_RETRY = 0.5
_LOST = (OSError, termios.error, ValueError)  # what pyserial raises for a device that has gone


_Serial = serial.Serial | protocol_socket.Serial


class _Accepted(protocol_socket.Serial):
    """pyserial's `socket://`, on a connection that came in."""

    def __init__(self, connection: socket.socket) -> None:
        super().__init__(timeout=0, write_timeout=TIME_OUT)
        connection.setblocking(False)
        self._socket, self.logger, self.is_open = connection, None, True


class Port:
    def __init__(self, spec: LineSpec, deliver: Callable[[bytes], None]) -> None:
        self.spec = spec
        self.fault: str | None = None
        self._deliver = deliver
        self._outbox: deque[bytes] = deque(maxlen=4)  # older frames are of no use to anyone
        self._listener = self._listen(spec.port)
        self._serial: _Serial | None = None
        self._heard = 0.0
        self._closing = False
        self._lock = threading.Lock()  # for the three below; it is never held while waiting
        self._descriptor: int | None = None
        self._backlog = False  # the thread has something to write
        self._lent = False  # the descriptor is in `_arrivals`
        self._arrivals: select.epoll | None = None
        self._ailing = False
        self._woken, self._wake = os.pipe()
        os.set_blocking(self._wake, False)
        self._thread = threading.Thread(target=self._run, name=f"line {spec.port}", daemon=True)
        self._thread.start()

    @staticmethod
    def _listen(port: str) -> Listening | None:
        scheme, is_url, _ = port.partition("://")
        if not is_url:
            return None
        try:
            url = urlsplit(port)
            if scheme not in ("socket", "listen") or not url.hostname or not url.port:
                raise ValueError(f"write {port_forms()}")
            return Listening(url.hostname, url.port) if scheme == "listen" else None
        except (ValueError, OSError) as error:
            raise InputError(f"line {port}: {error}") from None

    def send(self, data: bytes) -> None:
        with self._lock:
            if self._descriptor is not None and not self._backlog:
                with suppress(OSError):  # the thread will meet it too
                    data = data[os.write(self._descriptor, data) :]
            if data:
                self._outbox.append(data)
                self._backlog = True
                self._rouse()

    def fileno(self) -> int:
        if self._arrivals is None:
            self._arrivals = select.epoll()
            self._rouse()
        return self._arrivals.fileno()

    def fetch(self) -> None:
        with self._lock:
            if not self._lent or self._descriptor is None:
                return
            try:
                data = os.read(self._descriptor, 4096)
            except BlockingIOError:
                return
            except OSError:
                data = b""
            if not data:  # the thread reads from now on, and finds out what is wrong
                self._ailing = True
                self._lend(False)
                self._rouse()
                return
        self._heard = time.monotonic()
        self._deliver(data)

    def _lend(self, lent: bool) -> None:
        if lent != self._lent and self._arrivals is not None and self._descriptor is not None:
            self._lent = lent
            if lent:
                self._arrivals.register(self._descriptor, select.EPOLLIN)
            else:
                self._arrivals.unregister(self._descriptor)

    def _rouse(self) -> None:
        with suppress(BlockingIOError):
            os.write(self._wake, b".")

    def close(self) -> None:
        self._closing = True
        self._rouse()
        self._thread.join(TIME_OUT)
        if not self._thread.is_alive():
            os.close(self._woken)
            os.close(self._wake)
            if self._arrivals is not None:
                self._arrivals.close()

    def _run(self) -> None:
        while not self._closing:
            try:
                if self._serial is None and self._listener is None:
                    self._use(self._open())
                self._serve()
            except _LOST as error:
                self.fault = str(error)
                self._use(None)  # while it stays open, the adapter would return under another name
                self._outbox.clear()
                until = time.monotonic() + _RETRY
                while not self._closing and time.monotonic() < until:
                    time.sleep(_RETRY / 10)
        self._use(None)
        if self._listener:
            self._listener.close()

    def _open(self) -> serial.Serial:
        return serial.serial_for_url(
            self.spec.port, self.spec.baud, timeout=0, write_timeout=TIME_OUT, exclusive=True
        )

    def _use(self, port: _Serial | None) -> None:
        with self._lock:
            self._lend(False)
            self._descriptor, self._ailing = None if port is None else port.fileno(), False
        if self._serial is not None:
            with suppress(*_LOST):
                self._serial.close()
        self._serial = port
        if port is None:
            return
        self.fault, self._heard = None, time.monotonic()
        if connection := getattr(port, "_socket", None):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        elif isinstance(port, serial.Serial):
            with suppress(*_LOST, NotImplementedError):
                port.set_low_latency_mode(True)  # FTDI adapters otherwise hold a frame back for 16 ms

    def _serve(self) -> None:
        port, listener = self._serial, self._listener.bound() if self._listener else None
        if listener is not None and port is None:
            self.fault = None
        with self._lock:
            self._lend(not self._ailing)
        read = (None if self._lent else port, listener)
        sources = [self._woken, *(source.fileno() for source in read if source is not None)]
        ready = select.select(sources, [], [], TIME_OUT if hasattr(port, "_socket") else None)[0]
        if self._woken in ready:
            os.read(self._woken, 4096)
        while self._outbox:
            data = self._outbox.popleft()
            if port is not None:
                port.write(data)
        with self._lock:
            self._backlog = bool(self._outbox)
        if port is not None and port.fileno() in ready:
            self._deliver(port.read(4096))
            self._heard = time.monotonic()
        # A peer that lost its power never closes the connection.
        silent = time.monotonic() - self._heard > TIME_OUT
        if listener is not None and listener.fileno() in ready:
            connection = listener.accept()[0]
            self._use(_Accepted(connection)) if port is None or silent else connection.close()
        elif listener is None and silent and hasattr(port, "_socket"):
            raise TimeoutError("the other end says nothing")
