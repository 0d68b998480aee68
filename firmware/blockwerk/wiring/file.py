"""Reads and checks a wiring file."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from blockwerk.apparatus.lever import Lever
from blockwerk.apparatus.section import Section
from blockwerk.interlocking.installation import Box
from blockwerk.logic.effort import spend
from blockwerk.reading.document import Document, Entry, raw_keyword
from blockwerk.reading.keys import (
    NAME,
    keyword,
)
from blockwerk.reading.problems import unknown
from blockwerk.wiring.chips import ALL_CALL, CHIP_KINDS, PI, POLL, ChipSpec, Pin
from blockwerk.wiring.credentials import (
    KEY,
    LOGIN,
    on_broker,
    read_login,
    read_secret,
)
from blockwerk.wiring.fremo import FREMO, FREMO_BAUD, UnfitError, address, tracks
from blockwerk.wiring.keys import (
    ANY_CHIP,
    INPUT,
    LINE,
    LOADS,
    OUTPUT,
    READBACK,
    SLOWEST,
    TOP,
)
from blockwerk.wiring.loads import SIDES, Direction, LoadEntry, span
from blockwerk.wiring.model import (
    BAUD,
    FORMAT,
    InputPin,
    LineSpec,
    OutputPin,
    Readback,
    Wiring,
)
from blockwerk.wiring.remote_chips import REMOTE_KINDS
from blockwerk.wiring.remote_loads import TURNOUTS

_PULLED_UP = (Pin(PI, "2"), Pin(PI, "3"))


def read_wiring(path: Path, box: Box, complete: bool = True) -> Wiring:
    """Unless it must be `complete`, inputs that the locking relies on may still lack their pins."""
    document = Document(path, FORMAT)
    wiring = Wiring()
    with document.collecting():
        _Reader(Entry(document, (), document.data, TOP), box, wiring).read(complete)
    document.done()
    return wiring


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
                    if heading == "chips" and raw_keyword(values, "type") in REMOTE_KINDS:
                        self._remote_chip(path, values)
                    else:
                        read(Entry(self.top.document, path, values, keys), name)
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
        entry = Entry(self.top.document, path, values, REMOTE_KINDS[type_].keys)
        self._chip_name(entry, name)
        remote = REMOTE_KINDS[type_].read(entry, f"{self.box.name}/{name}")
        twins = (n for n, chip in chips.items() if chip.remote and chip.remote.port == remote.port)
        if not on_broker(remote.port) and (twin := next(twins, None)):
            entry.fail(f"{remote.port} is the port of '{twin}' already", "port")
        chips[name] = ChipSpec(type_, remote=remote)

    def _is_remote(self, pin: Pin) -> bool:
        return self.wiring.chips[pin.chip].type in REMOTE_KINDS

    def _guard(self, name: str) -> None:
        """Signals and coils on a remote chip must come to rest when the controller cannot see to it."""
        wiring, chip = self.wiring, self.wiring.chips[name]
        if not chip.remote:
            return
        spend(20 * len(self.users))
        pins = [out.pin for terminal, out in wiring.outputs.items() if terminal in self.box.signal_outputs]
        pins += [pin for load in wiring.loads.values() if load.type != "turnout" for pin in load.pins]
        guarded = frozenset(pin.name for pin in pins if pin.chip == name)
        wiring.chips[name] = chip._replace(remote=replace(chip.remote, guarded=guarded))
        if clash := chip.remote.clash(use for use in wiring.uses(self.box) if use.pin.chip == name):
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
        if chip.address == ALL_CALL:
            entry.fail(f"every PCA9685 answers at {ALL_CALL:#x} after power-on: take another", "address")
        if twin:
            entry.fail(f"'{twin}' has address {chip.address:#x} on bus {chip.bus} already", "address")
        if (key := entry.one_of("interrupt", "poll")) and not kind.inputs:
            entry.fail(f"the {kind.title} has no inputs, so it takes no '{key}'", key)
        interrupt = self._own_pin(entry, "interrupt", "interrupt", "in") if key == "interrupt" else None
        chips[name] = chip._replace(interrupt=interrupt, poll=span(entry, "poll", POLL, 0.002, 0.1))

    def _line(self, entry: Entry, name: str) -> None:
        if name not in self.box.lines:
            entry.fail(unknown("neighbour", name, self.box.lines))
        line = LineSpec(entry.string("port"), entry.whole("baud", BAUD, SLOWEST, 4_000_000))
        if on_broker(line.port):  # any number of lines may share it
            if entry.string("protocol") == FREMO:
                entry.fail("FREMO-Block needs a serial port or a socket, not a broker", "port")
            line = line._replace(login=read_login(entry, "port", prefixed=True))
        elif "://" in line.port and "@" in line.port:
            entry.fail("a login does not belong in the address", "port")
        elif twin := next((n for n, other in self.wiring.lines.items() if other.port == line.port), None):
            entry.fail(f"{line.port} is the line to '{twin}' already", "port")
        elif key := next((key for key in LOGIN if key in entry), None):
            entry.fail(f"'{key}' is for a line through a broker: mqtt://HOST:PORT/PREFIX", key)
        for chip_name, chip in self.wiring.chips.items():
            if chip.remote and chip.remote.port == line.port:
                entry.fail(f"{line.port} is the port of '{chip_name}' already", "port")
        line = line._replace(key=read_secret(entry, "key"))
        if line.key and "://" not in line.port:
            entry.fail("a key is for a line over a network, not for a cable", entry.one_of(*KEY) or "")
        self.wiring.lines[name] = self._protocol(entry, name, line)

    def _protocol(self, entry: Entry, name: str, line: LineSpec) -> LineSpec:
        fremo = entry.string("protocol") == FREMO
        for key in entry.values:
            if not fremo and key.startswith("second_"):
                entry.fail(f"'{key}' needs protocol = \"{FREMO}\"", key)
            if fremo and key not in ("port", "baud", "protocol", "second_port", "second_fields"):
                entry.fail(f"FREMO-Block has no '{key}'", key)
        if fremo:
            second, fields = entry.string("second_port"), tuple(entry.strings("second_fields"))
            line = line._replace(protocol=FREMO, second_port=second, second_fields=fields)
        taken = {other.second_port: n for n, other in self.wiring.lines.items() if other.second_port}
        if line.port in taken:
            entry.fail(f"{line.port} is the line to '{taken[line.port]}' already", "port")
        if not fremo:
            return line
        taken |= {other.port: n for n, other in self.wiring.lines.items()} | {line.port: name}
        if second in taken:
            entry.fail(f"{second} is the line to '{taken[second]}' already", "second_port")
        if fields and not second:
            entry.fail("'second_fields' needs a 'second_port'", "second_fields")
        if line.baud != FREMO_BAUD:
            entry.fail(f"FREMO-Block always runs at {FREMO_BAUD} baud", "baud")
        try:
            for port in line.ports:
                address(port)
            tracks(self.box, name, len(line.ports), fields)
        except UnfitError as error:
            entry.fail(str(error))
        return line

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
        if remote := REMOTE_KINDS.get(self.wiring.chips[chip].type):
            try:
                pin = Pin(chip, remote.pin(name, direction))
            except ValueError as error:
                entry.fail(str(error), key)
            return self._take(entry, user, key, pin)
        pin, kind = Pin(chip, name.upper()), CHIP_KINDS[self.wiring.chips[chip].type]
        if direction == "word":
            entry.fail(f"a {entry.string('type')} must be on a chip of type {' or '.join(REMOTE_KINDS)}", key)
        if pin.name not in kind.pins:
            entry.fail(f"'{chip}' has no pin '{name}'; its pins are {kind.pins[0]} to {kind.pins[-1]}", key)
        if direction == "in" and pin.name not in kind.inputs:
            entry.fail(f"pin {pin} cannot be an input: on the {kind.title} it is an output only", key)
        if direction == "servo" and not kind.servos:
            entry.fail(f"pin {pin} cannot time a servo's pulses: use a channel of a PCA9685", key)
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
            if each in _PULLED_UP and pull != "up":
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
            within = span(contact, "within", Readback(pin).within, 0.02, 10)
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
            self.top.fail(f"'{name}' must be a table with a 'type': {', '.join(LOADS)}", *path)
        if type_ not in LOADS:
            self.top.fail(unknown("type of load", type_, LOADS), *path, "type")
        entry = Entry(self.top.document, path, values, LOADS[type_].keys)
        entry.values["type"] = type_
        take = partial(self._pin, entry, name)
        load = LOADS[type_].read(LoadEntry(entry, name, self.box, take, self.wiring.chips))
        self._together(entry, [use.pin for use in load.uses(name)])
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
