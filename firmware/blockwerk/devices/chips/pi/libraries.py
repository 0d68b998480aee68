"""How a missing pin library is installed on this machine."""

import platform
import sys
from shlex import quote

from blockwerk.devices.driver import HardwareError


def _extra_for(backend: str) -> str | None:
    """The extra that brings a library for a back end here, by the same rules as `pyproject.toml`."""
    if backend == "rpi-gpio":
        return backend
    has_lgpio = tuple(map(int, platform.python_version_tuple()[:2])) < (3, 13)
    # A 32-bit system on a 64-bit kernel calls itself aarch64 too.
    has_gpiod = platform.machine() in ("aarch64", "x86_64") and sys.maxsize > 2**32
    return "pi" if has_lgpio or (has_gpiod and backend == "gpiozero") else None


class MissingLibraryError(HardwareError):
    """A back end has no library. `lacking` says which, and `command` installs it."""

    def __init__(self, backend: str, lacking: str) -> None:
        self.lacking = lacking
        if extra := _extra_for(backend):
            self.command = f"In Blockwerk's folder: pip install '.[{extra}]'"
            super().__init__(f"{lacking}: install Blockwerk with its extra [{extra}]")
            return
        self.command = "sudo apt install python3-lgpio"
        if sys.prefix != sys.base_prefix:
            self.command += f" && python3 -m venv --system-site-packages {quote(sys.prefix)}"
        super().__init__(f"{lacking}, and pip has none for this system: {self.command}")
