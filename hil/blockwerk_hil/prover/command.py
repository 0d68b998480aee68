"""`blockwerk prove`."""

import argparse
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

from blockwerk.catalog import load
from blockwerk.cli.box_arguments import add_installation
from blockwerk.reading.problems import InputError


def prove(parser: argparse.ArgumentParser) -> Callable[[argparse.Namespace], int]:
    """Prove the locking of an installation, or write a scenario that breaks it."""
    add_installation(parser)
    parser.add_argument(
        "--mutants", action="store_true", help="take out each guard term in turn, and prove again"
    )
    parser.add_argument("--out", type=Path, metavar="FILE", help="for the scenario (NAME-unsafe.scenario)")
    parser.add_argument(
        "--seconds", type=float, default=30, help="before a property counts as not proved (30)"
    )
    return _prove


def _prove(arguments: argparse.Namespace) -> int:
    if find_spec("pysat") is None:
        raise InputError(
            "the solver is not installed: install Blockwerk with its extra [prove]. "
            "There is no ready-made one for a 32-bit Pi, so prove the station on a PC"
        )
    if not arguments.seconds >= 0:
        raise InputError("--seconds takes a time that is not negative")
    from blockwerk_hil.prover.report import report

    installation = load(arguments.installation)
    out = arguments.out or Path(f"{installation.name}-unsafe.scenario")
    return report(
        installation, arguments.installation, out, arguments.seconds, arguments.mutants, arguments.language
    )
