"""The serial port or socket of one track, served by its own thread.

A FREMO peer is silent for hours and never says anything twice. So silence is no fault here, nothing
that arrives is dropped, and nothing that was meant for one connection is written to the next.
"""

import os
import select
import socket
import termios
import threading
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import closing, suppress

import serial

from blockwerk.devices.lines.fremo.channel import Event, News
from blockwerk.devices.lines.fremo.messages import Decoder
from blockwerk.devices.lines.fremo.spec import FREMO_BAUD, UnfitError, address
from blockwerk.devices.lines.listening import Listening
from blockwerk.reading.problems import InputError

RETRY = 0.5
_PATIENCE = 2.0  # seconds, for connecting, writing and closing
_MOST_UNREAD = 64  # beyond this the kernel's buffer holds what comes
_LOST = (OSError, termios.error, ValueError)
# Only the kernel can find out that a peer has lost its power: after 2 s of silence and 3 probes.
_KEEP_ALIVE = {"TCP_KEEPIDLE": 2, "TCP_KEEPINTVL": 1, "TCP_KEEPCNT": 3, "TCP_USER_TIMEOUT": 5000}

_Connection = serial.Serial | socket.socket


class FremoPort:
    def __init__(self, port: str, wake: Callable[[], None]) -> None:
        self.port = port
        self.fault: str | None = None
        self.events: deque[Event] = deque()
        self._wake = wake
        self._outbox: deque[tuple[bytes, bool]] = deque()
        self._listener: Listening | None = None
        try:
            self._address = address(port)
            if self._address and port.lower().startswith("listen:"):
                self._listener = Listening(*self._address)
        except (UnfitError, OSError) as error:
            raise InputError(f"line {port}: {error}") from None
        self._closing = threading.Event()
        self._nudged, self._nudge = os.pipe()
        os.set_blocking(self._nudge, False)
        self._thread = threading.Thread(target=self._run, name=f"line {port}", daemon=True)
        self._thread.start()

    def write(self, data: bytes, receipt: bool = False) -> None:
        self._outbox.append((data, receipt))
        with suppress(BlockingIOError):
            os.write(self._nudge, b".")

    def close(self) -> None:
        self._closing.set()
        self.write(b"")
        self._thread.join(_PATIENCE)
        if not self._thread.is_alive():
            os.close(self._nudged)
            os.close(self._nudge)

    def _tell(self, *events: Event) -> None:
        if events:
            self.events.extend(events)
            self._wake()

    def _run(self) -> None:
        while not self._closing.is_set():
            try:
                if (connection := self._open()) is not None:
                    with closing(connection):
                        self._serve(connection)
            except _LOST as error:
                self.fault = f"{self.port}: {error}"
                self._closing.wait(RETRY)
        if self._listener:
            self._listener.close()

    def _open(self) -> _Connection | None:
        if self._address is None:
            return serial.Serial(self.port, FREMO_BAUD, timeout=0, write_timeout=_PATIENCE, exclusive=True)
        if self._listener is None:
            connection = socket.create_connection(self._address, _PATIENCE)
        else:
            listener, self.fault = self._listener.bound(), None
            if listener not in self._wait([listener]):
                return None
            connection = listener.accept()[0]
        connection.settimeout(_PATIENCE)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for name, value in _KEEP_ALIVE.items():
            if hasattr(socket, name):
                connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)
        return connection

    def _wait(self, sources: list[_Connection], seconds: float | None = None) -> Sequence[object]:
        ready = select.select([self._nudged, *sources], [], [], seconds)[0]
        if self._nudged in ready:
            os.read(self._nudged, 4096)
        return ready

    def _serve(self, connection: _Connection) -> None:
        decoder = Decoder()
        self._outbox.clear()
        self.fault = None
        self._tell(News.OPENED)
        try:
            while not self._closing.is_set():
                listeners = [self._listener.bound()] if self._listener else []
                behind = len(self.events) > _MOST_UNREAD
                ready = self._wait([], 0.01) if behind else self._wait([connection, *listeners])
                # Reading comes first: what was waiting is no answer to what is written now.
                if connection in ready:
                    self._tell(*decoder.feed(self._read(connection)))
                elif listeners and listeners[0] in ready:
                    with suppress(OSError):
                        listeners[0].accept()[0].close()  # a track has one neighbour
                while self._outbox:
                    self._write(connection, *self._outbox.popleft())
        finally:
            self._tell(News.CLOSED)

    @staticmethod
    def _read(connection: _Connection) -> bytes:
        if isinstance(connection, serial.Serial):
            return connection.read(256)
        if data := connection.recv(256):
            return data
        raise ConnectionError("the other end has closed the connection")

    def _write(self, connection: _Connection, data: bytes, receipt: bool) -> None:
        if isinstance(connection, serial.Serial):
            connection.write(data)
            if receipt:
                connection.flush()  # until it has left the UART
        else:
            connection.sendall(data)
        if receipt:
            self._tell(News.WRITTEN)
