"""The virtual bench with the real I2C drivers, which talk to chips that are faked register by register."""

from collections.abc import Callable, Mapping
from functools import partial

from blockwerk.controller.controller import SCAN
from blockwerk.controller.heartbeat import BEAT
from blockwerk.devices.backends import beside
from blockwerk.devices.driver import Chip
from blockwerk.devices.mock import MockChip
from blockwerk.devices.model import PI, Pin, Wiring
from blockwerk.interlocking.installation import Installation
from blockwerk_hil.benches.interface import Levels
from blockwerk_hil.benches.virtual import VirtualRunner
from blockwerk_hil.chips.bus import FakeBus, FakeChip
from blockwerk_hil.chips.mcp23017 import FakeMcp23017
from blockwerk_hil.chips.pca9685 import FakePca9685

FAKES: Mapping[str, Callable[[], FakeChip]] = {"mcp23017": FakeMcp23017, "pca9685": FakePca9685}


class RegisterRunner(VirtualRunner):
    """`buses` and `fakes`, by box, count the traffic and take injected faults."""

    scan, beat = SCAN, BEAT

    def __init__(self, installation: Installation, wirings: Mapping[str, Wiring]) -> None:
        super().__init__(installation, wirings)
        self.buses: dict[str, dict[int, FakeBus]] = {}
        self.fakes: dict[str, dict[str, FakeChip]] = {}
        self._pulls: dict[str, dict[Pin, str]] = {}
        self._lines: dict[tuple[str, Pin], bool] = {}

    def _fit_chips(self, box: str, levels: Levels) -> Mapping[str, Chip]:
        wiring, pi = self.wirings[box], MockChip()
        uses = list(wiring.uses(self.installation.boxes[box]))
        pi.on_write = partial(self._written, box, PI)
        self.chips[box], self.buses[box], self.fakes[box] = {PI: pi}, {}, {}
        self._pulls[box] = {use.pin: use.pull for use in uses}
        # A driver or relay board whose input floats is off.
        idle = {use.pin: bool(use.rest) for use in uses if use.direction == "out"}
        idle |= {out.pin: not out.active_high for out in wiring.outputs.values()}
        wired = {use.pin for use in uses if use.direction != "in"}
        for name, spec in wiring.chips.items():
            if spec.remote:  # it has no registers
                mock = self.chips[box][name] = MockChip(spec.type)
                mock.on_write = partial(self._written, box, name)
            elif name != PI:
                fake = self.fakes[box][name] = FAKES[spec.type]()
                self.buses[box].setdefault(spec.bus, FakeBus()).chips[spec.address] = fake
                fake.on_write = partial(self._changed, box, name, {p.name for p in wired if p.chip == name})
                if isinstance(fake, FakeMcp23017):
                    fake.floating = {pin.name: level for pin, level in idle.items() if pin.chip == name}
                    fake.reset()
                fake.on_write(fake.outputs)
        for line, names in wiring.interrupts().items():
            fakes = [fake for name in names if isinstance(fake := self.fakes[box][name], FakeMcp23017)]
            self._lines.pop((box, line), None)
            for fake in fakes:
                fake.on_interrupt = partial(self._interrupt, box, line, fakes)
        for pin, level in levels.items():
            self._put(box, pin, level)
        return {**beside(pi, wiring.on_pins(), self.buses[box].__getitem__), **self.chips[box]}

    def _changed(self, box: str, chip: str, wired: set[str], levels: Mapping[str, int]) -> None:
        self._written(box, chip, {pin: level for pin, level in levels.items() if pin in wired})

    def _interrupt(self, box: str, line: Pin, fakes: list[FakeMcp23017]) -> None:
        level = all(fake.interrupt is not False for fake in fakes)
        if self._lines.get((box, line)) != level:
            self._lines[box, line] = level
            self._put(box, line, level)

    def _put(self, box: str, pin: Pin, level: bool) -> None:
        fake = self.fakes[box].get(pin.chip)
        if isinstance(fake, FakeMcp23017):
            # A contact to ground leaves its pin open, so that a missing pull-up shows.
            fake.drive(pin.name, None if level and self._pulls[box][pin] == "up" else level)
        else:
            self.chips[box][pin.chip].drive(pin.name, level, self.now())

    def drive(self, box: str, pin: Pin, level: bool) -> None:
        self._put(box, pin, level)
        self.wake(box)
