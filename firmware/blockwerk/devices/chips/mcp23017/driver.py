"""Works an MCP23017 through its registers. Its two ports are taken as one word."""

from collections.abc import Iterable, Mapping

from blockwerk.devices.chips.i2c import Registers
from blockwerk.devices.driver import ChipResetError, EdgeHandler

PINS = tuple(f"{port}{number}" for port in "AB" for number in range(8))
INPUTS = tuple(pin for pin in PINS if pin[1] != "7")  # as inputs, A7 and B7 can corrupt the bus
PULLS = ("up", "none")

_IODIR, _IPOL, _IOCON, _GPPU, _GPIO, _OLAT = 0x00, 0x02, 0x0A, 0x0C, 0x12, 0x14
_IOCON_IF_BANKED = 0x05
# Either port pulls both interrupt pins low, and only low, so that chips can share a line.
# A reset clears this byte, which makes it the witness of one.
_MIRROR_OPEN_DRAIN = 0x44
_BITS = {pin: 1 << number for number, pin in enumerate(PINS)}
_OUTPUT_ONLY = sum(bit for pin, bit in _BITS.items() if pin not in INPUTS)
_PORTS = (0x00FF, 0xFF00)


def _bytes(*words: int) -> bytes:
    return b"".join((word & 0xFFFF).to_bytes(2, "little") for word in words)


def _with(word: int, bits: int, on: bool) -> int:
    return word | bits if on else word & ~bits


class Mcp23017:
    lag = 0.0

    def __init__(self, registers: Registers) -> None:
        self.registers = registers
        self._inputs = self._outputs = self._unpulled = self._latch = 0
        self._greeted = False
        self._claiming = True  # pins that are not claimed are still as they were found
        self._reset = False
        self._believed: int | None = None

    def claim_output(self, pin: str, level: bool) -> None:
        bit = _BITS[pin]
        port = next(port for port in _PORTS if port & bit)
        if not self._outputs & port:
            # Pin 7 must drive even if unused. On a relay board, its neighbours know which level is off.
            self._latch = _with(self._latch, port & _OUTPUT_ONLY, level)
        self._outputs, self._inputs = self._outputs | bit, self._inputs & ~bit
        self._latch = _with(self._latch, bit, level)
        self._claim(bit, (_OLAT, level), (_IODIR, False))

    def claim_input(self, pin: str, pull: str) -> None:
        if pin not in INPUTS or pull not in PULLS:
            raise ValueError(f"{pin} of an MCP23017 cannot be an input with pull '{pull}'")
        bit = _BITS[pin]
        self._outputs, self._inputs = self._outputs & ~bit, self._inputs | bit
        self._unpulled = _with(self._unpulled, bit, pull == "none")
        self._claim(bit, (_GPPU, pull == "up"), (_IODIR, True))

    def _claim(self, bit: int, *settings: tuple[int, bool]) -> None:
        """A restart of the Pi does not reset the chip, so its other pins may be holding something."""
        self._claiming = True
        if not self._greeted:
            self._greet()
        for register, on in settings:
            self.registers.write(register, _bytes(_with(self._word(register), bit, on)))

    def _word(self, register: int) -> int:
        return int.from_bytes(self.registers.read(register, 2), "little")

    def _greet(self) -> None:
        """Another program may have left the registers in their other order."""
        self.registers.write(_IOCON_IF_BANKED, b"\0")
        self.registers.write(_IOCON, bytes([_MIRROR_OPEN_DRAIN]))
        self._greeted = True

    def _settings(self) -> bytes:
        """IODIR, IPOL, GPINTEN, DEFVAL, INTCON, IOCON and GPPU. Spare pins are pulled up."""
        inputs = ~(self._outputs | _OUTPUT_ONLY)
        return _bytes(inputs, 0, self._inputs, 0, 0, _MIRROR_OPEN_DRAIN * 0x101, inputs & ~self._unpulled)

    def _set_up(self) -> None:
        """A latch changes only while its pin does not drive, or active-low relays would click."""
        settings = self._settings()
        self._greet()
        self.registers.write(_IODIR, _bytes(self._word(_IODIR) | ~(self._outputs | _OUTPUT_ONLY)))
        self.registers.write(_OLAT, _bytes(self._latch))
        self.registers.write(_IPOL, settings[_IPOL:])
        self.registers.write(_IODIR, settings[:_IPOL])
        self._claiming = self._reset = False
        self._believed = None

    def check(self) -> None:
        if self._claiming or self._reset:
            self._set_up()
        settings = self._settings()
        if self.registers.read(_IODIR, len(settings)) != settings or self._word(_OLAT) != self._latch:
            self._reset = True
            raise ChipResetError

    def watch(self, handler: EdgeHandler) -> bool:
        return False

    def read(self, pins: Iterable[str]) -> dict[str, bool]:
        if self._claiming:
            self._set_up()
        word = self._word(_GPIO)
        # After a reset the chip still answers, but without pull-ups its inputs say anything.
        if word != self._believed and self.registers.read(_IOCON)[0] != _MIRROR_OPEN_DRAIN:
            self._reset = True
        if self._reset:
            raise ChipResetError
        self._believed = word
        return {pin: bool(word & _BITS[pin]) for pin in pins}

    def write(self, levels: Mapping[str, bool]) -> None:
        for pin, level in levels.items():
            self._latch = _with(self._latch, _BITS[pin], level)
        self.registers.write(_OLAT, _bytes(self._latch))

    def close(self) -> None:
        """The outputs go on holding their last levels."""
        self.registers.bus.close()
