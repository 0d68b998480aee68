"""Opens the chips of a wiring with the back end that was asked for, and never with another."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import cache
from importlib.metadata import entry_points

from blockwerk.devices.buses import BUS_KINDS
from blockwerk.devices.buses.words import Aspects
from blockwerk.devices.chips import CHIP_KINDS
from blockwerk.devices.chips.i2c import Bus, Registers, open_bus
from blockwerk.devices.chips.kind import I2cKind
from blockwerk.devices.chips.pi.no_pins import NoPins
from blockwerk.devices.driver import Chip, HardwareError
from blockwerk.devices.model import PI, Wiring
from blockwerk.reading.problems import InputError, unknown

Backend = Callable[[Wiring, str], dict[str, Chip]]
Buses = Callable[[int], Bus]


def _mock(wiring: Wiring, argument: str) -> dict[str, Chip]:
    from blockwerk.devices.mock import MockChip

    return {name: MockChip(spec.type) for name, spec in wiring.chips.items()}


def _gpiozero(wiring: Wiring, argument: str) -> dict[str, Chip]:
    from blockwerk.devices.chips.pi.gpiozero_chip import open_lgpio

    if argument and not (argument.isdecimal() and len(argument) < 4):
        raise InputError(f"--pins gpiozero:N takes the number of a gpiochip, not '{argument}'")
    return beside(open_lgpio(int(argument) if argument else None) if wiring.needs_pi else NoPins(), wiring)


def _rpi_gpio(wiring: Wiring, argument: str) -> dict[str, Chip]:
    from blockwerk.devices.chips.pi.rpi_gpio import RPiGpioChip

    return beside(RPiGpioChip() if wiring.needs_pi else NoPins(), wiring)


def _further(name: str, wiring: Wiring, buses: Buses) -> Chip:
    spec = wiring.chips[name]
    if spec.remote:
        loads = (load for load in wiring.loads.values() if load.pins[0].chip == name)
        masts = {load.pins[0].name: load for load in loads if isinstance(load, Aspects)}
        return BUS_KINDS[spec.type].open(spec.remote, masts)
    kind = CHIP_KINDS[spec.type]
    assert isinstance(kind, I2cKind)
    return kind.driver(Registers(buses(spec.bus), spec.address))


def beside(pi: Chip, wiring: Wiring, buses: Buses = open_bus) -> dict[str, Chip]:
    """The Pi with the real drivers of all further chips."""
    chips, buses = {PI: pi}, cache(buses)
    with ExitStack() as undo:
        undo.callback(pi.close)
        for name in wiring.chips:
            if name != PI:
                try:
                    chips[name] = _further(name, wiring, buses)
                except HardwareError as error:
                    raise HardwareError(f"chip '{name}': {error}") from None
                undo.callback(chips[name].close)
        undo.pop_all()
    return chips


BACKENDS: dict[str, Backend] = {"gpiozero": _gpiozero, "rpi-gpio": _rpi_gpio, "mock": _mock}


def open_chips(choice: str, wiring: Wiring) -> dict[str, Chip]:
    """`choice` is the name of a back end, with anything that it needs after a colon."""
    name, _, argument = choice.partition(":")
    if name in BACKENDS:
        return BACKENDS[name](wiring, argument)
    further = entry_points(group="blockwerk.pins")
    if name not in further.names:
        raise InputError(unknown("pin back end", name, BACKENDS))
    backend: Backend = further[name].load()
    return backend(wiring, argument)
