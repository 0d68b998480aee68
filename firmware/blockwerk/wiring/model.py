"""The wiring of a box: which pin of which chip each terminal is on, and its lines."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from blockwerk.apparatus.points import Points
from blockwerk.interlocking.installation import Box
from blockwerk.wiring.chips import CHIP_KINDS
from blockwerk.wiring.chips import PI as PI
from blockwerk.wiring.chips import ChipSpec as ChipSpec
from blockwerk.wiring.chips import Pin as Pin
from blockwerk.wiring.credentials import NO_LOGIN, Login, Secret
from blockwerk.wiring.loads import LoadSpec, Use

FORMAT = 1
BAUD = 9600
OWN_PROTOCOL = "blockwerk"
CHIP_PINS: Mapping[str, tuple[str, ...]] = {name: kind.pins for name, kind in CHIP_KINDS.items()}


class LineSpec(NamedTuple):
    port: str
    baud: int = BAUD
    protocol: str = OWN_PROTOCOL
    second_port: str = ""
    second_fields: tuple[str, ...] = ()
    login: Login = NO_LOGIN
    key: Secret | None = None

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
        """The part of it that is wires and boards, without what is on MQTT or DCC-EX."""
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
