"""The arguments that name one box and its state folder."""

import argparse
import os
from pathlib import Path
from typing import NamedTuple

from blockwerk.catalog import find_box, load
from blockwerk.interlocking.installation import Box, Installation


class Chosen(NamedTuple):
    installation: Installation
    box: Box
    folder: Path


def add_installation(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "installation", metavar="INSTALLATION", help="a shipped name, a folder or a station file"
    )


def add_box(parser: argparse.ArgumentParser) -> None:
    add_installation(parser)
    parser.add_argument("box", metavar="BOX")
    parser.add_argument(
        "--state",
        type=Path,
        metavar="DIR",
        help="the state folder (~/.local/state/blockwerk/INSTALLATION/BOX)",
    )


def chosen_box(arguments: argparse.Namespace) -> Chosen:
    installation = load(arguments.installation)
    box = find_box(installation, arguments.box)
    home = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state")
    folder: Path = arguments.state or home / "blockwerk" / installation.name / box.name
    return Chosen(installation, box, folder.absolute())  # lgpio may change the working folder
