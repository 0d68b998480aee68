"""`blockwerk new`."""

import argparse
import shlex
from collections.abc import Callable
from pathlib import Path

from blockwerk.catalog import shipped_names
from blockwerk.templates.folder import name_for, template_files, template_names, write_installation


def new(parser: argparse.ArgumentParser) -> Callable[[argparse.Namespace], int]:
    """Start a station of your own: a commented station file, its wiring and a scenario."""
    parser.add_argument("folder", metavar="DIR", type=Path, help="where to write it; no file is overwritten")
    parser.add_argument(
        "--template", choices=template_names(), default="passing-loop", help="passing-loop by default"
    )
    return _new


def _new(arguments: argparse.Namespace) -> int:
    write_and_tell(arguments.folder, template_files(arguments.template, name_for(arguments.folder)))
    return 0


def write_and_tell(folder: Path, files: dict[str, str]) -> None:
    for name in write_installation(folder, files):
        print(f"wrote {folder / name}")
    path = shlex.quote(f"./{folder}" if str(folder) in shipped_names() else str(folder))
    print("Next:", *(f"  blockwerk {verb} {path}" for verb in ("table", "test", "prove", "demo")), sep="\n")
