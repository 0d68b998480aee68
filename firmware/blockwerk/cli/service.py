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
from blockwerk.cli.operate import agreed
from blockwerk.cli.panel import add_reach
from blockwerk.cli.run import add_hardware, add_lines, chosen_lines, chosen_wiring, unchecked_wiring
from blockwerk.devices.chips.pi.header import HEADER_UARTS
from blockwerk.host.changes import COPIES, UNITS, Change, Enabled, File
from blockwerk.host.ledger import Plan
from blockwerk.host.needs import I2C_DEV, Needs
from blockwerk.host.system import Account, System
from blockwerk.host.unit import box_unit, panel_unit, unit_name
from blockwerk.interlocking.installation import Installation
from blockwerk.logic.text import phrase
from blockwerk.reading.problems import InputError
from blockwerk.reading.textfile import real_path

_HUNG = phrase("the controller of {} hung, and the watchdog ended it")
_SAFE = phrase("the outputs of {} are at their safe values")


def service(parser: argparse.ArgumentParser) -> Callable[[argparse.Namespace], int]:
    """Set this Pi up for a box, and start the box at every boot."""
    add_needs(parser)
    how = parser.add_mutually_exclusive_group()
    how.add_argument("--install", action="store_true", help="show the changes to this Pi, and make them")
    how.add_argument("--undo", action="store_true", help="take back what --install did")
    how.add_argument("--out", type=Path, default=Path(), metavar="DIR", help="or only write the unit there")
    parser.add_argument("--yes", action="store_true", help="do not ask first")
    parser.add_argument("--panel", action="store_true", help="the panel too, with --host, --port and --name")
    add_reach(parser)
    return _service


def add_needs(parser: argparse.ArgumentParser) -> None:
    add_hardware(parser)
    add_lines(parser)
    parser.add_argument("--user", help="who runs it; you by default, but never root")


def _account(name: str | None) -> Account:
    name = name or os.environ.get("SUDO_USER") or getpass.getuser()
    try:
        found = pwd.getpwnam(name)
    except (KeyError, ValueError):
        raise InputError(f"there is no user '{name}' on this machine") from None
    return Account(found.pw_name, found.pw_uid, found.pw_gid, found.pw_dir)


def chosen_needs(arguments: argparse.Namespace) -> tuple[Installation, Needs]:
    installation, box, folder = chosen_box(arguments)
    wiring = chosen_wiring(arguments, installation, box)
    lines, account = chosen_lines(arguments, box, wiring), _account(arguments.user)
    if not arguments.state and account.uid != os.getuid():
        # Where that user's own `blockwerk status` will look.
        folder = Path(account.home, ".local/state/blockwerk", installation.name, box.name)
    name = unit_name(installation.name, box.name)
    return installation, Needs(System(), name, box, wiring, lines, arguments.pins, account, folder)


def _units(arguments: argparse.Namespace, installation: Installation, needs: Needs) -> dict[str, str]:
    program, user = [sys.executable, "-m", "blockwerk"], needs.account.name
    which = [str(real_path(installation.file)), needs.box.name, "--state", str(needs.folder)]
    language = ["--language", arguments.language]
    pins = [*which, "--pins", arguments.pins, *language]
    pins += ["--wiring", str(real_path(arguments.wiring))] if arguments.wiring else []
    start = [*program, "run", *pins, *(f"--line={line}" for line in arguments.line)]
    start += ["--baud", str(arguments.baud)] if arguments.baud else []
    safe = [*program, "safe", *pins]
    units = {needs.name: box_unit(needs.name, needs.box.name, user, needs.groups, start, safe)}
    if arguments.panel:
        panel = [*program, "panel", *which, *language, "--host", arguments.host]
        panel += ["--port", str(arguments.port)] if arguments.port is not None else []
        panel += [f"--name={name}" for name in arguments.name]
        units[f"{needs.name}-panel"] = panel_unit(needs.name, needs.box.name, user, panel)
    return units


def _service(arguments: argparse.Namespace) -> int:
    if arguments.undo:  # whatever has become of the wiring
        installation, box, _ = chosen_box(arguments)
        return _change(arguments, Plan(System(), unit_name(installation.name, box.name), []))
    if not arguments.panel and (
        arguments.name or arguments.port is not None or arguments.host != "127.0.0.1"
    ):
        raise InputError("--host, --port and --name are for the panel: add --panel")
    installation, needs = chosen_needs(arguments)
    if needs.account.uid == 0:
        raise InputError("a signal box must not run as root: name an ordinary user with --user")
    units = _units(arguments, installation, needs)
    status = _install(arguments, needs, units) if arguments.install else _write(arguments.out, needs, units)
    if needs.wiring.needs_pi and not needs.wiring.heartbeat:
        print("\nThe wiring has no heartbeat: if the whole Pi hangs, the signals stay as they are.")
    return status


def _install(arguments: argparse.Namespace, needs: Needs, units: dict[str, str]) -> int:
    system = needs.system
    if not system.exists("/run/systemd/system"):
        raise OSError("this machine does not run systemd, so nothing was changed")
    if needs.on_pi and not needs.firmware.found:
        raise OSError(f"there is no {needs.firmware.config}, so nothing was changed: run this on the Pi")
    for neighbour, line in needs.lines.items():
        if line.port == HEADER_UARTS[0] and needs.misses_header(line.port):
            print(_debug_connector(neighbour), end="\n\n")
    wanted: list[Change] = [*needs.changes()]
    for name, text in units.items():
        wanted += [File(f"{UNITS}/{name}.service", content=text), Enabled(name)]
    plan = Plan(system, needs.name, wanted)
    if status := _change(arguments, plan):
        return status
    if plan.to_make and not plan.reboot:
        if I2C_DEV in plan.to_make:
            system.order("modprobe", "i2c-dev")
        plan.start()
    if arguments.panel:
        print(f"Once the panel runs, this shows its address: sudo journalctl -n 30 -u {needs.name}-panel")
    return 0


def _change(arguments: argparse.Namespace, plan: Plan) -> int:
    if not (steps := plan.steps()):
        plan.carry_out()  # another box may have made the changes that this one needs too
        print("There is nothing to change.")
        return 0
    print("These are the changes:", *(f"- {step}" for step in steps), sep="\n\n")
    print(f"\nA copy of each file that is edited goes to {COPIES}.")
    if not arguments.yes and not agreed("Make them?"):
        print("Nothing was changed. A script says --yes.")
        return 1
    plan.carry_out()
    print("Done. The Pi must start afresh for it: sudo reboot" if plan.reboot else "Done.")
    return 0


def _debug_connector(neighbour: str) -> str:
    return f"On a Pi 5, {HEADER_UARTS[0]} is the debug connector: add --line {neighbour}={HEADER_UARTS[1]}"


def _write(out: Path, needs: Needs, units: dict[str, str]) -> int:
    out.mkdir(parents=True, exist_ok=True)
    for name, text in units.items():
        (file := out / f"{name}.service").write_text(text, encoding="utf-8")
        print(f"Wrote {file}. To start it, now and at every boot:\n")
        print(f"    sudo cp {shlex.quote(str(file))} {UNITS}/\n    sudo systemctl enable --now {name}\n")
    if needs.config:
        print(f"First add this to {needs.firmware.config}, and reboot:\n")
        print("".join(f"    {line}\n" for line in needs.config))
    if needs.buses:
        print("For I2C, add the line i2c-dev to /etc/modules.")
    for neighbour, line in needs.lines.items():
        if line.port in HEADER_UARTS:
            print("In raspi-config, turn the login shell on the serial port off.")
        if line.port == HEADER_UARTS[0]:
            print(_debug_connector(neighbour))
    print("On the Pi itself, --install does all of this for you.")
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
