"""The records of the Z21 LAN Protocol Specification 1.13. The numbers in comments are its sections."""

import struct
from collections.abc import Iterator
from functools import reduce
from operator import xor
from typing import NamedTuple

from blockwerk.devices.buses.words import CLOSED, NOTHING, THROWN
from blockwerk.logic.part import Level

_HEAD = struct.Struct("<HH")
_SERIAL, _CODE, _LOGOFF, _XBUS, _SET_FLAGS, _FLAGS = 0x10, 0x18, 0x30, 0x40, 0x50, 0x51
_RBUS, _ASK_RBUS, _CAN = 0x80, 0x81, 0xC4
_SWITCHING, _RBUS_CHANGES, _CAN_CHANGES = 0x1, 0x2, 0x80000  # 2.16
# 2.12: off, short circuit and programming, for which some stations say 8. An emergency stop is live track.
_DEAD = 0x02 | 0x04 | 0x20 | 0x08
_QUEUED = 0xA0  # 5.2.2: the station sends it four times, and not for ever if we should die
_MAST_SHIFT = 3  # 5.4: the first is 4, however the station counts its turnouts
ALL_DETECTORS = 0xD000
GROUP = 10  # R-Bus modules in one report


def _record(header: int, data: bytes = b"") -> bytes:
    return _HEAD.pack(_HEAD.size + len(data), header) + data


def _xbus(*data: int) -> bytes:
    return _record(_XBUS, bytes((*data, reduce(xor, data))))


LOG_ON = _record(_SET_FLAGS, struct.pack("<I", _SWITCHING | _RBUS_CHANGES | _CAN_CHANGES))
LOG_OFF = _record(_LOGOFF)
ASK_FLAGS = _record(_FLAGS)
ASK_LOCK = _record(_CODE)
ASK_POWER = _xbus(0x21, 0x24)
ASK_SERIAL = _record(_SERIAL)
ASK_VERSION = _xbus(0x21, 0x21)


def ask_rbus(group: int) -> bytes:
    return _record(_ASK_RBUS, bytes([group]))


def ask_can(network_id: int) -> bytes:
    return _record(_CAN, struct.pack("<BH", 0, network_id))


def ask_accessory(number: int) -> bytes:
    """`number` is the one in the Z21 app."""
    return _xbus(0x43, *divmod(number - 1, 256))


def switch(number: int, thrown: bool, coil: bool) -> bytes:
    """Thrown is a decoder's first, red output."""
    return _xbus(0x53, *divmod(number - 1, 256), _QUEUED | coil << 3 | (not thrown))


def ask_mast(number: int) -> bytes:
    return _xbus(0x44, *divmod(number + _MAST_SHIFT, 256), 0)


def show(number: int, aspect: int) -> bytes:
    return _xbus(0x54, *divmod(number + _MAST_SHIFT, 256), aspect, 0)


class Power(NamedTuple):
    on: bool


class LoggedOn(NamedTuple):
    still: bool


class Lock(NamedTuple):
    locked: bool


class Serial(NamedTuple):
    """The answer to `ASK_SERIAL`."""


class Version(NamedTuple):
    """The answer to `ASK_VERSION`."""


class Accessory(NamedTuple):
    number: int
    word: int


class Mast(NamedTuple):
    number: int
    aspect: int | None


class Detector(NamedTuple):
    pin: str
    level: Level
    network_id: int = 0  # on CAN


Report = Power | LoggedOn | Lock | Serial | Version | Accessory | Mast | Detector


def split(datagram: bytes) -> Iterator[bytes]:
    """1.3: it may hold several records. Where one has an impossible length, the next cannot be found."""
    while len(datagram) >= _HEAD.size:
        length, _ = _HEAD.unpack_from(datagram)
        if not _HEAD.size <= length <= len(datagram):
            return
        yield datagram[:length]
        datagram = datagram[length:]


def reports(datagram: bytes) -> Iterator[Report]:
    for record in split(datagram):
        yield from _read(_HEAD.unpack_from(record)[1], record[_HEAD.size :])


def _read(header: int, data: bytes) -> Iterator[Report]:
    if header == _XBUS and not reduce(xor, data, 0):
        yield from _read_xbus(list(data[:-1]))
    elif header == _FLAGS and len(data) == 4:
        # A station may give any new client the first of these.
        yield LoggedOn(bool(data[0] & _SWITCHING and data[0] & _RBUS_CHANGES))
    elif header == _SERIAL:
        yield Serial()
    elif header == _CODE and len(data) == 1:
        yield Lock(data[0] == 1)
    elif header == _RBUS and len(data) == 1 + GROUP and data[0] < 2:
        for module, inputs in enumerate(data[1:], start=1 + GROUP * data[0]):
            for bit in range(8):
                yield Detector(f"sensor/{module}.{bit + 1}", bool(inputs >> bit & 1))
    elif header == _CAN and len(data) == 10:
        network_id, module, port, what, value, _ = struct.unpack("<HHBBHH", data)
        if what == 1 and port < 8:  # 10.1: the others name locomotives. Free without voltage proves nothing
            level = True if value & 0x1000 else False if value == 0x0100 else None
            yield Detector(f"can/{module}.{port + 1}", level, network_id)


def _read_xbus(data: list[int]) -> Iterator[Report]:
    match data:
        case [0x61, 0x00 | 0x01 | 0x02 | 0x08 as event]:
            yield Power(event == 0x01)
        case [0x62, 0x22, state]:
            yield Power(not state & _DEAD)
        case [0x63, 0x21, *_]:
            yield Version()
        case [0x43, high, low, state]:
            yield Accessory(256 * high + low + 1, {1: THROWN, 2: CLOSED}.get(state, NOTHING))
        case [0x44, high, low, aspect, status]:
            yield Mast(256 * high + low - _MAST_SHIFT, None if status else aspect)
