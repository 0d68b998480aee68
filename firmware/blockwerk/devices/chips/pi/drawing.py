"""The header as SVG, and where on it the wires of an I2C bus end."""

from collections.abc import Mapping

from blockwerk.devices.chips.drawing import Leg, leg_of, two_rows
from blockwerk.devices.chips.pi import header
from blockwerk.devices.chips.pi.header import bus_pins
from blockwerk.devices.model import PI, Pin, Use, Wiring


def draw_header(wiring: Wiring, uses: Mapping[Pin, Use]) -> str:
    reserved = header.reserved(wiring)

    def leg(name: str) -> Leg:
        if not name.isdecimal():
            return Leg(name, "", "ground" if name == "GND" else "power")
        if name in reserved:
            return Leg(f"GPIO{name}", reserved[name], "bus")
        return leg_of(f"GPIO{name}", uses.get(Pin(PI, name)), "leave open" if int(name) < 2 else "")

    legs = list(enumerate(map(leg, header.LAYOUT), 1))
    return two_rows("The header of the Pi", list(zip(legs[::2], legs[1::2], strict=True)), package=False)


def bus_legs(bus: int) -> list[Leg]:
    pins = bus_pins(bus)
    places = [f"Pi pin {header.PHYSICAL[pin]} (bus {bus})" for pin in pins] if pins else [f"bus {bus}"] * 2
    return [Leg(name, place, "bus") for name, place in zip(("SDA", "SCL"), places, strict=True)]
