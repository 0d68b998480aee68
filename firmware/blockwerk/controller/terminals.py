"""The terminals of a box on its chips: railway names on one side, pins and levels on the other."""

import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from math import inf
from typing import NamedTuple

from blockwerk.controller.chip_in_service import ChipInService
from blockwerk.controller.heartbeat import BEAT, Heartbeat
from blockwerk.controller.loads import make_loads
from blockwerk.controller.patrol import BusPatrol, Levels, Patrol, Reports, Task
from blockwerk.controller.readback import Relay
from blockwerk.devices.buses.words import REPORTS
from blockwerk.devices.chips.i2c import Bus, BusChip
from blockwerk.devices.driver import Chip, EdgeSource, LayoutChip
from blockwerk.devices.loads.load import Drive, Load
from blockwerk.devices.model import PI, POLL, Pin, Use, Wiring
from blockwerk.interlocking.installation import Box
from blockwerk.logic.part import Level, Mechanism
from blockwerk.logic.text import Text

_GLANCE = 0.02  # seconds between two looks at the points that a signal waits for


def _nothing(*arguments: object) -> None:
    pass


class Listener(NamedTuple):
    """Where the inputs go. All but `post` are called in the controller's own thread."""

    post: Callable[[Task], None] = _nothing
    # The terminal, its level, and the earliest and latest time at which it can have changed.
    edge: Callable[[str, bool, float, float], None] = _nothing
    found: Callable[[str, Level, float], None] = _nothing  # a level that was read, to hold against the edges
    turned: Callable[[str, float], None] = _nothing


class Terminals:
    def __init__(
        self,
        box: Box,
        wiring: Wiring,
        chips: Mapping[str, Chip],
        beat: float = BEAT,
        bus_threads: bool = False,
        unused: Iterable[str] = (),
    ) -> None:
        """`bus_threads` gives each I2C bus a thread. That needs the real clock.

        A chip that nothing is wired to is left alone, unless it is named in `unused`.
        """
        self.box, self.wiring, self.chips = box, wiring, chips
        self.faults: dict[str, Text] = {}
        self._clock, self._listener = time.monotonic, Listener()
        uses: dict[str, list[Use]] = {PI: []}  # first, so that no bus ever holds up the Pi's own pins
        for use in wiring.uses(box):
            uses.setdefault(use.pin.chip, []).append(use)
        uses |= {name: [] for name in unused if name not in uses}
        self._in_service = {c: ChipInService(c, wiring.chips[c], chips[c], each) for c, each in uses.items()}
        self._form_patrols(bus_threads)
        self._inputs = {at.pin: terminal for terminal, at in wiring.inputs.items() if not at.encoder}
        self._interrupts = {
            pin: [(p, on_line) for p in self._patrols if (on_line := [c for c in p.chips if c.name in names])]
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
        self.layout_buses = {name: bus for name in uses if isinstance(bus := chips[name], LayoutChip)}
        self._heard_until = dict.fromkeys(self.layout_buses, -inf)
        echoes = {t for t, at in wiring.inputs.items() if at.pin.name.partition("/")[0] in REPORTS}
        self._unproved = {pin for t in self._undetected | echoes for pin in pins.get(t, ())}

    def _form_patrols(self, bus_threads: bool) -> None:
        groups: dict[Bus | None, list[ChipInService]] = {}
        for chip in self._in_service.values():
            bus = chip.driver.registers.bus if bus_threads and isinstance(chip.driver, BusChip) else None
            groups.setdefault(bus, []).append(chip)
        reports = Reports(self._post, self._edge, self._report, self._chip_fault, self._resume, self._visited)
        self._buses = [BusPatrol(group, reports, bus) for bus, group in groups.items() if bus]
        self._patrols = [Patrol(groups[None], reports), *self._buses]
        self._patrol_of = {chip.name: patrol for patrol in self._patrols for chip in patrol.chips}

    def _await_buses(self) -> None:
        for bus in self._buses:
            bus.wait()
            bus.hear()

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
            self._patrol_of[chip.name].order(chip.claim)
        self._await_buses()

    def stop_arms(self) -> None:
        """Wait until each arm with a safe end has had its turn, for those who cannot `tick` yet."""
        for arm in self._arms:
            while arm.queued:
                for pin, width in arm.drive(self._clock()).items():
                    self._patrol_of[pin.chip].write(self._in_service[pin.chip], {pin.name: width})
                time.sleep(max(0.0, arm.due - self._clock()) if arm.queued else 0)
        self._await_buses()

    def watch(self, clock: Callable[[], float], scan: float, listener: Listener) -> None:
        self._clock, self._listener = clock, listener
        for patrol in self._patrols:
            patrol.clock, patrol.scan = clock, scan
        for bus in self._buses:
            listener.post(bus.hear)
        for name, chip in self._in_service.items():
            chip.due = clock()
            if chip.inputs:
                pins = {pin: Pin(name, pin) for pin in chip.inputs}
                chip.silent = not chip.driver.watch(partial(self._post_edge, pins))

    # Inputs

    def _post(self, task: Task) -> None:
        self._listener.post(task)

    def _post_edge(self, pins: Mapping[str, Pin], pin: str, level: Level, at: float) -> None:
        self._listener.post(partial(self._edge, pins[pin], level, at, at))

    def _edge(self, pin: Pin, level: Level, earliest: float, latest: float) -> None:
        if not (chip := self._in_service[pin.chip]).silent:
            chip.levels = {}  # the next scan must check this edge, even if it finds what the last one did
        if terminal := self._inputs.get(pin):
            if level is None:
                self._listener.found(terminal, None, latest)
            else:
                active = level == self.wiring.inputs[terminal].active_high
                self._listener.edge(terminal, active, earliest, latest)
        elif pin in self._senses:
            self._sense(pin, level, latest)
        elif not level:
            self._hasten(pin, latest)

    def _sense(self, pin: Pin, level: Level, at: float) -> None:
        self._senses[pin].sense(pin, level, at)
        self._stirred[self._senses[pin]] = None

    def _hasten(self, line: Pin, due: float) -> None:
        for patrol, chips in self._interrupts[line]:
            patrol.hasten(chips, due)

    def _visited(self, line: Pin, now: float) -> None:
        """A line that stays low makes no further edge. If the Pi fails, its own visit finds that."""
        with suppress(OSError):
            if self.chips[PI].read([line.name]) == {line.name: False}:
                self._hasten(line, now + POLL)

    def _level(self, terminal: str, levels: Mapping[str, bool] | None) -> Level:
        at = self.wiring.inputs[terminal]
        level = None if levels is None else levels.get(at.pin.name)
        return None if level is None else level == at.active_high

    def has_read(self, terminal: str, since: float) -> bool:
        return not self._buses or self.has_read_chip(self.wiring.inputs[terminal].pin.chip, since)

    def has_read_chip(self, name: str, since: float) -> bool:
        """Whether `read` tells of a time after `since`. If not, a bus is asked, and wakes the loop."""
        return self._patrol_of[name].has_read(self._in_service[name], since)

    def heard_until(self, name: str, needed: float) -> float:
        """Up to when every edge of a layout's bus has been handled. If that falls short, the bus is asked."""
        if self._in_service[name].lost:  # its inputs are unknown
            return max(needed, self._heard_until[name])
        if self._heard_until[name] < needed:
            note = partial(self._heard_until.__setitem__, name)
            self.layout_buses[name].catch_up(needed, lambda until: self._post(partial(note, until)))
        return self._heard_until[name]

    def read(self, terminal: str) -> Level:
        chip, pin = self.wiring.inputs[terminal].pin
        return self._level(terminal, self._patrol_of[chip].read(self._in_service[chip], [pin]))

    def read_chip(self, name: str) -> dict[str, Level]:
        chip = self._in_service[name]
        levels = self._patrol_of[name].read(chip, chip.inputs)
        terminals = (self._inputs.get(Pin(name, pin)) for pin in chip.inputs)
        return {terminal: self._level(terminal, levels) for terminal in terminals if terminal}

    def scan(self) -> dict[str, Level]:
        """Every input at once, for the start."""
        found: dict[str, Levels] = {}
        for patrol in self._patrols:
            patrol.order(partial(patrol.read_all, found))
        for bus in self._buses:
            bus.wait()
        now = self._clock()
        for pin in self._senses:
            self._sense(pin, (found.get(pin.chip) or {}).get(pin.name), now)
        return {
            terminal: self._level(terminal, found.get(pin.chip)) for pin, terminal in self._inputs.items()
        }

    def _report(self, chip: ChipInService, levels: Mapping[str, bool] | None) -> None:
        now = self._clock()
        for name in chip.inputs:
            pin = Pin(chip.name, name)
            if terminal := self._inputs.get(pin):
                self._listener.found(terminal, self._level(terminal, levels), now)
            elif pin in self._senses:
                self._sense(pin, None if levels is None else levels.get(name), now)

    def patrol(self, now: float, undisturbed: Callable[[], bool] = lambda: False) -> None:
        """Visit the chips that are due, for as long as the loop has nothing else to do."""
        for patrol in self._patrols:
            if patrol.due <= now:
                patrol.go_round(now, lambda: not self.faults and undisturbed())

    def _resume(self, chip: ChipInService) -> None:
        for load in self._loads:
            load.resume(chip.name)
        self._stirred |= dict.fromkeys(self._loads)

    def distrust(self, since: float) -> None:
        """Nobody has looked at the silent chips for too long. Each is unknown until it has been read."""
        for chip in self._in_service.values():
            if chip.silent and not chip.lost:
                self._patrol_of[chip.name].order(partial(chip.forget, since))
                for name in chip.inputs:
                    if terminal := self._inputs.get(Pin(chip.name, name)):
                        self._listener.found(terminal, None, since)

    def _chip_fault(self, chip: ChipInService, fault: Text | None) -> None:
        self._note(f"chip {chip.name}", fault)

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
        if self._stirred or self._timed or self._waiting:
            self._drive({})
        glance = self._clock() + _GLANCE if self._waiting and self.layout_buses else inf
        return min([glance, *(load.due for load in self._timed)])

    def _drive(self, drive: Drive) -> None:
        if self._stirred or self._timed:
            self._run_loads(drive)
        if self._waiting:
            for terminal in self._may_clear():
                self._show(terminal, self._waiting.pop(terminal), drive)
            self._run_loads(drive)
        by_chip: dict[str, dict[str, int]] = {PI: {}}
        for pin, level in drive.items():
            by_chip.setdefault(pin.chip, {})[pin.name] = level
        for name, values in by_chip.items():
            if values:
                self._patrol_of[name].write(self._in_service[name], values)

    @property
    def writing(self) -> bool:
        """Whether a bus has yet to say how a write has gone."""
        return any(bus.writing for bus in self._buses)

    def _may_clear(self) -> list[str]:
        """Nothing else tells the interlocking that points without detection are still on their way."""
        if self._buses and (self.faults or self.writing):
            return []
        unseen = [load for load in self._timed if not self._undetected.isdisjoint(load.moving())]
        if any(load.starting for load in unseen):
            return []
        travelling = (Pin(name, pin) for name, bus in self.layout_buses.items() for pin in bus.travelling())
        if unseen or any(load.starting for load in self._timed) or not self._unproved.isdisjoint(travelling):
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
        """Watch the buses, and toggle the heartbeat unless only its timer can still put a signal to stop."""
        now, due = self._clock(), inf
        for bus in self._buses:
            due = min(due, bus.look(now))
        heartbeat, pin = self._heartbeat, self.wiring.heartbeat
        if heartbeat is None or pin is None:
            return due
        if now >= heartbeat.due:
            heartbeat.beat(now, withheld=bool(self.faults) and self._signal_adrift())
            self._note("heartbeat pin", heartbeat.fault)
            self._in_service[PI].write({pin.name: heartbeat.level})
        return min(due, heartbeat.due)

    def _signal_adrift(self) -> bool:
        return any(chip.lost or self._patrol_of[chip.name].jammed for chip in self._signal_chips) or any(
            relay.fault and relay.on != self.box.outputs[relay.terminal].safe for relay in self._signal_relays
        )

    def sources(self) -> list[EdgeSource]:
        """The chips that are watched, and leave it to the loop to fetch their edges."""
        drivers = (chip.driver for chip in self._in_service.values() if chip.inputs)
        return [driver for driver in drivers if isinstance(driver, EdgeSource)]

    @property
    def next_visit(self) -> float:
        return min([patrol.due for patrol in self._patrols])

    @property
    def busy(self) -> bool:
        return bool(self._stirred) or self.writing or any(load.busy for load in self._timed)

    def make_safe(self) -> None:
        for chip in self._in_service.values():
            self._patrol_of[chip.name].order(chip.make_safe)

    def close(self) -> None:
        self.make_safe()
        for chip in self._in_service.values():
            self._patrol_of[chip.name].order(chip.restore)
        for bus in self._buses:
            bus.wait()
        for bus in self._buses:
            bus.close()
        for driver in self.chips.values():
            if not (self._buses and isinstance(driver, BusChip)):  # its thread may still be using the bus
                with suppress(OSError):
                    driver.close()
