"""The `processes` bench for measuring: some boxes on the real pin library, a paced line, and a panel."""

import heapq
import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import IO

from benchmarks.outside import board_in_memory
from blockwerk.devices.chips import CHIP_KINDS
from blockwerk.devices.model import PI, Pin, Wiring
from blockwerk.interlocking.installation import Installation
from blockwerk.wiring.assign import wiring_text
from blockwerk_hil.bench import Bench
from blockwerk_hil.benches.cables import Cables
from blockwerk_hil.benches.interface import Change, Levels
from blockwerk_hil.benches.processes import ProcessRunner
from blockwerk_hil.kernel.board import Kind

SLOW = 9600
_EXPANDER = CHIP_KINDS["mcp23017"].pins


class PacedCables(Cables):
    """Bytes arrive when their last bit would, at 9600 baud."""

    def _carry(self) -> None:
        under_way: list[tuple[float, tuple[str, str], bytes]] = []
        free: dict[tuple[str, str], float] = {}
        while True:
            for key, _ in self._selector.select(under_way[0][0] - time.monotonic() if under_way else None):
                if key.data is None:
                    return
                data = os.read(key.fd, 4096)
                free[key.data] = max(free.get(key.data, 0), time.monotonic()) + len(data) * 10 / SLOW
                heapq.heappush(under_way, (free[key.data], key.data, data))
            while under_way and under_way[0][0] <= time.monotonic():
                _, (sender, receiver), data = heapq.heappop(under_way)
                with suppress(BlockingIOError):
                    os.write(self._ends[receiver, sender], data)


class MeasuredRunner(ProcessRunner):
    """The boxes that are `outside` run as on a Pi, each on a `Board`. Their chips must be expanders."""

    def __init__(
        self, installation: Installation, wirings: Mapping[str, Wiring], outside: Sequence[str], paced: bool
    ) -> None:
        super().__init__(installation, wirings)
        self.paced = paced
        self._stack = ExitStack()
        self.boards = {box: self._stack.enter_context(board_in_memory()) for box in outside}
        self.stamps: dict[tuple[str, Pin, bool], float] = {}  # when each pin last took each level
        self._levels: dict[tuple[str, Pin], bool] = {}
        self._far_ends: dict[str, socket.socket] = {}
        self._outputs: dict[tuple[str, Kind, int], dict[Pin, int]] = {}  # each with its bit in the log
        for box, board in self.boards.items():
            chips = wirings[box].chips
            for chip in (chip for name, chip in chips.items() if name != PI):
                board.plug(chip.bus, chip.address, int(chip.interrupt.name) if chip.interrupt else 0)
            for pin in (
                use.pin for use in wirings[box].uses(installation.boxes[box]) if use.direction == "out"
            ):
                if pin.chip == PI:
                    self._outputs[box, Kind.OUTPUT, int(pin.name)] = {pin: 0}
                else:
                    place = box, Kind.LATCH, chips[pin.chip].bus << 8 | chips[pin.chip].address
                    self._outputs.setdefault(place, {})[pin] = _EXPANDER.index(pin.name)
        if paced:
            self.cables.close()
            self.cables = PacedCables(
                (name, other) for name, box in installation.boxes.items() for other in box.lines
            )

    def command(self, box: str) -> list[str]:
        return [*super().command(box), *(["--baud", str(SLOW)] if self.paced else [])]

    def start(self, box: str, levels: Levels, wire: socket.socket, out: IO[bytes]) -> subprocess.Popen[bytes]:
        if box not in self.boards:
            return super().start(box, levels, wire, out)
        for pin, level in levels.items():
            self.drive(box, pin, level)
        self._far_ends[box] = self._stack.enter_context(wire.dup())  # nothing goes over it
        (file := self.folder / f"{box}.toml").write_text(wiring_text(replace(self.wirings[box], lines={})))
        command, environment = [*self.command(box), "--wiring", str(file)], self.boards[box].environment
        return subprocess.Popen(command, stdout=out, stderr=out, env=os.environ | environment)

    def _send(self, box: str, data: bytes) -> None:
        if box in self.boards:
            self._far_ends[box].sendall(data)  # a sync comes straight back
        else:
            super()._send(box, data)

    def drive(self, box: str, pin: Pin, level: bool) -> None:
        if box not in self.boards:
            super().drive(box, pin, level)
        elif pin.chip == PI:
            self._note(box, pin, level, self.boards[box].drive(int(pin.name), level))
        else:
            chip, bit = self.wirings[box].chips[pin.chip], _EXPANDER.index(pin.name)
            self._note(box, pin, level, self.boards[box].drive_expander(chip.bus, chip.address, bit, level))

    def _note(self, box: str, pin: Pin, level: bool, at: float) -> bool:
        if new := self._levels.get((box, pin)) != level:
            self._levels[box, pin], self.stamps[box, pin, level] = level, at
        return new

    def pause(self, seconds: float, *wakers: int) -> None:
        super().pause(seconds, *wakers, *(board.fileno() for board in self.boards.values()))
        for box, board in self.boards.items():
            board.news()
            for kind, where, value, at in board.history:
                for pin, bit in self._outputs.get((box, kind, where), {}).items():
                    if self._note(box, pin, bool(value >> bit & 1), at):
                        self._changes.append(Change(box, pin, value >> bit & 1, at))
            board.history.clear()

    def sync(self) -> None:
        super().sync()
        self.pause(0)

    def pid(self, box: str) -> int:
        return self.running[box].process.pid

    def close(self) -> None:
        super().close()
        self._stack.close()


@contextmanager
def measured(
    installation: Installation, wirings: Mapping[str, Wiring], *outside: str, paced: bool = False
) -> Iterator[tuple[Bench, MeasuredRunner]]:
    """With a panel attached to the first of the boxes that are `outside`."""
    watched = outside[0]
    with Bench(installation, partial(MeasuredRunner, outside=outside, paced=paced), wirings=wirings) as bench:
        runner = bench.stand
        assert isinstance(runner, MeasuredRunner)
        command = [sys.executable, "-m", "blockwerk", "panel", str(installation.file), watched, "--port", "0"]
        command += ["--state", str(runner.state_folder(watched))]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as panel:
            try:
                assert panel.stdout is not None
                if not panel.stdout.readline():
                    raise RuntimeError("the panel did not start")
                yield bench, runner
            finally:
                panel.terminate()
