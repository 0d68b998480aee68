"""The `processes` bench for measuring: instrumented controllers, a paced line, a panel, and figures."""

import heapq
import os
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from blockwerk.devices.model import Wiring
from blockwerk.interlocking.installation import Installation
from blockwerk_hil.bench import Bench
from blockwerk_hil.benches.cables import Cables
from blockwerk_hil.benches.processes import ProcessRunner

Figures = dict[str, float]
SLOW = 9600


def percentile(values: Sequence[float], share: float) -> float:
    return sorted(values)[min(len(values) - 1, int(share * len(values)))]


def rss_mib(pid: int) -> float:
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 2**20


def cpu_seconds(pid: int) -> float:
    threads = Path(f"/proc/{pid}/task").iterdir()
    return sum(int((thread / "schedstat").read_text().split()[0]) for thread in threads) / 1e9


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
    """`timed` names the boxes to instrument, each with its terminals."""

    def __init__(
        self,
        installation: Installation,
        wirings: Mapping[str, Wiring],
        timed: Mapping[str, list[str]],
        paced: bool,
    ) -> None:
        super().__init__(installation, wirings)
        self.timed, self.paced = timed, paced
        if paced:
            self.cables.close()
            self.cables = PacedCables(
                (name, other) for name, box in installation.boxes.items() for other in box.lines
            )

    def command(self, box: str) -> list[str]:
        command = [*super().command(box), *(["--baud", str(SLOW)] if self.paced else [])]
        if box not in self.timed:
            return command
        terminals = " ".join(f"{box}.{name}" for name in self.timed[box])
        return [
            "env",
            f"BENCH_TERMINALS={terminals}",
            command[0],
            "-m",
            "benchmarks.instrumented",
            *command[3:],
        ]

    def pid(self, box: str) -> int:
        return self.running[box].process.pid

    def stamps(self, box: str) -> list[tuple[str, bool, float]]:
        return [(name, level, at) for name, level, at in self.ask(box, "stamps")["stamps"]]


@contextmanager
def measured(
    installation: Installation, watched: str, timed: Mapping[str, list[str]], paced: bool = False
) -> Iterator[tuple[Bench, MeasuredRunner]]:
    """With a panel attached to the box that is `watched`."""
    with Bench(installation, partial(MeasuredRunner, timed=timed, paced=paced)) as bench:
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
