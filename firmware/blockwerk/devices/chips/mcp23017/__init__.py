"""The MCP23017 expander: sixteen pins in two ports."""

from collections.abc import Mapping
from types import MappingProxyType

from blockwerk.devices.chips.drawing import Leg, leg_of, two_rows
from blockwerk.devices.chips.kind import I2cKind
from blockwerk.devices.chips.mcp23017.driver import INPUTS, PINS, PULLS, Mcp23017
from blockwerk.devices.chips.pi import header
from blockwerk.devices.chips.pi.drawing import bus_legs
from blockwerk.devices.model import Pin, Use, Wiring


class _Kind(I2cKind):
    title, article, driver = "MCP23017", "an", Mcp23017
    pins, inputs, pulls = PINS, INPUTS, PULLS
    addresses = range(0x20, 0x28)
    per_pin, per_chip = (25, 25), (125, 150)
    parts = MappingProxyType({"expander MCP23017": 1, "capacitor 100 nF": 1})
    note = (
        "Tie RESET and A0 to A2 of each MCP23017 as drawn. GPA7 and GPB7 are outputs even when unused: "
        "leave them open then."
    )

    def legend(self, pin: str) -> str:
        return f"GP{pin}"  # A0 alone is an address pin

    def drawing(self, name: str, wiring: Wiring, uses: Mapping[Pin, Use]) -> str:
        chip = wiring.chips[name]

        def port(letter: str) -> list[Leg]:
            pins = (f"{letter}{number}" for number in range(8))
            return [
                leg_of(f"GP{p}", uses.get(Pin(name, p)), "leave open" if p[1] == "7" else "") for p in pins
            ]

        def tied(leg: str, high: object) -> Leg:
            return Leg(leg, "3.3 V", "power") if high else Leg(leg, "ground", "ground")

        sda, scl = bus_legs(chip.bus)
        line = chip.interrupt
        interrupt = (
            Leg("INTA", f"Pi pin {header.PHYSICAL[line.name]} (GPIO{line.name})", "bus")
            if line
            else Leg("INTA")
        )
        legs = [*port("B"), tied("VDD", True), tied("VSS", False), Leg("NC"), scl, sda, Leg("NC")]
        legs += [tied(f"A{bit}", chip.address >> bit & 1) for bit in range(3)]
        legs += [tied("RESET", True), Leg("INTB"), interrupt, *port("A")]
        numbered = list(enumerate(legs, 1))
        return two_rows(name, list(zip(numbered[:14], numbered[:13:-1], strict=True)), package=True)


KIND = _Kind()
