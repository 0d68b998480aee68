"""Opens the chips of a wiring with the back end that was asked for, and never with another."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import cache
from importlib.metadata import entry_points

from blockwerk.pins.chip import Chip, HardwareError
from blockwerk.pins.i2c import Bus, Registers, open_bus
from blockwerk.pins.mcp23017 import Mcp23017
from blockwerk.pins.no_pins import NoPins
from blockwerk.pins.pca9685 import Pca9685
from blockwerk.reading.problems import InputError, unknown
from blockwerk.wiring.model import PI, ChipSpec, Wiring
from blockwerk.wiring.remote_chips import DccExSpec, MqttSpec
from blockwerk.wiring.remote_loads import MastSpec

Backend = Callable[[Wiring, str], dict[str, Chip]]
Buses = Callable[[int], Bus]

# The driver for each of `installation.chips.CHIP_KINDS` but the Pi.
DRIVERS: Mapping[str, Callable[[ChipSpec, Buses], Chip]] = {
    "mcp23017": lambda spec, buses: Mcp23017(Registers(buses(spec.bus), spec.address)),
    "pca9685": lambda spec, buses: Pca9685(Registers(buses(spec.bus), spec.address)),
}


def _mock(wiring: Wiring, argument: str) -> dict[str, Chip]:
    from blockwerk.pins.mock import MockChip

    return {name: MockChip(spec.type) for name, spec in wiring.chips.items()}


def _gpiozero(wiring: Wiring, argument: str) -> dict[str, Chip]:
    from blockwerk.pins.gpiozero_chip import open_lgpio

    if argument and not (argument.isdecimal() and len(argument) < 4):
        raise InputError(f"--pins gpiozero:N takes the number of a gpiochip, not '{argument}'")
    return beside(open_lgpio(int(argument) if argument else None) if wiring.needs_pi else NoPins(), wiring)


def _rpi_gpio(wiring: Wiring, argument: str) -> dict[str, Chip]:
    from blockwerk.pins.rpi_gpio import RPiGpioChip

    return beside(RPiGpioChip() if wiring.needs_pi else NoPins(), wiring)


def _remote(name: str, wiring: Wiring) -> Chip:
    """Their drivers are imported only by a box that uses them."""
    spec, loads = wiring.chips[name].remote, wiring.loads.values()
    masts = {m.pins[0].name: m for m in loads if isinstance(m, MastSpec) and m.pins[0].chip == name}
    if isinstance(spec, MqttSpec):
        from blockwerk.pins.mqtt import MqttChip

        return MqttChip(spec, masts)
    from blockwerk.pins.dcc_ex import DccExChip

    assert isinstance(spec, DccExSpec)
    return DccExChip(spec, masts)


def beside(pi: Chip, wiring: Wiring, buses: Buses = open_bus) -> dict[str, Chip]:
    """The Pi with the real drivers of all further chips."""
    chips, buses = {PI: pi}, cache(buses)
    with ExitStack() as undo:
        undo.callback(pi.close)
        for name, spec in wiring.chips.items():
            if name != PI:
                try:
                    chips[name] = _remote(name, wiring) if spec.remote else DRIVERS[spec.type](spec, buses)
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
