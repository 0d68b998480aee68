"""Reads and checks a wiring file."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from blockwerk.apparatus.lever import Lever
from blockwerk.apparatus.section import Section
from blockwerk.devices.buses import BUS_KINDS
from blockwerk.devices.buses.words import TURNOUTS
from blockwerk.devices.chips import CHIP_KINDS
from blockwerk.devices.loads import LOAD_KINDS
from blockwerk.devices.loads.kind import LoadEntry
from blockwerk.devices.model import (
    FORMAT,
    PI,
    POLL,
    SIDES,
    ChipSpec,
    Direction,
    InputPin,
    OutputPin,
    Pin,
    Readback,
    Wiring,
)
from blockwerk.interlocking.installation import Box
from blockwerk.logic.effort import spend
from blockwerk.reading.document import Document, Entry, raw_keyword
from blockwerk.reading.keys import (
    NAME,
    keyword,
)
from blockwerk.reading.problems import unknown
from blockwerk.wiring.keys import (
    ANY_CHIP,
    INPUT,
    LINE,
    OUTPUT,
    READBACK,
    TOP,
)
from blockwerk.wiring.lines import keys_of_line, read_line
from blockwerk.wiring.roles import roles_on


def read_wiring(path: Path, box: Box, complete: bool = True) -> Wiring:
    """Unless it must be `complete`, inputs that the locking relies on may still lack their pins."""
    document = Document(path, FORMAT)
    wiring = Wiring()
    with document.collecting():
        _Reader(Entry(document, (), document.data, TOP), box, wiring).read(complete)
    document.done()
    return wiring


def _pulse_channel() -> str:
    chips = (f"{kind.article} {kind.title}" for kind in CHIP_KINDS.values() if kind.times_pulses)
    return f"a channel of {' or '.join(chips)}"


class _Reader:
    def __init__(self, top: Entry, box: Box, wiring: Wiring) -> None:
        self.top, self.box, self.wiring = top, box, wiring
        self.collecting = top.document.collecting
        self.users: dict[Pin, str] = {}
        self.shown: set[str] = set()  # by loads
        self.named: set[tuple[str, str]] = set()

    def read(self, complete: bool) -> None:
        if "heartbeat" in self.top:
            with self.collecting():
                self.wiring.heartbeat = self._own_pin(self.top, "heartbeat", "heartbeat", "out")
        for heading, keys, read in (
            ("chips", ANY_CHIP, self._chip),
            ("lines", LINE, self._line),
            ("inputs", INPUT, self._input),
            ("outputs", OUTPUT, self._output),
        ):
            for path, values in self._entries((heading,), self.top.values.get(heading, {})):
                name = ".".join(path[1:])
                with self.collecting(path):
                    if heading in ("chips", "lines"):  # each is held against all the others
                        spend(2 * (len(self.wiring.chips) + len(self.wiring.lines)))
                    if (heading, name) in self.named:
                        self.top.fail(f"'{name}' is given twice", *path)
                    self.named.add((heading, name))
                    if isinstance(values, str) and heading != "chips":
                        values = {next(iter(keys)): values}
                    if heading == "chips" and raw_keyword(values, "type") in BUS_KINDS:
                        self._remote_chip(path, values)
                    else:
                        known = keys_of_line(values) if heading == "lines" else keys
                        read(Entry(self.top.document, path, values, known), name)
        for path, values in self._entries(("loads",), self.top.values.get("loads", {})):
            with self.collecting():
                self._load(path, values)
        for name in self.wiring.chips:
            with self.collecting():
                self._guard(name)
        if complete:
            self._complete()

    def _entries(
        self, path: tuple[str, ...], table: Mapping[str, object]
    ) -> Iterator[tuple[tuple[str, ...], object]]:
        """TOML reads a terminal such as `G8.lock` without quotes as a table in a table."""
        for key, value in table.items():
            nested = path[0] in ("inputs", "outputs", "loads") and len(path) < 6
            if nested and isinstance(value, dict) and value and not self._is_entry(path[0], value):
                yield from self._entries((*path, key), value)
            else:
                yield (*path, key), value

    @staticmethod
    def _is_entry(heading: str, table: Mapping[str, object]) -> bool:
        if heading == "loads":
            return not all(isinstance(value, dict) for value in table.values())
        return any(key.lower() in INPUT or key.lower() in OUTPUT for key in table)

    @staticmethod
    def _chip_name(entry: Entry, name: str) -> None:
        if name == PI or not NAME.fullmatch(name):
            entry.fail(f"'{name}' cannot be the name of a further chip")

    def _remote_chip(self, path: tuple[str, ...], values: object) -> None:
        name, type_, chips = path[1], raw_keyword(values, "type") or "", self.wiring.chips
        if NAME.fullmatch(name) and name != PI:
            chips[name] = ChipSpec(type_)  # a mistake in it is then not repeated for each of its objects
        entry = Entry(self.top.document, path, values, BUS_KINDS[type_].keys)
        self._chip_name(entry, name)
        remote = BUS_KINDS[type_].read(entry, f"{self.box.name}/{name}")
        twins = (n for n, chip in chips.items() if chip.remote and chip.remote.port == remote.port)
        if not BUS_KINDS[type_].shared and (twin := next(twins, None)):
            entry.fail(f"{remote.port} is the port of '{twin}' already", "port")
        chips[name] = ChipSpec(type_, remote=remote)

    def _is_remote(self, pin: Pin) -> bool:
        return self.wiring.chips[pin.chip].type in BUS_KINDS

    def _guard(self, name: str) -> None:
        """Signals and coils on a remote chip must come to rest when the controller cannot see to it."""
        wiring, chip = self.wiring, self.wiring.chips[name]
        if not chip.remote:
            return
        spend(20 * len(self.users))
        roles = roles_on(name, self.box, wiring)
        wiring.chips[name] = chip._replace(remote=(remote := replace(chip.remote, roles=roles)))
        if clash := remote.clash(use for use in wiring.uses(self.box) if use.pin.chip == name):
            self.top.fail(clash, "chips", name)

    def _chip(self, entry: Entry, name: str) -> None:
        self._chip_name(entry, name)
        chip = ChipSpec(entry.string("type"), entry.whole("bus", 1, 0, 99), entry.whole("address", 0))
        kind, chips = CHIP_KINDS[chip.type], self.wiring.chips
        twin = next((n for n, c in chips.items() if (c.bus, c.address) == (chip.bus, chip.address)), None)
        chips[name] = chip
        if chip.address not in kind.addresses:
            first, last = kind.addresses[0], kind.addresses[-1]
            entry.fail(f"the {kind.title} has an address from {first:#x} to {last:#x}", "address")
        if reason := kind.barred.get(chip.address):
            entry.fail(f"{reason}: take another", "address")
        if twin:
            entry.fail(f"'{twin}' has address {chip.address:#x} on bus {chip.bus} already", "address")
        if (key := entry.one_of("interrupt", "poll")) and not kind.inputs:
            entry.fail(f"the {kind.title} has no inputs, so it takes no '{key}'", key)
        interrupt = self._own_pin(entry, "interrupt", "interrupt", "in") if key == "interrupt" else None
        chips[name] = chip._replace(interrupt=interrupt, poll=entry.span("poll", POLL, 0.002, 0.1))

    def _line(self, entry: Entry, name: str) -> None:
        self.wiring.lines[name] = read_line(entry, name, self.box, self.wiring)

    def _terminal(self, entry: Entry, name: str, what: str, known: Mapping[str, object]) -> str:
        terminal = f"{self.box.name}.{name}"
        if terminal not in known:
            entry.fail(unknown(what, name, (other.partition(".")[2] for other in known)))
        return terminal

    def _pin(self, entry: Entry, user: str, key: str, direction: Direction) -> Pin:
        chip, colon, name = (word.strip() for word in entry.string(key).partition(":"))
        if not colon:
            entry.fail(f"write the pin with its chip, as '{PI}:{chip}'", key)
        chip = chip if chip in self.wiring.chips else keyword(chip, [PI])
        if chip not in self.wiring.chips:
            entry.fail(unknown("chip", chip, self.wiring.chips), key)
        if remote := BUS_KINDS.get(self.wiring.chips[chip].type):
            if direction == "pulse":
                entry.fail(
                    f"a {entry.string('type')} needs {_pulse_channel()}; on this chip, make it a turnout", key
                )
            try:
                pin = Pin(chip, remote.pin(name, direction))
            except ValueError as error:
                entry.fail(str(error), key)
            return self._take(entry, user, key, pin)
        pin, kind = Pin(chip, name.upper()), CHIP_KINDS[self.wiring.chips[chip].type]
        if direction == "word":
            entry.fail(f"a {entry.string('type')} must be on a chip of type {' or '.join(BUS_KINDS)}", key)
        if pin.name not in kind.pins:
            entry.fail(f"'{chip}' has no pin '{name}'; its pins are {kind.pins[0]} to {kind.pins[-1]}", key)
        if direction == "in" and pin.name not in kind.inputs:
            entry.fail(f"pin {pin} cannot be an input: on the {kind.title} it is an output only", key)
        if direction == "pulse" and not kind.times_pulses:
            entry.fail(
                f"pin {pin} cannot time a {entry.string('type')}'s pulses: use {_pulse_channel()}", key
            )
        return self._take(entry, user, key, pin)

    def _take(self, entry: Entry, user: str, key: str, pin: Pin) -> Pin:
        shared = key == "interrupt" and pin in self.wiring.interrupts()
        if pin in self.users and not shared:
            entry.fail(f"pin {pin} is used twice: for '{self.users[pin]}' and for '{user}'", key)
        self.users[pin] = user
        return pin

    def _own_pin(self, entry: Entry, user: str, key: str, direction: Direction) -> Pin:
        """For what is too quick for a bus, or must work when the bus does not."""
        if entry.string(key).partition(":")[0].strip().lower() != PI:
            entry.fail(f"'{key}' must be a pin of the Pi itself here, such as '{PI}:17'", key)
        return self._pin(entry, user, key, direction)

    def _input(self, entry: Entry, name: str) -> None:
        terminal = self._terminal(entry, name, "input", self.box.inputs)
        usual, high = self.box.input(terminal), entry.string("active") == "high"
        repeat = entry.seconds("repeat", 0)
        crank = self.box.inputs[terminal][0].table.kind == "crank"
        if "repeat" in entry and (not crank or repeat < 0.05):
            entry.fail("only the crank can 'repeat', and at most every 50ms", "repeat")
        if entry.one_of("repeat", "encoder") == "encoder" and not crank:
            entry.fail("only the crank can be an 'encoder'", "encoder")
        if "cycles" in entry and "encoder" not in entry:
            entry.fail("'cycles' needs an 'encoder'", "cycles")
        pin = (self._own_pin if "encoder" in entry else self._pin)(entry, name, "pin", "in")
        if self._is_remote(pin):
            self.wiring.inputs[terminal] = self._remote_input(entry, terminal, pin)
            return
        encoder = self._own_pin(entry, name, "encoder", "in") if "encoder" in entry else None
        pull, kind = (
            entry.string("pull", "down" if high else "up"),
            CHIP_KINDS[self.wiring.chips[pin.chip].type],
        )
        for each in (pin, encoder):
            if each and each.name in kind.pulled_up and pull != "up":
                entry.fail(f"pin {each} has a fixed pull-up resistor, so it must be active low", "pin")
        if pull not in kind.pulls:
            entry.fail(f'the {kind.title} cannot pull {pull}: fit a resistor and write pull = "none"', "pin")
        on, off = entry.seconds("on", usual.on), entry.seconds("off", usual.off)
        cycles = entry.whole("cycles", InputPin.cycles, 1, 100)
        self.wiring.inputs[terminal] = InputPin(pin, on, off, high, pull, repeat or None, encoder, cycles)

    def _remote_input(self, entry: Entry, terminal: str, pin: Pin) -> InputPin:
        """Its device has debounced it, and a network may bring both edges of a pulse at once."""
        if "pull" in entry:
            entry.fail(f"{pin} is no pin, so it takes no 'pull'", "pull")
        if "repeat" in entry:
            entry.fail(f"{pin} cannot 'repeat': one lost message would keep the crank turning", "repeat")
        # A layout's sensor is active under a train, but a section's input while it is clear.
        usual = "low" if isinstance(self.box.inputs[terminal][0], Section) else "high"
        on, off = entry.seconds("on", 0.0), entry.seconds("off", 0.0)
        return InputPin(pin, on, off, entry.string("active", usual) == "high", "none")

    def _output(self, entry: Entry, name: str) -> None:
        terminal = self._terminal(entry, name, "output", self.box.outputs)
        pin, readback = self._pin(entry, name, "pin", "out"), None
        if self._is_remote(pin) and "milliamps" in entry:
            entry.fail(f"{pin} is no pin, so it takes no 'milliamps'", "milliamps")
        if pin.name.partition("/")[0] in TURNOUTS and name.rpartition(".")[2] in SIDES:
            cure = f'"{name.rpartition(".")[0]}" = {{ type = "turnout", pin = "{pin}" }}'
            entry.fail(f"these points would move at every start and exit: under [loads], write {cure}", "pin")
        if given := entry.values.get("readback"):
            values = {"pin": given} if isinstance(given, str) else given
            contact = Entry(entry.document, (*entry.path, "readback"), values, READBACK)
            within = contact.span("within", Readback(pin).within, 0.02, 10)
            readback = Readback(
                self._pin(contact, name, "pin", "in"), contact.string("closed") == "on", within
            )
            self._together(contact, (pin, readback.pin))
        elif "readback" in entry:
            entry.fail("'readback' needs a pin", "readback")
        milliamps = entry.whole("milliamps", OutputPin.milliamps)
        self.wiring.outputs[terminal] = OutputPin(pin, entry.string("active") != "low", readback, milliamps)

    def _load(self, path: tuple[str, ...], values: object) -> None:
        name, type_ = ".".join(path[1:]), raw_keyword(values, "type")
        if name in self.wiring.loads:
            self.top.fail(f"'{name}' is given twice", *path)
        if type_ is None:
            self.top.fail(f"'{name}' must be a table with a 'type': {', '.join(LOAD_KINDS)}", *path)
        if type_ not in LOAD_KINDS:
            self.top.fail(unknown("type of load", type_, LOAD_KINDS), *path, "type")
        entry = Entry(self.top.document, path, values, LOAD_KINDS[type_].keys)
        entry.values["type"] = type_
        take = partial(self._pin, entry, name)
        load = LOAD_KINDS[type_].read(LoadEntry(entry, name, self.box, take, self.wiring.chips))
        self._together(entry, [use.pin for use in load.uses(name)])
        for address in sorted(load.addresses - {load.pins[0].name}):
            self._take(entry, name, "aspects", Pin(load.pins[0].chip, address))
        for terminal in sorted(t for t in load.terminals if t in self.shown or t in self.wiring.outputs):
            entry.fail(f"'{terminal.partition('.')[2]}' is wired already")
        self.wiring.loads[name] = load
        self.shown.update(load.terminals)

    def _together(self, entry: Entry, pins: Sequence[Pin]) -> None:
        if len({pin.chip for pin in pins}) > 1 and any(map(self._is_remote, pins)):
            entry.fail(f"{' and '.join(map(str, pins))} must be on one chip, or all on pins")

    def _complete(self) -> None:
        """What is not wired is worked through the controller's socket, but no train can be."""
        lacking = {terminal for inputs in self.wiring.lacks(self.box).values() for terminal in inputs}
        for terminal, (part, name) in self.box.inputs.items():
            local = terminal.partition(".")[2]
            if ("inputs", local) in self.named or part.inputs[name].optional or terminal in lacking:
                continue
            with self.collecting():
                if part.inputs[name].vital:
                    self.top.fail(f"input '{local}' has no pin, but the locking relies on it", "inputs")
                if isinstance(part, Lever) and any(
                    part.terminal(t) in self.wiring.inputs for t in part.inputs
                ):
                    self.top.fail(f"input '{local}' has no pin, but the rest of its lever has", "inputs")
