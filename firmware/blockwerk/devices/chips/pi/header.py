"""The Pi's 40-pin header: where each pin is, how it starts, and which ones the buses and the UART take."""

from collections.abc import Mapping

from blockwerk.devices.model import PI, Wiring

# By physical pin, from 1. Numbers are BCM numbers.
LAYOUT = (
    *("3V3", "5V", "2", "5V", "3", "GND", "4", "14", "GND", "15", "17", "18", "27", "GND"),
    *("22", "23", "3V3", "24", "10", "GND", "9", "25", "11", "8", "GND", "7", "0", "1"),
    *("5", "GND", "6", "12", "13", "GND", "19", "16", "26", "20", "GND", "21"),
)
PHYSICAL: Mapping[str, int] = {name: number for number, name in enumerate(LAYOUT, 1) if name.isdecimal()}
# Where a Pi 4 has them in hardware. The other models get them in software, on the same pins.
BUS_PINS = {1: ("2", "3"), 3: ("4", "5"), 4: ("8", "9"), 5: ("12", "13"), 6: ("22", "23")}
BUSES = tuple(BUS_PINS)
HEADER_UARTS = ("/dev/serial0", "/dev/ttyAMA0")
TX, RX = "14", "15"
MINI_UART = "/dev/ttyS0"
FIXED_PULL_UPS = ("2", "3")
SPI = ("7", "8", "9", "10", "11")


def bus_pins(bus: int) -> tuple[str, str] | None:
    """SDA and SCL; None for a bus that is not on the header, such as that of a multiplexer."""
    return BUS_PINS.get(bus)


def starts_high(pin: str) -> bool:
    """From power-on until config.txt is read, each pin is an input with a weak pull."""
    return int(pin) <= 8


def on_header(port: str) -> bool:
    return port in (*HEADER_UARTS, MINI_UART)


def buses(wiring: Wiring) -> dict[int, list[str]]:
    """The chips on each I2C bus."""
    found: dict[int, list[str]] = {}
    for name, chip in wiring.chips.items():
        if name != PI and not chip.remote:
            found.setdefault(chip.bus, []).append(name)
    return dict(sorted(found.items()))


def reserved(wiring: Wiring) -> dict[str, str]:
    """The pins that a kernel driver holds, each with its job."""
    pins = {
        pin: f"{wire} of I2C bus {bus}"
        for bus in buses(wiring)
        for pin, wire in zip(bus_pins(bus) or (), ("SDA", "SCL"), strict=False)
    }
    for neighbour, line in wiring.lines.items():
        if on_header(line.port):
            pins |= {TX: f"TX of the line to {neighbour}", RX: f"RX of the line to {neighbour}"}
    return pins
