"""`blockwerk check`."""

import argparse
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import chain, islice

from blockwerk.catalog import load, load_wiring, wiring_folder
from blockwerk.cli.box_arguments import add_installation
from blockwerk.devices.model import Wiring
from blockwerk.interlocking.installation import Box, Installation
from blockwerk.logic.messages import speaking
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


def _facts(box: Box, routes: int, wiring: Wiring | None) -> Iterator[str]:
    yield "1 route" if routes == 1 else f"{routes} routes"
    if wiring is None:
        yield "no wiring file"
    else:
        ins, outs = len(wiring.inputs), len(wiring.shown())
        inputs = "1 input" if ins == 1 else f"{ins} inputs"
        outputs = "1 output" if outs == 1 else f"{outs} outputs"
        yield f"{inputs} and {outputs} wired"
        if loose := sum(map(len, unwired(box, wiring))):
            yield f"{loose} without a pin"
    if box.lines:
        yield f"lines to {', '.join(box.lines)}"


def _check(arguments: argparse.Namespace) -> int:
    installation, say = load(arguments.installation), speaking(arguments.language)
    wirings, warnings = sound_wiring(installation)
    warnings[:0] = station_warnings(installation)
    owners = Counter(route.box for route in installation.routes.values())
    for name, box in installation.boxes.items():
        print(f"{name}: {', '.join(map(say, _facts(box, owners[name], wirings.get(name))))}")
    for warning in warnings:
        print(warning.said(say))
    warned = "1 warning" if len(warnings) == 1 else f"{len(warnings)} warnings"
    verdict = f"no mistakes found, but {warned}" if warnings else "no mistakes found"
    print(f"{installation.name}: {say(verdict)}")
    return 1 if warnings and arguments.strict else 0
