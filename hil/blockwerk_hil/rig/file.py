"""Reads a rig file, and holds it against the wiring of the boxes that it names."""

import shlex
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path

from blockwerk.catalog import load_wiring, shipped_names, station_file
from blockwerk.cli.probe import plain_pins
from blockwerk.devices.chips import CHIP_KINDS
from blockwerk.devices.loads.servo.spec import ServoSpec
from blockwerk.devices.model import PI, ChipSpec, InputPin, OutputPin, Pin, Wiring
from blockwerk.reading.document import Document, Entry
from blockwerk.reading.keys import DURATION, NAME, STRING, STRINGS, TABLE, WHOLE, Key, Keys
from blockwerk.reading.problems import InputError, unknown
from blockwerk.station.file import read_station
from blockwerk_hil.rig.plan import (
    SIMULATED,
    TESTER,
    BoxUnderTest,
    CommandSwitch,
    End,
    PinSwitch,
    RigPlan,
    Switch,
    Wire,
)

FORMAT = 1
_BUS_PINS = (Pin(PI, "2"), Pin(PI, "3"))

TOP: Keys = {
    "format": Key(WHOLE, f"The version of the file format, {FORMAT}.", required=True),
    "installation": Key(STRING, "A shipped name, or a path relative to this file.", required=True),
    "tester": Key(TABLE, "The machine that runs the scenarios.", required=True),
    "box": Key(TABLE, "Each box under test, by name. The others are simulated.", required=True),
}
TESTER_KEYS: Keys = {
    "pins": Key(STRING, f"Its pin back end, as for `blockwerk run`, or `{SIMULATED}`.", required=True),
    "chips": Key(TABLE, "Its expanders, by name."),
    "settle": Key(DURATION, "How long a box may take to notice an edge; 30ms by default."),
}
CHIP: Keys = {
    "type": Key(STRING, "The kind of chip.", required=True, choices=("mcp23017",)),
    "bus": Key(WHOLE, "Its I2C bus; 1 by default."),
    "address": Key(WHOLE, "Its I2C address, such as `0x20`.", required=True),
}
BOX: Keys = {
    "wires": Key(TABLE, 'Each pin of the box with that of the tester: `"pi:4" = "pi:17"`.', required=True),
    "unread": Key(STRINGS, "Its servos, which a tester cannot read, by their names in the wiring."),
    "via": Key(STRING, "A command such as `ssh HOST` that runs a shell line on the box. Without it, here."),
    "program": Key(STRING, "The `blockwerk` command on the box, if it is not on the path."),
    "installation": Key(STRING, "The installation's path on the box, if it differs."),
    "state": Key(STRING, "The box's state folder, if it is not the usual one."),
    "pins": Key(STRING, "The box's pin back end, if it is not the usual one."),
    "power": Key(TABLE, "The switch for its supply. Without one, `power off` kills the controller."),
    "boot": Key(DURATION, "How long it may take to answer after power-on; 90s by default."),
    "lines": Key(TABLE, "The line to each neighbour, by its name."),
}
LINE: Keys = {
    "port": Key(STRING, "The tester's serial port, if the neighbour is simulated."),
    "switch": Key(TABLE, "The switch that cuts the line. The tester needs none for its own port."),
}
SWITCH: Keys = {
    "pin": Key(STRING, "The tester's pin that works it."),
    "active": Key(STRING, "The level that switches on; `high` by default.", choices=("low", "high")),
    "on": Key(STRING, "Instead of a pin, the command that switches on."),
    "off": Key(STRING, "The command that switches off."),
}


def read_rig(path: Path) -> RigPlan:
    document = Document(path, FORMAT)
    with document.collecting():
        reader = _Reader(Entry(document, (), document.data, TOP))
        reader.read()
    document.done()
    return reader.plan


def _command(entry: Entry, key: str) -> list[str]:
    try:
        return shlex.split(entry.string(key))
    except ValueError as error:
        entry.fail(f"'{key}' is not a command: {str(error).lower()}", key)


def _pin(entry: Entry, text: str, wiring: Wiring, whose: str, *key: str) -> Pin:
    chip, colon, name = (word.strip() for word in text.partition(":"))
    if not colon:
        entry.fail(f"write the pin with its chip, as '{PI}:{chip}'", *key)
    if chip not in wiring.chips:
        entry.fail(unknown(f"chip of {whose}", chip, wiring.chips), *key)
    pins = CHIP_KINDS[wiring.chips[chip].type].pins
    if name.upper() not in pins:
        entry.fail(f"'{chip}' of {whose} has no pin '{name}'; its pins are {pins[0]} to {pins[-1]}", *key)
    return Pin(chip, name.upper())


class _Reader:
    def __init__(self, top: Entry) -> None:
        self.top, self.tester = top, top.inner("tester", TESTER_KEYS)
        self.collecting = top.document.collecting
        try:
            file = station_file(top.string("installation"), top.document.path.parent)
        except InputError as error:
            top.fail(str(error), "installation")
        installation = read_station(file)
        pins, settle = self.tester.string("pins"), self.tester.seconds("settle", 0.03)
        self.plan = RigPlan(top.document.path, installation, load_wiring(installation), pins, settle)
        self.users: dict[Pin, str] = {}

    def read(self) -> None:
        if self.plan.settle > 5:
            self.tester.fail("'settle' may be up to 5s", "settle")
        for name, values in self.tester.values.get("chips", {}).items():
            with self.collecting():
                self._chip(Entry(self.top.document, ("tester", "chips", name), values, CHIP), name)
        if not self.top.values["box"]:
            self.top.fail("name at least one box under test", "box")
        for name, values in self.top.values["box"].items():
            with self.collecting():
                self._box(Entry(self.top.document, ("box", name), values, BOX), name)

    def _chip(self, entry: Entry, name: str) -> None:
        if name == PI or not NAME.fullmatch(name):
            entry.fail(f"'{name}' cannot be the name of a further chip")
        bus, address = entry.whole("bus", 1, 0, 99), entry.whole("address", 0)
        chip = ChipSpec(entry.string("type"), bus, address)
        twin = next((n for n, other in self.plan.tester.chips.items() if other == chip), None)
        self.plan.tester.chips[name] = chip
        if chip.address not in CHIP_KINDS[chip.type].addresses:
            entry.fail("an MCP23017 has an address from 0x20 to 0x27", "address")
        if twin:
            entry.fail(f"'{twin}' has address {chip.address:#x} on bus {chip.bus} already", "address")

    def _box(self, entry: Entry, name: str) -> None:
        installation = self.plan.installation
        if name not in installation.boxes:
            entry.fail(unknown("box", name, installation.boxes))
        if name not in self.plan.wirings:
            entry.fail(f"{name} has no wiring file, so it has no pins to test")
        via, named = _command(entry, "via"), self.top.string("installation")
        box = self.plan.boxes[name] = BoxUnderTest(
            name,
            via,
            _command(entry, "program") or (["blockwerk"] if via else [sys.executable, "-m", "blockwerk"]),
            entry.string(
                "installation", named if named in shipped_names() else str(installation.file.resolve())
            ),
            entry.string("state"),
            entry.string("pins"),
            None,
            entry.seconds("boot", 90),
        )
        with self.collecting():
            box.power = self._switch(entry, "power", f"the power of {name}")
        with self.collecting():
            self._wires(entry, box)
        self._servos(entry, name)
        self._lines(entry, box)

    def _tester_pin(self, entry: Entry, text: str, user: str, reads: bool, *key: str) -> Pin:
        tester = self.plan.tester
        pin = _pin(entry, text, tester, "the tester", *key)
        if self.users.setdefault(pin, user) != user:
            entry.fail(f"the tester's pin {pin} is used twice: for {self.users[pin]} and for {user}", *key)
        if pin in _BUS_PINS and any(chip.bus == 1 for chip in tester.chips.values()):
            entry.fail(f"the tester needs pin {pin} for the I2C bus of its expanders", *key)
        if reads and pin.name not in CHIP_KINDS[tester.chips[pin.chip].type].inputs:
            entry.fail(f"the tester's pin {pin} cannot be an input, so it cannot read {user}", *key)
        if reads:
            tester.inputs[user] = InputPin(pin, 0, 0)
        else:
            tester.outputs[user] = OutputPin(pin)
        return pin

    def _switch(self, owner: Entry, key: str, user: str) -> Switch | None:
        if key not in owner:
            return None
        entry = owner.inner(key, SWITCH)
        if entry.values.keys() == {"on", "off"}:
            return CommandSwitch(_command(entry, "on"), _command(entry, "off"))
        if entry.values.keys() - {"active"} != {"pin"}:
            entry.fail("a switch has either a 'pin', or the commands 'on' and 'off'")
        pin = self._tester_pin(entry, entry.string("pin"), user, False, "pin")
        return PinSwitch(pin, entry.string("active") != "low")

    def _pairs(self, entry: Entry) -> Iterator[tuple[str, str, str]]:
        """Each pin of the box with that of the tester, after the key that names it."""
        for key, value in entry.values["wires"].items():
            with self.collecting():
                if not STRING.accepts(value):
                    entry.fail(f"'{key}' must be given a pin of the tester, as a text", "wires", key)
                far, near = (entry.expand(text, "wires", key) for text in (key, value))
                if len(far) != len(near):
                    entry.fail(f"'{key}' stands for {len(far)} pins, '{value}' for {len(near)}", "wires", key)
                yield from ((key, a, b) for (a, _), (b, _) in zip(far, near, strict=True))

    def _wires(self, entry: Entry, box: BoxUnderTest) -> None:
        wiring = self.plan.wirings[box.name]
        if remote := next((name for name, chip in wiring.chips.items() if chip.remote), None):
            entry.fail(
                f"no wire can lead to the chip '{remote}' of {box.name}: a rig tests only pins", "wires"
            )
        uses = plain_pins(self.plan.installation.boxes[box.name], wiring)
        terminals = {use.pin: terminal for terminal, use in uses.items()}
        named: set[Pin] = set()
        mistakes = len(entry.document.problems)
        for key, far, near in self._pairs(entry):
            with self.collecting():
                pin = _pin(entry, far, wiring, box.name, "wires", key)
                if pin in named:
                    entry.fail(f"pin {pin} of {box.name} has two wires", "wires", key)
                named.add(pin)
                if terminal := terminals.get(pin):  # the rest are spare cores of a ribbon cable
                    output = uses[terminal].direction == "out"
                    tester = self._tester_pin(entry, near, terminal, output, "wires", key)
                    box.wires.append(Wire(terminal, End(box.name, pin), End(TESTER, tester), output))
        missing = [f"{terminal} ({pin})" for pin, terminal in terminals.items() if pin not in named]
        if missing and len(entry.document.problems) == mistakes:
            entry.fail(f"no wire leads to {', '.join(missing)}", "wires")

    def _servos(self, entry: Entry, name: str) -> None:
        """What is not tested must be written down, so that nobody takes it for tested."""
        box, loads = self.plan.installation.boxes[name], self.plan.wirings[name].loads
        servos = {servo: load for servo, load in loads.items() if isinstance(load, ServoSpec)}
        followed = {output: t for t in box.inputs for output in box.input(t).follows or ()}
        unread = entry.strings("unread")
        for servo in dict.fromkeys([*unread, *servos]):
            with self.collecting():
                if servo not in servos:
                    entry.fail(unknown("servo", servo, servos), "unread")
                cause = f"a tester cannot read the pulses of the servo {name}.{servo}"
                for output in followed.keys() & servos[servo].terminals:
                    entry.fail(f"{cause}, yet must answer them on {followed[output]}: give it plain pins")
                if servo not in unread:
                    entry.fail(f"{cause}: list '{servo}' under 'unread', or give it plain pins")

    def _lines(self, entry: Entry, box: BoxUnderTest) -> None:
        neighbours = self.plan.installation.boxes[box.name].lines
        given: Mapping[str, object] = entry.values.get("lines", {})
        for other in dict.fromkeys([*given, *neighbours]):
            with self.collecting():
                line = Entry(entry.document, (*entry.path, "lines", other), given.get(other, {}), LINE)
                if other not in neighbours:
                    line.fail(unknown("neighbour", other, neighbours))
                self._line(line, box, other)

    def _line(self, line: Entry, box: BoxUnderTest, other: str) -> None:
        if other not in self.plan.wirings[box.name].lines:
            line.fail(f"the wiring of {box.name} gives its line to {other} no port")
        if other in self.top.values["box"]:
            if "port" in line:
                line.fail(f"{other} is under test too, so this line does not end at the tester", "port")
        elif "port" not in line:
            line.fail(f"{other} is simulated on the tester: give the tester's 'port' for the line to it")
        elif any(line.string("port") in each.ports.values() for each in self.plan.boxes.values()):
            line.fail(f"the tester's port {line.string('port')} is used twice", "port")
        else:
            box.ports[other] = line.string("port")
        switch = self._switch(line, "switch", f"the line from {box.name} to {other}")
        if switch and self.plan.line_switches.setdefault(frozenset((box.name, other)), switch) is not switch:
            line.fail(f"{other} has a switch for this line already", "switch")
