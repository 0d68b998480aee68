"""The kinds of chip that a wiring file can name. Their drivers are listed in `pins.backends`."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from blockwerk.wiring.loads import Use

PI = "pi"
POLL = 0.007  # seconds: under half the usual debounce time, and out of step with the mains


class Pin(NamedTuple):
    chip: str
    name: str

    def __str__(self) -> str:
        return f"{self.chip}:{self.name}"


@dataclass(frozen=True)
class Remote:
    """A chip that is reached through a port, and has objects for pins: see `remote_chips`."""

    port: str
    written: Mapping[str, object]  # its keys, as in the file
    guarded: frozenset[str] = field(default=frozenset(), kw_only=True)  # what must not stay on unattended

    def clash(self, uses: Iterable["Use"]) -> str | None:
        """Why its objects cannot be used together, if they cannot."""
        return None


class ChipSpec(NamedTuple):
    type: str
    bus: int = 0
    address: int = 0
    interrupt: Pin | None = None  # several chips may share one
    poll: float = POLL
    remote: Remote | None = None


@dataclass(frozen=True)
class ChipKind:
    title: str
    pins: tuple[str, ...]
    inputs: tuple[str, ...] = ()  # the pins that can be inputs
    pulls: tuple[str, ...] = ()
    addresses: range = range(0)  # on an I2C bus
    servos: bool = False


_HEADER = tuple(str(number) for number in range(2, 28))
_PORTS = tuple(f"{port}{number}" for port in "AB" for number in range(8))
ALL_CALL = 0x70  # every PCA9685 answers here after power-on

CHIP_KINDS: Mapping[str, ChipKind] = {
    PI: ChipKind("Raspberry Pi", _HEADER, _HEADER, ("up", "down", "none")),
    # As inputs, A7 and B7 can corrupt the bus.
    "mcp23017": ChipKind(
        "MCP23017", _PORTS, tuple(p for p in _PORTS if p[1] != "7"), ("up", "none"), range(0x20, 0x28)
    ),
    "pca9685": ChipKind("PCA9685", tuple(map(str, range(16))), addresses=range(0x40, 0x78), servos=True),
}
