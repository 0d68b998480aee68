"""The terminals of a box on its chips: railway names on one side, pins and levels on the other."""

import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from math import inf
from operator import attrgetter
from typing import NamedTuple

from blockwerk.controller.chip_in_service import ChipInService
from blockwerk.controller.heartbeat import BEAT, Heartbeat
from blockwerk.controller.loads import make_loads
from blockwerk.controller.readback import Relay
from blockwerk.devices.driver import Chip, EdgeSource
from blockwerk.devices.loads.load import Drive, Load
from blockwerk.devices.model import PI, POLL, Pin, Use, Wiring
from blockwerk.interlocking.installation import Box
from blockwerk.logic.part import Level, Mechanism
from blockwerk.logic.text import Text

_DUE = attrgetter("due")


def _nothing(*arguments: object) -> None:
    pass


class Listener(NamedTuple):
    """Where the inputs go. All but `post` are called in the controller's own thread."""

    post: Callable[[Callable[[], None]], None] = _nothing
    # The terminal, its level, and the earliest and latest time at which it can have changed.
    edge: Callable[[str, bool, float, float], None] = _nothing
    found: Callable[[str, Level, float], None] = _nothing  # a level that was read, to hold against the edges
    turned: Callable[[str, float], None] = _nothing


class Terminals:
    def __init__(self, box: Box, wiring: Wiring, chips: Mapping[str, Chip], beat: float = BEAT) -> None:
        self.box, self.wiring, self.chips = box, wiring, chips
        self.faults: dict[str, Text] = {}
        self._clock, self._scan, self._listener = time.monotonic, inf, Listener()
        uses: dict[str, list[Use]] = {PI: []}  # first, so that no bus ever holds up the Pi's own pins
        for use in wiring.uses(box):
            uses.setdefault(use.pin.chip, []).append(use)
        self._in_service = {
            c: ChipInService(c, wiring.chips[c], chips[c], each, self._lost) for c, each in uses.items()
        }
        self._inputs = {at.pin: terminal for terminal, at in wiring.inputs.items() if not at.encoder}
        self._interrupts = {
            pin: [self._in_service[name] for name in names if name in self._in_service]
            for pin, names in wiring.interrupts().items()
        }
        self._heartbeat = Heartbeat(str(wiring.heartbeat), beat) if wiring.heartbeat else None
        signals = box.signal_outputs
        self._fit_loads(make_loads(wiring, signals, lambda terminal, at: self._listener.turned(terminal, at)))

        plain = {terminal: (out.pin,) for terminal, out in wiring.outputs.items()}
        pins = plain | {terminal: load.pins for load in wiring.loads.values() for terminal in load.terminals}
        self._signal_chips = {self._in_service[pin.chip] for t in signals for pin in pins.get(t, ())}
        self._signal_relays = [
            load for load in self._loads if isinstance(load, Relay) and load.terminal in signals
        ]
        # A detector bears the name of its output.
        self._undetected = {
            t for t in self._shows if t.endswith((".normal", ".reversed")) and t not in box.inputs
        }
        self._waiting: dict[str, bool] = {}

    def _fit_loads(self, loads: list[Load]) -> None:
        self._loads = loads
        self._arms = {load: load.parks for load in loads if load.parks}
        self._shows = {terminal: load for load in loads for terminal in load.wanted}
        self._senses = {pin: load for load in loads for pin in load.senses}
        self._followers: dict[str, list[Load]] = {}
        self._stirred = dict.fromkeys(loads)
        self._timed: dict[Load, None] = {}
        for terminal, load in self._shows.items():
            load.wanted[terminal] = self.box.outputs[terminal].safe
        for load in loads:
            for name in load.follows:
                self._followers.setdefault(name, []).append(load)

    def claim(self) -> None:
        """Take the pins, with every output at its safe value from the first moment; arms take turns."""
        for pin in list(self._arms.values())[1:]:
            self._in_service[pin.chip].hold_back(pin.name)
        for chip in self._in_service.values():
            chip.claim()

    def stop_arms(self) -> None:
        """Wait until each arm with a safe end has had its turn, for those who cannot `tick` yet."""
        for arm in self._arms:
            while arm.queued:
                for pin, width in arm.drive(self._clock()).items():
                    self._in_service[pin.chip].write({pin.name: width})
                time.sleep(max(0.0, arm.due - self._clock()) if arm.queued else 0)

    def watch(self, clock: Callable[[], float], scan: float, listener: Listener) -> None:
        self._clock, self._scan, self._listener = clock, scan, listener
        for name, chip in self._in_service.items():
            chip.due = clock()
            if chip.inputs:
                chip.silent = not chip.driver.watch(partial(self._post_edge, name))

    # Inputs

    def _post_edge(self, name: str, pin: str, level: bool, at: float) -> None:
        self._listener.post(partial(self._edge, Pin(name, pin), level, at, at))

    def _edge(self, pin: Pin, level: bool, earliest: float, latest: float) -> None:
        if not (chip := self._in_service[pin.chip]).silent:
            chip.levels = {}  # the next scan must check this edge, even if it finds what the last one did
        if terminal := self._inputs.get(pin):
            self._listener.edge(terminal, level == self.wiring.inputs[terminal].active_high, earliest, latest)
        elif pin in self._senses:
            self._sense(pin, level, latest)
        elif not level:
            self._hasten(self._interrupts[pin], latest)

    def _sense(self, pin: Pin, level: Level, at: float) -> None:
        self._senses[pin].sense(pin, level, at)
        self._stirred[self._senses[pin]] = None

    @staticmethod
    def _hasten(chips: Iterable[ChipInService], due: float) -> None:
        for chip in chips:
            if not chip.lost:
                chip.due = min(chip.due, due)

    def _level(self, terminal: str, levels: Mapping[str, bool] | None) -> Level:
        at = self.wiring.inputs[terminal]
        level = None if levels is None else levels.get(at.pin.name)
        return None if level is None else level == at.active_high

    def read(self, terminal: str) -> Level:
        pin = self.wiring.inputs[terminal].pin
        return self._level(terminal, self._read(self._in_service[pin.chip], [pin.name]))

    def read_chip(self, name: str) -> dict[str, Level]:
        chip = self._in_service[name]
        levels, terminals = (
            self._read(chip, chip.inputs),
            (self._inputs.get(Pin(name, p)) for p in chip.inputs),
        )
        return {terminal: self._level(terminal, levels) for terminal in terminals if terminal}

    def _read(self, chip: ChipInService, pins: list[str]) -> dict[str, bool] | None:
        # Reading a silent chip ends its interrupt, so its other changes must be taken along.
        levels = chip.read(chip.inputs if chip.silent else pins)
        if chip.silent and levels is not None:
            self._find_edges(chip, levels)
        return levels

    def scan(self) -> dict[str, Level]:
        """Every input at once, for the start."""
        found = {name: chip.read(chip.inputs) for name, chip in self._in_service.items()}
        now = self._clock()
        for name, levels in found.items():
            self._in_service[name].levels, self._in_service[name].read_at = levels or {}, now
        for pin in self._senses:
            self._sense(pin, (found[pin.chip] or {}).get(pin.name), now)
        return {terminal: self._level(terminal, found[pin.chip]) for pin, terminal in self._inputs.items()}

    def _find_edges(self, chip: ChipInService, levels: dict[str, bool]) -> None:
        now = self._clock()
        if levels != chip.levels:
            for name, level in levels.items():
                if chip.levels.get(name) != level:
                    self._listener.post(partial(self._edge, Pin(chip.name, name), level, chip.read_at, now))
        chip.levels, chip.read_at = levels, now

    def _report(self, chip: ChipInService, levels: Mapping[str, bool] | None) -> None:
        now = self._clock()
        for name in chip.inputs:
            pin = Pin(chip.name, name)
            if terminal := self._inputs.get(pin):
                self._listener.found(terminal, self._level(terminal, levels), now)
            elif pin in self._senses:
                self._sense(pin, None if levels is None else levels.get(name), now)

    def patrol(self, now: float, undisturbed: Callable[[], bool] = lambda: False) -> None:
        """Visit the most overdue chip, and the next ones for as long as the loop has nothing else to do."""
        for chip in sorted([chip for chip in self._in_service.values() if chip.due <= now], key=_DUE):
            self._visit(chip, now)
            if self.faults or not undisturbed():
                break

    def _visit(self, chip: ChipInService, now: float) -> None:
        was_lost = chip.lost
        levels = chip.visit(now, self._scan)
        self._note(f"chip {chip.name}", chip.fault)
        if levels is None:
            return
        if was_lost:
            chip.read_at = now
            for load in self._loads:
                load.resume(chip.name)
            self._stirred |= dict.fromkeys(self._loads)
        if chip.silent:
            self._find_edges(chip, levels)
        elif levels != chip.levels:
            chip.levels = levels
            self._report(chip, levels)
        # A line that stays low makes no further edge.
        if (line := chip.spec.interrupt) and self._in_service[PI].read([line.name]) == {line.name: False}:
            self._hasten(self._interrupts[line], now + POLL)

    def distrust(self, since: float) -> None:
        """Nobody has looked at the silent chips for too long. Each is unknown until it has been read."""
        for chip in self._in_service.values():
            if chip.silent and not chip.lost:
                chip.levels, chip.due = {}, min(chip.due, since)
                for name in chip.inputs:
                    if terminal := self._inputs.get(Pin(chip.name, name)):
                        self._listener.found(terminal, None, since)

    def _lost(self, chip: ChipInService) -> None:
        self._note(f"chip {chip.name}", chip.fault)
        self._listener.post(partial(self._report, chip, None))  # behind the edges that are on their way

    def _note(self, name: str, fault: Text | None) -> None:
        if fault:
            self.faults[name] = fault
        else:
            self.faults.pop(name, None)

    # Outputs

    def follow(self, mechanisms: Mapping[str, Mechanism], touched: Iterable[str]) -> None:
        for name in self._followers.keys() & touched if self._followers else ():
            for load in self._followers[name]:
                load.follow(mechanisms[name])
                self._stirred[load] = None

    def write(self, values: Mapping[str, bool]) -> None:
        if not values:
            return
        drive: Drive = {}
        for terminal, value in values.items():
            self._waiting.pop(terminal, None)
            if terminal in self.box.signal_outputs and not self.box.outputs[terminal].restricts(value):
                self._waiting[terminal] = value
            else:
                self._show(terminal, value, drive)
        self._drive(drive)

    def _show(self, terminal: str, value: bool, drive: Drive) -> None:
        if load := self._shows.get(terminal):
            load.wanted[terminal] = value
            self._stirred[load] = None
        elif out := self.wiring.outputs.get(terminal):
            drive[out.pin] = value == out.active_high

    def tick(self) -> float:
        """Let the loads do what is due, and return when the next thing will be."""
        if self._stirred or self._timed:
            self._drive({})
        return min((load.due for load in self._timed), default=inf)

    def _drive(self, drive: Drive) -> None:
        self._run_loads(drive)
        if self._waiting:
            for terminal in self._may_clear():
                self._show(terminal, self._waiting.pop(terminal), drive)
            self._run_loads(drive)
        by_chip: dict[str, dict[str, int]] = {PI: {}}
        for pin, level in drive.items():
            by_chip.setdefault(pin.chip, {})[pin.name] = level
        for name, values in by_chip.items():
            self._in_service[name].write(values)

    def _may_clear(self) -> list[str]:
        """Nothing else tells the interlocking that points without detection are still on their way."""
        unseen = [load for load in self._timed if not self._undetected.isdisjoint(load.moving())]
        if any(load.starting for load in unseen):
            return []
        if unseen or any(load.starting for load in self._timed):
            return [t for t in self._waiting if t in self.box.inputs]  # proved: it would count as failed
        return list(self._waiting)

    def _run_loads(self, drive: Drive) -> None:
        now = self._clock()
        loads, self._stirred = self._stirred | {load: None for load in self._timed if load.due <= now}, {}
        for load in loads:
            drive |= load.drive(now)
            if load.due < inf:
                self._timed[load] = None
            else:
                self._timed.pop(load, None)
            if isinstance(load, Relay):
                self._note(f"relay {load.terminal}", load.fault)

    def beat(self) -> float:
        """Toggle the heartbeat when due, unless only its timer can still put a signal to stop."""
        heartbeat, pin = self._heartbeat, self.wiring.heartbeat
        if heartbeat is None or pin is None:
            return inf
        if self._clock() < heartbeat.due:
            return heartbeat.due
        heartbeat.beat(self._clock(), withheld=bool(self.faults) and self._signal_adrift())
        self._note("heartbeat pin", heartbeat.fault)
        self._in_service[PI].write({pin.name: heartbeat.level})
        return heartbeat.due

    def _signal_adrift(self) -> bool:
        return any(chip.lost for chip in self._signal_chips) or any(
            relay.fault and relay.on != self.box.outputs[relay.terminal].safe for relay in self._signal_relays
        )

    def sources(self) -> list[EdgeSource]:
        """The chips that are watched, and leave it to the loop to fetch their edges."""
        drivers = (chip.driver for chip in self._in_service.values() if chip.inputs)
        return [driver for driver in drivers if isinstance(driver, EdgeSource)]

    @property
    def next_visit(self) -> float:
        due: float = min(map(_DUE, self._in_service.values()))
        return due

    @property
    def busy(self) -> bool:
        return bool(self._stirred) or any(load.busy for load in self._timed)

    def make_safe(self) -> None:
        for chip in self._in_service.values():
            chip.make_safe()

    def close(self) -> None:
        self.make_safe()
        for chip in self._in_service.values():
            chip.restore()
        for driver in self.chips.values():
            with suppress(OSError):
                driver.close()
