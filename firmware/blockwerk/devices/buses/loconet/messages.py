"""The messages of the LocoNet Personal Edition that a signal box sends or heeds."""

from functools import reduce
from operator import xor
from typing import NamedTuple

from blockwerk.devices.buses.loconet.spec import INTERROGATED

_POWER_OFF, _POWER_ON = 0x82, 0x83
_SWITCH, _SWITCH_REPORT, _INPUT_REPORT, _LONG_ACK = 0xB0, 0xB1, 0xB2, 0xB4
_ASK_SLOT, _ASK_SWITCH, _SWITCH_WITH_ACK, _SLOT, _PACKET = 0xBB, 0xBC, 0xBD, 0xE7, 0xED
_SPECIAL_SLOTS = 120
_REPEATS = 2  # of a packet on the track


class Input(NamedTuple):
    pin: str
    level: bool


class Throw(NamedTuple):
    """A command to a turnout, or a decoder's word on its outputs. Neither is the blades."""

    pin: str
    thrown: bool
    command: bool


class Aspect(NamedTuple):
    pin: str
    aspect: int


class Power(NamedTuple):
    on: bool
    asked: bool  # from a slot, and not an announcement


class Refusal(NamedTuple):
    """The command station has not taken the last command."""


class Position(NamedTuple):
    """What the command station last told the turnout that was last asked about."""

    thrown: bool


class Interrogation(NamedTuple):
    """Somebody has asked the modules for their inputs."""


Meaning = Input | Throw | Aspect | Power | Refusal | Position | Interrogation


def _sealed(*body: int) -> bytes:
    return bytes([*body, reduce(xor, body, 0xFF)])


def length(start: bytes) -> int | None:
    """Of the message that begins so, once that can be told."""
    if start[0] < 0xE0:
        return 2 + (start[0] >> 4 & 6)
    return start[1] if len(start) > 1 else None


def sound(message: bytes) -> bool:
    framed = len(message) > 1 and message[0] > 0x7F and message[1:].isascii()
    return framed and length(message) == len(message) and reduce(xor, message) == 0xFF


def switch(address: int, thrown: bool, on: bool) -> bytes:
    high, low = divmod(address - 1, 128)
    return _sealed(_SWITCH, low, (not thrown) << 5 | on << 4 | high)


def ask_position(address: int) -> bytes:
    return _sealed(_ASK_SWITCH, *reversed(divmod(address - 1, 128)))


def aspect(address: int, number: int) -> bytes:
    """A DCC packet for an extended accessory decoder, which the command station puts on the track."""
    board, output = divmod(address + 3, 4)
    packet = (0x80 | board & 0x3F, (~board >> 6 & 7) << 4 | output << 1 | 1, number)
    tops = sum(byte >> 7 << place for place, byte in enumerate(packet))
    return _sealed(_PACKET, 11, 0x7F, len(packet) << 4 | _REPEATS, tops, *(b & 0x7F for b in packet), 0, 0)


def is_command(message: bytes) -> bool:
    """Whether a refusal or a position that follows is meant for it. They name no address."""
    return message[0] in (_SWITCH, _ASK_SWITCH, _PACKET)


ASK_STATION = _sealed(_ASK_SLOT, 1, 0)  # not every station serves slot 0
# With the output off, as JMRI sends them, so that a decoder on one of these addresses stays still.
QUESTIONS = tuple(switch(address, thrown, on=False) for thrown in (False, True) for address in INTERROGATED)


def meaning(message: bytes) -> Meaning | None:
    """Of a sound message."""
    opcode = message[0]
    if opcode in (_POWER_OFF, _POWER_ON):
        return Power(opcode == _POWER_ON, asked=False)
    if opcode == _SLOT and len(message) == 14 and message[2] < _SPECIAL_SLOTS:
        return Power(bool(message[7] & 1), asked=True)
    if opcode == _LONG_ACK and message[1] == _ASK_SWITCH & 0x7F:
        return None if message[2] in (0, 0x7F) else Position(not message[2] & 0x20)
    if opcode == _LONG_ACK:  # some stations name a packet 7D
        return Refusal() if message[1] in (_SWITCH & 0x7F, _PACKET & 0x7F, 0x7D) and not message[2] else None
    if opcode in (_SWITCH, _SWITCH_WITH_ACK, _SWITCH_REPORT, _INPUT_REPORT):
        return _addressed(*message[:3])
    return _aspect(message) if opcode == _PACKET and len(message) == 11 else None


def _addressed(opcode: int, low: int, flags: int) -> Meaning | None:
    address, upper, lower = (flags & 0x0F) * 128 + low + 1, bool(flags & 0x20), bool(flags & 0x10)
    if opcode == _INPUT_REPORT:
        return Input(f"sensor/{2 * address - 1 + upper}", lower)
    if opcode == _SWITCH_REPORT and flags & 0x40:
        return Input(f"{'switch' if upper else 'aux'}/{address}", lower)
    if opcode == _SWITCH_REPORT:  # a decoder for coils has both outputs off
        return Throw(f"turnout/{address}", lower, command=False) if upper != lower else None
    if address in INTERROGATED:
        return Interrogation()
    return Throw(f"turnout/{address}", not upper, command=True) if lower else None


def _aspect(message: bytes) -> Aspect | None:
    first, second, number = (byte | (message[4] >> place & 1) << 7 for place, byte in enumerate(message[5:8]))
    if message[3] >> 4 != 3 or first & 0xC0 != 0x80 or second & 0x89 != 0x01:
        return None
    board = (~second >> 4 & 7) << 6 | first & 0x3F
    return Aspect(f"mast/{4 * board + (second >> 1 & 3) - 3}", number)
