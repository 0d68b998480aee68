"""Where a stand-in meets a box: on this computer's loopback in real time, or in a simulation."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from blockwerk.devices.runtime import Runtime

HOST = "127.0.0.1"


class Peer(Protocol):
    """A client of a stand-in, or whatever is on its serial port."""

    def send(self, data: bytes) -> None:
        """What cannot be delivered is lost."""

    def hang_up(self) -> None:
        """Ends a TCP connection, and does nothing to any other."""


def _nothing(peer: Peer) -> None:
    pass


class Handlers(NamedTuple):
    """What a server does for its clients. A serial port is joined at once, and only TCP is ever left."""

    heard: Callable[[Peer, bytes], None]
    joined: Callable[[Peer], None] = _nothing
    left: Callable[[Peer], None] = _nothing


class Server(Protocol):
    address: str  # a device, or HOST:PORT

    def close(self) -> None: ...


class Network(Protocol):
    @property
    def runtime(self) -> Runtime:
        """For the box and its drivers."""

    def serve(self, over: str, handlers: Handlers) -> Server:
        """`over` is "pty", "tcp" or "udp"."""

    def later(self, seconds: float, work: Callable[[], object]) -> None: ...

    def sleep(self, seconds: float) -> None: ...
