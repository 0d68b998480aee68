"""The `blockwerk` command. Exit status: 0 good, 1 a check or a run failed, 2 bad input."""

import argparse
import io
import os
import shutil
import sys
import textwrap
from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from keyword import iskeyword

from blockwerk.cli.language import preferred
from blockwerk.cli.terminal import filtered_output
from blockwerk.controller.control import ControlError
from blockwerk.devices.driver import HardwareError
from blockwerk.logic.messages import speaking
from blockwerk.logic.text import LANGUAGES
from blockwerk.reading.problems import InputError, unknown
from blockwerk.store.database import StoreError

# A command adds its arguments to a parser and returns what carries it out. Its docstring is its help.
Handler = Callable[[argparse.Namespace], int]
Command = Callable[[argparse.ArgumentParser], Handler]

# Each command with its module, by what the user is doing. Only the one asked for is imported, which keeps
# a controller small. One without a module comes from the bench, through an entry point.
_GROUPS: dict[str, dict[str, str | None]] = {
    "Trying it out": {
        "demo": None,
    },
    "Describing a station": {
        "new": "new",
        "derive": "derive",
        "edit": "edit",
        "import": "tables",
        "table": "tables",
        "schema": "tables",
    },
    "Checking it": {
        "check": "check",
        "test": None,
        "prove": None,
    },
    "Wiring a box and setting it up": {
        "wiring": "wiring",
        "pintest": "pintest",
        "doctor": "doctor",
        "service": "service",
        "safe": "service",
    },
    "Working a box": {
        "run": "run",
        "panel": "panel",
        "status": "operate",
        "log": "operate",
        "handover": "operate",
        "confirm": "operate",
        "normalise": "operate",
    },
    "Only for a test rig to call": {
        "probe": "probe",
        "tether": "tether",
    },
}
_OWN = {name: module for group in _GROUPS.values() for name, module in group.items() if module}


def _commands(wanted: str | None) -> dict[str, Command]:
    if wanted in _OWN:
        function = f"{wanted}_" if iskeyword(wanted) else wanted
        return {wanted: getattr(import_module(f"{__name__}.{_OWN[wanted]}"), function)}
    from importlib.metadata import entry_points  # with all that it imports, too heavy for a controller

    further = entry_points(group="blockwerk.commands")
    if wanted and wanted in further.names:
        return {wanted: further[wanted].load()}
    names = [*_OWN, *sorted(further.names)]
    if wanted and not wanted.startswith("-"):
        raise InputError(unknown("command", wanted, names))
    return {name: _commands(name)[name] for name in names}


def _overview(commands: Mapping[str, Command]) -> str:
    *groups, last = ((title, list(names)) for title, names in _GROUPS.items())
    others = [name for name in commands if not any(name in group for group in _GROUPS.values())]
    room, width = max(map(len, commands)) + 4, max(shutil.get_terminal_size().columns - 2, 40)
    lines = []
    for title, names in (*groups, ("From other packages", others), last):
        if present := [name for name in names if name in commands]:
            lines += ["", f"{title}:"]
        for name in present:
            job = " ".join((commands[name].__doc__ or "").split())
            lines += textwrap.wrap(f"  {name}".ljust(room) + job, width, subsequent_indent=" " * room)
    return "\n".join(lines)


def _parser(wanted: str | None) -> argparse.ArgumentParser:
    commands = _commands(wanted)
    parser = argparse.ArgumentParser(
        prog="blockwerk",
        description=f"The locking and block of a signal box.\n{_overview(commands)}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        usage="%(prog)s [-h] [--version] COMMAND ...",
    )
    if wanted not in _OWN:
        from importlib.metadata import version

        parser.add_argument("--version", action="version", version=f"blockwerk {version('blockwerk')}")
    subparsers = parser.add_subparsers(
        required=True, metavar="COMMAND", prog="blockwerk", help=argparse.SUPPRESS
    )
    for name, command in commands.items():
        subparser = subparsers.add_parser(name, description=command.__doc__)
        subparser.set_defaults(handler=command(subparser))
        subparser.add_argument(
            "--language",
            choices=LANGUAGES,
            default=preferred(os.environ),
            help="of what it says; by default that of the system",
        )
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    argv = sys.argv[1:] if argv is None else argv
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace", line_buffering=True)
    with filtered_output():
        return _carry_out(argv)


def _carry_out(argv: Sequence[str]) -> int:
    say = speaking(preferred(os.environ))
    try:
        arguments = _parser(argv[0] if argv else None).parse_args(argv)
        say = speaking(arguments.language)
        handler: Handler = arguments.handler
        return handler(arguments)
    except InputError as error:
        print(*(problem.said(say) for problem in error.problems), sep="\n", file=sys.stderr)
        return 2
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (HardwareError, StoreError, ControlError, OSError) as error:
        print(f"blockwerk: {say(str(error))}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
