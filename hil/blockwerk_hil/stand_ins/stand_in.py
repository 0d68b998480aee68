"""A layout with its command station, as tests and campaigns work it whatever its bus."""

import threading
from collections.abc import Mapping, Sequence
from typing import ClassVar, NamedTuple

from blockwerk_hil.stand_ins.network import Network

NUMBERS = range(1, 17)  # of the sensors, turnouts and masts that every stand-in has

Value = bool | int | str  # whether a turnout is thrown, or a mast's aspect


class UnavailableError(Exception):
    """It needs a program that is not installed."""


class Command(NamedTuple):
    pin: str
    value: Value
    at: float


class StandIn:
    """A subclass speaks the protocol, and is written from the other side's source.

    It begins with track power on, every sensor inactive and every turnout closed.
    """

    ways: ClassVar[Sequence[str]]  # the transports, of which the constructor takes one
    aspects: ClassVar[Sequence[int | str]]  # stop and two proceed aspects
    objects: ClassVar[Mapping[str, str]] = {}  # what a wiring file calls a sensor, turnout or mast, if not so
    tells_power: ClassVar[bool] = True
    tells_masts: ClassVar[bool] = True  # the box hears when a throttle works one
    can_be_asked: ClassVar[bool] = True  # for what the detectors see now
    nonsense: ClassVar[bytes] = bytes(range(255, -1, -1))

    def __init__(self, over: str, network: Network) -> None:
        self.over, self.network, self.now = over, network, network.runtime.now
        self.lock = threading.RLock()
        self.occupied = dict.fromkeys(NUMBERS, False)
        self.powered = True
        self.forgetful: set[int] = set()  # these detectors do not report when the power is back
        self.deaf = False  # the decoders miss what is sent, and nobody knows
        self.silent = False  # the station neither listens nor speaks
        self.commands: list[Command] = []  # that have reached a decoder, each a stroke of its solenoid

    # For the subclass to write

    @property
    def chip(self) -> str:
        """Its entry under `[chips]`, as an inline table."""
        raise NotImplementedError

    def report_sensor(self, number: int) -> None:
        """`active(number)` may have changed."""
        raise NotImplementedError

    def report_power(self, short: bool) -> None:
        """`powered` has changed, by a short circuit or its end if `short`."""
        raise NotImplementedError

    def throw(self, number: int, thrown: bool) -> None:
        """Somebody works a turnout from a throttle."""
        raise NotImplementedError

    def show(self, number: int, aspect: int | str) -> None:
        """Somebody works a mast from a throttle."""
        raise NotImplementedError

    def babble(self, data: bytes) -> None:
        """Send this to the box as it is."""
        raise NotImplementedError

    def restart(self) -> None:
        """The station forgets its clients, and is back with track power on when this returns."""
        raise NotImplementedError

    def close(self) -> None:
        raise NotImplementedError

    # For the subclass to call

    def active(self, number: int) -> bool:
        """Detectors sense current."""
        return self.occupied[number] and self.powered

    def obey(self, kind: str, number: int, value: Value) -> None:
        """A command goes out to a decoder. `kind` is `turnout`, `mast` or any other object's own name."""
        if self.powered and not self.deaf:
            self.commands.append(Command(self.pin(kind, number), value, self.now()))

    # For tests and campaigns

    def pin(self, kind: str, number: int) -> str:
        return f"{self.objects.get(kind, kind)}/{number}"

    def sense(self, number: int, occupied: bool) -> None:
        with self.lock:
            self.occupied[number] = occupied
            self.report_sensor(number)

    def power(self, on: bool, short: bool = False) -> None:
        """The detectors fall before the station tells why, and come back after it has."""
        with self.lock:
            self.powered = on
            if on:
                self.report_power(short)
            for number in [number for number, occupied in self.occupied.items() if occupied]:
                if not (on and number in self.forgetful):
                    self.report_sensor(number)
            if not on:
                self.report_power(short)

    def history(self, kind: str, number: int) -> list[Value]:
        return [each.value for each in list(self.commands) if each.pin == self.pin(kind, number)]

    def shows(self, kind: str, number: int) -> Value | None:
        return next(reversed(self.history(kind, number)), None)
