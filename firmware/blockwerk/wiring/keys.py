"""The keys of a wiring file."""

from collections.abc import Iterable
from dataclasses import replace

from blockwerk.devices.buses import BUS_KINDS
from blockwerk.devices.chips import CHIP_KINDS
from blockwerk.devices.lines import LINE_KINDS
from blockwerk.devices.lines.kind import LineKind
from blockwerk.devices.model import BAUD, FORMAT, OWN_PROTOCOL, PI
from blockwerk.reading.keys import (
    DURATION,
    STRING,
    TABLE,
    WHOLE,
    Key,
    Keys,
    Type,
)

SLOWEST = 4800

TOP: Keys = {
    "format": Key(WHOLE, f"The version of the file format, {FORMAT}.", required=True),
    "heartbeat": Key(STRING, "A pin of the Pi that the controller toggles for as long as all is well."),
    "chips": Key(TABLE, "Chips beside the Pi itself, by name."),
    "lines": Key(TABLE, "The line to each neighbouring box, by its name."),
    "inputs": Key(TABLE, 'Terminals, each with its pin as `"chip:pin"` or with a table.'),
    "outputs": Key(TABLE, "The same for outputs."),
    "loads": Key(TABLE, "Outputs that need more than a steady level, each with its `type`."),
}
CHIP: Keys = {
    "type": Key(STRING, "The kind of chip.", required=True, choices=tuple(t for t in CHIP_KINDS if t != PI)),
    "bus": Key(WHOLE, "Its I2C bus; 1 by default."),
    "address": Key(WHOLE, "Its I2C address, such as `0x20`.", required=True),
    "interrupt": Key(STRING, "The pin of the Pi that its INTA is wired to. Chips may share one."),
    "poll": Key(DURATION, "Without an `interrupt`, how often its inputs are read; 7ms by default."),
}
# So that a misspelt type is answered with all that there are.
ANY_CHIP: Keys = {**CHIP, "type": replace(CHIP["type"], choices=(*CHIP["type"].choices, *BUS_KINDS))}
LINE: Keys = {
    "port": Key(
        STRING,
        "A serial device, `socket://HOST:PORT`, `listen://HOST:PORT`, or a broker and a prefix.",
        required=True,
    ),
    "baud": Key(WHOLE, f"{BAUD} by default."),
    "protocol": Key(
        STRING, f"What the other end speaks; `{OWN_PROTOCOL}` by default.", choices=tuple(LINE_KINDS)
    ),
}
_PIN = Key(STRING, "`pi:17` (BCM numbers), `chip:A0`, or on a layout's bus `chip:sensor/12`.", required=True)
INPUT: Keys = {
    "pin": _PIN,
    "active": Key(
        STRING,
        "`low` by default: a contact to ground. On a layout's bus `high`, but for sections.",
        choices=("low", "high"),
    ),
    "pull": Key(STRING, "By default towards the inactive level.", choices=("up", "down", "none")),
    "on": Key(DURATION, "How long it must be active to count. The default suits the apparatus."),
    "off": Key(DURATION, "How long it must be inactive to count."),
    "repeat": Key(DURATION, "For a push button as crank: it makes a turn this often while held."),
    "encoder": Key(STRING, "For a rotary encoder as crank: the pin of its second track."),
    "cycles": Key(WHOLE, "How many cycles of the encoder, usually one a click, make a turn; 4 by default."),
}
OUTPUT: Keys = {
    "pin": _PIN,
    "active": Key(STRING, "`high` by default; `low` for most relay boards.", choices=("low", "high")),
    "milliamps": Key(WHOLE, "The current through the pin itself while it is active; 3 by default."),
    "readback": Key(
        Type("a pin or a table", lambda value: STRING.accepts(value) or TABLE.accepts(value)),
        "A spare contact of its relay, to ground: a pin, or a table.",
    ),
}
READBACK: Keys = {
    "pin": _PIN,
    "closed": Key(
        STRING, "When the contact is closed; while the output is `off` by default.", choices=("off", "on")
    ),
    "within": Key(DURATION, "How long the relay may take to follow; 200ms by default."),
}


def line_keys(kinds: Iterable[LineKind]) -> Keys:
    return {**LINE, **{name: key for kind in kinds for name, key in kind.keys.items()}}
