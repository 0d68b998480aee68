"""For each pin of a wiring: what it is for, and how it is connected."""

from enum import Enum
from typing import NamedTuple

from blockwerk.apparatus.lever import Lever
from blockwerk.interlocking.installation import Box
from blockwerk.logic.part import Part
from blockwerk.wiring.assign import sides
from blockwerk.wiring.chips import CHIP_KINDS
from blockwerk.wiring.electrical.finding import key_of
from blockwerk.wiring.loads import (
    ClatterSpec,
    LoadSpec,
    MagnetSpec,
    ServoSpec,
    StallMotorSpec,
    StrikerSpec,
    TwinCoilSpec,
    Use,
)
from blockwerk.wiring.model import InputPin, Wiring
from blockwerk.wiring.signal_pins import proceed_outputs


class Fitting(Enum):
    """What stands at the far end of a pin. The value is its name, and that of its reference circuit."""

    CONTACT = "contact", "contact-input"
    OPTO = "optocoupler", "contact-input"
    ENCODER = "encoder", "contact-input"
    LED = "LED", "lamp"
    TWO_COLOUR = "two-colour LED", "lamp"
    DRIVER = "driver", "coil-driver"
    RELAY_BOARD = "relay board", "coil-driver"
    COIL = "twin-coil driver", "point-motor"
    BRIDGE = "H-bridge", "point-motor"
    SERVO = "servo", "i2c-boards"
    INTERRUPT = "INTA", "i2c-boards"
    TIMER = "timer", "heartbeat-timer"

    def __init__(self, title: str, circuit: str) -> None:
        self.title, self.circuit = title, circuit


class Terminal(NamedTuple):
    use: Use
    what: str  # the apparatus, in words
    fitting: Fitting
    how: str
    timed: bool = False  # it is fed through the heartbeat timer


_ON_THE_TRACK = ("contact", "section")
_COILS = ("blades", "lever", "derailer", "bell")
_BY_ENDING = {
    "key": "its key is down",
    "hand": "it is changed by hand",
    "reset": "the flap is put back",
    "confirm": "the position is confirmed",
}
_BY_KIND = {
    "contact": "an axle is on it",
    "section": "the track is clear",
    "seal": "the seal is broken",
    "crank": "the cam passes, once a turn",
    "sensor": "it is on",
}


def terminals(box: Box, wiring: Wiring, language: str) -> list[Terminal]:
    """In the order of the chips and their pins."""
    owners = {part.terminal(name): part for part in box.parts.values() for name in part.outputs}
    timed = set(proceed_outputs(box)) if wiring.heartbeat else set()

    def describe(use: Use) -> Terminal:
        terminal, heading = f"{box.name}.{use.name}", key_of(box, wiring, use).partition(".")[0]
        if heading == "heartbeat":
            return Terminal(use, "sign of life", Fitting.TIMER, "changes level while all is well")
        if heading == "chips":
            return Terminal(use, "interrupt line", Fitting.INTERRUPT, "joined; 4.7 kΩ to 3.3 V")
        if heading == "inputs":
            part, name = box.inputs[terminal]
            return Terminal(use, part.title.say(language), *_input(part, name, wiring.inputs[terminal]))
        if heading == "loads":
            load = wiring.loads[use.name]
            what = owners[load.terminals[0]].title.say(language) if load.terminals else "block fields"
            fed = not (timed.isdisjoint(load.terminals) or isinstance(load, ServoSpec))
            return Terminal(use, what, *_load(load, use), fed)
        part, out = owners[terminal], wiring.outputs[terminal]
        what = part.title.say(language)
        if out.readback and use.role:
            state = "on" if out.readback.closed_when_on else "off"
            return Terminal(use, what, Fitting.CONTACT, f"to ground, closed while its relay is {state}")
        coil = out.readback or terminal in timed or part.table.kind in _COILS
        fitting = (Fitting.DRIVER if coil else Fitting.LED) if out.active_high else Fitting.RELAY_BOARD
        how = "on while the lever is free" if part.table.kind == "lever-lock" else "steady"
        how += "; on at rest" * box.outputs[terminal].safe + "; active low" * (not out.active_high)
        return Terminal(use, what, fitting, how, terminal in timed)

    def place(use: Use) -> tuple[int, int]:
        kind = CHIP_KINDS[wiring.chips[use.pin.chip].type]
        return list(wiring.chips).index(use.pin.chip), kind.pins.index(use.pin.name)

    return [describe(use) for use in sorted(wiring.uses(box), key=place)]


def _input(part: Part, name: str, at: InputPin) -> tuple[Fitting, str]:
    if at.encoder:
        return Fitting.ENCODER, f"one track, common to {'3.3 V' if at.active_high else 'ground'}"
    if isinstance(part, Lever):
        position = next((p for p, terminal in part.contacts.items() if terminal == name), part.home)
        when = (
            f"the key is {position}" if part.table.kind == "key-lock" else f"the lever is set to {position}"
        )
    elif at.repeat:
        when = "the button is held, to crank"
    elif part.inputs[name].follows:
        when = "it has followed its output"
    else:
        when = _BY_ENDING.get(name) or _BY_KIND.get(part.table.kind, "the key is down")
    to_ground = at.pull == "up" or (at.pull == "none" and not at.active_high)
    state = "OPEN" if to_ground == at.active_high else "closed"
    how = f"to {'ground' if to_ground else '3.3 V'}, {state} while {when}"
    if at.pull == "none":
        how += f"; NEEDS 4.7 kΩ to {'3.3 V' if to_ground else 'ground'}"
    return Fitting.OPTO if part.table.kind in _ON_THE_TRACK and to_ground else Fitting.CONTACT, how


def _load(load: LoadSpec, use: Use) -> tuple[Fitting, str]:
    fitting = Fitting.DRIVER
    match load:
        case ServoSpec():
            ends = (f"{side} {width} µs" for side, width in zip(sides(load), load.ends, strict=True))
            return Fitting.SERVO, ", ".join(ends)
        case MagnetSpec() if use.role:
            return Fitting.CONTACT, "to ground, closed while the economiser key is down"
        case MagnetSpec():
            duty = f"on for at most {load.limit:g} s" if load.limit else "rated for continuous duty"
            how = f"magnet that {'locks' if load.locks else 'frees'} the lever, {duty}"
        case TwinCoilSpec():
            fitting, how = Fitting.COIL, f"pulse of {load.pulse * 1000:g} ms"
        case StallMotorSpec():
            fitting, how = Fitting.BRIDGE, f"stall motor, {load.travel:g} s"
        case StrikerSpec() | ClatterSpec():
            how = f"{load.type}, pulses of {load.pulse * 1000:g} ms"
        case _:
            return Fitting.TWO_COLOUR, "one lead; 470 Ω in one of the two"
    return (fitting, how) if load.active_high else (Fitting.RELAY_BOARD, f"{how}; active low")
