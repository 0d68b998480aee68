"""The far side of a box's pins: what its relays, coils and servos make of them, in railway terms."""

from collections.abc import Callable, Mapping
from math import inf
from typing import Any, NamedTuple

from blockwerk.controller.heartbeat import STALL
from blockwerk.devices.buses.words import AT_STOP, NOTHING
from blockwerk.devices.loads.magnet import MagnetSpec
from blockwerk.devices.loads.mast import MastSpec
from blockwerk.devices.loads.servo.spec import ServoSpec
from blockwerk.devices.loads.striker import StrikerSpec
from blockwerk.devices.loads.turnout import TurnoutSpec
from blockwerk.devices.loads.two_colour import TwoColourSpec
from blockwerk.devices.model import InputPin, LoadSpec, OutputPin, Pin, Wiring
from blockwerk.interlocking.installation import Box

Shown = Mapping[str, bool]

TIMER = 2 * STALL  # the slowest heartbeat timer that is allowed
_GLANCE = 0.01
_MARGIN = 0.1  # for a controller in real time to be late
_PATIENCE = 2.0  # the same, for what is expected to happen
_QUARTER = 0.002  # of an encoder's cycle
_AT_END = 3  # microseconds; a PCA9685 counts in steps of five


class Surroundings(NamedTuple):
    """What a load can reach: the box's input pins, and the clock."""

    drive: Callable[[Pin, bool], None]
    now: Callable[[], float]
    wait: Callable[[float], None]

    def until(self, done: Callable[[], bool], seconds: float) -> bool:
        end = self.now() + seconds + _MARGIN
        while not done() and self.now() < end:
            self.wait(_GLANCE)
        return done()


class _Load:
    """As it is, a coil that only makes a noise."""

    def __init__(self, spec: LoadSpec, surroundings: Surroundings) -> None:
        self.spec, self.surroundings = spec, surroundings
        self.live = dict.fromkeys(spec.pins, False)
        self.pulses, self.pulsed_at = 0, -inf

    def take(self, pin: Pin, level: int) -> Shown:
        live = level == self.spec.active_high
        if live and not self.live[pin]:
            self.pulses, self.pulsed_at = self.pulses + 1, self.surroundings.now()
        self.live[pin] = live
        return self.shown()

    def shown(self) -> Shown:
        return dict(zip(self.spec.terminals, self.live.values(), strict=False))

    def look(self, terminal: str, meant: Callable[[], bool]) -> bool | None:
        """For what cannot be told at a glance. `meant` may say how long to look, but never what is seen."""
        return None


class _Magnet(_Load):
    spec: MagnetSpec

    def shown(self) -> Shown:
        return {self.spec.terminals[0]: self.live[self.spec.pins[0]] != self.spec.locks}

    def look(self, terminal: str, meant: Callable[[], bool]) -> bool | None:
        spec, surroundings = self.spec, self.surroundings
        if not (spec.key or spec.limit):
            return None
        if spec.key:
            surroundings.drive(spec.key, False)
        cooling = spec.rest if spec.limit else 0
        energised = surroundings.until(
            lambda: self.live[spec.pins[0]], cooling + _PATIENCE if meant() != spec.locks else 0
        )
        if spec.key:
            surroundings.drive(spec.key, True)
            surroundings.until(lambda: not self.live[spec.pins[0]], _PATIENCE)
        return energised != spec.locks


class _PointMotor(_Load):
    """The blades stay where the last current has put them."""

    def shown(self) -> Shown:
        return super().shown() if self.pulses == 0 or any(self.live.values()) else {}


class _Servo(_Load):
    spec: ServoSpec

    def take(self, pin: Pin, level: int) -> Shown:
        terminals = self.spec.terminals
        at_end = [abs(level - end) <= _AT_END for end in self.spec.ends]
        if not level:
            return {}
        if len(terminals) == 1:
            return {terminals[0]: at_end[1]} if any(at_end) else {}
        disc = terminals[0].endswith(".red")  # part-way, it shows both colours; points lie neither way
        return dict(zip(terminals, at_end if any(at_end) else (disc, disc), strict=True))


class _TwoColour(_Load):
    spec: TwoColourSpec

    def look(self, terminal: str, meant: Callable[[], bool]) -> bool | None:
        own, other = self.spec.pins if terminal == self.spec.terminals[0] else reversed(self.spec.pins)
        seconds = self.spec.blink + (_PATIENCE if meant() else 0)
        return self.surroundings.until(lambda: self.live[own] and not self.live[other], seconds)


class _Striker(_Load):
    spec: StrikerSpec

    def look(self, terminal: str, meant: Callable[[], bool]) -> bool | None:
        if self.surroundings.now() - self.pulsed_at > self.spec.every + _MARGIN:
            return False
        before = self.pulses
        return meant() or self.surroundings.until(lambda: self.pulses > before, self.spec.every)


class _Turnout(_Load):
    spec: TurnoutSpec
    _lies = False

    def take(self, pin: Pin, level: int) -> Shown:
        if level == NOTHING and self._lies:
            return {}
        self._lies = level != NOTHING
        return {t: level == word for t, word in zip(self.spec.terminals, self.spec.words, strict=True)}


class _Mast(_Load):
    spec: MastSpec

    def take(self, pin: Pin, level: int) -> Shown:
        return {terminal: terminal in self.spec.pictures[level - AT_STOP] for terminal in self.spec.terminals}


_KINDS: Mapping[str, Callable[[Any, Surroundings], _Load]] = {
    "magnet": _Magnet,
    "twin-coil": _PointMotor,
    "stall-motor": _PointMotor,
    "servo": _Servo,
    "two-colour": _TwoColour,
    "striker": _Striker,
    "clatter": _Load,
    "turnout": _Turnout,
    "mast": _Mast,
}


class Loads:
    """Everything that hangs on the pins of one box."""

    def __init__(
        self,
        box: Box,
        wiring: Wiring,
        drive: Callable[[Pin, bool], None],
        now: Callable[[], float],
        wait: Callable[[float], None],
    ) -> None:
        self.box, self.wiring, self._surroundings = box, wiring, Surroundings(drive, now, wait)
        self._plain = {out.pin: terminal for terminal, out in wiring.outputs.items()}
        # The heartbeat timer feeds whatever can show proceed.
        signals = box.signal_outputs.keys() & wiring.outputs.keys() if wiring.heartbeat else ()
        self._timed = {terminal for terminal in signals if not box.outputs[terminal].safe}
        self._stuck: dict[str, bool] = {}
        self._on = False
        self._start()

    def _start(self) -> None:
        self._coils = {terminal: self.box.outputs[terminal].safe for terminal in self.wiring.outputs}
        self.named = {
            name: _KINDS[spec.type](spec, self._surroundings) for name, spec in self.wiring.loads.items()
        }
        self._by_pin = {pin: load for load in self.named.values() for pin in load.spec.pins}
        self._by_terminal = {t: load for load in self.named.values() for t in load.spec.terminals}
        self._beat = (-1, inf)  # level and time; a runner that never reports the pin has no timer
        self._cranked = False

    def switch_on(self, level: Callable[[str], bool]) -> dict[Pin, bool]:
        """The level of every input pin at power-on, given that of each terminal."""
        self._start()
        self._on = True
        levels: dict[Pin, bool] = {}
        for terminal, at in self.wiring.inputs.items():
            if at.encoder:
                levels |= dict.fromkeys((at.pin, at.encoder), not at.active_high)
            else:
                levels[at.pin] = level(terminal) == at.active_high
        for terminal, out in self.wiring.outputs.items():
            levels |= self._readback(terminal, out)
        keys = (load.key for load in self.wiring.loads.values() if isinstance(load, MagnetSpec))
        return levels | {key: True for key in keys if key}

    def switch_off(self) -> None:
        self._on = False

    def work(self, at: InputPin, level: bool) -> None:
        """Put a level on an input. For an encoder, becoming active is one whole turn."""
        if not at.encoder:
            self._surroundings.drive(at.pin, level == at.active_high)
            return
        turns, self._cranked = level and not self._cranked, level
        for active in (True, False) * at.cycles if turns else ():
            for pin in (at.pin, at.encoder):
                self._surroundings.drive(pin, active == at.active_high)
                self._surroundings.wait(_QUARTER)

    def take(self, pin: Pin, level: int) -> Shown:
        """What the box has put on a pin, as the outputs that it changes."""
        if terminal := self._plain.get(pin):
            self._coils[terminal] = level == self.wiring.outputs[terminal].active_high
            return self._relay(terminal)
        if pin == self.wiring.heartbeat:
            if level != self._beat[0]:
                self._beat = (level, self._surroundings.now())
            return {}
        return self._by_pin[pin].take(pin, level)

    def stick(self, terminal: str, stuck_at: bool | None) -> Shown:
        if stuck_at is None:
            self._stuck.pop(terminal, None)
        else:
            self._stuck[terminal] = stuck_at
        return self._relay(terminal)

    def _relay(self, terminal: str) -> Shown:
        if self._on:
            for pin, level in self._readback(terminal, self.wiring.outputs[terminal]).items():
                self._surroundings.drive(pin, level)
        return {terminal: self._stuck.get(terminal, self._coils[terminal])}

    def _readback(self, terminal: str, out: OutputPin) -> dict[Pin, bool]:
        on = self._stuck.get(terminal, self._coils[terminal])
        return {out.readback.pin: on != out.readback.closed_when_on} if out.readback else {}

    def look(self, terminal: str, meant: Callable[[], bool]) -> bool | None:
        """What an output shows, if its last change does not tell. Looking may take time."""
        if terminal in self._timed and self._surroundings.now() - self._beat[1] > TIMER:
            return False
        load = self._by_terminal.get(terminal)
        return load.look(terminal, meant) if load else None
