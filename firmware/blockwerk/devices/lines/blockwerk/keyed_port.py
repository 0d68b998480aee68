"""Authenticates the frames of a line by a key that its two ends share."""

import hmac
from collections.abc import Callable

from blockwerk.devices.credentials import Secret
from blockwerk.devices.lines.blockwerk.frame import LONGEST
from blockwerk.devices.port import AnyPort, Deliver
from blockwerk.reading.problems import InputError

SHORTEST_KEY = 16
_END = b"\xc0"  # of SLIP. A frame has it at both ends and nowhere between
_TAG = 32  # hexadecimal digits, so that a tag needs no escaping


class KeyedPort:
    """Each frame ends in an HMAC of itself and its direction. The link refuses one that is replayed."""

    def __init__(
        self, key: Secret, box: str, neighbour: str, deliver: Deliver, open_port: Callable[[Deliver], AnyPort]
    ) -> None:
        self._key, self._deliver = key.read(), deliver
        if len(self._key) < SHORTEST_KEY:
            raise InputError(f"{key} is too short: it needs {SHORTEST_KEY} characters or more")
        self._out, self._in = f"{box}>{neighbour}:".encode(), f"{neighbour}>{box}:".encode()
        self._rest = b""
        self._forged = False
        self._port = open_port(self._receive)

    @property
    def fault(self) -> str | None:
        return self._port.fault or ("its frames do not bear this box's key" if self._forged else None)

    def _tag(self, direction: bytes, frame: bytes) -> bytes:
        return hmac.digest(self._key, direction + frame, "sha256").hex()[:_TAG].encode()

    def send(self, data: bytes) -> None:
        frame = data.strip(_END)
        self._port.send(_END + frame + self._tag(self._out, frame) + _END)

    def _receive(self, data: bytes) -> None:
        *pieces, rest = (self._rest + data).split(_END)
        self._rest = rest[-2 * LONGEST - _TAG :]
        for piece in filter(None, pieces):
            frame, tag = piece[:-_TAG], piece[-_TAG:]
            self._forged = not hmac.compare_digest(tag, self._tag(self._in, frame))
            if not self._forged:
                self._deliver(_END + frame + _END)

    def close(self) -> None:
        self._port.close()
