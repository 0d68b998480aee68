"""A WebSocket server on any `Network`. The library keeps the protocol."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from http import HTTPStatus

from websockets.frames import Frame, Opcode
from websockets.http11 import Request
from websockets.protocol import State
from websockets.server import ServerProtocol

from blockwerk_hil.stand_ins.network import Handlers, Network, Peer


class WebSocket:
    def __init__(self, peer: Peer) -> None:
        self.protocol, self._peer, self.hang_up = ServerProtocol(), peer, peer.hang_up

    def send(self, text: bytes) -> None:
        if self.protocol.state is State.OPEN:
            self.protocol.send_text(text)
            self.flush()

    def flush(self) -> None:
        for data in self.protocol.data_to_send():
            if data:
                self._peer.send(data)
            else:
                self.hang_up()


class WebSocketServer:
    """It serves one path, and holds `lock` while it calls the others."""

    def __init__(
        self,
        network: Network,
        path: str,
        lock: AbstractContextManager[object],
        joined: Callable[[WebSocket], None],
        heard: Callable[[WebSocket, bytes], None],
        left: Callable[[WebSocket], None],
    ) -> None:
        self._path, self._lock, self._joined, self._heard, self._left = path, lock, joined, heard, left
        self._clients: dict[Peer, WebSocket] = {}
        server = network.serve("tcp", Handlers(self._read, self._join, self._leave))
        self.address, self.close = server.address, server.close

    def _join(self, peer: Peer) -> None:
        self._clients[peer] = WebSocket(peer)

    def _leave(self, peer: Peer) -> None:
        with self._lock:
            self._left(self._clients.pop(peer))

    def _read(self, peer: Peer, data: bytes) -> None:
        with self._lock:
            protocol = (client := self._clients[peer]).protocol
            protocol.receive_data(data)
            for event in protocol.events_received():
                if isinstance(event, Request) and event.path == self._path:
                    protocol.send_response(protocol.accept(event))
                    self._joined(client)
                elif isinstance(event, Request):
                    protocol.send_response(protocol.reject(HTTPStatus.NOT_FOUND, ""))
                elif isinstance(event, Frame) and event.opcode is Opcode.TEXT:
                    self._heard(client, bytes(event.data))
            client.flush()
