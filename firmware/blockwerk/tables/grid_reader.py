"""What the readers of both kinds of table share: mistakes with their lines, names, and the account."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NoReturn

from blockwerk.reading import limits
from blockwerk.reading.keys import NAME
from blockwerk.reading.problems import InputError, Problem
from blockwerk.tables.cells import CellError, normal, says_nothing
from blockwerk.tables.grid import Column, Grid
from blockwerk.tables.model import Account

# The words of conditions, and what every box has.
RESERVED = ("and", "or", "not", "route", "line", "alarm", "position", "hardware", "crank")
UNREAD = "not read"


def spelt(text: str) -> str:
    """`a 1`, `a/1`, `a > 1` and `a(1)` as the name `a-1`."""
    text = re.sub(r" ?\((\w{1,2})\)$", r"-\1", normal(text))
    return re.sub(r" ?(?:/|-?>|\u2192) ?| - | ", "-", text)


class GridReader:
    def __init__(self, path: Path, grid: Grid) -> None:
        self.path, self.grid = path, grid
        self.rows = range(len(grid.columns[0].cells))
        self.problems: list[Problem] = []
        self.number = grid.columns[0].line
        self.columns: dict[str, Column] = {}  # those of which a table has one, by meaning
        self.names: dict[str, tuple[str, int]] = {}  # what each is the name of, and since which line
        self.account = Account()
        for line in grid.skipped:
            self.note(f"line {line.number} was taken for a title: '{next(filter(None, line.cells))[:80]}'")
        for sheet in grid.passed_over:
            self.note(f"sheet '{sheet}' holds a table too, and was not read")

    def fail(self, message: str) -> NoReturn:
        raise InputError(Problem(self.path, self.number, message))

    def note(self, message: str) -> None:
        self.account.notes.append(message)

    @contextmanager
    def at(self, column: Column, row: int | None = None) -> Iterator[str]:
        """Gives a cell or the heading, and goes on after a mistake in it."""
        self.number = column.line if row is None else self.grid.line(column, row)
        cell = column.heading if row is None else column.cells[row]
        try:
            try:
                yield cell
            except CellError as error:
                self.fail(f"'{cell[:80]}' in column '{column.heading[:80]}' {error}")
        except InputError as error:
            self.problems += error.problems
            if len(self.problems) > limits.PROBLEMS:
                self.done()

    def done(self) -> None:
        if self.problems:
            raise InputError(*self.problems)

    def cell(self, means: str, row: int) -> str:
        return self.columns[means].cells[row] if means in self.columns else ""

    def filled(self, column: Column) -> Iterator[int]:
        return (row for row, cell in enumerate(column.cells) if cell and not says_nothing(cell))

    def read_columns(self) -> None:
        for column in self.grid.columns:
            if column.heading:
                with self.at(column):
                    self.account.columns.append((column.heading, self.take(column)))
                continue
            for row in (row for row, cell in enumerate(column.cells) if cell):
                with self.at(column, row) as cell:
                    self.fail(f"'{cell[:80]}' stands in column {column.number}, which has no heading")
        self.done()

    def take(self, column: Column) -> str:
        """Decide what a column holds, and say so."""
        raise NotImplementedError

    def only(self, means: str, column: Column) -> None:
        if self.columns.setdefault(means, column) is not column:
            self.fail(f"two columns are headed '{means}'")

    def leave(self, column: Column, hint: str) -> str:
        """Pass over a column only if that cannot lose a lock unnoticed."""
        row = next(self.filled(column), None)
        if row is not None and column.means == "beyond":
            self.note(f"column '{column.heading}' was not read: add what it says to the station file")
        elif row is not None and column.means not in ("remark", "number", "aside"):
            self.fail(
                f"column '{column.heading[:80]}', with '{column.cells[row][:80]}', is not understood: "
                f"{hint}. Head it 'remarks' to pass over it"
            )
        return UNREAD

    def check_name(self, name: str, what: str) -> None:
        if not NAME.fullmatch(name):
            self.fail(f"'{name[:80]}' cannot name a {what}: use up to 64 letters, digits, '_' and inner '-'")
        if name in RESERVED:
            self.fail(f"'{name}' cannot name a {what}: Blockwerk uses that word itself")

    def name(self, name: str, what: str) -> str:
        self.check_name(name, what)
        other, number = self.names.setdefault(name, (what, self.number))
        if other != what:
            self.fail(f"'{name}' is the name of a {other} already, in line {number}")
        return name
