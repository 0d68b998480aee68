"""A rig as its file describes it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from blockwerk.devices.model import Pin, Wiring
from blockwerk.interlocking.installation import Installation

SIMULATED = "simulated"
TESTER = ""  # no box can have this name


class End(NamedTuple):
    owner: str
    pin: Pin

    def __str__(self) -> str:
        return f"{self.owner or 'tester'} {self.pin}"


class Wire(NamedTuple):
    terminal: str
    box: End
    tester: End
    output: bool  # of the box

    @property
    def sender(self) -> End:
        return self.box if self.output else self.tester

    @property
    def receiver(self) -> End:
        return self.tester if self.output else self.box

    def __str__(self) -> str:
        return f"{self.terminal} ({self.sender} to {self.receiver})"


class PinSwitch(NamedTuple):
    pin: Pin
    active_high: bool


class CommandSwitch(NamedTuple):
    on: list[str]
    off: list[str]


Switch = PinSwitch | CommandSwitch


@dataclass
class BoxUnderTest:
    name: str
    via: list[str]
    program: list[str]
    installation: str  # as the box knows it
    state: str
    pins: str
    power: Switch | None
    boot: float
    wires: list[Wire] = field(default_factory=list)
    ports: dict[str, str] = field(default_factory=dict)  # the tester's, by simulated neighbour
    own_ports: dict[str, str] = field(default_factory=dict)  # instead of those in its wiring


@dataclass
class RigPlan:
    path: Path
    installation: Installation
    wirings: dict[str, Wiring]
    pins: str
    settle: float
    tester: Wiring = field(default_factory=Wiring)
    boxes: dict[str, BoxUnderTest] = field(default_factory=dict)
    line_switches: dict[frozenset[str], Switch] = field(default_factory=dict)

    @property
    def wires(self) -> list[Wire]:
        return [wire for box in self.boxes.values() for wire in box.wires]

    @property
    def switches(self) -> list[Switch]:
        return [*(box.power for box in self.boxes.values() if box.power), *self.line_switches.values()]
