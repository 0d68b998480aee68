"""The registers of a chip on an I2C bus."""

import errno
import fcntl
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from math import inf
from typing import TYPE_CHECKING, Protocol, TypeVar, runtime_checkable

from blockwerk.devices.driver import HardwareError

if TYPE_CHECKING:
    from smbus2 import SMBus

T = TypeVar("T")
U = TypeVar("U")

LONGEST_BLOCK = 32  # bytes in one transfer
_SET_TIME_OUT, _TIME_OUT = 0x0702, 3  # Linux's I2C_TIMEOUT, in hundredths of a second
JAMMED = "its bus is jammed"
_SLOW_FAILURE, _REST = 0.025, 1.0  # seconds; a missing chip fails in under a thousandth


class Bus(Protocol):
    """The part of `smbus2.SMBus` that the drivers use."""

    transfers: int  # that have ended, well or not

    def read_i2c_block_data(self, address: int, register: int, length: int, /) -> list[int]: ...

    def write_i2c_block_data(self, address: int, register: int, data: Sequence[int], /) -> None: ...

    def close(self) -> None: ...


class _LinuxBus:
    """Once jammed, it fails at once for a while. A bus in software takes seconds over each failure."""

    def __init__(self, bus: "SMBus") -> None:
        self._bus, self._rests_until = bus, -inf
        self.transfers = 0

    def read_i2c_block_data(self, address: int, register: int, length: int, /) -> list[int]:
        return self._transfer(self._bus.read_i2c_block_data, address, register, length)

    def write_i2c_block_data(self, address: int, register: int, data: Sequence[int], /) -> None:
        self._transfer(self._bus.write_i2c_block_data, address, register, data)

    def close(self) -> None:
        self._bus.close()

    def _transfer(self, call: Callable[..., T], *arguments: object) -> T:
        if (began := time.monotonic()) >= self._rests_until:
            try:
                return call(*arguments)
            except OSError:
                if (ended := time.monotonic()) - began < _SLOW_FAILURE:
                    raise
                self._rests_until = ended + _REST
            finally:
                self.transfers += 1
        raise OSError(errno.ETIMEDOUT, JAMMED)


def open_bus(number: int) -> Bus:
    from smbus2 import SMBus

    try:
        bus = SMBus(number)
    except PermissionError:
        raise HardwareError(f"I2C bus {number} may not be used: join the group 'i2c'") from None
    except OSError as error:
        raise HardwareError(
            f"I2C bus {number} cannot be opened ({error}): see 'blockwerk doctor' for config.txt and i2c-dev"
        ) from None
    if bus.fd is not None:
        with suppress(OSError):  # by default a jammed bus holds its caller for a second
            fcntl.ioctl(bus.fd, _SET_TIME_OUT, _TIME_OUT)
    return _LinuxBus(bus)


class Registers:
    def __init__(self, bus: Bus, address: int) -> None:
        self.bus, self.address = bus, address

    def read(self, register: int, length: int = 1) -> bytes:
        return bytes(self._twice(self.bus.read_i2c_block_data, register, length))

    def write(self, register: int, data: bytes) -> None:
        self._twice(self.bus.write_i2c_block_data, register, list(data))

    def _twice(self, transfer: Callable[[int, int, U], T], register: int, what: U) -> T:
        """One spark from a point motor is no fault, and every transfer can be repeated."""
        try:
            return transfer(self.address, register, what)
        except OSError as error:
            if error.errno == errno.ETIMEDOUT:
                raise
        return transfer(self.address, register, what)


@runtime_checkable
class BusChip(Protocol):
    """A driver whose every call waits for a bus."""

    registers: Registers
