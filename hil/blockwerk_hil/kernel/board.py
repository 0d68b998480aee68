"""The far side of `devices.c`: drives the inputs of a stand-in Pi, and hears of its outputs."""

import ctypes
import fcntl
import hashlib
import os
import select
import struct
import subprocess
import tempfile
import time
from collections.abc import Mapping, Sequence
from enum import IntEnum
from functools import cache
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple

VARIABLE = "BLOCKWERK_BOARD"
PI_4, PI_5 = 0xC03114, 0xC04170
_PI_4_CHIPS = MappingProxyType({0: "pinctrl-bcm2711", 1: "raspberrypi-exp-gpio"})
_ENTRY = struct.Struct("4Q")


class Kind(IntEnum):
    OUTPUT = 0
    PULLED = 1  # the line was made an input, with a pull
    FLOATING = 2  # or without one
    FOREIGN = 3  # a line of another chip than the header's was asked for
    LATCH = 4  # an expander's outputs were written; `where` is its bus << 8 | its address


class Entry(NamedTuple):
    kind: Kind
    where: int
    value: int
    at: float


@cache
def _compiled() -> Path:
    source = Path(__file__).with_name("devices.c")
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "blockwerk"
    library = folder / f"devices-{hashlib.sha256(source.read_bytes()).hexdigest()[:12]}.so"
    if not library.exists():
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            built = Path(scratch, library.name)
            subprocess.run(
                ["cc", "-O2", "-U_FORTIFY_SOURCE", "-shared", "-fPIC", "-o", built, source], check=True
            )
            built.rename(library)
    return library


@cache
def _library() -> ctypes.CDLL:
    library = ctypes.CDLL(str(_compiled()))
    library.board_attach.restype = ctypes.c_void_p
    library.board_drive.restype = library.board_drive_expander.restype = ctypes.c_uint64
    return library


class Board:
    """A program that is started with `environment` finds this Pi. Times are those of `time.monotonic`."""

    def __init__(self, folder: Path, chips: Mapping[int, str] = _PI_4_CHIPS, revision: int = PI_4) -> None:
        self.folder = folder = folder.absolute()
        self.environment = {"LD_PRELOAD": str(_compiled()), VARIABLE: str(folder)}
        self.history: list[Entry] = []
        for name in ("dev", "proc/device-tree/system"):
            (folder / name).mkdir(parents=True, exist_ok=True)
        (folder / "proc/device-tree/system/linux,revision").write_bytes(revision.to_bytes(4))
        for device in (folder / "dev").iterdir():
            device.unlink()
        for number, label in chips.items():
            (folder / f"dev/gpiochip{number}").write_text(label)
        if not (folder / "log").exists():
            os.mkfifo(folder / "log")
        self._log = os.open(folder / "log", os.O_RDWR | os.O_NONBLOCK)
        fcntl.fcntl(self._log, fcntl.F_SETPIPE_SZ, 1 << 20)
        self._board = ctypes.c_void_p(_library().board_attach(bytes(folder), 1))
        self.news()
        self.history.clear()

    def drive(self, line: int, level: bool, at: float = 0.0) -> float:
        """Returns the stamp of the edge, which is `at` if that is given."""
        stamp: int = _library().board_drive(self._board, line, level, ctypes.c_uint64(int(at * 1e9)))
        return stamp / 1e9

    def bounce(self, line: int, level: bool, times: Sequence[float]) -> None:
        """A contact has gone to that level at the first of these times, back at the next, and so on."""
        stamps = (ctypes.c_uint64 * len(times))(*(int(at * 1e9) for at in times))
        _library().board_bounce(self._board, line, level, stamps, len(times))

    def bias(self, line: int) -> bool | None:
        """Where the line is pulled to, should the kernel let go of it."""
        return {0: False, 1: True}.get(_library().board_bias(self._board, line))

    def plug(self, bus: int, address: int, interrupt: int = 0) -> None:
        """An MCP23017, whose inputs are high."""
        (self.folder / f"dev/i2c-{bus}").touch()
        _library().board_plug(self._board, bus, address, interrupt)

    def drive_expander(self, bus: int, address: int, pin: int, level: bool) -> float:
        stamp: int = _library().board_drive_expander(self._board, bus, address, pin, level)
        return stamp / 1e9

    def jam(self, bus: int, seconds: float) -> None:
        """Each transfer fails after so long; with 0, the bus is free again."""
        _library().board_jam(self._board, bus, int(seconds * 1e6))

    def stall(self, seconds: float) -> None:
        """The disk takes so much longer over the next commit."""
        _library().board_stall(self._board, int(seconds * 1e6))

    def fileno(self) -> int:
        return self._log

    def news(self, wait: float = 0.0) -> list[Entry]:
        if not select.select([self._log], [], [], max(0.0, wait))[0]:
            return []
        found = _ENTRY.iter_unpack(os.read(self._log, 1 << 20))
        entries = [Entry(Kind(kind), where, value, at / 1e9) for kind, where, value, at in found]
        self.history += entries
        return entries

    def until(self, line: int, level: bool, seconds: float = 30.0) -> float:
        """When the output next takes that level."""
        deadline = time.monotonic() + seconds
        while (left := deadline - time.monotonic()) > 0:
            for entry in self.news(left):
                if entry[:3] == (Kind.OUTPUT, line, level):
                    return entry.at
        raise TimeoutError(f"pin {line} did not go {'high' if level else 'low'}")

    def close(self) -> None:
        _library().board_detach(self._board)
        os.close(self._log)
