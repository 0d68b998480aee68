"""The messages of the field block: one byte in a SLIP packet, with no address, number or checksum."""

from enum import IntEnum
from typing import NamedTuple

_END = b"\xc0"
_ACKNOWLEDGED = 100  # an acknowledgement is its message plus this


class Message(IntEnum):
    KLICK_KLACK = 0x28
    VORBLOCK = 0x2A
    RUECKBLOCK = 0x2B
    ERLAUBNIS = 0x2C
    ANFRAGE = 0x2D


class Acknowledged(NamedTuple):
    """It moves no field, which the protocol forbids. It only shows what kind of box the peer is."""

    message: Message


_BLOCKING = [message for message in Message if message is not Message.KLICK_KLACK]
_HEEDED: dict[bytes, Message | Acknowledged] = {bytes([message]): message for message in _BLOCKING}
_HEEDED |= {bytes([message + _ACKNOWLEDGED]): Acknowledged(message) for message in _BLOCKING}


def packet(message: Message) -> bytes:
    return _END + bytes([message]) + _END


def acknowledgement(message: Message) -> bytes:
    return _END + bytes([message + _ACKNOWLEDGED]) + _END


class Decoder:
    """Picks out the four messages that work the block, and their acknowledgements."""

    def __init__(self) -> None:
        # The port may have opened within a longer packet, whose last byte must not pass for a message.
        self._rest = b"??"

    def feed(self, data: bytes) -> list[Message | Acknowledged]:
        *packets, rest = (self._rest + data).split(_END)
        self._rest = rest[:2]  # enough to know that it is too long; none of these is ever escaped
        return [_HEEDED[each] for each in packets if each in _HEEDED]
