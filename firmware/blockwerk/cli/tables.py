"""`blockwerk import`, `table` and `schema`."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path

from blockwerk.catalog import STATION_FILE, load
from blockwerk.cli.box_arguments import add_installation
from blockwerk.cli.new import write_and_tell
from blockwerk.interlocking.installation import Installation
from blockwerk.logic.text import visible
from blockwerk.reading import limits
from blockwerk.reading.problems import InputError, Problem
from blockwerk.reference.schema import FORMS, shipped_schema
from blockwerk.tables import printing
from blockwerk.tables.cells import csv_text
from blockwerk.tables.frame_text import frame_text, pulls_text
from blockwerk.tables.from_frame import is_lever_frame, lever_table_of
from blockwerk.tables.from_station import route_table
from blockwerk.tables.lever_table import LeverTable
from blockwerk.tables.model import LOCKING, SIMULTANEOUS
from blockwerk.tables.reader import read_table
from blockwerk.tables.station_text import scenario_text, station_text
from blockwerk.tables.summary import summary
from blockwerk.templates.folder import name_for

_MOST_MOVES = 300  # routes: the sheet grows with their square, and `import` must be able to read the book
_ENDINGS = {".txt": "text", ".html": "html", ".htm": "html", ".csv": "csv", ".xlsx": "xlsx"}


def import_(parser: argparse.ArgumentParser) -> Callable[[argparse.Namespace], int]:
    """Make a runnable installation from a locking table in CSV or xlsx."""
    parser.add_argument("table", metavar="TABLE", type=Path, help="a row for each route, or for each lever")
    parser.add_argument(
        "--out", metavar="DIR", type=Path, required=True, help="where to write it; no file is overwritten"
    )
    parser.add_argument("--sheet", metavar="NAME", help="the sheet to read, if several hold a table")
    return _import


def _import(arguments: argparse.Namespace) -> int:
    read = read_table(arguments.table, arguments.sheet)
    name = name_for(arguments.out)
    if isinstance(read, LeverTable):
        files = {STATION_FILE: frame_text(read, name), "scenarios/every-lever.scenario": pulls_text(read)}
    else:
        files = {
            STATION_FILE: station_text(read, name),
            "scenarios/every-route.scenario": scenario_text(read),
        }
    write_and_tell(arguments.out, files)
    print("", *map(visible, summary(read)), sep="\n")
    return 0


def table(parser: argparse.ArgumentParser) -> Callable[[argparse.Namespace], int]:
    """Print the locking table and the table of simultaneous moves."""
    add_installation(parser)
    parser.add_argument(
        "--out", metavar="FILE", type=Path, help="its ending picks the form: html, csv, xlsx, txt"
    )
    parser.add_argument(
        "--format", choices=tuple(dict.fromkeys(_ENDINGS.values())), help="the form; text by default"
    )
    return _table


def _table(arguments: argparse.Namespace) -> int:
    out: Path | None = arguments.out
    form = arguments.format or (_ENDINGS.get(out.suffix.lower()) if out else "text")
    if form is None:
        raise InputError(Problem(out, None, f"end the name in {', '.join(_ENDINGS)}, or give --format"))
    if form == "xlsx" and not out and sys.stdout.isatty():
        raise InputError("a workbook cannot be shown in the terminal: give --out FILE.xlsx")
    content = _rendered(load(arguments.installation), form, arguments.language)
    if out:
        if isinstance(content, str):
            # Without the mark, Excel reads a CSV file in the local code page.
            content = content.encode("utf-8-sig" if form == "csv" and not content.isascii() else "utf-8")
        try:
            out.parent.mkdir(parents=True, exist_ok=True)
            out.write_bytes(content)
        except OSError as error:
            raise InputError(Problem(out, None, f"cannot be written: {error.strerror}")) from None
        print(f"wrote {out}")
    elif form == "text":
        print(content, end="")
    else:
        sys.stdout.buffer.write(content.encode() if isinstance(content, str) else content)
        sys.stdout.buffer.flush()
    return 0


def _rendered(installation: Installation, form: str, language: str) -> str | bytes:
    found = route_table(installation, language)
    most = limits.WORKBOOK_CELLS if form == "xlsx" else limits.PRINTED_CELLS
    if len(found.rows) * len(found.points) > most:
        size = f"{len(found.rows)} routes by {len(found.points)} points"
        raise InputError(Problem(installation.file, None, f"{size} are more than the limit of {most} cells"))
    levers = lever_table_of(installation, language)
    saved = levers if is_lever_frame(installation, levers) else found
    if form == "csv":
        return csv_text(saved.cells(language), ";" if language == "de" else ",")
    if form == "xlsx":
        from blockwerk.tables.workbook import workbook_bytes

        sheets = {LOCKING.say(language): saved.cells(language)}
        if saved is found and len(found.rows) <= _MOST_MOVES:
            moves = found.moves(printing.TOGETHER, printing.APART, printing.ITSELF)
            sheets[SIMULTANEOUS.say(language)] = moves
        return workbook_bytes(sheets)
    shown = printing.charts(installation, found, levers, language)
    return (
        printing.page(installation, shown, language)
        if form == "html"
        else printing.terminal_text(shown, language)
    )


def schema(parser: argparse.ArgumentParser) -> Callable[[argparse.Namespace], int]:
    """Print the JSON Schema of station or wiring files, for an editor."""
    parser.add_argument("form", choices=FORMS)
    return _schema


def _schema(arguments: argparse.Namespace) -> int:
    print(shipped_schema(arguments.form), end="")
    return 0
