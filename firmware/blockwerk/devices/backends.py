"""Opens the chips of a wiring with the back end that was asked for, and never with another."""

import re
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache, partial
from importlib import import_module

from blockwerk.devices.buses import BUS_KINDS
from blockwerk.devices.buses.words import Aspects
from blockwerk.devices.chips import CHIP_KINDS
from blockwerk.devices.chips.i2c import Bus, Registers, open_bus
from blockwerk.devices.chips.kind import I2cKind
from blockwerk.devices.chips.pi.libraries import MissingLibraryError
from blockwerk.devices.chips.pi.no_pins import NoPins
from blockwerk.devices.driver import Chip, HardwareError
from blockwerk.devices.model import PI, Wiring
from blockwerk.devices.runtime import SYSTEM, Runtime
from blockwerk.reading.problems import InputError, unknown

Backend = Callable[[Wiring, str], dict[str, Chip]]
Buses = Callable[[int], Bus]

# For each back end on the header: its module, or its last resort; and what to say without it.
_LIBRARIES = {
    "gpiozero": ("lgpio", "gpiod 2.2 or later is not installed, and lgpio is not installed either"),
    "lgpio": ("lgpio", "lgpio is not installed"),
    "rpi-gpio": ("RPi.GPIO", "RPi.GPIO is not installed"),
}


def _mock(wiring: Wiring, argument: str) -> dict[str, Chip]:
    from blockwerk.devices.mock import MockChip

    return {name: MockChip(spec.type) for name, spec in wiring.chips.items()}


def _has_gpiod() -> bool:
    """Where there is no wheel of it, pip may have fetched an unrelated package of that name."""
    try:
        import gpiod
    except ImportError:
        return False
    version = [int(number) for number in re.findall(r"\d+", getattr(gpiod, "__version__", ""))[:2]]
    return hasattr(gpiod, "request_lines") and version >= [2, 2]


def library_for(choice: str) -> str:
    """The pin library that a back end will use. Raises if that cannot be imported."""
    name = choice.partition(":")[0]
    if name == "gpiozero" and _has_gpiod():
        return "gpiod"
    if name not in _LIBRARIES:
        return name
    module, lacking = _LIBRARIES[name]
    try:
        import_module(module)
    except ImportError:
        raise MissingLibraryError(name, lacking) from None
    except RuntimeError as error:
        raise HardwareError(f"no Raspberry Pi GPIO was found: {error}") from None
    except OSError as error:
        raise HardwareError(f"lgpio needs a working folder that it can write to: {error}") from None
    return module


def _header(choice: str, wiring: Wiring, argument: str) -> dict[str, Chip]:
    if choice != "rpi-gpio" and argument and not (argument.isdecimal() and len(argument) < 4):
        raise InputError(f"--pins {choice}:N takes the number of a gpiochip, not '{argument}'")
    if not wiring.needs_pi:
        return beside(NoPins(), wiring)
    library = library_for(choice)
    if library == "RPi.GPIO":
        from blockwerk.devices.chips.pi.rpi_gpio import RPiGpioChip

        return beside(RPiGpioChip(), wiring)
    number = int(argument) if argument else None
    if library == "lgpio":
        from blockwerk.devices.chips.pi.lgpio_chip import open_lgpio

        return beside(open_lgpio(number), wiring)
    from blockwerk.devices.chips.pi.gpiod_chip import GpiodChip

    return beside(GpiodChip(number), wiring)


def _further(name: str, wiring: Wiring, buses: Buses, runtime: Runtime) -> Chip:
    spec = wiring.chips[name]
    if spec.remote:
        loads = (load for load in wiring.loads.values() if load.pins[0].chip == name)
        masts = {load.pins[0].name: load for load in loads if isinstance(load, Aspects)}
        return BUS_KINDS[spec.type].open(spec.remote, masts, runtime)
    kind = CHIP_KINDS[spec.type]
    assert isinstance(kind, I2cKind)
    return kind.driver(Registers(buses(spec.bus), spec.address))


def beside(pi: Chip, wiring: Wiring, buses: Buses = open_bus, runtime: Runtime = SYSTEM) -> dict[str, Chip]:
    """The Pi with the real drivers of all further chips. `runtime` has the clock of their controller."""
    chips, buses = {PI: pi}, cache(buses)
    with ExitStack() as undo:
        undo.callback(pi.close)
        for name in wiring.chips:
            if name != PI:
                try:
                    chips[name] = _further(name, wiring, buses, runtime)
                except HardwareError as error:
                    raise HardwareError(f"chip '{name}': {error}") from None
                undo.callback(chips[name].close)
        undo.pop_all()
    return chips


BACKENDS: dict[str, Backend] = {**{name: partial(_header, name) for name in _LIBRARIES}, "mock": _mock}


def open_chips(choice: str, wiring: Wiring) -> dict[str, Chip]:
    """`choice` is the name of a back end, with anything that it needs after a colon."""
    name, _, argument = choice.partition(":")
    if name in BACKENDS:
        return BACKENDS[name](wiring, argument)
    from importlib.metadata import entry_points

    further = entry_points(group="blockwerk.pins")
    if name not in further.names:
        raise InputError(unknown("pin back end", name, BACKENDS))
    backend: Backend = further[name].load()
    return backend(wiring, argument)
