"""Reads a locking table from CSV or xlsx. A cell that could mean two things is a mistake."""

import csv
import io
from contextlib import suppress
from itertools import islice
from pathlib import Path

from blockwerk.logic.effort import Effort, ExhaustedError
from blockwerk.reading import limits
from blockwerk.reading.problems import InputError, Problem, unknown
from blockwerk.reading.textfile import decode, read_bytes
from blockwerk.tables.cells import SEPARATORS, csv_rows, filled_lines, plain
from blockwerk.tables.grid import Grid, find_grid
from blockwerk.tables.headings import meaning
from blockwerk.tables.lever_reader import LeverReader
from blockwerk.tables.lever_table import LeverTable
from blockwerk.tables.model import RouteTable
from blockwerk.tables.route_reader import RouteReader

_NO_HEADINGS = (
    "no row has the headings 'route' and 'signal' ('Fahrstrasse' and 'Signal'), "
    "or 'lever' and 'locks' or 'released by'"
)


def read_table(path: Path, sheet: str | None = None) -> RouteTable | LeverTable:
    raw = read_bytes(path)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            Problem(path, None, "is an old xls workbook or has a password: save it as xlsx or CSV")
        )
    if raw.startswith(b"PK\x03\x04"):
        grid = _sheet_grid(path, raw, sheet)
    elif sheet is not None:
        raise InputError(Problem(path, None, "is not a workbook, so it has no sheets"))
    else:
        grid = _csv_grid(path, decode(path, raw))
    if grid is None:
        raise InputError(Problem(path, 1, _NO_HEADINGS))
    if grid.of_routes:
        return RouteReader(path, grid).read()
    try:
        with Effort(limits.STEPS):  # ranges of levers can stand for millions of locks
            return LeverReader(path, grid).read()
    except ExhaustedError:
        raise InputError(Problem(path, None, "its levers have more locks than can be worked out")) from None


def _sheet_grid(path: Path, raw: bytes, wanted: str | None) -> Grid | None:
    from blockwerk.tables.workbook import read_sheets

    sheets = read_sheets(path, raw)
    if wanted is not None:
        if wanted not in sheets:
            raise InputError(Problem(path, None, unknown("sheet", wanted, sheets)))
        return find_grid(sheets[wanted])
    found = {name: grid for name, lines in sheets.items() if (grid := find_grid(lines))}
    tables = [name for name, grid in found.items() if grid.of_routes and not grid.turned] or list(found)
    if len(tables) > 1:
        raise InputError(
            Problem(path, None, f"sheets {', '.join(tables)} all hold a table: choose with --sheet")
        )
    if not tables:
        return None
    found[tables[0]].passed_over = [name for name in found if name != tables[0]]
    return found[tables[0]]


def _csv_grid(path: Path, text: str) -> Grid | None:
    """The separator is the one that parts the headings."""
    headings = {separator: _headings(text, separator) for separator in SEPARATORS}
    separator = max(headings, key=headings.__getitem__)
    if not headings[separator]:
        return None
    return find_grid(list(filled_lines(path, csv_rows(path, text, separator))))


def _headings(text: str, separator: str) -> int:
    """How many kinds of heading a separator sets apart."""
    cells: set[str] = set()
    rows = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    with suppress(csv.Error):  # with the right separator, the strict reading will name it
        for row in islice((row for row in rows if len(row) > 1 and any(row)), limits.TABLE_ROWS):
            cells.update(row[: limits.TABLE_COLUMNS] if len(cells) < 4 * limits.TABLE_ROWS else row[:2])
    return len({meaning(plain(cell).strip("\"'\u2018\u2019 ")) for cell in cells} - {None})
