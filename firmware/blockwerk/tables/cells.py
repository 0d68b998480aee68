"""The cells of a CSV file, and what keeps a cell text in a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from blockwerk.logic.text import CONTROL
from blockwerk.reading.limits import TABLE_COLUMNS, TABLE_ROWS
from blockwerk.reading.problems import InputError, Problem
from blockwerk.reading.textfile import normalised, tidy
from blockwerk.station.entries.levers import DASHES

SEPARATORS = ",;\t|"
_APOSTROPHES = ("'", "\N{RIGHT SINGLE QUOTATION MARK}", "\N{LEFT SINGLE QUOTATION MARK}")
_HYPHENS = str.maketrans(dict.fromkeys(DASHES, "-"))
_NOTHING = (
    "",
    "-",
    "--",
    "---",
    "none",
    "nil",
    "n/a",
    "keine",
    "keines",
    "kein",
    "keiner",
    "./.",
    ".",
    "\u00b7",
)
_CONTROL = re.compile(rf"\x1b\[[\d;]*m|(?![\t-\r\u2028\u2029]){CONTROL.pattern}")
_MONTHS = "jan|feb|mar|mär|mrz|apr|may|mai|jun|jul|aug|sep|oct|okt|nov|dec|dez"
# What a spreadsheet takes for a formula, a date, a truth value, or a number that it would rewrite.
_NOT_TEXT = re.compile(
    rf"[=@]|[+-].|(?![1-9]\d{{0,8}}$)\d|({_MONTHS})[a-z]*[ -]?\d+$|(true|false|wahr|falsch)$", re.IGNORECASE
)


class CellError(ValueError):
    """Ends the sentence "'x' in column 'y' ..."."""


class Line(NamedTuple):
    number: int
    cells: list[str]  # without the empty ones at its end


def plain(text: str) -> str:
    return " ".join(_CONTROL.sub("", tidy(text)).split())


def normal(text: str) -> str:
    """With one kind of dash, and plain letters and digits for their wide and raised forms."""
    return normalised("NFKC", text).translate(_HYPHENS)


def says_nothing(cell: str) -> bool:
    return normal(cell).lower() in _NOTHING


@lru_cache(64)  # most cells are one sign
def _unmarked(cell: str) -> str:
    cell = plain(cell)
    return cell[1:].strip() if cell.startswith(_APOSTROPHES) else cell


@lru_cache(64)
def marked(cell: str, typed: bool = False) -> str:
    """With a leading apostrophe if it needs one. In a workbook, a cell has a type and needs none."""
    needed = cell.startswith(_APOSTROPHES) or (not typed and _NOT_TEXT.match(cell))
    return f"'{cell}" if needed else cell


def filled_lines(path: Path, rows: Iterable[tuple[int, list[str]]]) -> Iterator[Line]:
    count = 0
    for number, row in rows:
        cells = [_unmarked(cell) if cell else "" for cell in row] if any(row) else []
        while cells and not cells[-1]:
            cells.pop()
        count += bool(cells)
        if len(cells) > TABLE_COLUMNS or count > TABLE_ROWS:
            message = f"the table is larger than the limit of {TABLE_ROWS} rows and {TABLE_COLUMNS} columns"
            raise InputError(Problem(path, number, message))
        if cells:
            yield Line(number, cells)


def csv_rows(path: Path, text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Strictly, for a quote that is never closed would swallow the routes after it."""
    text = re.sub(rf'(?m)(?<=") +(?={re.escape(separator)}|$)', "", text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    number = 1
    try:
        for row in reader:
            yield number, row
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(Problem(path, number, f"not valid CSV ({error}): check the quotes")) from None


def csv_text(rows: list[list[str]], separator: str) -> str:
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows([marked(cell) for cell in row] for row in rows)
    return text.getvalue()
