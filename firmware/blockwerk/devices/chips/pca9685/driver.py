"""Works a PCA9685 through its registers."""

from collections.abc import Iterable, Mapping

from blockwerk.devices.chips.i2c import LONGEST_BLOCK, Registers
from blockwerk.devices.driver import ChipResetError, EdgeHandler

_MODE1, _MODE2, _CHANNELS, _PRESCALE = 0x00, 0x01, 0x06, 0xFE
_RESTART, _AUTO_INCREMENT, _SLEEP = 0x80, 0x20, 0x10
_PUSH_PULL = 0x04
_FIFTY_HERTZ = 121
_COUNT = (_FIFTY_HERTZ + 1) / 25  # microseconds, at the nominal 25 MHz
_FULL = 0x1000
_STAGGER = 200  # counts from one channel's pulse to the next, so that the loads do not all draw at once


def _counts(on: int, off: int) -> bytes:
    return on.to_bytes(2, "little") + off.to_bytes(2, "little")


_HIGH, _LOW = _counts(_FULL, 0), _counts(0, _FULL)


class Pca9685:
    lag = 0.0

    def __init__(self, registers: Registers) -> None:
        self.registers = registers
        self._channels: dict[int, bytes] = {}
        self._fresh = True
        self._reset = False

    def claim_output(self, pin: str, level: bool) -> None:
        self.write({pin: level})

    def claim_input(self, pin: str, pull: str) -> None:
        raise ValueError("a PCA9685 has no inputs")

    def watch(self, handler: EdgeHandler) -> bool:
        return False

    def read(self, pins: Iterable[str]) -> dict[str, bool]:
        return {}

    def write(self, levels: Mapping[str, bool]) -> None:
        self._put({int(pin): _HIGH if level else _LOW for pin, level in levels.items()})

    def pulse(self, widths: Mapping[str, int]) -> None:
        channels = {}
        for pin, width in widths.items():
            start = int(pin) * _STAGGER
            channels[int(pin)] = _counts(start, start + round(width / _COUNT)) if width else _LOW
        self._put(channels)

    def _put(self, channels: Mapping[int, bytes]) -> None:
        self._channels |= channels
        if self._fresh:
            self._set_up()
        elif not self._reset:
            self._witness()  # asleep after a reset, the chip would take the words and do nothing
            self._send(channels)

    def _send(self, channels: Iterable[int]) -> None:
        """Neighbouring channels share a transfer."""
        blocks: dict[int, bytes] = {}
        first = -1
        for channel in sorted(channels):
            block = blocks.get(first, b"")
            if not block or first + len(block) // 4 != channel or len(block) == LONGEST_BLOCK:
                first, block = channel, b""
            blocks[first] = block + self._channels[channel]
        for first, block in blocks.items():
            self.registers.write(_CHANNELS + 4 * first, block)

    def _set_up(self) -> None:
        """The rate can be set only in sleep. A chip that runs at it already keeps its pulses going."""
        registers = self.registers
        if registers.read(_PRESCALE)[0] != _FIFTY_HERTZ:
            registers.write(_MODE1, bytes([_AUTO_INCREMENT | _SLEEP]))
            registers.write(_PRESCALE, bytes([_FIFTY_HERTZ]))
        else:
            registers.write(_MODE1, bytes([_AUTO_INCREMENT | registers.read(_MODE1)[0] & _SLEEP]))
        registers.write(_MODE2, bytes([_PUSH_PULL]))
        self._send(self._channels)
        registers.write(_MODE1, bytes([_AUTO_INCREMENT]))
        self._fresh = self._reset = False

    def _witness(self) -> None:
        mode1, mode2 = self.registers.read(_MODE1, 2)
        if (mode1 & ~_RESTART, mode2) != (_AUTO_INCREMENT, _PUSH_PULL):
            self._reset = True
            raise ChipResetError

    def check(self) -> None:
        if self._fresh or self._reset:
            self._set_up()
        self._witness()

    def close(self) -> None:
        """The pulses go on, so that an arm still reaches stop."""
        self.registers.bus.close()
