"""`blockwerk run`."""

import argparse
import faulthandler
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from queue import Full, Queue

from blockwerk.catalog import wiring_folder
from blockwerk.cli.box_arguments import add_box, chosen_box
from blockwerk.devices.lines.conversation import UNPLUGGED
from blockwerk.devices.model import LineSpec, Wiring
from blockwerk.interlocking.installation import Box, Installation
from blockwerk.logic.memory import building, sweep
from blockwerk.logic.text import visible
from blockwerk.reading.problems import InputError, unknown
from blockwerk.wiring.assign import assign_pins
from blockwerk.wiring.electrical import examine_box
from blockwerk.wiring.file import read_wiring
from blockwerk.wiring.keys import SLOWEST


def run(parser: argparse.ArgumentParser) -> Callable[[argparse.Namespace], int]:
    """Run the controller of one signal box."""
    add_hardware(parser)
    add_lines(parser)
    return _run


def add_hardware(parser: argparse.ArgumentParser) -> None:
    add_box(parser)
    parser.add_argument("--wiring", type=Path, metavar="FILE", help="instead of the installation's own")
    parser.add_argument(
        "--pins", default="gpiozero", metavar="BACKEND", help="gpiozero, lgpio, rpi-gpio or mock"
    )


def add_lines(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--line",
        action="append",
        default=[],
        metavar="BOX=PORT",
        help="a device, {socket,listen}://HOST:PORT, mqtt://HOST:PORT/PREFIX or none; overrides the wiring",
    )
    parser.add_argument("--baud", type=int, help="for all lines, instead of the wiring's")


def _wiring_file(arguments: argparse.Namespace, installation: Installation, box: Box) -> Path | None:
    file = arguments.wiring or wiring_folder(installation) / f"{box.name}.toml"
    return None if arguments.pins == "mock" and not arguments.wiring and not file.exists() else file


def unchecked_wiring(
    arguments: argparse.Namespace, installation: Installation, box: Box, complete: bool = True
) -> Wiring:
    file = _wiring_file(arguments, installation, box)
    return read_wiring(file, box, complete) if file else assign_pins(box)


def chosen_wiring(
    arguments: argparse.Namespace, installation: Installation, box: Box, complete: bool = True
) -> Wiring:
    """The wiring for a command that drives pins: one in which `check` finds no error."""
    wiring = unchecked_wiring(arguments, installation, box, complete)
    if file := _wiring_file(arguments, installation, box):
        wirings = {box.name: wiring, **_far_ends(arguments, installation, wiring)}
        if errors := examine_box(installation, box.name, wirings, file).errors:
            raise InputError(*errors)
    return wiring


def _far_ends(arguments: argparse.Namespace, installation: Installation, wiring: Wiring) -> dict[str, Wiring]:
    """The neighbours' wirings, for the lines that will be opened just as the files say."""
    if "line" not in arguments or arguments.wiring or arguments.baud:
        return {}
    found, folder = {}, wiring_folder(installation)
    for name in wiring.lines.keys() - {given.partition("=")[0] for given in arguments.line}:
        with suppress(InputError):  # a neighbour's own mistakes do not stop this box
            found[name] = read_wiring(folder / f"{name}.toml", installation.boxes[name])
    return found


@building()  # until the controller runs
def _run(arguments: argparse.Namespace) -> int:
    from blockwerk.controller.process import run_box

    installation, box, folder = chosen_box(arguments)
    wiring = chosen_wiring(arguments, installation, box)
    lines = chosen_lines(arguments, box, wiring)
    name = installation.name
    del installation  # the other boxes make room for the pin library
    sweep()
    if "WATCHDOG_USEC" in os.environ:
        faulthandler.enable(2)  # the watchdog's SIGABRT then leaves in the journal where the loop hung
    with _console() as show:
        run_box(
            name,
            box,
            wiring,
            arguments.pins,
            lines,
            folder,
            lambda note: show(f"{note.heading}: {note.text.say(arguments.language)}"),
        )
    return 0


def chosen_lines(arguments: argparse.Namespace, box: Box, wiring: Wiring) -> dict[str, LineSpec]:
    lines = dict(wiring.lines)
    for given in arguments.line:
        name, _, port = given.partition("=")
        if not port:
            raise InputError(f"--line takes BOX=PORT, not '{given}'")
        if name not in box.lines:
            raise InputError(unknown("neighbour", name, box.lines))
        lines[name] = _replugged(lines.get(name, LineSpec(port)), name, port)
    for name in box.lines.keys() - lines.keys():
        raise InputError(f"the line to '{name}' has no port: add it to [lines], or give --line {name}=PORT")
    if arguments.baud is not None and not SLOWEST <= arguments.baud <= 4_000_000:
        raise InputError(f"--baud must be from {SLOWEST} to 4000000")
    return {name: line._replace(baud=arguments.baud or line.baud) for name, line in lines.items()}


def _replugged(line: LineSpec, name: str, port: str) -> LineSpec:
    if not line.second_port:
        return line._replace(port=port)
    ports = [port, port] if port == UNPLUGGED else port.split(",")
    if len(ports) != 2 or not all(ports):
        raise InputError(f"the line to '{name}' has two tracks: give --line {name}=PORT,SECOND_PORT")
    return line._replace(port=ports[0], second_port=ports[1])


@contextmanager
def _console() -> Iterator[Callable[[str], None]]:
    """Prints from its own thread: a terminal that has stopped must not stop the box."""
    lines: Queue[str | None] = Queue(1000)

    def show(line: str | None) -> None:
        with suppress(Full):
            lines.put_nowait(line)

    def write() -> None:
        while (line := lines.get()) is not None:
            with suppress(OSError):
                os.write(1, f"{visible(line)}\n".encode())

    thread = threading.Thread(target=write, name="console", daemon=True)
    thread.start()
    try:
        yield show
    finally:
        show(None)
        thread.join(0.5)
