"""The registers of a chip on an I2C bus."""

import errno
import fcntl
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Protocol, TypeVar

from blockwerk.devices.driver import HardwareError

T = TypeVar("T")

LONGEST_BLOCK = 32  # bytes in one transfer
_SET_TIME_OUT, _TIME_OUT = 0x0702, 3  # Linux's I2C_TIMEOUT, in hundredths of a second


class Bus(Protocol):
    """The part of `smbus2.SMBus` that the drivers use."""

    def read_i2c_block_data(self, address: int, register: int, length: int, /) -> list[int]: ...

    def write_i2c_block_data(self, address: int, register: int, data: Sequence[int], /) -> None: ...

    def close(self) -> None: ...


def open_bus(number: int) -> Bus:
    from smbus2 import SMBus

    try:
        bus = SMBus(number)
    except PermissionError:
        raise HardwareError(f"I2C bus {number} may not be used: join the group 'i2c'") from None
    except OSError as error:
        raise HardwareError(
            f"I2C bus {number} cannot be opened ({error}): see 'blockwerk service' for config.txt"
        ) from None
    if bus.fd is not None:
        with suppress(OSError):  # by default a jammed bus holds its caller for a second
            fcntl.ioctl(bus.fd, _SET_TIME_OUT, _TIME_OUT)
    return bus


class Registers:
    def __init__(self, bus: Bus, address: int) -> None:
        self.bus, self.address = bus, address

    def read(self, register: int, length: int = 1) -> bytes:
        return bytes(self._twice(lambda: self.bus.read_i2c_block_data(self.address, register, length)))

    def write(self, register: int, data: bytes) -> None:
        self._twice(lambda: self.bus.write_i2c_block_data(self.address, register, list(data)))

    @staticmethod
    def _twice(transfer: Callable[[], T]) -> T:
        """One spark from a point motor is no fault, and every transfer can be repeated."""
        try:
            return transfer()
        except OSError as error:
            if error.errno == errno.ETIMEDOUT:
                raise
        return transfer()
