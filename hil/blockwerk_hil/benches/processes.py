"""A real `blockwerk run` for each box, with its store on disk and its lines on ptys, in real time."""

import select
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

from serial import Serial

from blockwerk.catalog import wiring_folder
from blockwerk.controller.control import Client, ControlError
from blockwerk.devices.model import OWN_PROTOCOL, Pin, Wiring
from blockwerk.interlocking.installation import Installation
from blockwerk.wiring.assign import wiring_text
from blockwerk_hil.benches.cables import Cables
from blockwerk_hil.benches.interface import Change, Levels, Runner
from blockwerk_hil.benches.wires import SYNC
from blockwerk_hil.outcome import StepError

_BAUD = 115_200  # a pty has no speed, and the virtual bench covers 9600
_PATIENCE = 60.0


@dataclass
class _Running:
    process: subprocess.Popen[bytes]
    wire: socket.socket
    client: Client | None = None
    unread: bytes = b""
    syncs_owed: int = 0


def at_rest(runner: Runner, lines: Mapping[str, Mapping[str, str]]) -> bool:
    """Twice the same, since a box can be handed work just after it was asked."""
    first = {box: runner.ask(box, "activity") for box in lines}
    if any(answer["busy"] or answer["lines"] != lines[box] for box, answer in first.items()):
        return False
    return all(runner.ask(box, "activity") == answer for box, answer in first.items())


class ProcessRunner:
    def __init__(
        self,
        installation: Installation,
        wirings: Mapping[str, Wiring],
        ports: Mapping[tuple[str, str], Serial] = {},
    ) -> None:
        """`ports` leads to boxes on other machines: by such a box and its neighbour here."""
        self.ports = ports
        self.installation, self.wirings = installation, wirings
        self.folder = Path(tempfile.mkdtemp(prefix="blockwerk-"))
        ends = [(name, other) for name, box in installation.boxes.items() for other in box.lines]
        self.cables = Cables(ends, {end: port.fileno() for end, port in ports.items()})
        self.running: dict[str, _Running] = {}
        self._changes: list[Change] = []

    def state_folder(self, box: str) -> Path:
        return self.folder / box

    def now(self) -> float:
        return time.monotonic()

    def pause(self, seconds: float, *wakers: int) -> None:
        wires = {running.wire.fileno(): box for box, running in self.running.items()}
        for ready in select.select([*wires, *wakers], [], [], max(0.0, seconds))[0]:
            if ready in wires:
                self._read(wires[ready])

    def _read(self, box: str) -> None:
        running = self.running[box]
        try:
            data = running.wire.recv(65536)
        except OSError:
            data = b""
        if not data:
            raise self._died(box)
        *lines, running.unread = (running.unread + data).split(b"\n")
        for line in lines:
            if line == SYNC:
                running.syncs_owed -= 1
            else:
                chip, pin, level, _ = line.decode().split()
                self._changes.append(Change(box, Pin(chip, pin), int(level), self.now()))

    def _died(self, box: str) -> StepError:
        said = (self.folder / f"{box}.out").read_text(errors="replace").strip().splitlines()
        return StepError(
            f"the controller of {box} has ended or hangs: {said[-1] if said else 'it said nothing'}"
        )

    def _send(self, box: str, data: bytes) -> None:
        try:
            self.running[box].wire.sendall(data)
        except OSError:
            raise self._died(box) from None

    def sync(self) -> None:
        for box, running in self.running.items():
            self._send(box, SYNC + b"\n")
            running.syncs_owed += 1
        for box, running in self.running.items():
            while running.syncs_owed:
                self._read(box)

    def command(self, box: str) -> list[str]:
        """How to run a box, but for its pins."""
        command = [sys.executable, "-m", "blockwerk", "run", str(self.installation.file.resolve()), box]
        baud = min((port.baudrate for (_, here), port in self.ports.items() if here == box), default=_BAUD)
        command += ["--state", str(self.state_folder(box)), "--baud", str(baud)]
        for other in self.installation.boxes[box].lines:
            command += ["--line", f"{other}={self.cables.device(box, other)}"]
        # Both ends of every line are ours here, so they speak our own protocol.
        foreign = any(line.protocol != OWN_PROTOCOL for line in self.wirings[box].lines.values())
        if foreign or not (wiring_folder(self.installation) / f"{box}.toml").exists():
            text = wiring_text(replace(self.wirings[box], lines={}))
            (self.folder / f"{box}.toml").write_text(text, encoding="utf-8")
            command += ["--wiring", str(self.folder / f"{box}.toml")]
        return command

    def start(self, box: str, levels: Levels, wire: socket.socket, out: IO[bytes]) -> subprocess.Popen[bytes]:
        return subprocess.Popen(
            [*self.command(box), "--pins", f"wires:{wire.fileno()}"],
            stdin=subprocess.DEVNULL,
            stdout=out,
            stderr=out,
            pass_fds=[wire.fileno()],
            start_new_session=True,  # Ctrl-C is for the bench, which then ends them in order
        )

    def power_on(self, boxes: Mapping[str, Levels]) -> None:
        for box, levels in boxes.items():
            near, far = socket.socketpair()
            near.settimeout(_PATIENCE)
            with far, (self.folder / f"{box}.out").open("ab") as out:
                process = self.start(box, levels, far, out)
            self.running[box] = _Running(process, near)
            for pin, level in levels.items():
                self.drive(box, pin, level)
        self.sync()
        deadline = self.now() + _PATIENCE
        for box in boxes:
            while self.running[box].client is None:
                try:
                    self.running[box].client = Client(self.state_folder(box))
                except ControlError:
                    if self.now() > deadline:
                        raise self._died(box) from None
                    self.pause(0.02)

    def power_off(self, box: str) -> None:
        running = self.running[box]
        running.process.kill()
        running.process.wait()
        with suppress(StepError):  # what it wrote last is on its pins, however late the bench looks
            while select.select([running.wire], [], [], 0)[0]:
                self._read(box)
        del self.running[box]
        running.wire.close()
        if running.client:
            running.client.close()

    def erase(self, box: str) -> None:
        shutil.rmtree(self.state_folder(box), ignore_errors=True)

    def connect(self, a: str, b: str, connected: bool) -> None:
        (self.cables.cut.discard if connected else self.cables.cut.add)(frozenset((a, b)))

    def drive(self, box: str, pin: Pin, level: bool) -> None:
        # The stamp stands in for the kernel's, so that a busy machine distorts no pulse.
        self._send(box, f"{pin.chip} {pin.name} {level:d} {self.now()}\n".encode())

    def stamped_changes(self) -> list[Change]:
        changes, self._changes = self._changes, []
        return changes

    def changes(self) -> list[tuple[str, Pin, int]]:
        return [change[:3] for change in self.stamped_changes()]

    def ask(self, box: str, ask: str, **arguments: object) -> dict[str, Any]:
        client = self.running[box].client
        assert client is not None
        try:
            return client.ask(ask, **arguments)
        except ControlError:
            if self.running[box].process.poll() is None:
                raise
            raise self._died(box) from None

    def quiet(self, lines: Mapping[str, Mapping[str, str]]) -> bool:
        self.sync()
        rests = at_rest(self, lines)
        self.sync()
        return rests

    def close(self) -> None:
        for box in list(self.running):
            self.power_off(box)
        self.cables.close()
        shutil.rmtree(self.folder, ignore_errors=True)
