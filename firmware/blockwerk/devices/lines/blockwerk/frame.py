"""Frames on the block line: SLIP around a header, numbered records and a CRC-32."""

import struct
import zlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from blockwerk.logic.part import Record

VERSION = 1
LONGEST = 4096
LIVE, FULL = 1, 2
_HEADER = struct.Struct("<BBHHHIIII")
_END, _ESC, _ESC_END, _ESC_ESC = b"\xc0", b"\xdb", b"\xdb\xdc", b"\xdb\xdd"


class Frame(NamedTuple):
    version: int
    flags: int
    sender: int
    receiver: int
    digest: int
    session: int
    number: int
    echo_session: int
    echo_number: int
    body: bytes = b""


def address(installation: str, box: str) -> int:
    return zlib.crc32(f"{installation}/{box}".encode()) & 0xFFFF


def encode(frame: Frame) -> bytes:
    data = _HEADER.pack(*frame[:-1]) + frame.body
    data += zlib.crc32(data).to_bytes(4, "little")
    return _END + data.replace(_ESC, _ESC_ESC).replace(_END, _ESC_END) + _END


class Decoder:
    """Cuts a stream of bytes into frames, and counts what is damaged."""

    def __init__(self) -> None:
        self.damaged = 0
        self._rest = b""

    def feed(self, data: bytes) -> Iterator[Frame]:
        *pieces, rest = (self._rest + data).split(_END)
        self._rest = rest[-2 * LONGEST :]
        for piece in filter(None, pieces):
            piece = piece.replace(_ESC_END, _END).replace(_ESC_ESC, _ESC)
            if len(piece) < 5 or zlib.crc32(piece[:-4]).to_bytes(4, "little") != piece[-4:]:
                self.damaged += 1
            elif piece[0] != VERSION:
                yield Frame(piece[0], 0, 0, 0, 0, 0, 0, 0, 0)  # the rest may mean something else there
            elif len(piece) < _HEADER.size + 4:
                self.damaged += 1
            else:
                yield Frame._make((*_HEADER.unpack_from(piece), piece[_HEADER.size : -4]))


def pack(items: dict[int, Record]) -> bytes:
    body = bytearray()
    for number, record in items.items():
        for value in (number, *record):
            while value > 0x7F:
                body.append(value & 0x7F | 0x80)
                value >>= 7
            body.append(value)
    return bytes(body)


def unpack(body: bytes, widths: Sequence[int]) -> dict[int, Record] | None:
    """The records of a body, or None if it is not made of the items that `widths` describes."""
    values, value, shift = [], 0, 0
    for byte in body:
        value |= (byte & 0x7F) << shift
        shift += 7
        if value >> 32 or shift > 35:
            return None
        if byte < 0x80:
            values.append(value)
            value = shift = 0
    items, at = {}, 0
    while at < len(values):
        number = values[at]
        if number >= len(widths) or at + widths[number] >= len(values):
            return None
        items[number] = tuple(values[at + 1 : at + 1 + widths[number]])
        at += 1 + widths[number]
    return None if shift else items
