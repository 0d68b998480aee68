"""`blockwerk check`."""

import argparse
from collections import Counter
from collections.abc import Callable
from itertools import chain, islice

from blockwerk.catalog import load, load_wiring, wiring_folder
from blockwerk.cli.box_arguments import add_installation
from blockwerk.devices.model import Wiring
from blockwerk.interlocking.installation import Box, Installation
from blockwerk.reading.limits import PROBLEMS
from blockwerk.reading.problems import InputError, Problem
from blockwerk.station.tracks.flanks import open_flanks
from blockwerk.wiring.assign import unwired
from blockwerk.wiring.electrical import examine


def check(parser: argparse.ArgumentParser) -> Callable[[argparse.Namespace], int]:
    """Find every mistake in an installation's station and wiring files."""
    add_installation(parser)
    parser.add_argument("--strict", action="store_true", help="exit 1 if there is a warning")
    return _check


def sound_wiring(installation: Installation) -> tuple[dict[str, Wiring], list[Problem]]:
    """The wiring of each box that has a file, and the warnings. An electrical error raises."""
    wirings = load_wiring(installation)
    errors, warnings = examine(installation, wirings, wiring_folder(installation))
    if errors:
        raise InputError(*errors, *warnings)
    return wirings, warnings


def station_warnings(installation: Installation) -> list[Problem]:
    """As many as anybody would read."""
    flanks = ((f"route {each.route.name}", each.words(installation)) for each in open_flanks(installation))
    found = chain(
        ((caution.line(), caution.message) for caution in installation.warnings),
        ((installation.line_of(route), words) for route, words in flanks),
    )
    return [Problem(installation.file, line, f"warning: {words}") for line, words in islice(found, PROBLEMS)]


def _counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def _pins(box: Box, wiring: Wiring) -> str:
    wired = f"{_counted(len(wiring.inputs), 'input')} and {_counted(len(wiring.shown()), 'output')} wired"
    loose = sum(map(len, unwired(box, wiring)))
    return f"{wired}, {loose} without a pin" if loose else wired


def _check(arguments: argparse.Namespace) -> int:
    installation = load(arguments.installation)
    wirings, warnings = sound_wiring(installation)
    warnings[:0] = station_warnings(installation)
    owners = Counter(route.box for route in installation.routes.values())
    for name, box in installation.boxes.items():
        routes = owners[name]
        pins = _pins(box, wirings[name]) if name in wirings else "no wiring file"
        print(f"{name}: {_counted(routes, 'route')}, {pins}, lines to {', '.join(box.lines) or 'nowhere'}")
    for warning in warnings:
        print(warning)
    warned = f", but {_counted(len(warnings), 'warning')}" if warnings else ""
    print(f"{installation.name}: no mistakes found{warned}")
    return 1 if warnings and arguments.strict else 0
