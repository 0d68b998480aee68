"""Writes the folder of a new installation, and never over a file that is there."""

import os
import re
import tempfile
from pathlib import Path

from blockwerk.catalog import STATION_FILE, shipped_names
from blockwerk.interlocking.installation import Box
from blockwerk.reading.problems import InputError, Problem
from blockwerk.reading.textfile import real_path, tidy
from blockwerk.reference.schema import FORMS, shipped_schema
from blockwerk.station.file import read_station
from blockwerk.wiring.assign import complete_wiring, wiring_text

_TEMPLATES = Path(__file__).parent
_WIRING_NOTE = "# A first choice of pins: change them to suit. `blockwerk wiring` draws the sheets.\n"


def template_names() -> list[str]:
    return sorted(file.parent.name for file in _TEMPLATES.glob(f"*/{STATION_FILE}"))


def template_files(template: str, name: str) -> dict[str, str]:
    folder = _TEMPLATES / template
    paths = [folder / STATION_FILE, *sorted(folder.rglob("*.scenario"))]
    files = {path.relative_to(folder).as_posix(): path.read_text(encoding="utf-8") for path in paths}
    files[STATION_FILE] = files[STATION_FILE].replace(f'name = "{template}"', f'name = "{name}"', 1)
    return files


def name_for(folder: Path) -> str:
    """The name also names the state folder, so it must not be that of a shipped installation."""
    name = "-".join(re.findall(r"\w+", tidy(real_path(folder).name)))[:60].strip("-") or "station"
    return f"my-{name}" if name in shipped_names() else name


def write_installation(folder: Path, given: dict[str, str]) -> list[str]:
    """Add wiring and schemas to a station file and its scenarios, and return the files written."""
    files = given | {STATION_FILE: f"#:schema ./.schema/station.json\n{given[STATION_FILE]}"}
    with tempfile.TemporaryDirectory() as scratch:
        trial = Path(scratch, STATION_FILE)
        trial.write_text(files[STATION_FILE], encoding="utf-8")
        try:
            boxes = read_station(trial).boxes
        except InputError as error:
            causes = (f"the station cannot be built: {problem.message}" for problem in error.problems)
            raise InputError(*(Problem(folder, None, cause) for cause in causes)) from None
    files |= {f"wiring/{name}.toml": _wiring(box) for name, box in boxes.items()}
    files |= {f".schema/{form}.json": shipped_schema(form) for form in FORMS}
    _refuse_to_overwrite([folder / name for name in files])
    try:
        for name, text in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            with (folder / name).open("x", encoding="utf-8") as file:
                file.write(text)
    except OSError as error:
        raise InputError(Problem(folder, None, f"cannot be written: {error.strerror}")) from None
    return list(files)


def _wiring(box: Box) -> str:
    wiring = complete_wiring(box)
    return f"#:schema ../.schema/wiring.json\n{_WIRING_NOTE}{wiring_text(wiring)}"


def _refuse_to_overwrite(paths: list[Path]) -> None:
    for path in paths:
        if os.path.lexists(path):
            raise InputError(
                Problem(path, None, "exists already, so nothing was written: choose another folder")
            )
        for parent in path.parents:
            if os.path.lexists(parent) and not parent.is_dir():
                raise InputError(Problem(parent, None, "is not a folder, so nothing was written"))
