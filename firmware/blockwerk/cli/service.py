"""`blockwerk service` and `blockwerk safe`."""

import argparse
import getpass
import os
import pwd
import shlex
import sys
from collections.abc import Callable
from pathlib import Path

from blockwerk.cli.box_arguments import chosen_box
from blockwerk.cli.run import add_hardware, add_lines, chosen_lines, chosen_wiring, unchecked_wiring
from blockwerk.controller.unit import unit_name, unit_text
from blockwerk.devices.chips.pi.boot import config_lines
from blockwerk.devices.chips.pi.header import HEADER_UARTS
from blockwerk.logic.text import phrase
from blockwerk.reading.problems import InputError
from blockwerk.reading.textfile import real_path

_HUNG = phrase("the controller of {} hung, and the watchdog ended it")
_SAFE = phrase("the outputs of {} are at their safe values")


def service(parser: argparse.ArgumentParser) -> Callable[[argparse.Namespace], int]:
    """Write the systemd unit of a box, and print what config.txt needs."""
    add_hardware(parser)
    add_lines(parser)
    parser.add_argument("--user", help="who runs it; you by default, but never root")
    parser.add_argument("--out", type=Path, default=Path(), metavar="DIR", help="where the unit goes")
    return _service


def _account(name: str | None) -> pwd.struct_passwd:
    name = name or os.environ.get("SUDO_USER") or getpass.getuser()
    try:
        account = pwd.getpwnam(name)
    except KeyError:
        raise InputError(f"there is no user '{name}' on this machine") from None
    if account.pw_uid == 0:
        raise InputError("a signal box must not run as root: name an ordinary user with --user")
    return account


def _service(arguments: argparse.Namespace) -> int:
    installation, box, folder = chosen_box(arguments)
    wiring = chosen_wiring(arguments, installation, box)
    lines, account = chosen_lines(arguments, box, wiring), _account(arguments.user)
    if not arguments.state and account.pw_uid != os.getuid():
        # Where that user's own `blockwerk status` will look.
        folder = Path(account.pw_dir, ".local/state/blockwerk", installation.name, box.name)
    which = [str(real_path(installation.file)), box.name, "--state", str(folder), "--pins", arguments.pins]
    which += ["--language", arguments.language]
    which += ["--wiring", str(real_path(arguments.wiring))] if arguments.wiring else []
    program = [sys.executable, "-m", "blockwerk"]
    start = [*program, "run", *which, *(f"--line={line}" for line in arguments.line)]
    start += ["--baud", str(arguments.baud)] if arguments.baud else []
    groups = [*["gpio"] * wiring.needs_pi, "dialout", *["i2c"] * (len(wiring.on_pins().chips) > 1)]
    name = unit_name(installation.name, box.name)
    text = unit_text(name, box.name, account.pw_name, groups, start, [*program, "safe", *which])
    arguments.out.mkdir(parents=True, exist_ok=True)
    file = arguments.out / f"{name}.service"
    file.write_text(text, encoding="utf-8")

    print(f"Wrote {file}. To start it, now and at every boot:\n")
    print(
        f"    sudo cp {shlex.quote(str(file))} /etc/systemd/system/\n    sudo systemctl enable --now {name}"
    )
    if config := config_lines(box, wiring, lines.values()):
        print("\nFirst add this to /boot/firmware/config.txt, and reboot:\n")
        print("\n".join(f"    {line}" for line in config))
    for neighbour, line in lines.items():
        if line.port in HEADER_UARTS:
            print("\nIn raspi-config, turn the login shell on the serial port off.")
        if line.port == HEADER_UARTS[0]:
            print(f"On a Pi 5, {line.port} is the debug connector: add --line {neighbour}={HEADER_UARTS[1]}")
    if wiring.needs_pi and not wiring.heartbeat:
        print("\nThe wiring has no heartbeat: if the whole Pi hangs, the signals stay as they are.")
    return 0


def safe(parser: argparse.ArgumentParser) -> Callable[[argparse.Namespace], int]:
    """Put the outputs of a box that is not running to their safe values."""
    add_hardware(parser)
    return _safe


def _safe(arguments: argparse.Namespace) -> int:
    from blockwerk.controller.process import write_safe

    installation, box, folder = chosen_box(arguments)
    faults = write_safe(box, unchecked_wiring(arguments, installation, box), arguments.pins, folder)
    if os.environ.get("SERVICE_RESULT") == "watchdog":
        print(_HUNG.fill(box.name).say(arguments.language), file=sys.stderr)
    for fault in faults:
        print(fault.say(arguments.language), file=sys.stderr)
    if not faults:
        print(_SAFE.fill(box.name).say(arguments.language))
    return 1 if faults else 0
