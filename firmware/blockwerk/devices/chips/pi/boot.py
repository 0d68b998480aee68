"""What a Pi's `config.txt` must say for a wiring."""

from collections.abc import Iterable

from blockwerk.devices.chips.pi import header
from blockwerk.devices.chips.pi.header import BUS_PINS, HEADER_UARTS, MINI_UART
from blockwerk.devices.model import PI, LineSpec, Wiring
from blockwerk.interlocking.installation import Box

_HERTZ = 400_000
_BEFORE_PI_4 = ("pi0", "pi1", "pi2", "pi3")  # a Zero 2 W obeys the first, although it has the chip of a Pi 3


def config_lines(box: Box, wiring: Wiring, lines: Iterable[LineSpec]) -> list[str]:
    """The lines that a box needs, as one text for all boards. Each reads only its own section."""
    buses = set(header.buses(wiring))
    ports = {line.port for line in lines} | {
        chip.remote.port for chip in wiring.chips.values() if chip.remote
    }
    uart = not ports.isdisjoint(HEADER_UARTS)
    common = [f"dtparam=i2c_arm=on,i2c_arm_baudrate={_HERTZ}"] if 1 in buses else []
    common += [f"# I2C bus {bus} is not on the header: set it up yourself" for bus in buses - BUS_PINS.keys()]
    outputs = [use for use in wiring.uses(box) if use.pin.chip == PI and use.direction == "out"]
    for level, word in ((False, "dl"), (True, "dh")):
        if pins := sorted(int(use.pin.name) for use in outputs if use.rest == level):
            common.append(f"gpio={','.join(map(str, pins))}=op,{word}")
    if outputs:
        common += ["# Let go of the outputs of a process that was killed.", "dtparam=strict_gpiod"]

    further = sorted((buses - {1}) & BUS_PINS.keys(), reverse=True)  # i2c-gpio wants the highest first
    in_hardware = [f"dtoverlay=i2c{bus},baudrate={_HERTZ}" for bus in further]
    in_software = [
        "dtoverlay=i2c-gpio,bus={},i2c_gpio_sda={},i2c_gpio_scl={}".format(bus, *BUS_PINS[bus])
        for bus in further
    ]
    serial = ["enable_uart=1", "dtoverlay=disable-bt"] if uart else ["enable_uart=1"] * (MINI_UART in ports)
    sections = {
        "all": common,
        **dict.fromkeys(_BEFORE_PI_4, serial + in_software),
        "pi4": serial + in_hardware,
        "pi5": (["dtoverlay=uart0-pi5"] if uart else []) + in_software,
    }
    text = [line for name, section in sections.items() if section for line in (f"[{name}]", *section)]
    return [*text, "[all]"] if any(list(sections.values())[1:]) else text
