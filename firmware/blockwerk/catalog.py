"""Finds an installation and its wiring, by a shipped name or by a path."""

import os
from pathlib import Path

from blockwerk.devices.model import Wiring
from blockwerk.interlocking.installation import Box, Installation
from blockwerk.reading.problems import InputError, Problem, unknown
from blockwerk.reading.textfile import real_path
from blockwerk.station.file import read_station
from blockwerk.wiring.file import read_wiring

STATION_FILE = "station.toml"


def shipped_folder() -> Path:
    """The folder that holds `stations` and `wiring`: inside the package, or the top of a checkout."""
    package = Path(__file__).resolve().parent
    return package / "shipped" if (package / "shipped").is_dir() else package.parents[1]


def shipped_names() -> list[str]:
    return sorted(file.parent.name for file in shipped_folder().glob(f"stations/*/{STATION_FILE}"))


def station_file(name: str | Path, base: Path = Path()) -> Path:
    """A shipped name comes first; write `./NAME` for a folder that has one."""
    if name in shipped_names():
        return shipped_folder() / "stations" / name / STATION_FILE
    path = base / name
    if not os.path.lexists(path):
        raise InputError(unknown("installation", str(name), shipped_names()))
    return path / STATION_FILE if path.is_dir() else path


def load(name: str | Path) -> Installation:
    """Read an installation by its shipped name, its folder or its station file."""
    return read_station(station_file(name))


def find_box(installation: Installation, name: str) -> Box:
    if name not in installation.boxes:
        raise InputError(unknown("box", name, installation.boxes))
    return installation.boxes[name]


def wiring_folder(installation: Installation) -> Path:
    return wiring_folder_of(installation.file)


def wiring_folder_of(file: Path) -> Path:
    """`wiring` beside the station file, or as shipped, `wiring/NAME` beside `stations/NAME`."""
    folder = file.parent
    if (folder / "wiring").is_dir() or real_path(folder).parent.name != "stations":
        return folder / "wiring"
    return real_path(folder).parents[1] / "wiring" / real_path(folder).name


def load_wiring(installation: Installation) -> dict[str, Wiring]:
    """The wiring of every box that has a file."""
    wirings: dict[str, Wiring] = {}
    problems: list[Problem] = []
    for path in sorted(wiring_folder(installation).glob("*.toml")):
        try:
            if path.stem not in installation.boxes:
                raise InputError(Problem(path, 1, unknown("box", path.stem, installation.boxes)))
            wirings[path.stem] = read_wiring(path, installation.boxes[path.stem])
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    return wirings
