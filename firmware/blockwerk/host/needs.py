"""What one box needs of its machine, as the changes that provide it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath

from blockwerk.devices.chips.pi import header
from blockwerk.devices.chips.pi.boot import config_lines
from blockwerk.devices.model import PI, LineSpec, Wiring
from blockwerk.host.changes import BootLines, Change, File, Member, NewGroup, NoConsole, NoLogin, unmarked
from blockwerk.host.firmware import Firmware
from blockwerk.host.system import Account, System
from blockwerk.interlocking.installation import Box

I2C_DEV = File("/etc/modules-load.d/blockwerk.conf", content="i2c-dev\n")
# Raspberry Pi OS has these groups and rules. Other systems get them.
_SUBSYSTEMS = {"gpio": "gpio", "i2c": "i2c-dev"}


@dataclass
class Needs:
    system: System
    name: str  # of its unit
    box: Box
    wiring: Wiring
    lines: Mapping[str, LineSpec]
    backend: str
    account: Account
    folder: Path

    @cached_property
    def firmware(self) -> Firmware:
        return Firmware(self.system)

    @property
    def on_pi(self) -> bool:
        return self.wiring.needs_pi and self.backend != "mock"

    @property
    def buses(self) -> dict[int, list[str]]:
        return header.buses(self.wiring) if self.on_pi else {}

    @property
    def pins(self) -> dict[str, str]:
        """Those of the header, each with its job."""
        return {use.pin.name: str(use) for use in self.wiring.uses(self.box) if use.pin.chip == PI}

    @property
    def ports(self) -> list[tuple[str, str]]:
        """Each with its job."""
        found = [(port, f"the line to {name}") for name, line in self.lines.items() for port in line.ports]
        chips = self.wiring.chips.items()
        return found + [(chip.remote.port, f"chip '{name}'") for name, chip in chips if chip.remote]

    @property
    def groups(self) -> list[str]:
        return [*["gpio"] * self.on_pi, "dialout", *["i2c"] * bool(self.buses)]

    @property
    def uart_names(self) -> list[str]:
        """All that a login shell may call the ports of this box by."""
        ports = [port for port, _ in self.ports if port.startswith("/dev/")]
        names = [PurePosixPath(port).name for port in ports]
        if any(map(header.on_header, ports)) and self.firmware.serial0_may_be_on_header():
            names += ["serial0", "ttyAMA0", "ttyS0"]
        return list(dict.fromkeys(names))

    def misses_header(self, port: str) -> bool:
        """Whether a name that leads to pins 8 and 10 on other boards does not on this Pi 5."""
        if "pi5" not in self.firmware.filters or not header.on_header(port):
            return False
        return self.system.path(port).resolve().name != PurePosixPath(header.HEADER_UARTS[1]).name

    @cached_property
    def _own_config(self) -> dict[str, str]:
        """What the user's config.txt says, without the lines of any box."""
        return self.firmware.settings(unmarked(self.system.read(self.firmware.config) or "").splitlines())

    @property
    def config(self) -> list[str]:
        if self.backend == "mock":
            return []
        lines = config_lines(self.box, self.wiring, self.lines.values())
        if self._own_config.get("dtparam spi") == "on" and self.pins.keys() & header.SPI:
            lines = [*(lines or ["[all]"]), "# The box uses the pins of SPI.", "dtparam=spi=off"]
        return lines

    def changes(self) -> Iterator[Change]:
        for group in self.groups:
            yield from self._group(group)
        if self.buses:
            yield I2C_DEV
        firmware = self.firmware
        if firmware.found and firmware.lacking(self.config, self._own_config):
            yield BootLines(firmware.config, self.name, "\n".join(self.config))
        for name in self.uart_names:
            yield NoConsole(firmware.cmdline, name)
            yield NoLogin(name)

    def _group(self, name: str) -> Iterator[Change]:
        yield (group := NewGroup(name))
        rules = f"/etc/udev/rules.d/60-blockwerk-{name}.rules"
        if name in _SUBSYSTEMS and (self.system.exists(rules) or not group.holds(self.system)):
            yield File(rules, content=f'SUBSYSTEM=="{_SUBSYSTEMS[name]}", GROUP="{name}", MODE="0660"\n')
        yield Member(name, self.account.name)
