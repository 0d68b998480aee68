"""JSON messages over a WebSocket. The library keeps the protocol, and this keeps the socket."""

import json
from collections.abc import Iterator
from contextlib import closing, suppress

from websockets.client import ClientProtocol
from websockets.frames import DATA_OPCODES, Frame
from websockets.protocol import State
from websockets.uri import parse_uri

from blockwerk.devices.buses.jmri.spec import JmriSpec
from blockwerk.devices.runtime import Runtime

_TIMEOUT = 2.0
_LONGEST = 2**23  # bytes; JMRI sends all of a table whenever that gains a row


class Connection:
    """It follows neither a proxy nor a redirection, so it reaches only the host that was named."""

    def __init__(self, spec: JmriSpec, runtime: Runtime) -> None:
        self._protocol = ClientProtocol(parse_uri(spec.port), max_size=_LONGEST)
        self._message = bytearray()
        self._socket = runtime.connect(*spec.host, _TIMEOUT)

    def fileno(self) -> int:
        return self._socket.fileno()

    def open(self) -> None:
        self._protocol.send_request(self._protocol.connect())
        self._flush()

    def send(self, message: object) -> None:
        self._protocol.send_text(json.dumps(message, separators=(",", ":")).encode())
        self._flush()

    def _flush(self) -> None:
        self._socket.sendall(b"".join(self._protocol.data_to_send()))

    def receive(self) -> Iterator[object]:
        """Call it when there is something to read. What is not JSON is dropped."""
        if not (data := self._socket.recv(2**16)):
            raise OSError("it has closed the connection")
        self._protocol.receive_data(data)
        if error := self._protocol.handshake_exc:
            raise OSError(f"this is not its web server: {error}")
        if self._protocol.state not in (State.CONNECTING, State.OPEN) or self._protocol.parser_exc:
            raise OSError(str(self._protocol.parser_exc or "it has closed the connection"))
        self._flush()
        for event in self._protocol.events_received():
            if isinstance(event, Frame) and event.opcode in DATA_OPCODES:
                self._message += event.data
                if event.fin:
                    yield self._decode()

    def _decode(self) -> object:
        text, self._message = self._message, bytearray()
        with suppress(ValueError, RecursionError):
            return json.loads(text)
        return None

    def close(self) -> None:
        with closing(self._socket), suppress(OSError):
            if self._protocol.state is State.OPEN:
                self.send({"type": "goodbye"})
                self._protocol.send_close(1000)
                self._flush()
