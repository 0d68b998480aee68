"""Messages in a stream: as they are on a serial interface, and as lines of text from an LbServer."""

import re
from contextlib import suppress

from blockwerk.devices.buses.loconet.messages import length, sound

DAMAGED = b""  # in place of what may have been a message
_PIECE = re.compile(rb"[\x80-\xff][\x00-\x7f]*|[\x00-\x7f]+")  # only an opcode has its top bit set
_LINE_END = re.compile(rb"[\r\n]")
_TOKEN = re.compile(rb"(VERSION|SENT|TIMESTAMP|BREAK)\b")  # after a break, the sender tries again
_LONGEST_LINE = 512


class Binary:
    def __init__(self) -> None:
        self._rest = b""

    def wrap(self, message: bytes) -> bytes:
        return message

    def feed(self, data: bytes) -> list[bytes]:
        pieces: list[bytes] = _PIECE.findall(self._rest + data)
        self._rest, found = b"", []
        if pieces and pieces[-1][0] > 0x7F and len(pieces[-1]) < (length(pieces[-1]) or 2):
            self._rest = pieces.pop()
        for piece in pieces:
            message = piece[: length(piece)]
            if sound(message):
                found.append(message)
            if not sound(piece):
                found.append(DAMAGED)
        return found


class Lines:
    def __init__(self) -> None:
        self._rest = b""

    def wrap(self, message: bytes) -> bytes:
        return f"SEND {message.hex(' ').upper()}\r\n".encode()

    def feed(self, data: bytes) -> list[bytes]:
        *lines, rest = _LINE_END.split(self._rest + data)
        self._rest = rest if len(rest) < _LONGEST_LINE else b"?"
        return [_received(line) for line in lines if line and not _TOKEN.match(line)]


def _received(line: bytes) -> bytes:
    token, _, dump = line.partition(b" ")
    with suppress(ValueError):
        if token == b"RECEIVE" and sound(message := bytes(int(word, 16) for word in dump.split())):
            return message
    return DAMAGED
