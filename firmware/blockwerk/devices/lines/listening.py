"""The socket of a line that waits to be called."""

import errno
import socket


class Listening:
    """Its address may come later, as one from DHCP does after a boot. A port that is taken is an error."""

    def __init__(self, host: str, port: int) -> None:
        self._address = host, port
        self._socket: socket.socket | None = None
        try:
            self.bound()
        except OSError as error:
            if error.errno in (errno.EADDRINUSE, errno.EACCES):
                raise

    def bound(self) -> socket.socket:
        """Raises OSError for as long as the address is not there."""
        if self._socket is None:
            family = socket.AF_INET6 if ":" in self._address[0] else socket.AF_INET
            self._socket = socket.create_server(self._address, family=family)
            self._socket.setblocking(False)
        return self._socket

    def close(self) -> None:
        if self._socket:
            self._socket.close()
