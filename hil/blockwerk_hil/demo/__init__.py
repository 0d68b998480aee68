"""`blockwerk demo`: every box as its own controller on simulated pins, joined by serial lines."""

import argparse
from collections.abc import Callable
from pathlib import Path

from blockwerk.catalog import load, station_file
from blockwerk.cli.panel import add_listening
from blockwerk.reading.problems import InputError, Problem
from blockwerk.reading.textfile import real_path
from blockwerk_hil.demo.tour import run_tour, tour_of
from blockwerk_hil.scenarios.file import Reader, Scenario

_USUAL = "biel-mett"


def demo(parser: argparse.ArgumentParser) -> Callable[[argparse.Namespace], int]:
    """Run every box of an installation on simulated pins, and work them from a browser."""
    parser.add_argument("installation", metavar="INSTALLATION", nargs="?", help=f"{_USUAL} by default")
    parser.add_argument("--play", metavar="FILE", type=Path, help="play a scenario, with its comments")
    parser.add_argument("--once", action="store_true", help="run a train each way, narrate it, and exit")
    add_listening(parser)
    parser.add_argument("--no-browser", action="store_true", help="only print the panel's address")
    return _demo


def _demo(arguments: argparse.Namespace) -> int:
    name = arguments.installation or _USUAL
    scenario = _scenario(arguments.play, arguments.installation) if arguments.play else None
    if arguments.once:
        return run_tour(scenario or tour_of(name), arguments.language)
    from blockwerk_hil.demo.launch import launch  # no other command needs the web server

    played = scenario or load(name)
    return launch(played, arguments.host, arguments.port, not arguments.no_browser, arguments.language)


def _scenario(path: Path, installation: str | None) -> Scenario:
    scenario = Reader().read(path)
    if installation and real_path(station_file(installation)) != real_path(own := scenario.installation.file):
        raise InputError(Problem(path, None, f"is a scenario for {own}, not for {installation}"))
    return scenario
