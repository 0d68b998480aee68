"""Reads a locking table from CSV or xlsx. A cell that could mean two things is a mistake."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NoReturn

from blockwerk.apparatus.lever import NORMAL
from blockwerk.apparatus.signal import FORMS
from blockwerk.reading import limits
from blockwerk.reading.keys import NAME
from blockwerk.reading.problems import InputError, Problem, unknown
from blockwerk.reading.textfile import decode, normalised, read_bytes
from blockwerk.station.entries.levers import DASHES, SIGNS
from blockwerk.tables.cells import SEPARATORS, Line, csv_rows, filled_lines
from blockwerk.tables.model import HEADINGS, RouteTable, Row

_SPELLINGS = {
    "route": "route routes fahrstrasse fahrstrassen fahrweg",
    "signal": "signal signals signale hauptsignal",
    "aspect": "aspect aspects fahrbegriff begriff signalbegriff signalbild fahrtbegriff flügel",
    "excludes": "excludes exclude exclusions conflicts ausschluss ausschlüsse ausschluesse schliesstaus "
    "ausgeschlossen feindlich feindlichefahrstrassen",
    "description": "description beschreibung bezeichnung",
    "remark": "remark remarks note notes comment comments no nr bemerkung bemerkungen anmerkung anmerkungen "
    "kommentar notiz notizen",
}
_MEANINGS = {word: meaning for meaning, words in _SPELLINGS.items() for word in words.split()}
_NOTHING = ("none", "keine", "keines", "kein", "-")
# The words of conditions, and what every box has.
RESERVED = ("and", "or", "not", "route", "line", "alarm", "position", "hardware", "crank")
_ASPECTS = range(1, len(FORMS["light"]))
_HYPHENS = str.maketrans(dict.fromkeys(DASHES, "-"))
_NO_HEADINGS = "no row has the headings 'route' and 'signal' (or 'Fahrstrasse' and 'Signal')"


def read_table(path: Path, sheet: str | None = None) -> RouteTable:
    raw = read_bytes(path)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            Problem(path, None, "is an old xls workbook or has a password: save it as xlsx or CSV")
        )
    if raw.startswith(b"PK\x03\x04"):
        return _Reader(path).read(_sheet_lines(path, raw, sheet))
    if sheet is not None:
        raise InputError(Problem(path, None, "is not a workbook, so it has no sheets"))
    return _Reader(path).read(_csv_lines(path, decode(path, raw)))


def _meaning(heading: str) -> str | None:
    return _MEANINGS.get(re.sub(r"[\s.:_-]", "", heading.casefold()))


def _is_header(cells: list[str]) -> bool:
    return {"route", "signal"} <= set(map(_meaning, cells))


def _sheet_lines(path: Path, raw: bytes, wanted: str | None) -> list[Line]:
    from blockwerk.tables.workbook import read_sheets

    sheets = read_sheets(path, raw)
    if wanted is not None:
        if wanted not in sheets:
            raise InputError(Problem(path, None, unknown("sheet", wanted, sheets)))
        return sheets[wanted]
    tables = [name for name, lines in sheets.items() if any(_is_header(line.cells) for line in lines)]
    if len(tables) > 1:
        raise InputError(
            Problem(path, None, f"sheets {', '.join(tables)} all hold a table: choose with --sheet")
        )
    return sheets[tables[0]] if tables else []


def _csv_lines(path: Path, text: str) -> list[Line]:
    """The separator is the one that parts the headings."""
    for written in re.findall(r"(?im)^(?=.*signal).*", text)[: limits.TABLE_ROWS]:
        for separator in SEPARATORS:
            if _is_header([cell.strip("\"' ") for cell in written.split(separator, limits.TABLE_COLUMNS)]):
                return list(filled_lines(path, csv_rows(path, text, separator)))
    return []


def _normal(text: str) -> str:
    return normalised("NFKC", text).translate(_HYPHENS)


def _words(cell: str) -> list[str]:
    text = _normal(cell)
    return [] if text.lower() in _NOTHING else re.findall(r"[^\s,;/|]+", text)


class _Reader:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.problems: list[Problem] = []
        self.number = 1
        self.columns: dict[str, int] = {}
        self.points: dict[str, int] = {}
        self.remarks: set[int] = set()
        self.names: dict[str, tuple[str, int]] = {}  # what each is the name of, and since which line

    def fail(self, message: str) -> NoReturn:
        raise InputError(Problem(self.path, self.number, message))

    @contextmanager
    def at(self, line: Line) -> Iterator[None]:
        self.number = line.number
        try:
            yield
        except InputError as error:
            self.problems += error.problems
            if len(self.problems) > limits.PROBLEMS:
                self.done()

    def done(self) -> None:
        if self.problems:
            raise InputError(*self.problems)

    def read(self, lines: list[Line]) -> RouteTable:
        body = self._body(lines)
        routes = {_normal(self._cell(line, "route")) for line in body}
        rows = []
        for line in body:
            with self.at(line):
                rows.append(self._row(line, routes))
        self.done()
        return RouteTable(list(self.points), rows)

    def _body(self, lines: list[Line]) -> list[Line]:
        start = next((n for n, line in enumerate(lines) if _is_header(line.cells)), None)
        if start is None:
            self.fail(_NO_HEADINGS)
        # Headings that are merged over two rows stand in both; the lower names the points.
        while start + 1 < len(lines) and _is_header(lines[start + 1].cells):
            start += 1
        header = lines[start]
        for index, heading in enumerate(header.cells):
            with self.at(header):
                self._column(index, heading)
        self.done()
        for line in lines[:start]:
            if self._cell(line, "route") and any(_at(line, index) in SIGNS for index in self.points.values()):
                with self.at(line):
                    self.fail(f"this looks like a route, but the headings come only in line {header.number}")
        body = [line for line in lines[start:] if line.cells != header.cells]
        self.number = header.number
        if not body:
            self.fail("there is no route below the headings")
        if len(body) > limits.ROUTES:
            self.fail(f"there are more routes than the limit of {limits.ROUTES}")
        return body

    def _column(self, index: int, heading: str) -> None:
        meaning = _meaning(heading)
        if meaning == "remark":
            self.remarks.add(index)
        elif meaning in self.columns:
            self.fail(f"two columns are headed '{meaning}'")
        elif meaning:
            self.columns[meaning] = index
        elif heading:
            name = re.sub(r"\s*/\s*|\s+", "-", re.sub(r"^[Ww] ?(?=\d)", "W", _normal(heading)))
            self.points[self._name(name, "points lever")] = index

    def _name(self, name: str, what: str) -> str:
        if not NAME.fullmatch(name):
            self.fail(f"'{name[:80]}' cannot name a {what}: use up to 64 letters, digits, '_' and inner '-'")
        if name in RESERVED:
            self.fail(f"'{name}' cannot name a {what}: Blockwerk uses that word itself")
        if name in self.names and not (what == self.names[name][0] and what.startswith("signal")):
            other, number = self.names[name]
            self.fail(f"'{name}' is the name of a {other} already, in line {number}")
        self.names.setdefault(name, (what, self.number))
        return name

    def _cell(self, line: Line, meaning: str) -> str:
        return _at(line, self.columns[meaning]) if meaning in self.columns else ""

    def _row(self, line: Line, routes: set[str]) -> Row:
        headed = {*self.columns.values(), *self.points.values(), *self.remarks}
        for index, cell in enumerate(line.cells):
            if cell and index not in headed:
                self.fail(f"'{cell[:80]}' stands in column {index + 1}, which has no heading")
        if not self._cell(line, "route"):
            self.fail("this row has no route")
        row = Row(self._name(_normal(self._cell(line, "route")), "route"), {}, {})
        with self.at(line):
            row.signals = self._signals(line, row.route)
        for points, index in self.points.items():
            if (cell := _at(line, index)) in ("+", "-"):
                row.signs[points] = cell
            elif cell:
                with self.at(line):
                    row.signs[points] = self._sign(points, cell)
        for other in dict.fromkeys(_words(self._cell(line, "excludes"))):
            if other not in routes:
                with self.at(line):
                    self.fail(f"in 'excludes': {unknown('route', other[:80], sorted(routes))}")
            elif other != row.route:
                row.excludes.append(other)
        row.description = self._cell(line, "description")
        return row

    def _sign(self, points: str, cell: str) -> str:
        if cell not in SIGNS:
            self.fail(
                f"'{cell[:80]}' in column '{points}' must be +, - or nothing: "
                f"every column but {', '.join(HEADINGS)} and remarks is a points lever"
            )
        return "+" if SIGNS[cell] == NORMAL else "-"

    def _signals(self, line: Line, route: str) -> dict[str, int]:
        if not self._cell(line, "signal"):
            self.fail(f"route '{route}' has no signal; write 'none' if that is meant")
        written = re.sub(r"(?i)\bsignal[ -](?=\w)", "", _normal(self._cell(line, "signal")))
        levers = [self._name(word, "signal lever") for word in _words(written)]
        for lever in levers:
            self._name(f"signal-{lever}", "signal")
        aspects = _words(re.sub(r"(?i)(?<=\d)([.,]0+)?(e\+?0+)?\b", "", self._cell(line, "aspect")))
        if not set(aspects) <= set(map(str, _ASPECTS)):
            self.fail(f"aspect '{self._cell(line, 'aspect')[:80]}' must be from 1 to {_ASPECTS[-1]}")
        if len(aspects) != len(set(levers)) and (aspects or len(levers) > 1):
            self.fail(
                f"route '{route}' needs one aspect for each of its signals: {', '.join(levers) or 'none'}"
            )
        return dict(zip(dict.fromkeys(levers), map(int, aspects or ["1"]), strict=False))


def _at(line: Line, index: int) -> str:
    return line.cells[index] if index < len(line.cells) else ""
