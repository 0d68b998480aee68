"""For each pin of a wiring: what it is for, and how it is connected."""

from typing import NamedTuple

from blockwerk.apparatus.lever import Lever
from blockwerk.devices.chips import CHIP_KINDS
from blockwerk.devices.finding import key_of
from blockwerk.devices.fittings import (
    CONTACT,
    DRIVER,
    ENCODER,
    INTERRUPT,
    LED,
    OPTO,
    RELAY_BOARD,
    TIMER,
    Fitting,
)
from blockwerk.devices.model import InputPin, Use, Wiring
from blockwerk.interlocking.installation import Box
from blockwerk.logic.messages import speaking
from blockwerk.logic.part import Part
from blockwerk.wiring.signal_pins import proceed_outputs


class Terminal(NamedTuple):
    use: Use
    what: str  # the apparatus, in words
    fitting: Fitting
    how: str
    timed: bool = False  # it is fed through the heartbeat timer


_ON_THE_TRACK = ("contact", "section", "track-power")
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
    "track-power": "the track has power",
    "seal": "the seal is broken",
    "crank": "the cam passes, once a turn",
    "sensor": "it is on",
}


def terminals(box: Box, wiring: Wiring, language: str) -> list[Terminal]:
    """In the order of the chips and their pins."""
    owners = {part.terminal(name): part for part in box.parts.values() for name in part.outputs}
    timed = set(proceed_outputs(box)) if wiring.heartbeat else set()

    say = speaking(language)

    def describe(use: Use) -> Terminal:
        terminal, heading = f"{box.name}.{use.name}", key_of(box, wiring, use).partition(".")[0]
        if heading == "heartbeat":
            return Terminal(use, say("sign of life"), TIMER, "changes level while all is well")
        if heading == "chips":
            return Terminal(use, say("interrupt line"), INTERRUPT, "joined; 4.7 kΩ to 3.3 V")
        if heading == "inputs":
            part, name = box.inputs[terminal]
            return Terminal(
                use, part.title.say(language), *_input(part, name, wiring.inputs[terminal], language)
            )
        if heading == "loads":
            load = wiring.loads[use.name]
            what = owners[load.terminals[0]].title.say(language) if load.terminals else say("block fields")
            fed = load.falls and not timed.isdisjoint(load.terminals)
            return Terminal(use, what, *load.connection(use), fed)
        part, out = owners[terminal], wiring.outputs[terminal]
        what = part.title.say(language)
        if out.readback and use.role:
            state = "on" if out.readback.closed_when_on else "off"
            return Terminal(use, what, CONTACT, f"to ground, closed while its relay is {state}")
        coil = out.readback or terminal in timed or part.table.kind in _COILS
        fitting = (DRIVER if coil else LED) if out.active_high else RELAY_BOARD
        how = "on while the lever is free" if part.table.kind == "lever-lock" else "steady"
        how += "; on at rest" * box.outputs[terminal].safe + "; active low" * (not out.active_high)
        return Terminal(use, what, fitting, how, terminal in timed)

    def place(use: Use) -> tuple[int, int]:
        kind = CHIP_KINDS[wiring.chips[use.pin.chip].type]
        return list(wiring.chips).index(use.pin.chip), kind.pins.index(use.pin.name)

    return [describe(use) for use in sorted(wiring.uses(box), key=place)]


def _input(part: Part, name: str, at: InputPin, language: str) -> tuple[Fitting, str]:
    if at.encoder:
        return ENCODER, f"one track, common to {'3.3 V' if at.active_high else 'ground'}"
    if isinstance(part, Lever):
        position = next((p for p, terminal in part.contacts.items() if terminal == name), part.home)
        called = part.names.of(position).say(language)
        when = f"the key is {position}" if part.table.kind == "key-lock" else f"the lever is set to {called}"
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
    return OPTO if part.table.kind in _ON_THE_TRACK and to_ground else CONTACT, how
