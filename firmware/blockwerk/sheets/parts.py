"""The parts list: what the reference circuits need for one box."""

import csv
import io
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from math import ceil
from typing import NamedTuple

from blockwerk.interlocking.installation import Box
from blockwerk.sheets.terminals import Fitting, Terminal
from blockwerk.wiring import header
from blockwerk.wiring.electrical.outputs import milliamps
from blockwerk.wiring.fremo import FREMO
from blockwerk.wiring.model import PI, Wiring

FROM_THE_PI = 250  # milliamperes that the boards may take from the Pi's 3.3 V pin
SERVO_AMPERES = 0.6  # a micro servo as it starts; all of them may start at once

_SWITCH = {"MOSFET AO3400A": 1, "resistor 1 kΩ": 1, "resistor 10 kΩ": 1}
_FILTER = {"resistor 4.7 kΩ": 1, "resistor 1 kΩ": 1, "capacitor 10 nF": 1}
_FOR_A_PIN: Mapping[Fitting, Mapping[str, float]] = {
    Fitting.CONTACT: {"switch, key or contact": 1, **_FILTER},
    Fitting.OPTO: {
        "rail contact or track detector": 1,
        "optocoupler PC817": 1,
        "diode 1N4148": 1,
        "resistor 2.2 kΩ": 1,
        "resistor 10 kΩ": 1,
    },
    Fitting.ENCODER: {"rotary encoder": 0.5, **_FILTER},
    Fitting.LED: {"LED": 1, "resistor 470 Ω": 1},
    Fitting.TWO_COLOUR: {"two-colour LED, two leads": 0.5, "resistor 470 Ω": 0.5},
    Fitting.DRIVER: {**_SWITCH, "diode 1N4007": 1},
    Fitting.RELAY_BOARD: {"channel of a relay board": 1, "resistor 10 kΩ": 1},
    Fitting.COIL: {**_SWITCH, "diode 1N4007": 1},
    Fitting.BRIDGE: {"H-bridge module DRV8871": 0.5, "resistor 10 kΩ": 1},
    Fitting.SERVO: {},
    Fitting.INTERRUPT: {"resistor 4.7 kΩ": 1},
    Fitting.TIMER: {
        "monoflop 74HC4538": 1,
        "resistor 1 MΩ": 1,
        "resistor 100 kΩ": 1,
        "film capacitor 1 µF": 2,
        "capacitor 100 nF": 1,
        "relay 12 V": 1,
        "diode 1N4007": 1,
        **_SWITCH,
        "resistor 10 kΩ": 2,
    },
}
_LOADS = {
    "magnet": "lock magnet 12 V",
    "twin-coil": "twin-coil point motor",
    "stall-motor": "stall point motor",
    "servo": "micro servo",
    "striker": "single-stroke bell 12 V",
    "clatter": "relay 12 V",
}
_BOARDS = {
    "mcp23017": {"expander MCP23017": 1, "capacitor 100 nF": 1},
    "pca9685": {"PCA9685 board": 1},
}
_TWELVE_VOLTS = {Fitting.OPTO, Fitting.DRIVER, Fitting.BRIDGE, Fitting.TIMER}


class Item(NamedTuple):
    quantity: int
    part: str
    purpose: str


def logic_milliamps(box: Box, wiring: Wiring) -> int:
    """The most that the further chips and their pull-ups take from 3.3 V."""
    outputs = sum(each for pin, each in milliamps(box, wiring).items() if pin.chip != PI)
    inputs = sum(use.direction == "in" for use in wiring.uses(box))
    return outputs + inputs + len(wiring.chips) - 1


def parts(box: Box, wiring: Wiring, terminals: Sequence[Terminal]) -> list[Item]:
    totals: dict[str, float] = {}
    purposes: dict[str, dict[str, None]] = {}
    for purpose, needs in _needs(box, wiring, terminals):
        for part, quantity in needs.items():
            totals[part] = totals.get(part, 0) + quantity
            purposes.setdefault(part, {})[purpose] = None
    items = (Item(ceil(totals[part]), part, ", ".join(purposes[part])) for part in totals)
    return sorted(items, key=lambda item: item.part.lower())


def _needs(
    box: Box, wiring: Wiring, terminals: Sequence[Terminal]
) -> Iterator[tuple[str, Mapping[str, float]]]:
    buses = header.buses(wiring)
    model = "4" if buses.keys() & header.BUSES[1:] else "3, 4 or 5"
    yield "controller", {f"Raspberry Pi {model}, with its supply and an SD card": 1}
    for bus, chips in buses.items():
        yield from (("boards", _BOARDS[wiring.chips[chip].type]) for chip in chips)
        if bus != header.BUSES[0]:
            yield "bus pull-ups", {"resistor 2.2 kΩ": 2}
    for terminal in terminals:
        yield terminal.fitting.title, _FOR_A_PIN[terminal.fitting]
        if terminal.fitting is Fitting.DRIVER and terminal.use.name not in wiring.loads:
            yield "outputs", {"relay, lamp or bell 12 V, for continuous duty": 1}
    yield from (("loads", {_LOADS[load.type]: 1}) for load in wiring.loads.values() if load.type in _LOADS)
    for line in wiring.lines.values():
        if line.protocol == FREMO:
            adapter = {"FREMO-Block serial interface, such as USB2Block": 1}
            yield from (("lines", adapter) for port in line.ports if port.startswith("/"))
        elif header.on_header(line.port):
            yield "lines", {"resistor 1 kΩ": 1}
        elif line.port.startswith("/"):
            yield "lines", {"USB serial adapter, 3.3 V": 1, "resistor 1 kΩ": 1}
    if (
        sum(line.port.startswith("/") and not header.on_header(line.port) for line in wiring.lines.values())
        > 4
    ):
        yield "lines", {"USB hub with its own supply": 1}
    fittings = Counter(terminal.fitting for terminal in terminals)
    if (drawn := logic_milliamps(box, wiring)) > FROM_THE_PI:
        yield "boards", {f"supply 3.3 V, {ceil(drawn / 500) / 2:g} A": 1}
    if servos := fittings[Fitting.SERVO]:
        yield "servos", {f"supply 5 V, {ceil(servos * SERVO_AMPERES)} A": 1, "capacitor 1000 µF, 10 V": 1}
    if fittings[Fitting.RELAY_BOARD]:
        yield "relay board", {"supply 5 V, 80 mA for each relay": 1}
    if fittings.keys() & _TWELVE_VOLTS:
        yield "coils and track", {"supply 12 V with a fuse, for all coils at once": 1}
    if fittings[Fitting.COIL]:
        unit = (
            "supply 16 V DC, 0.5 A",
            "resistor 47 Ω, 10 W",
            "capacitor 2200 µF, 25 V",
            "resettable fuse 0.1 A",
        )
        yield "point motors", dict.fromkeys(unit, 1)


def parts_csv(items: Sequence[Item]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows([Item._fields, *items])
    return text.getvalue()
