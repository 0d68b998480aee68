"""The wiring of a box: which pin of which chip each terminal is on, and its lines."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import ClassVar, Literal, NamedTuple

from blockwerk.apparatus.points import Points
from blockwerk.devices.credentials import NO_LOGIN, Login, Secret
from blockwerk.devices.fittings import Fitting, driven
from blockwerk.interlocking.installation import Box

FORMAT = 1
BAUD = 9600
OWN_PROTOCOL = "blockwerk"
PI = "pi"
POLL = 0.007  # seconds: under half the usual debounce time, and out of step with the mains
SIDES, COLOURS, SINGLE = ("normal", "reversed"), ("red", "white"), ("off", "on")

# A pulse has a width in microseconds; a word is one of several positions or aspects.
Direction = Literal["in", "out", "pulse", "word"]


class Pin(NamedTuple):
    chip: str
    name: str

    def __str__(self) -> str:
        return f"{self.chip}:{self.name}"


class Use(NamedTuple):
    """One pin that a wiring takes."""

    pin: Pin
    name: str  # as in the wiring file
    role: str  # the key that gave the pin; "" for `pin` itself
    direction: Direction
    rest: int = 0  # at start and exit: an output's level or word, or a pulse width with 0 for none
    pull: str = "up"

    def __str__(self) -> str:
        return f"{self.name} ({self.role})" if self.role else self.name


@dataclass(frozen=True)
class Roles:
    """What the objects on a bus are to the box."""

    guarded: frozenset[str] = frozenset()  # they must not stay on unattended
    signals: frozenset[str] = frozenset()  # those of them whose safe value is a stop
    solenoids: frozenset[str] = frozenset()  # an order may fire a coil, so none is repeated without need
    travel: Mapping[str, float] = field(default_factory=dict)  # the points, with the seconds that they take
    addresses: Mapping[str, str] = field(default_factory=dict)  # that make up aspects, each with its mast
    detectors: Mapping[str, bool] = field(default_factory=dict)  # inputs, with their level under a train


@dataclass(frozen=True)
class Remote:
    """A layout's bus: a chip that is reached through a port, and has objects for pins."""

    port: str
    written: Mapping[str, object]  # its keys, as in the file
    roles: Roles = field(default=Roles(), kw_only=True)

    def clash(self, uses: Iterable[Use]) -> str | None:
        """Why its objects cannot be used together, if they cannot."""
        return None


class ChipSpec(NamedTuple):
    type: str
    bus: int = 0
    address: int = 0
    interrupt: Pin | None = None  # several chips may share one
    poll: float = POLL
    remote: Remote | None = None


@dataclass(frozen=True)
class LoadSpec:
    """Each kind of load adds its own fields, and overrides what is otherwise for it."""

    type: str
    terminals: tuple[str, ...]  # the outputs that it shows: one, or a pair in the order of SIDES or COLOURS
    pins: tuple[Pin, ...]  # one, or one for each of a pair
    active_high: bool

    part: ClassVar[str] = ""  # in the parts list
    guarded: ClassVar[bool] = True  # on a bus, it must come to rest when the controller cannot see to it
    falls: ClassVar[bool] = True  # to rest when its supply is cut

    @property
    def sides(self) -> tuple[str, ...]:
        """The names of its two ends."""
        if len(self.terminals) < 2:
            return SINGLE
        return COLOURS if self.terminals[0].endswith(f".{COLOURS[0]}") else SIDES

    @property
    def burns(self) -> bool:
        """Whether its coil cannot stand being left on."""
        return False

    @property
    def addresses(self) -> set[str]:
        """The objects of a bus that it commands through its one pin."""
        return set()

    def uses(self, name: str) -> Iterator[Use]:
        """No coil has current while the controller is not running."""
        for number, pin in enumerate(self.pins):
            role = self.terminals[number].rpartition(".")[2] if len(self.pins) > 1 else ""
            yield Use(pin, name, role, "out", not self.active_high)

    def written(self) -> dict[str, object]:
        """Its own keys, for a wiring file. A number is a time, and None is left out."""
        return {each.name: getattr(self, each.name) for each in fields(self)[len(fields(LoadSpec)) :]}

    def connection(self, use: Use) -> tuple[Fitting, str]:
        """What the wiring sheet says of one of its pins."""
        return driven(self.type, self.active_high)

    def bare(self) -> "LoadSpec":
        """Without inputs of its own, for the pin test."""
        return self

    def idle(self, safe: bool) -> bool:
        """The value of a single output at which the load has no current, given the safe one."""
        return safe


class LineSpec(NamedTuple):
    port: str
    baud: int = BAUD
    protocol: str = OWN_PROTOCOL
    second_port: str = ""
    second_fields: tuple[str, ...] = ()
    login: Login = NO_LOGIN
    key: Secret | None = None
    reminders: bool = True

    @property
    def ports(self) -> tuple[str, ...]:
        return (self.port, self.second_port) if self.second_port else (self.port,)


@dataclass(frozen=True)
class InputPin:
    pin: Pin
    on: float
    off: float
    active_high: bool = False
    pull: str = "up"
    repeat: float | None = None
    encoder: Pin | None = None
    cycles: int = 4


class Readback(NamedTuple):
    pin: Pin
    closed_when_on: bool = False
    within: float = 0.2


@dataclass(frozen=True)
class OutputPin:
    pin: Pin
    active_high: bool = True
    readback: Readback | None = None
    milliamps: int = 3  # as for an LED behind 470 ohms


@dataclass
class Wiring:
    chips: dict[str, ChipSpec] = field(default_factory=lambda: {PI: ChipSpec(PI)})
    lines: dict[str, LineSpec] = field(default_factory=dict)
    inputs: dict[str, InputPin] = field(default_factory=dict)  # by terminal, with the name of the box
    outputs: dict[str, OutputPin] = field(default_factory=dict)
    loads: dict[str, LoadSpec] = field(default_factory=dict)  # by their names in the file
    heartbeat: Pin | None = None

    def uses(self, box: Box) -> Iterator[Use]:
        """Every pin that is taken, once."""
        if self.heartbeat:
            yield Use(self.heartbeat, "heartbeat", "", "out", False)
        for terminal, out in self.outputs.items():
            name = terminal.partition(".")[2]
            yield Use(out.pin, name, "", "out", box.outputs[terminal].safe == out.active_high)
            if out.readback:
                yield Use(out.readback.pin, name, "readback", "in")
        for name, load in self.loads.items():
            yield from load.uses(name)
        for terminal, at in self.inputs.items():
            name = terminal.partition(".")[2]
            yield Use(at.pin, name, "", "in", pull=at.pull)
            if at.encoder:
                yield Use(at.encoder, name, "encoder", "in", pull=at.pull)
        for pin, chips in self.interrupts().items():
            yield Use(pin, ", ".join(chips), "interrupt", "in")

    def interrupts(self) -> dict[Pin, list[str]]:
        """The chips on each interrupt line."""
        lines: dict[Pin, list[str]] = {}
        for name, chip in self.chips.items():
            if chip.interrupt:
                lines.setdefault(chip.interrupt, []).append(name)
        return lines

    def on_pins(self) -> "Wiring":
        """The part of it that is wires and boards, without what is on a layout's bus."""
        chips = {name: chip for name, chip in self.chips.items() if not chip.remote}
        return replace(
            self,
            chips=chips,
            inputs={terminal: at for terminal, at in self.inputs.items() if at.pin.chip in chips},
            outputs={terminal: out for terminal, out in self.outputs.items() if out.pin.chip in chips},
            loads={name: load for name, load in self.loads.items() if load.pins[0].chip in chips},
        )

    @property
    def needs_pi(self) -> bool:
        """A box that has chips, but none with pins, runs on any computer."""
        wired = self.on_pins()
        return len(self.chips) == 1 or replace(wired, lines={}) != Wiring()

    def lacks(self, box: Box) -> dict[str, list[str]]:
        """The optional points that have no pin at all, each with its inputs."""
        wired, found = {*self.inputs, *self.shown()}, {}
        for points in box.parts.values():
            if isinstance(points, Points) and points.optional:
                parts = [points, *points.children()]
                inputs = [part.terminal(name) for part in parts for name in part.inputs]
                if wired.isdisjoint([*inputs, *(part.terminal(n) for part in parts for n in part.outputs)]):
                    found[points.name] = inputs
        return found

    def shown(self) -> set[str]:
        """The outputs that have a pin or a load."""
        return {*self.outputs, *(terminal for load in self.loads.values() for terminal in load.terminals)}
