"""The PCA9685: sixteen channels, each for timed pulses or a plain output."""

from collections.abc import Mapping
from types import MappingProxyType

from blockwerk.devices.chips.drawing import INKS, MARGIN, ROW, Leg, body, leg_of, lettering, svg
from blockwerk.devices.chips.kind import I2cKind, Start
from blockwerk.devices.chips.pca9685.driver import Pca9685
from blockwerk.devices.chips.pi.drawing import bus_legs
from blockwerk.devices.model import Pin, Use, Wiring

_ALL_CALL = 0x70


class _Kind(I2cKind):
    title, driver = "PCA9685", Pca9685
    pins = tuple(map(str, range(16)))
    addresses = range(0x40, 0x78)
    barred = MappingProxyType({_ALL_CALL: f"every PCA9685 answers at {_ALL_CALL:#x} after power-on"})
    times_pulses = True
    per_pin, per_chip = (10, 25), (160, 400)
    parts = MappingProxyType({"PCA9685 board": 1})

    def start(self, pin: Pin) -> Start:
        return Start(False, "a PCA9685 starts low", "make it active high")

    def drawing(self, name: str, wiring: Wiring, uses: Mapping[Pin, Use]) -> str:
        chip = wiring.chips[name]
        sda, scl = bus_legs(chip.bus)
        bridged = [f"A{bit}" for bit in range(6) if chip.address >> bit & 1]
        supply = [Leg("GND", "ground", "ground"), Leg("OE", "ground", "ground"), scl, sda]
        supply += [Leg("VCC", "3.3 V", "power"), Leg("V+", "5 V of its own, never the Pi's", "power")]
        supply += [Leg("A0–A5", f"bridge {', '.join(bridged) or 'none'}")]
        channels = [_channel(pin, uses.get(Pin(name, pin)), wiring) for pin in self.pins]
        left, right, height = 278, 422, len(channels) * ROW + 8
        shapes = [body(left, right - left, height)]
        for x, side, legs in ((left, -1, supply), (right, 1, channels)):
            for row, leg in enumerate(legs):
                y, (outward, inward) = MARGIN + ROW * (row + 0.5), ("start", "end")[::side]
                shapes += [
                    f'<circle cx="{x}" cy="{y:g}" r="7" fill="{INKS[leg.colour]}" stroke="#444"/>',
                    lettering(x - side * 14, y, leg.name, inward, 54),
                    lettering(x + side * 16, y, leg.label, outward, left - 18, INKS[leg.colour or "ground"]),
                ]
        return svg(name, height + MARGIN + 2, shapes)


def _channel(pin: str, use: Use | None, wiring: Wiring) -> Leg:
    if use and use.direction == "pulse":
        return Leg(pin, f"{wiring.loads[use.name].type.upper()} {use}", use.direction)
    return leg_of(pin, use)


KIND = _Kind()
