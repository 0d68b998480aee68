"""The far side of a header that the real pin libraries work on: the kernel's stand-in, or gpio-sim."""

import os
import re
import subprocess
import sys
from contextlib import closing
from pathlib import Path

from blockwerk_hil.kernel.board import VARIABLE, Board, Kind

LIBRARY = "BLOCKWERK_BACKEND"  # names the back end, in a pytest that runs on one of these


class StandInHeader:
    """`shown` has None for each time that a pin was made an input."""

    keeps_its_level = True

    def __init__(self):
        self.board = Board(Path(os.environ[VARIABLE]))
        self.drive, self.bias, self.close = self.board.drive, self.board.bias, self.board.close

    @property
    def shown(self):
        self.board.news()
        shown = {}
        for kind, pin, level, _ in self.board.history:
            shown.setdefault(pin, []).append(bool(level) if kind is Kind.OUTPUT else None)
        return shown


class SimulatedHeader:
    """A real kernel's gpio-sim, whose outputs are followed in the kernel's own trace."""

    keeps_its_level = False  # its one pull is both the library's and the far side's
    _CHIP, _TRACE = Path("/run/header"), Path("/sys/kernel/tracing")

    def __init__(self):
        label = Path("/sys/kernel/config/gpio-sim/header/bank/label").read_text().strip()
        (chip,) = (c for c in Path("/sys/class/gpio").glob("gpiochip*") if label in (c / "label").read_text())
        self._base = int((chip / "base").read_text())
        (self._TRACE / "events/gpio/enable").write_text("1")
        (self._TRACE / "trace").write_text("")

    def drive(self, pin, level):
        (self._CHIP / f"sim_gpio{pin}/pull").write_text("pull-up" if level else "pull-down")

    def bias(self, pin):
        return (self._CHIP / f"sim_gpio{pin}/pull").read_text().strip() == "pull-up"

    @property
    def shown(self):
        shown, trace = {}, (self._TRACE / "trace").read_text()
        for number, level in re.findall(r"gpio_(?:value|direction): (\d+) +(?:set (\d)|in )", trace):
            shown.setdefault(int(number) - self._base, []).append(level == "1" if level else None)
        return shown

    def close(self):
        (self._TRACE / "events/gpio/enable").write_text("0")


def real_header():
    return closing(StandInHeader() if VARIABLE in os.environ else SimulatedHeader())


def pytest_on_the_stand_in(backend, folder, file):
    """A library finds the stand-in only in a process that was started with it."""
    with closing(Board(folder / "board")) as board:
        plain = {LIBRARY: backend, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
        command = [sys.executable, "-m", "pytest", "-q", "--noconftest", "-p", "no:cacheprovider", file]
        return subprocess.run(
            command, env=os.environ | board.environment | plain, cwd=folder, capture_output=True, text=True
        )
