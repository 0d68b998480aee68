"""Tables as a spreadsheet saves them."""

import csv
import io
from itertools import zip_longest

import openpyxl

from blockwerk.tables.reader import read_table


def read(folder, content, **options):
    (folder / "t").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_table(folder / "t", **options)


def workbook(*sheets, merge=()):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
        for area in merge:
            sheet.merge_cells(area)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def cells_of(text):
    return list(csv.reader(io.StringIO(text), delimiter=";"))


def turned(text):
    return "\n".join(";".join(row) for row in zip_longest(*cells_of(text), fillvalue=""))


def as_workbook(text, merge=()):
    rows = [[int(cell) if cell.isdecimal() else cell or None for cell in row] for row in cells_of(text)]
    return workbook(rows, merge=merge)
