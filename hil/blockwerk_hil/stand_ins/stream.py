"""The far end of a serial port or of a TCP connection on loopback."""

import os
import select
import socket
import threading
import tty
from collections.abc import Callable
from contextlib import suppress


class Stream:
    """`over` is "pty" or "tcp". A new connection replaces the one before."""

    def __init__(
        self, over: str, heard: Callable[[bytes], None], greet: Callable[[], None] = lambda: None
    ) -> None:
        self._heard, self._greet, self._closing = heard, greet, False
        self._server: socket.socket | None = None
        self._line: int | None = None
        self._connection: socket.socket | None = None
        if over == "pty":
            self._line, self._slave = os.openpty()
            tty.setraw(self._slave)
            os.set_blocking(self._line, False)
            self.port = os.ttyname(self._slave)
        else:
            self._server = socket.create_server(("127.0.0.1", 0))
            self.port = f"socket://127.0.0.1:{self._server.getsockname()[1]}"
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def _serve(self) -> None:
        while not self._closing:
            sources = [each for each in (self._server and self._server.fileno(), self._line) if each]
            ready = select.select(sources, [], [], 0.02)[0]
            if self._server and self._server.fileno() in ready:
                self._drop()
                self._connection = self._server.accept()[0]
                self._connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._connection.setblocking(False)
                self._line = self._connection.fileno()
                self._greet()
            elif ready:
                data = b""
                with suppress(OSError):
                    data = os.read(ready[0], 4096)
                if data:
                    self._heard(data)
                else:
                    self._drop()

    def send(self, data: bytes) -> None:
        """What nobody reads within a second is lost."""
        with suppress(OSError, ValueError):
            while data and (line := self._line) and select.select([], [line], [], 1)[1]:
                data = data[os.write(line, data) :]

    def hang_up(self) -> None:
        """Only a network connection can be."""
        if connection := self._connection:
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def _drop(self) -> None:
        if self._connection:
            connection, self._connection, self._line = self._connection, None, None
            connection.close()

    def close(self) -> None:
        self._closing = True
        self._thread.join()
        self._drop()
        if self._server:
            self._server.close()
        elif self._line:
            os.close(self._line)
            os.close(self._slave)
            self._line = None
