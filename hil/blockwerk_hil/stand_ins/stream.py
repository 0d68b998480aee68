"""The far end of a serial port, or of a TCP port that serves one client at a time."""

from collections.abc import Callable

from blockwerk_hil.stand_ins.network import Handlers, Network, Peer


class Stream:
    """`over` is "pty" or "tcp". A new connection replaces the one before."""

    def __init__(
        self,
        network: Network,
        over: str,
        heard: Callable[[bytes], None],
        greet: Callable[[], None] = lambda: None,
    ) -> None:
        self._greet = greet
        self._peer: Peer | None = None
        server = network.serve(over, Handlers(lambda peer, data: heard(data), self._join))
        self.port, self.close = "socket://" * (over == "tcp") + server.address, server.close

    def _join(self, peer: Peer) -> None:
        self.hang_up()
        self._peer = peer
        self._greet()

    def send(self, data: bytes) -> None:
        if peer := self._peer:
            peer.send(data)

    def hang_up(self) -> None:
        """Only a network connection can be."""
        if peer := self._peer:
            peer.hang_up()
