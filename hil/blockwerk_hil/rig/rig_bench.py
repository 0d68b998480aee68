"""One scenario on a rig: the boxes under test through wires, and the others as simulated processes."""

import json
import time
from collections.abc import Mapping
from contextlib import ExitStack, closing, suppress
from math import inf
from typing import Any

import serial

from blockwerk.controller.control import ControlError
from blockwerk.devices.model import Pin, Wiring
from blockwerk_hil.benches.interface import Change, Levels
from blockwerk_hil.benches.processes import ProcessRunner, at_rest
from blockwerk_hil.outcome import StepError
from blockwerk_hil.rig.loom import Loom
from blockwerk_hil.rig.plan import End, RigPlan
from blockwerk_hil.rig.remote import Remote
from blockwerk_hil.rig.tester import POLL, Tester

DYING = 10.0  # seconds for which a supply's capacitors may keep a box alive
_SILENCE = 2.0  # ssh does not notice that its host has lost power


class RigRunner:
    def __init__(
        self, plan: RigPlan, tester: Tester, wirings: Mapping[str, Wiring], loom: Loom | None
    ) -> None:
        self.plan, self.tester, self._loom = plan, tester, loom
        self.running: dict[str, Remote] = {}
        self._driving = {wire.box: wire.tester.pin for wire in plan.wires if not wire.output}
        self._reading = {wire.tester.pin: wire.box for wire in plan.wires if wire.output}
        self._levels: dict[tuple[str, Pin], bool] = {}
        self._changes: list[Change] = []
        self._to_erase = set(plan.boxes)  # a box can do that only when it next has power
        self._last_edge = -inf
        tester.watch()
        for switch in plan.line_switches.values():
            tester.switch(switch, True)
        with ExitStack() as stack:
            ports = {
                (name, other): stack.enter_context(self._open(port, plan.wirings[name].lines[other].baud))
                for name, box in plan.boxes.items()
                for other, port in box.ports.items()
            }
            self.simulated = stack.enter_context(closing(ProcessRunner(plan.installation, wirings, ports)))
            self._stack = stack.pop_all()

    @staticmethod
    def _open(port: str, baud: int) -> serial.Serial:
        try:
            opened = serial.Serial(port, baud, timeout=0, exclusive=True)
        except (OSError, ValueError) as error:
            raise StepError(f"the tester's port {port} cannot be used: {error}") from None
        with suppress(OSError, ValueError, NotImplementedError):
            opened.set_low_latency_mode(True)
        return opened

    def now(self) -> float:
        return time.monotonic()

    def pause(self, seconds: float) -> None:
        self.simulated.pause(min(seconds, POLL) if self.tester.polled else seconds, self.tester.woken)

    def power_on(self, boxes: Mapping[str, Levels]) -> None:
        tested = [self.plan.boxes[name] for name in boxes if name in self.plan.boxes]
        for box in tested:
            if box.power:
                self.tester.switch(box.power, True)
            for pin, level in boxes[box.name].items():
                self.drive(box.name, pin, level)
        self.simulated.power_on(
            {name: levels for name, levels in boxes.items() if name not in self.plan.boxes}
        )
        for box in tested:
            options = [f"--line={other}={port}" for other, port in box.own_ports.items()]
            remote = Remote(box, "tether", *options, *["--erase"] * (box.name in self._to_erase))
            self._take_edges()  # what its pins did before it ran says nothing about the controller
            self.running[box.name] = remote
            self._to_erase.discard(box.name)
        self._take_edges(look=True)

    def power_off(self, box: str) -> None:
        if box not in self.plan.boxes:
            self.simulated.power_off(box)
            return
        self._take_edges(look=True)
        self._levels = {end: level for end, level in self._levels.items() if end[0] != box}
        power, remote = self.plan.boxes[box].power, self.running.pop(box)
        try:
            if power:
                self.tester.switch(power, False)
            if not self._falls_silent(remote, '{"ask": "activity"}' if power else "kill"):
                raise StepError(f"{box} still runs {DYING:.0f} s after its power was switched off")
        except BaseException:
            remote.close()
            raise
        remote.drop()
        for end, pin in self._driving.items():
            if end.owner == box:
                self.tester.write(pin, False)  # a high level would feed the box through its pins

    def _falls_silent(self, remote: Remote, request: str) -> bool:
        deadline = self.now() + DYING
        while self.now() < deadline:
            try:
                remote.ask(request, _SILENCE)
            except StepError:
                return True
            time.sleep(0.02)
        return False

    def erase(self, box: str) -> None:
        self._to_erase.add(box) if box in self.plan.boxes else self.simulated.erase(box)

    def connect(self, a: str, b: str, connected: bool) -> None:
        if switch := self.plan.line_switches.get(frozenset((a, b))):
            self.tester.switch(switch, connected)
        elif a not in self.plan.boxes or b not in self.plan.boxes:
            self.simulated.connect(a, b, connected)
        elif not connected:
            raise StepError(f"{self.plan.path} gives the line between {a} and {b} no switch")

    def drive(self, box: str, pin: Pin, level: bool) -> None:
        if box not in self.plan.boxes:
            self.simulated.drive(box, pin, level)
            return
        self.tester.write(self._driving[End(box, pin)], level)
        self._last_edge = self.now()

    def _take_edges(self, look: bool = False) -> None:
        for pin, level, at in self.tester.edges(look):
            end = self._reading[pin]
            if end.owner in self.running and self._levels.get(end) != level:
                self._levels[end] = level
                self._changes.append(Change(*end, level, at))

    def stamped_changes(self) -> list[Change]:
        self._take_edges()
        changes, self._changes = self._changes, []
        return sorted(changes + self.simulated.stamped_changes(), key=lambda change: change.at)

    def changes(self) -> list[tuple[str, Pin, int]]:
        return [change[:3] for change in self.stamped_changes()]

    def ask(self, box: str, ask: str, **arguments: object) -> dict[str, Any]:
        if box not in self.plan.boxes:
            return self.simulated.ask(box, ask, **arguments)
        line = self.running[box].ask(json.dumps({"ask": ask, **arguments}))
        try:
            answer: dict[str, Any] = json.loads(line)
        except ValueError:
            raise StepError(f"{box} said something that is no answer: {line[:80]}") from None
        if "error" in answer:
            raise ControlError(answer["error"])
        return answer

    def quiet(self, lines: Mapping[str, Mapping[str, str]]) -> bool:
        """A real wire does not tell when its level has arrived, so the last edge is given time."""
        if self.now() < self._last_edge + self.plan.settle:
            return False
        if self._loom:  # its threads may be held up for any time, which no copper is
            self.tester.read()  # now the loom has all that the tester has written
            self._loom.deliver()
        self.simulated.sync()
        if not at_rest(self, lines):
            return False
        self.simulated.sync()
        self._take_edges(look=True)
        return True

    def close(self) -> None:
        with self._stack:
            while self.running:
                self.running.popitem()[1].close()
