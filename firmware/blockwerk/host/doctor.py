"""Finds what would keep a box from working on this machine. It drives no pin and changes nothing."""

import errno
import os
import re
import socket
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from shlex import quote
from typing import NamedTuple
from urllib.parse import urlsplit

from blockwerk.controller.control import Client, ControlError
from blockwerk.devices.backends import library_for
from blockwerk.devices.chips.i2c import Registers, open_bus
from blockwerk.devices.chips.pi import gpiochip, header
from blockwerk.devices.chips.pi.libraries import MissingLibraryError
from blockwerk.devices.driver import HardwareError
from blockwerk.host.changes import UNITS, NoConsole, NoLogin
from blockwerk.host.firmware import consoles
from blockwerk.host.needs import Needs
from blockwerk.store.database import FILE, StoreError, read_logbook
from blockwerk.store.failures import cure

_REBOOT = "sudo reboot"
_PATIENCE = 1.0  # seconds, for all the chips of a bus
_LEAST_ROOM = 10 * 2**20
_GROUP_JOBS = {"gpio": "the pins", "dialout": "serial ports", "i2c": "the I2C buses"}
_DRIVERS = {
    "spi": ("SPI", "sudo raspi-config nonint do_spi 1 && sudo reboot"),
    "onewire": ("1-Wire", "sudo raspi-config nonint do_onewire 1 && sudo reboot"),
    "w1": ("1-Wire", "sudo raspi-config nonint do_onewire 1 && sudo reboot"),
}
_SUPPLY = "Use the Pi's own power supply, and feed relays, motors and lamps from another."


class Ailment(NamedTuple):
    wrong: str
    mend: str  # a command, or a sentence where only hands help


class Doctor:
    """Each check yields what is wrong."""

    def __init__(self, needs: Needs, install: str) -> None:
        """`install` is the command that installs this box."""
        self._needs, self._system, self._install = needs, needs.system, install
        try:
            Client(needs.system.path(needs.folder)).close()
            self.running = True
        except ControlError:
            self.running = False

    def checks(self) -> dict[str, Callable[[], Iterator[Ailment]]]:
        """Those that concern this box, by what they look at."""
        needs = self._needs
        every = {
            "Groups": (True, self._groups),
            "Pins": (needs.on_pi, self._pins),
            "config.txt": (needs.config and (needs.on_pi or needs.firmware.found), self._config),
            "I2C": (needs.buses, self._buses),
            "Ports": (needs.ports, self._ports),
            "State folder": (True, self._store),
            "Power": (self._voltage_readings(), self._power),
            "Service": (self._system.exists(f"{UNITS}/{needs.name}.service"), self._service),
        }
        return {title: check for title, (concerned, check) in every.items() if concerned}

    def _groups(self) -> Iterator[Ailment]:
        account = self._needs.account
        if not account.uid:
            yield Ailment("A signal box must not run as root.", "Name an ordinary user with --user.")
            return
        joined = self._system.groups_of(account)
        serial = any(port.startswith("/") for port, _ in self._needs.ports)
        for group in (group for group in self._needs.groups if serial or group != "dialout"):
            if group not in joined:
                wrong = (
                    f"{account.name} is not in the group {group}, and so may not use {_GROUP_JOBS[group]}."
                )
                yield Ailment(wrong, self._install)
            elif account.uid == os.getuid() and joined[group] not in (os.getgid(), *os.getgroups()):
                yield Ailment(f"You joined the group {group} after you logged in.", "Log out, and in again.")

    def _pins(self) -> Iterator[Ailment]:
        needs = self._needs
        try:
            library_for(needs.backend)
        except MissingLibraryError as error:
            unfit = needs.backend == "rpi-gpio" and "pi5" in needs.firmware.filters
            mend = "Leave --pins out, since RPi.GPIO does not work on a Pi 5." if unfit else error.command
            yield Ailment(_sentence(error.lacking), mend)
        except HardwareError as error:
            yield Ailment(_sentence(error), "Run this on the Pi itself, from a folder that you may write to.")
        try:
            wanted = needs.backend.partition(":")[2]
            chip = gpiochip.find_header(int(wanted) if wanted.isdecimal() else None)
        except gpiochip.NoAccessError:
            yield Ailment(
                "The pins could not be looked at, since you may not use them.", self._after_groups()
            )
            return
        except HardwareError as error:
            yield Ailment(_sentence(error), "Run this on the Pi itself, with --pins as for 'blockwerk run'.")
            return
        for pin, holder in gpiochip.holders(chip, map(int, needs.pins)).items():
            if self.running and holder in (gpiochip.CONSUMER, "lg"):
                continue
            unknown = f"'{holder}'", f"See who that is, and end it: sudo fuser -v {gpiochip.device(chip)}"
            who, mend = next((known for name, known in _DRIVERS.items() if holder.startswith(name)), unknown)
            if holder == gpiochip.CONSUMER:
                who, mend = (
                    "another box, or a pin test",
                    "End that, or choose another pin in the wiring file.",
                )
            place = f"GPIO {pin} (pin {header.PHYSICAL[str(pin)]} of the header)"
            yield Ailment(f"{place} is for {needs.pins[str(pin)]}, but is taken by {who}.", mend)

    def _after_groups(self) -> str:
        return next((ailment.mend for ailment in self._groups()), _REBOOT)

    def _lacking(self) -> list[str]:
        firmware = self._needs.firmware
        return firmware.lacking(self._needs.config, firmware.present())

    def _at_boot(self) -> str:
        """The cure for a device that config.txt should have brought."""
        firmware = self._needs.firmware
        if self._lacking():
            return self._install
        if firmware.filters:
            return _REBOOT
        return f"Blockwerk does not know this board. Switch it on yourself: sudo nano {firmware.config}"

    def _config(self) -> Iterator[Ailment]:
        firmware = self._needs.firmware
        if not firmware.found:
            yield Ailment(
                f"There is no {firmware.config}.", "Use Raspberry Pi OS, with its boot partition mounted."
            )
        elif lacking := self._lacking():
            if any(c.subject == firmware.config and not c.holds(self._system) for c in self._needs.changes()):
                yield Ailment(f"{firmware.config} lacks {' and '.join(lacking)}.", self._install)
            else:
                wrong = f"A later line of {firmware.config} overrules {' and '.join(lacking)}."
                yield Ailment(wrong, f"Take that line out: sudo nano {firmware.config}")

    def _buses(self) -> Iterator[Ailment]:
        system = self._system
        files = ["/etc/modules", *system.glob("/etc/modules-load.d/*.conf")]
        at_boot = any(re.search(r"(?m)^\s*i2c[-_]dev\b", system.read(file) or "") for file in files)
        if not system.exists("/sys/class/i2c-dev"):
            wrong = "The module i2c-dev is not loaded, so no I2C bus can be opened."
            yield Ailment(wrong, "sudo modprobe i2c-dev" if at_boot else self._install)
            return
        if not at_boot and system.exists("/sys/module/i2c_dev/initstate"):  # or it is built in
            yield Ailment("The module i2c-dev will not be loaded at the next boot.", self._install)
        for bus, chips in self._needs.buses.items():
            if system.exists(f"/dev/i2c-{bus}"):
                yield from self._chips(bus, chips)
            elif bus in header.BUSES:
                yield Ailment(f"I2C bus {bus} is not there.", self._at_boot())
            else:
                yield Ailment(f"I2C bus {bus} is not there.", "It is not on the header: set it up yourself.")

    def _chips(self, number: int, names: list[str]) -> Iterator[Ailment]:
        specs, answered = self._needs.wiring.chips, dict[str, bool]()

        def call() -> None:
            with closing(bus):
                for name in names:
                    try:  # a register that reading does not change
                        answered[name] = bool(Registers(bus, specs[name].address).read(0))
                    except OSError as error:
                        if error.errno == errno.ETIMEDOUT:
                            return
                        answered[name] = False

        try:
            bus = open_bus(number)
        except HardwareError as error:
            yield Ailment(_sentence(error), self._after_groups())
            return
        (caller := threading.Thread(target=call, daemon=True)).start()
        caller.join(_PATIENCE)
        if len(answered) < len(names):
            mend = "Look for a short from SDA or SCL to ground, and for a board without its supply."
            yield Ailment(f"I2C bus {number} is jammed.", mend)
            return
        for name in (name for name in names if not answered[name]):
            wrong = f"Chip '{name}' does not answer at {specs[name].address:#x} on bus {number}."
            mend = f"Check its supply, SDA, SCL and address pins. To see who answers: i2cdetect -y {number}"
            yield Ailment(wrong, mend)

    def _ports(self) -> Iterator[Ailment]:
        needs = self._needs
        for port, job in needs.ports:
            if port.startswith("/"):
                yield from self._device(port, job)
            elif "://" in port and not self.running:  # or its own connections would be in the way
                yield from _address(port, job)
        changes = [each for each in needs.changes() if isinstance(each, NoConsole | NoLogin)]
        if not all(change.holds(self._system) for change in changes):
            yield Ailment("A login shell sits on the serial port, and would garble the line.", self._install)
        elif consoles(self._system.read("/proc/cmdline") or "", needs.uart_names):
            yield Ailment("The login shell stays on the serial port until the next boot.", _REBOOT)

    def _device(self, port: str, job: str) -> Iterator[Ailment]:
        system, usual, full = self._system, *header.HEADER_UARTS
        if self._needs.misses_header(port):
            what = "is the debug connector" if port == usual else "does not exist"
            wrong = f"On a Pi 5, {port} {what}, so {job} is not on pins 8 and 10."
            yield Ailment(wrong, f"Write {full} for it, in the wiring file or with --line.")
        elif not system.exists(port):
            mend = (
                self._at_boot()
                if header.on_header(port)
                else "Plug its adapter in. To see them all: ls /dev/serial/by-path"
            )
            yield Ailment(f"{port}, for {job}, is not there.", mend)

    def _store(self) -> Iterator[Ailment]:
        system, account, folder = self._system, self._needs.account, self._needs.folder
        nearest = next(each for each in (folder, *folder.parents) if system.exists(each))
        elsewhere = "Choose another folder with --state."
        if not system.path(nearest).is_dir():
            yield Ailment(f"{nearest} is a file, so {folder} cannot be the state folder.", elsewhere)
            return
        files = [folder / file.name for file in system.path(folder).glob(f"{FILE}*")]
        if not all(system.may_write(account, each) for each in (nearest, *files)):
            place = quote(str(folder))
            mend = f"sudo mkdir -p {place} && sudo chown -R {account.name}: {place} && chmod -R u+rwX {place}"
            yield Ailment(f"{account.name} may not write to {folder}.", mend)
            return
        try:
            with tempfile.TemporaryFile(dir=system.path(nearest), buffering=0) as trial:
                trial.write(b"\0")
                os.fsync(trial.fileno())
        except OSError as error:
            cause, _, advice = cure(error).partition(". ")
            yield Ailment(f"{folder} cannot be written: {cause}.", advice or elsewhere)
            return
        disk = os.statvfs(system.path(nearest))
        if disk.f_blocks and disk.f_bavail * disk.f_frsize < _LEAST_ROOM:
            yield Ailment(f"The disk of {folder} is nearly full.", "sudo apt clean")
        # As root, SQLite would leave files there that the box may not write.
        if files and not self.running and os.geteuid() == system.path(files[0]).stat().st_uid:
            try:
                read_logbook(system.path(folder))
            except StoreError as error:
                wrong, _, advice = str(error).partition(". ")
                yield Ailment(f"{wrong}.", advice or elsewhere)

    def _voltage_readings(self) -> list[int]:
        """In the firmware's bits: 0 for now, 16 for since the boot."""
        system = self._system
        sensors = [n for n in system.glob("/sys/class/hwmon/*/name") if system.read(n) == "rpi_volt\n"]
        alarms = [system.read(f"{name.removesuffix('name')}in0_lcrit_alarm") == "1\n" for name in sensors]
        told = re.findall(r"throttled=0x([0-9a-f]+)", system.ask("vcgencmd", "get_throttled"))
        return [*alarms, *(int(word, 16) for word in told)]

    def _power(self) -> Iterator[Ailment]:
        readings = self._voltage_readings()
        if any(reading & 1 for reading in readings):
            yield Ailment("The Pi's voltage is too low, which can damage the card.", _SUPPLY)
        elif any(reading >> 16 & 1 for reading in readings):
            yield Ailment("The Pi's voltage has been too low since it was switched on.", _SUPPLY)

    def _service(self) -> Iterator[Ailment]:
        for name in (self._needs.name, f"{self._needs.name}-panel"):
            if self._system.exists(f"{UNITS}/{name}.service"):
                state = self._system.ask("systemctl", "show", "--value", "--property=SubState", name)
                if state == "dead":
                    yield Ailment(f"{name} is installed, but stopped.", f"sudo systemctl start {name}")
                elif state != "running":
                    yield Ailment(f"{name} has not come up.", f"See why: sudo journalctl -n 20 -u {name}")


def _sentence(error: Exception | str) -> str:
    text = str(error)
    return f"{text[0].upper()}{text[1:]}."


def _address(port: str, job: str) -> Iterator[Ailment]:
    """Only our own end is tried: a call to a neighbour could take the place of its line."""
    with suppress(ValueError):
        url = urlsplit(port)
        if url.scheme != "listen" or not url.hostname:
            return
        try:
            family = socket.AF_INET6 if ":" in url.hostname else socket.AF_INET
            socket.create_server((url.hostname, url.port or 0), family=family).close()
        except OSError as error:
            if error.errno == errno.EADDRINUSE:
                yield Ailment(f"Port {url.port}, for {job}, is taken.", "See by whom: sudo ss -ltnp")
            else:
                wrong = f"{url.hostname}, for {job}, is no address of this machine, or not yet."
                yield Ailment(wrong, f"Write listen://0.0.0.0:{url.port}, or wait for the network.")
