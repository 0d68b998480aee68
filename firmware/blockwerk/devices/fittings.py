"""What stands at the far end of a pin, for the wiring sheet. A load may bring a fitting of its own."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

Parts = Mapping[str, float]  # how many of each
Need = tuple[str, Parts]  # and what they are for


@dataclass(frozen=True, eq=False)
class Fitting:
    title: str
    circuit: str  # its drawing in `wiring/circuits/`
    parts: Parts  # for one pin
    supply: Callable[[int], Need] | None = None  # for so many pins
    drives: bool = False  # it switches a coil, and must be held off while its pin floats
    note: str = ""


def twelve_volts(pins: int) -> Need:
    return "coils and track", {"supply 12 V with a fuse, for all coils at once": 1}


_SWITCH = {"MOSFET AO3400A": 1, "resistor 1 kΩ": 1, "resistor 10 kΩ": 1}
_FILTER = {"resistor 4.7 kΩ": 1, "resistor 1 kΩ": 1, "capacitor 10 nF": 1}

CONTACT = Fitting("contact", "contact-input", {"switch, key or contact": 1, **_FILTER})
OPTO = Fitting(
    "optocoupler",
    "contact-input",
    {
        "rail contact or track detector": 1,
        "optocoupler PC817": 1,
        "diode 1N4148": 1,
        "resistor 2.2 kΩ": 1,
        "resistor 10 kΩ": 1,
    },
    twelve_volts,
)
ENCODER = Fitting("encoder", "contact-input", {"rotary encoder": 0.5, **_FILTER})
LED = Fitting("LED", "lamp", {"LED": 1, "resistor 470 Ω": 1})
DRIVER = Fitting("driver", "coil-driver", {**_SWITCH, "diode 1N4007": 1}, twelve_volts, drives=True)
RELAY_BOARD = Fitting(
    "relay board",
    "coil-driver",
    {"channel of a relay board": 1, "resistor 10 kΩ": 1},
    lambda pins: ("relay board", {"supply 5 V, 80 mA for each relay": 1}),
    drives=True,
)
INTERRUPT = Fitting("INTA", "i2c-boards", {"resistor 4.7 kΩ": 1})
TIMER = Fitting(
    "timer",
    "heartbeat-timer",
    {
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
    twelve_volts,
)


def driven(how: str, active_high: bool, fitting: Fitting = DRIVER) -> tuple[Fitting, str]:
    """What is active low is taken to be on a relay board."""
    return (fitting, how) if active_high else (RELAY_BOARD, f"{how}; active low")
