"""Reads and writes xlsx. Only a command that meets a workbook imports this, and with it openpyxl."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from openpyxl import Workbook, load_workbook
from openpyxl.styles import Alignment, Font, NamedStyle
from openpyxl.styles.fonts import DEFAULT_FONT
from openpyxl.utils import get_column_letter, range_boundaries

from blockwerk.reading.limits import TABLE_COLUMNS, TABLE_ROWS, UNPACKED_BYTES, WORKBOOK_CELLS
from blockwerk.reading.problems import InputError, Problem
from blockwerk.tables.cells import Line, filled_lines, marked

_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")


def read_sheets(path: Path, raw: bytes) -> dict[str, list[Line]]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not matter
            _check_archive(path, raw)
            stored, typed = (load_workbook(io.BytesIO(raw), True, data_only=only) for only in (True, False))
            reader = _Reader(path)
            return {
                sheet.title: list(filled_lines(path, reader.rows(sheet, typed[sheet.title])))
                for sheet in stored.worksheets
            }
    except InputError:
        raise
    except Exception as error:  # a damaged workbook can make openpyxl raise anything
        raise InputError(Problem(path, None, f"cannot be read as an xlsx workbook: {error}")) from None


def _check_archive(path: Path, raw: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        members = archive.infolist()
        if "[Content_Types].xml" not in archive.namelist():
            raise InputError(Problem(path, None, "is not an xlsx workbook: save it as xlsx or CSV"))
        # zipfile never unpacks more of a member than its stated size.
        if sum(member.file_size for member in members) > UNPACKED_BYTES:
            raise InputError(
                Problem(path, None, f"unpacks to more than the limit of {UNPACKED_BYTES >> 20} MiB")
            )
        if any(b"<!ENTITY" in archive.read(member).replace(b"\0", b"") for member in members):
            raise InputError(Problem(path, None, "defines XML entities, which no spreadsheet writes"))


class _Reader:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.spent = 0

    def _spend(self, cells: int) -> None:
        self.spent += cells
        if self.spent > WORKBOOK_CELLS:
            raise InputError(Problem(self.path, None, f"has more cells than the limit of {WORKBOOK_CELLS}"))

    def rows(self, stored: Any, typed: Any) -> Iterator[tuple[int, list[str]]]:
        stored.reset_dimensions()  # the size that a sheet states can be wrong
        typed.reset_dimensions()
        rows: dict[int, list[str]] = {}
        for number, (cells, formulas) in enumerate(zip(stored.rows, typed.rows, strict=True), 1):
            self._spend(max(len(cells), 1))
            if cells:
                rows[number] = [_text(*pair) for pair in zip(cells, formulas, strict=True)]
        with stored._get_source() as source:  # a sheet that is read row by row does not tell its merged cells
            for area in _MERGED.findall(source.read()):
                self._spread(rows, area.decode())
        return iter(sorted(rows.items()))

    def _spread(self, rows: dict[int, list[str]], area: str) -> None:
        """A merged cell keeps its value in its first corner, but people read it in all its rows."""
        left, top, right, bottom = (bound or 1 for bound in range_boundaries(area))
        if value := "".join(rows.get(top, [])[left - 1 : left]):
            right, bottom = min(right, left + TABLE_COLUMNS), min(bottom, top + TABLE_ROWS)
            self._spend(right * (bottom - top + 1))
            for number in range(top, bottom + 1):
                row = rows.setdefault(number, [])
                row += [""] * (right - len(row))
                row[left - 1 : right] = [value] * (right - left + 1)


def _text(stored: Any, typed: Any) -> str:
    value = stored.value
    if value is None and typed.data_type == "f" and stored.data_type != "str":
        return str(typed.value)  # never worked out, and so not to be taken for an empty cell
    if isinstance(value, datetime.date):
        return f"{value:%Y-%m-%d} (made a date by the spreadsheet)"
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else str(value)


def workbook_bytes(sheets: Mapping[str, list[list[str]]]) -> bytes:
    book = Workbook()
    book.remove(book.worksheets[0])
    # The type keeps a cell from being a formula now, and the format keeps it so when edited.
    book.add_named_style(NamedStyle("heading", Font(name="Calibri", size=11, bold=True), number_format="@"))
    book.add_named_style(NamedStyle("words", DEFAULT_FONT, number_format="@"))
    book.add_named_style(NamedStyle("sign", DEFAULT_FONT, alignment=Alignment("center"), number_format="@"))
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes, sheet.print_options.gridLines = "B2", True
        for column, texts in enumerate(zip(*rows, strict=True), 1):
            whole = sheet.column_dimensions[get_column_letter(column)]
            whole.width, whole.number_format = min(max(map(len, texts)) + 3, 60), "@"
            for row, text in enumerate(texts, 1):
                if text:
                    cell = sheet.cell(row, column, marked(text, typed=True))
                    cell.data_type = "s"
                    cell.style = "heading" if 1 in (row, column) else "sign" if len(text) == 1 else "words"
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()
