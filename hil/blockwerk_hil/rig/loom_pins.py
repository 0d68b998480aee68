"""A pin back end whose pins are on the wires of a `Loom` in another process.

To the loom go `CHIP PIN STATE TIME`, with 0, 1, up, down or none as the state; from it comes the same with
a level. `sync` comes back once every level is as the wires have it. The loom's `arrived` is sent back to it
once all before that has reached the pins.
"""

import os
import signal
import socket
import threading
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from queue import SimpleQueue

from blockwerk.devices.chips.pi.gpiozero_chip import GpiozeroChip
from blockwerk.devices.driver import Chip, EdgeHandler, HardwareError
from blockwerk.devices.mock import MockChip
from blockwerk.devices.model import PI, Wiring

SYNC, ARRIVED = "sync", "arrived"


class _Plug:
    def __init__(self, path: str, owner: str, wiring: Wiring) -> None:
        self.chips = {name: _Chip(self, name, spec.type) for name, spec in wiring.chips.items()}
        self.pins = threading.RLock()  # gpiozero's mocks are not made for two threads
        self.owner, self._sending = owner, threading.Lock()
        self._syncing = threading.Lock()
        self._synced: SimpleQueue[bool] = SimpleQueue()
        self._socket = socket.socket(socket.AF_UNIX)
        try:
            self._socket.connect(path)
            self._socket.sendall(f"{owner}\n".encode())
            self._lines = self._socket.makefile(encoding="utf-8")
            powered = self._lines.readline()
        except OSError:
            self._socket.close()
            raise HardwareError("the back end 'loom' needs a simulated rig at its other end") from None
        if not powered:
            raise HardwareError(f"{owner} has no power")
        threading.Thread(target=self._follow, name="loom", daemon=True).start()

    def _follow(self) -> None:
        with suppress(OSError), self._socket, self._lines:
            for line in self._lines:
                if line.strip() == SYNC:
                    self._synced.put(True)
                    continue
                if line.strip() == ARRIVED:
                    self._send(line)
                    continue
                chip, pin, level, at = line.split()
                with self.pins:
                    self.chips[chip].arrive(pin, level == "1", float(at))
        if self.owner:
            os.kill(os.getpid(), signal.SIGKILL)  # a box has lost its power
        self._synced.put(False)

    def tell(self, chip: str, states: Mapping[str, object]) -> None:
        now = time.monotonic()
        self._send("".join(f"{chip} {pin} {to} {now}\n" for pin, to in states.items()))

    def _send(self, lines: str) -> None:
        with self._sending:
            self._socket.sendall(lines.encode())

    def sync(self) -> None:
        with self._syncing:
            self._send(f"{SYNC}\n")
            if not self._synced.get():
                raise OSError("the loom has gone")


class _Chip(MockChip):
    lag = GpiozeroChip.lag

    def __init__(self, plug: _Plug, name: str, chip_type: str) -> None:
        super().__init__(chip_type)
        self._plug, self._name = plug, name
        self._listening: set[str] = set()
        self.on_write = lambda levels: plug.tell(name, {pin: int(level) for pin, level in levels.items()})

    def claim_input(self, pin: str, pull: str) -> None:
        with self._plug.pins:
            super().claim_input(pin, pull)
            self._listening.add(pin)
        self._plug.tell(self._name, {pin: pull})
        self._plug.sync()  # the level that is there already is no edge

    def watch(self, handler: EdgeHandler) -> bool:
        """The tester must poll its expanders, as it would real ones."""
        return (bool(self._plug.owner) or self._name == PI) and super().watch(handler)

    def pulse(self, widths: Mapping[str, int]) -> None:
        """No wire leads from a servo's pin."""

    def arrive(self, pin: str, level: bool, at: float) -> None:
        if pin in self._listening:
            self.drive(pin, level, at)

    def read(self, pins: Iterable[str]) -> dict[str, bool]:
        pins = list(pins)
        if self._listening.intersection(pins):
            self._plug.sync()
        return super().read(pins)

    def close(self) -> None:
        with self._plug.pins:
            self._listening.clear()
            super().close()


def open_chips(wiring: Wiring, argument: str) -> dict[str, Chip]:
    """The argument is `BOX:SOCKET`, with no name for the tester."""
    owner, _, path = argument.partition(":")
    return dict(_Plug(path, owner, wiring).chips)
