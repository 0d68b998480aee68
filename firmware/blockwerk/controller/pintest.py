"""The pins of a box without its locking: for whoever has just wired them."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from queue import Empty, SimpleQueue

from blockwerk.controller.terminals import Listener, Terminals
from blockwerk.devices.driver import Chip
from blockwerk.devices.model import InputPin, LoadSpec, Pin, Wiring
from blockwerk.interlocking.installation import Box
from blockwerk.logic.part import Level
from blockwerk.logic.text import Text

_SCAN = 0.1
_AFTER = 0.3  # for detectors and read-back contacts to answer
_BACKLOG = 30.0  # seconds at most for a bus to send an order, which the next one would replace


def _plain(box: Box, wiring: Wiring) -> Wiring:
    """Every contact as an input of its own, and nothing that acts on one."""
    inputs = {t: replace(at, encoder=None) for t, at in wiring.inputs.items()}
    for use in wiring.uses(box):
        if use.direction == "in" and use.role not in ("", "interrupt"):
            inputs[f"{box.name}.{use}"] = InputPin(use.pin, 0, 0, pull=use.pull)
    outputs = {terminal: replace(out, readback=None) for terminal, out in wiring.outputs.items()}
    loads = {name: load.bare() for name, load in wiring.loads.items()}
    return replace(wiring, inputs=inputs, outputs=outputs, loads=loads)


class PinTest:
    """Nothing is driven but the one output that was asked for; all others rest at their safe values."""

    def __init__(
        self,
        box: Box,
        wiring: Wiring,
        chips: Mapping[str, Chip],
        changed: Callable[[str, Level, float], None],
        failed: Callable[[Text], None],
        operated: Callable[[Pin, str], None] = lambda pin, state: None,
    ) -> None:
        self.box, self.wiring, self.chips = box, _plain(box, wiring), chips
        self.inbox: SimpleQueue[Callable[[], object]] = SimpleQueue()
        self.levels: dict[str, Level] = {}
        self.had_fault = False
        self._changed, self._failed = changed, failed
        self._operated, self._states = operated, dict[Pin, str]()
        buses = [name for name, chip in wiring.chips.items() if chip.remote]
        self._all = Terminals(box, self.wiring, chips, unused=buses)  # never ticked, so that no load acts
        self._rest = self._all  # what the pins are left with
        self._one: Terminals | None = None
        self._beating = False
        self._told: set[Text] = set()
        self._since: dict[str, float] = {}

    def start(self) -> None:
        for name, bus in self._all.layout_buses.items():
            bus.overhear(partial(self._overhear, name))
        self._all.claim()
        for name, bus in self._all.layout_buses.items():
            if not bus.track_power()[0]:
                self._overhear(name, "track power", "off")
        self._all.stop_arms()
        listener = Listener(self.inbox.put, lambda t, level, _, at: self._note(t, level, at), self._note)
        self._all.watch(time.monotonic, _SCAN, listener)
        self.levels = self._all.scan()
        self._since = dict.fromkeys(self.levels, time.monotonic())
        self._tell_faults()

    def _overhear(self, chip: str, name: str, state: str) -> None:
        """Stations repeat themselves, and echo our own stops."""
        pin, remote = Pin(chip, name), self.wiring.chips[chip].remote
        own = remote and remote.roles.addresses.get(name, name) in remote.roles.signals
        if self._states.get(pin) != state and not own:
            self._states[pin] = state
            self.inbox.put(partial(self._operated, pin, state))

    def _note(self, terminal: str, level: Level, at: float) -> None:
        # An edge may still be on its way when a scan has found its level.
        if level is not self.levels[terminal] and at >= self._since[terminal]:
            lasted = at - self._since[terminal]
            self.levels[terminal], self._since[terminal] = level, at
            self._changed(terminal, level, lasted)

    def _tell_faults(self) -> None:
        faults = {*self._all.faults.values(), *(self._one.faults.values() if self._one else ())}
        for fault in sorted(faults - self._told):
            self.had_fault = True
            self._failed(fault)
        self._told = faults

    def wait(self, seconds: float, done: Callable[[], bool] = lambda: False) -> None:
        end = time.monotonic() + seconds
        while (now := time.monotonic()) < end and not done():
            if self.inbox.empty():
                self._all.patrol(now)
            due = [end, self._all.next_visit]
            due += [self._one.tick()] if self._one else []
            due += [self._all.beat()] if self._beating else []
            self._tell_faults()
            with suppress(Empty):
                self.inbox.get(timeout=max(0.0, min(due) - time.monotonic()))()

    def beat(self) -> None:
        """From now on, have the heartbeat timer feed the signals."""
        self._beating = True

    def outputs(self) -> dict[str, tuple[Pin, ...]]:
        """What can be exercised, by its name in the wiring file."""
        plain = {terminal.partition(".")[2]: (out.pin,) for terminal, out in self.wiring.outputs.items()}
        return plain | {name: load.pins for name, load in self.wiring.loads.items()}

    def exercise(self, name: str, seconds: float) -> Iterator[str]:
        """Take an output away from rest and back. Before each move, it yields what that will be."""
        load, terminal = self.wiring.loads.get(name), f"{self.box.name}.{name}"
        if load and not load.terminals:  # it only makes a noise
            yield "click"
            self._click(load)
            return
        only = Wiring({n: chip._replace(interrupt=None) for n, chip in self.wiring.chips.items()})
        if load is None:
            only.outputs[terminal] = self.wiring.outputs[terminal]
        else:
            only.loads[name] = load
        moves: dict[str, dict[str, bool]]
        if load and (pictures := getattr(load, "pictures", ())):
            shown = {f"aspect {n}" if picture else "dark": picture for n, picture in enumerate(pictures) if n}
            shown["stop"] = pictures[0]
            moves = {word: {t: t in picture for t in load.terminals} for word, picture in shown.items()}
        elif load and len(load.terminals) > 1:
            moves = {t.rpartition(".")[2]: {o: o == t for o in load.terminals} for t in load.terminals[::-1]}
        else:
            safe = self.box.outputs[terminal].safe
            rest = load.idle(safe) if load else safe
            words = ("off", "on") if safe else ("on", "off")
            moves = {words[0]: {terminal: not rest}, words[1]: {terminal: rest}}
        one = self._one = Terminals(self.box, only, self.chips)
        try:
            for number, (word, values) in enumerate(moves.items()):
                yield word
                one.write(values)
                self.wait(_BACKLOG, lambda: not any(bus.backlog() for bus in one.layout_buses.values()))
                self.wait(_AFTER if number and len(values) == 1 else seconds)
                self.wait(getattr(load, "travel", 0) + 1, lambda: not one.busy)
        finally:
            one.make_safe()
            self._one = None

    def _click(self, load: LoadSpec) -> None:
        pin = load.pins[0]
        try:
            self.chips[pin.chip].write({pin.name: load.active_high})
            self.wait(getattr(load, "pulse", 0))
        finally:
            self.chips[pin.chip].write({pin.name: not load.active_high})

    def refit(self, name: str, load: LoadSpec) -> None:
        """From now on a load rests as its new settings say."""
        self.wait(_AFTER)
        self.wiring.loads[name] = load
        self._rest = Terminals(self.box, self.wiring, self.chips)

    def close(self) -> None:
        self._rest.close()
