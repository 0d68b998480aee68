"""What a kind of chip tells the wiring file, the checks and the wiring sheet."""

from collections.abc import Callable, Iterable, Mapping
from types import MappingProxyType
from typing import NamedTuple

from blockwerk.devices.chips.i2c import Registers
from blockwerk.devices.driver import Chip
from blockwerk.devices.finding import Finding
from blockwerk.devices.fittings import Parts
from blockwerk.devices.model import ChipSpec, Pin, Use, Wiring
from blockwerk.interlocking.installation import Box


class Start(NamedTuple):
    """How a pin lies from power-on until it is set up."""

    high: bool
    cause: str
    cure: str  # for an output that this switches on
    or_floating: bool = True  # a chip whose pins float would cure it too


class ChipKind:
    title: str
    article = "a"
    pins: tuple[str, ...]
    inputs: tuple[str, ...] = ()  # the pins that can be inputs
    pulls: tuple[str, ...] = ()
    pulled_up: tuple[str, ...] = ()  # by a fixed resistor
    addresses = range(0)  # on an I2C bus
    barred: Mapping[int, str] = MappingProxyType({})  # addresses, each with the reason
    times_pulses = False

    # In milliamperes, as (out of the pin, into the pin).
    per_pin: tuple[int, int]
    per_chip: tuple[int, int] | int  # one figure, if both ways count towards it
    weakest: tuple[str, int] | None = None  # a model whose pins carry less

    parts: Parts = MappingProxyType({})
    note = ""  # for whoever builds a box with one

    def start(self, pin: Pin) -> Start | None:
        """None if it floats, so that the resistor of its driver decides."""
        return None

    def findings(self, box: Box, wiring: Wiring) -> Iterable[Finding]:
        """What is wrong with a wiring that has such a chip, beyond what the figures above tell."""
        return ()

    def caption(self, spec: ChipSpec) -> str:
        return f"{self.title} at {spec.address:#x} on I2C bus {spec.bus}, seen from above"

    def legend(self, pin: str) -> str:
        """A pin as the wiring sheet calls it."""
        return pin

    def drawing(self, name: str, wiring: Wiring, uses: Mapping[Pin, Use]) -> str:
        """SVG, with the name on every pin."""
        raise NotImplementedError


class I2cKind(ChipKind):
    driver: Callable[[Registers], Chip]
