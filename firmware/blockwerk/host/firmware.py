"""What the Pi's firmware makes of config.txt and cmdline.txt."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress

from blockwerk.host.system import System

# The filters of config.txt that a board obeys, by the type in its revision code.
_FILTERS = {
    **dict.fromkeys((0x02, 0x03, 0x06), "pi1"),
    0x04: "pi2",
    0x08: "pi3",
    0x09: "pi0",
    0x0A: "pi3 cm3",
    0x0C: "pi0 pi0w",
    **dict.fromkeys((0x0D, 0x0E), "pi3 pi3+"),
    0x10: "pi3 pi3+ cm3+",
    0x11: "pi4",
    0x12: "pi0 pi0w pi02",
    0x13: "pi4 pi400",
    0x14: "pi4 cm4",
    0x15: "pi4 cm4s",
    0x17: "pi5",
    **dict.fromkeys((0x18, 0x1A), "pi5 cm5"),
    0x19: "pi5 pi500",
}
_MODEL = re.compile(r"pi\d.*|cm\d.*")
_SYNONYMS = {"i2c": "i2c_arm", "i2c1": "i2c_arm", "i2c_baudrate": "i2c_arm_baudrate"}
_TRUE = ("", "on", "true", "yes", "1")
_DEEPEST = 4  # includes

Settings = dict[str, str]


class Firmware:
    def __init__(self, system: System) -> None:
        self._system = system
        folders = [name for name in ("/boot/firmware", "/boot") if system.exists(f"{name}/config.txt")]
        self.found = bool(folders)
        self._folder = folders[0] if folders else "/boot/firmware"
        self.config, self.cmdline = f"{self._folder}/config.txt", f"{self._folder}/cmdline.txt"
        self.filters = _FILTERS.get(self._revision() >> 4 & 0xFF, "").split()

    def _revision(self) -> int:
        with suppress(OSError):
            return int.from_bytes(self._system.path("/proc/device-tree/system/linux,revision").read_bytes())
        found = re.search(
            r"^Revision\s*: ([0-9a-f]+)$", self._system.read("/proc/cpuinfo") or "", re.MULTILINE
        )
        return int(found[1], 16) if found else 0

    def _included(self, lines: Iterable[str], depth: int = 0) -> Iterator[str]:
        for line in map(str.strip, lines):
            if line.startswith("include ") and depth < _DEEPEST:
                text = self._system.read(f"{self._folder}/{line.split(None, 1)[1]}") or ""
                yield from self._included(text.splitlines(), depth + 1)
            else:
                yield line

    def obeyed(self, lines: Iterable[str]) -> Iterator[str]:
        """The lines that hold on this board. A filter that cannot be judged from here counts as not met."""
        model = other = True
        for line in self._included(lines):
            if line.startswith("["):
                name = line[1:].partition("]")[0].lower()
                if name == "all":
                    model = other = True
                elif _MODEL.fullmatch(name):
                    model = name in self.filters
                else:
                    other = False
            elif model and other and "=" in line and not line.startswith("#"):
                yield line

    def settings(self, lines: Iterable[str]) -> Settings:
        """What comes of these lines, of which the later win."""
        found: Settings = {}
        for line in self.obeyed(lines):
            found |= _settings(line)
        return found

    def present(self) -> Settings:
        return self.settings((self._system.read(self.config) or "").splitlines())

    def serial0_may_be_on_header(self) -> bool:
        """Whether `serial0` can be pins 8 and 10. On a Pi 5 a setting moves it from the debug connector."""
        present = self.present()
        moved = present.get("enable_uart") == "1" or present.get("dtparam uart0_console") == "on"
        return "pi5" not in self.filters or moved

    def lacking(self, wanted: Iterable[str], present: Settings) -> list[str]:
        return [line for line in self.obeyed(wanted) if not _settings(line).items() <= present.items()]


def _settings(line: str) -> Settings:
    key, _, value = line.partition("=")
    if key == "dtoverlay":
        return {f"dtoverlay {' '.join(sorted(value.split(',')))}": "on"}
    if key == "dtparam":
        pairs = (each.partition("=") for each in value.split(","))
        return {f"dtparam {_SYNONYMS.get(k, k)}": "on" if v in _TRUE else v for k, _, v in pairs}
    if key != "gpio":
        return {key: value}
    listed, _, words = value.partition("=")
    spans = re.findall(r"(\d{1,2})(?:-(\d{1,2}))?", listed)
    pins = [pin for first, last in spans for pin in range(int(first), int(last or first) + 1)]
    aspects = {"d": "level", "p": "pull", "n": "pull"}
    return {f"gpio {pin} {aspects.get(word[:1], 'mode')}": word for pin in pins for word in words.split(",")}


def consoles(cmdline: str, devices: Iterable[str]) -> list[str]:
    """The words of a kernel's command line that put a console, and so a login shell, on these devices."""
    wanted = {f"console={device}" for device in devices}
    return [word for word in cmdline.split() if word.partition(",")[0] in wanted]
