"""`blockwerk wiring`."""

import argparse
import os
import sys
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

from blockwerk.catalog import load, wiring_folder
from blockwerk.cli.box_arguments import add_installation
from blockwerk.cli.check import sound_wiring
from blockwerk.devices.model import Wiring
from blockwerk.interlocking.installation import Box, Installation
from blockwerk.logic.messages import speaking
from blockwerk.reading.limits import WIRED_BOXES
from blockwerk.reading.problems import InputError, Problem
from blockwerk.reading.textfile import read_text
from blockwerk.sheets.page import write_sheets
from blockwerk.wiring.assign import complete_wiring, extended_text, save, unwired, wiring_text
from blockwerk.wiring.file import read_wiring


def wiring(parser: argparse.ArgumentParser) -> Callable[[argparse.Namespace], int]:
    """Write wiring sheets and parts lists, and give pins to what has none."""
    add_installation(parser)
    parser.add_argument("--out", type=Path, metavar="DIR", help="where the sheets go")
    parser.add_argument(
        "--assign", action="store_true", help="first add the missing pins and ports to the wiring files"
    )
    return _wiring


def _wiring(arguments: argparse.Namespace) -> int:
    if not (arguments.out or arguments.assign):
        raise InputError("give --out DIR for the sheets, --assign for the pins, or both")
    if arguments.out and os.path.lexists(arguments.out) and not arguments.out.is_dir():
        raise InputError(f"--out takes a folder, but {arguments.out} is a file")
    installation = load(arguments.installation)
    if len(installation.boxes) > WIRED_BOXES:
        raise InputError(Problem(installation.file, None, f"has more boxes than the limit of {WIRED_BOXES}"))
    say = speaking(arguments.language)
    if arguments.assign:
        print(*map(say, _assign(installation)), sep="\n")
    wirings, warnings = sound_wiring(installation)
    for warning in warnings:
        print(warning.said(say), file=sys.stderr)
    if arguments.out:
        for name, box in installation.boxes.items():
            if name not in wirings:
                wirings[name], file = complete_wiring(box), arguments.out / f"{name}.assigned.toml"
                save(file, _new_text(box, wirings[name]))
                told = f"{name} has no wiring file. Its sheet shows the pins in {file}; --assign keeps them."
                print(say(told))
        for page in write_sheets(installation, wirings, arguments.out, arguments.language):
            print(say(f"Wrote {page}"))
    return 0


def _new_text(box: Box, assigned: Wiring) -> str:
    label = " ".join(box.label.en.split())
    return f"# {label}. `blockwerk wiring --out DIR` draws this file.\n{wiring_text(assigned, box)}"


def _assign(installation: Installation) -> list[str]:
    """No file is changed unless all of them can be. Returns what there is to tell."""
    texts, reports = {}, []
    for name, box in installation.boxes.items():
        path = wiring_folder(installation) / f"{name}.toml"
        before = read_wiring(path, box, complete=False) if path.exists() else None
        after = complete_wiring(box, before)
        if after != before:
            texts[path] = _new_text(box, after) if before is None else _extended(path, box, before, after)
            added = len(list(after.uses(box))) - len(list((before or Wiring()).uses(box)))
            reports.append(f"{path}: 1 pin added" if added == 1 else f"{path}: {added} pins added")
        if left := [terminal for side in unwired(box, after) for terminal in side]:
            reports.append(f"{name}: one Pi has no room for {len(left)} terminals, from {left[0]} on")
    for path, text in texts.items():
        save(path, text)
    return reports or ["Every terminal has its pin already."]


def _extended(path: Path, box: Box, before: Wiring, after: Wiring) -> str:
    try:
        text = extended_text(read_text(path), before, after, box)
        with TemporaryDirectory() as folder:
            Path(folder, path.name).write_text(text, encoding="utf-8")
            if read_wiring(Path(folder, path.name), box, complete=False) == after:
                return text
    except (ValueError, InputError):
        pass
    raise InputError(Problem(path, 1, "nothing can be added: write its tables with headings, as [inputs]"))
