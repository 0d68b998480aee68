"""Programs on a stand-in Pi, timed from the far side of their pins, and the figures that come of it."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

from benchmarks.floor import ARM, LEVER
from blockwerk_hil.kernel.board import Board

Figures = dict[str, float]
PAUSE = 0.06  # seconds before each edge, so that the program sleeps, and its caches are cold


def percentile(values: Sequence[float], share: float) -> float:
    return sorted(values)[min(len(values) - 1, int(share * len(values)))]


def rss_mib(pid: int) -> float:
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 2**20


def cpu_percent(pid: int, seconds: float, wait: Callable[[float], object]) -> float:
    def used() -> float:
        threads = Path(f"/proc/{pid}/task").iterdir()
        return sum(int((thread / "schedstat").read_text().split()[0]) for thread in threads) / 1e9

    before, began = used(), time.monotonic()
    wait(seconds)
    return 100 * (used() - before) / (time.monotonic() - began)


def spread(prefix: str, times: Mapping[str, Sequence[float]]) -> Figures:
    shares = {"p50": 0.5, "p99": 0.99}
    return {
        f"{prefix}_{name}_{word}_ms": percentile(samples, share) * 1e3
        for name, samples in times.items()
        for word, share in shares.items()
    }


@contextmanager
def board_in_memory() -> Iterator[Board]:
    """On a disk, its pins and buses would wait for the controller's commits."""
    with tempfile.TemporaryDirectory(dir="/dev/shm") as folder, closing(Board(Path(folder))) as board:
        yield board


class Program(NamedTuple):
    board: Board
    pid: int

    def follow(self, pulled: bool) -> float:
        """From the lever's edge to the arm's."""
        time.sleep(PAUSE)
        self.board.news()
        began = self.board.drive(LEVER, not pulled)
        return self.board.until(ARM, pulled) - began


@contextmanager
def program(*arguments: str, files: Mapping[str, str] = {}) -> Iterator[Program]:
    """`python -m` with these arguments, in a folder with these files."""
    with tempfile.TemporaryDirectory() as folder, board_in_memory() as board:
        for name, text in files.items():
            Path(folder, name).write_text(text, encoding="utf-8")
        command, environment = [sys.executable, "-m", *arguments], os.environ | board.environment
        with subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.DEVNULL) as process:
            try:
                board.until(ARM, False)
                time.sleep(1)
                yield Program(board, process.pid)
            finally:
                process.kill()
