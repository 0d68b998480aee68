"""Simulated wires between a tester and its boxes, which can be broken, shorted and swapped.

Pins drive or pull, and a wire's level follows from all that is on it. The switches cut power and lines.
"""

import select
import shutil
import socket
import tempfile
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from blockwerk.devices.model import Pin
from blockwerk_hil.benches.cables import Cables
from blockwerk_hil.rig.loom_pins import ARRIVED, SYNC
from blockwerk_hil.rig.plan import TESTER, BoxUnderTest, End, PinSwitch, RigPlan, Switch

_STRONGEST_FIRST = (("0", False), ("1", True), ("down", False), ("up", True))
_PATIENCE = 15.0  # seconds; a box that hangs is found out by the next question to it


@dataclass
class _Client:
    owner: str | None = None
    unread: bytes = b""
    syncs: int = 0
    awaited: int = 0  # answers to `ARRIVED`


class Loom:
    def __init__(self, plan: RigPlan) -> None:
        self._folder = Path(tempfile.mkdtemp(prefix="blockwerk-"))
        self._server = socket.create_server(str(self._folder / "loom"), family=socket.AF_UNIX)
        lines = [(name, other) for name in plan.boxes for other in plan.installation.boxes[name].lines]
        self._cables = Cables({*lines, *((b, a) for a, b in lines)})
        # The same rig, with the loom's pins and ports in place of real ones.
        boxes = {name: self._moved(box, lines) for name, box in plan.boxes.items()}
        self.plan = replace(plan, pins=self._pins(TESTER), boxes=boxes)
        self._wires = {wire.terminal: wire for wire in plan.wires}
        self._clients: dict[socket.socket, _Client] = {}
        self._plugged: dict[str, socket.socket] = {}
        self._states: dict[End, str] = {}
        self._levels: dict[End, bool] = {}
        self._joined: dict[End, set[End]] = {}
        self._stuck: dict[End, bool] = {}
        self._lock = threading.Condition()
        self.mend()
        self._stop = socket.socketpair()
        self._thread = threading.Thread(target=self._serve, name="loom", daemon=True)
        self._thread.start()

    def _pins(self, owner: str) -> str:
        return f"loom:{owner}:{self._folder / 'loom'}"

    def _moved(self, box: BoxUnderTest, lines: list[tuple[str, str]]) -> BoxUnderTest:
        return replace(
            box,
            pins=self._pins(box.name),
            state=box.state or str(self._folder / "state" / box.name),
            ports={other: self._cables.device(other, box.name) for other in box.ports},
            own_ports={other: self._cables.device(name, other) for name, other in lines if name == box.name},
        )

    # Faults, each on the wire of a terminal

    def mend(self) -> None:
        with self._lock:
            self._joined, self._stuck = {}, {}
            for wire in self._wires.values():
                self._join(wire.tester, wire.box)
            self._resolve_all()

    def open(self, terminal: str) -> None:
        with self._lock:
            wire = self._wires[terminal]
            self._joined[wire.tester].discard(wire.box)
            self._joined[wire.box].discard(wire.tester)
            self._resolve_all()

    def stick(self, what: str | Pin, level: bool) -> None:
        """Also takes the tester's pin that works a switch."""
        with self._lock:
            self._stuck[End(TESTER, what) if isinstance(what, Pin) else self._wires[what].tester] = level
            self._resolve_all()

    def swap(self, first: str, second: str) -> None:
        with self._lock:
            for here, there in ((first, second), (second, first)):
                self.open(here)
                self._join(self._wires[here].tester, self._wires[there].box)
            self._resolve_all()

    def bridge(self, first: str, second: str) -> None:
        with self._lock:
            self._join(self._wires[first].box, self._wires[second].box)
            self._resolve_all()

    def _join(self, a: End, b: End) -> None:
        self._joined.setdefault(a, set()).add(b)
        self._joined.setdefault(b, set()).add(a)

    # Levels

    def deliver(self) -> None:
        """Wait until every level that the loom has taken in has reached its pin, in whichever process."""
        with self._lock:
            for connection in self._plugged.values():
                self._clients[connection].awaited += 1
                self._send(connection, ARRIVED)
            self._lock.wait_for(lambda: not any(each.awaited for each in self._clients.values()), _PATIENCE)

    def _resolve_all(self) -> None:
        for end in list(self._states):
            self._resolve(end, time.monotonic())
        self._work_switches()

    def _resolve(self, start: End, at: float) -> None:
        net = [start]
        for end in net:
            net += self._joined.get(end, set()).difference(net)
        states = {self._states.get(end) for end in net}
        levels = [self._stuck[end] for end in net if end in self._stuck]
        levels += [level for state, level in _STRONGEST_FIRST if state in states]
        for end in net if levels else ():  # a wire with nothing on it keeps its charge
            if end in self._states and self._levels.get(end) != levels[0]:
                self._levels[end] = levels[0]
                if self._states[end] not in "01":
                    self._send(self._plugged[end.owner], f"{end.pin.chip} {end.pin.name} {levels[0]:d} {at}")

    def _is_on(self, switch: Switch | None) -> bool:
        if not isinstance(switch, PinSwitch):
            return True
        return self._levels.get(End(TESTER, switch.pin), switch.active_high) == switch.active_high

    def _work_switches(self) -> None:
        self._cables.cut = {
            line for line, switch in self.plan.line_switches.items() if not self._is_on(switch)
        }
        for name, box in self.plan.boxes.items():
            if name in self._plugged and not self._is_on(box.power):
                _hang_up(self._plugged[name])

    # Those who are plugged in

    def _serve(self) -> None:
        while True:
            owed = {connection: client.syncs for connection, client in self._clients.items() if client.syncs}
            sources = [self._stop[0], self._server, *self._clients]
            ready = select.select(sources, [], [], 0 if owed else None)[0]
            if self._stop[0] in ready:
                return
            with self._lock:
                for source in ready:
                    if source is self._server:
                        self._clients[source.accept()[0]] = _Client()
                    elif source in self._clients:
                        self._hear(source)
                # Whatever anybody wrote before those were sent has been taken in by now.
                for connection in owed.keys() & self._clients.keys():
                    self._clients[connection].syncs -= owed[connection]
                    self._send(connection, "\n".join([SYNC] * owed[connection]))
                self._lock.notify_all()

    def _hear(self, connection: socket.socket) -> None:
        client = self._clients[connection]
        try:
            data = connection.recv(1 << 20)
        except OSError:
            data = b""
        if not data:
            self._unplug(connection)
            return
        *lines, client.unread = (client.unread + data).split(b"\n")
        for line in map(bytes.decode, lines):
            if client.owner is None:
                self._plug(connection, line)
            elif line == SYNC:
                client.syncs += 1
            elif line == ARRIVED:
                client.awaited -= 1
            else:
                chip, pin, state, at = line.split()
                end = End(client.owner, Pin(chip, pin))
                self._states[end] = state
                self._levels.pop(end, None)
                self._resolve(end, float(at))
                self._work_switches()

    def _plug(self, connection: socket.socket, owner: str) -> None:
        if owner != TESTER and not self._is_on(self.plan.boxes[owner].power):
            _hang_up(connection)
            return
        if owner in self._plugged:
            self._unplug(self._plugged[owner])
        self._clients[connection].owner, self._plugged[owner] = owner, connection
        self._send(connection, "on")

    def _unplug(self, connection: socket.socket) -> None:
        owner = self._clients.pop(connection).owner
        connection.close()
        if owner is not None:
            del self._plugged[owner]
            self._states = {end: state for end, state in self._states.items() if end.owner != owner}
            self._resolve_all()

    @staticmethod
    def _send(connection: socket.socket, line: str) -> None:
        with suppress(OSError):
            connection.sendall(f"{line}\n".encode())

    def close(self) -> None:
        self._stop[1].send(b".")
        self._thread.join()
        for each in (*self._clients, self._server, *self._stop):
            each.close()
        self._cables.close()
        shutil.rmtree(self._folder, ignore_errors=True)


def _hang_up(connection: socket.socket) -> None:
    with suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)
