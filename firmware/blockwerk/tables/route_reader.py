"""Reads a table that has a row for each route."""

import re
from collections import Counter
from pathlib import Path
from string import digits

from blockwerk.reading import limits
from blockwerk.reading.problems import unknown
from blockwerk.tables import route_cells as cells
from blockwerk.tables.cells import CellError, normal, says_nothing
from blockwerk.tables.grid import LIES, Column, Grid
from blockwerk.tables.grid_reader import UNREAD, GridReader, spelt
from blockwerk.tables.headings import names_apparatus
from blockwerk.tables.model import RouteTable, Row

_SINGLE = {
    "route": "the route",
    "signal": "its signal",
    "aspect": "its aspect",
    "description": "its label",
    "from": "where it begins, for its label",
    "to": "where it ends, for its label",
    "track": "its track, for its label",
    "route lever": "its route lever",
    "signal lever": "its signal lever",
    "block": "its line block",
}
_SAME = {
    "lever": "route lever",
    "name": "description",
    "locks": "excludes",
    "normal": "points normal",
    "reversed": "points reversed",
}
_LISTS = {
    **dict.fromkeys(LIES, "points, each with its lie"),
    "points normal": "points that lie normal",
    "points reversed": "points that lie reversed",
    "excludes": "routes that it excludes",
}
_NEVER_LEVERS = ("route", "signal", "aspect", "excludes", "description", "remark", "number")
_NO_MARK = ("", "-", "o", "0", ".", "\\", "/", "no", "nein")
_DITTO = ('"', "\u3003", "\u201e", "\u201c", "\u201d", "dto", "dto.", "do.", "ditto", "dito")


class RouteReader(GridReader):
    def __init__(self, path: Path, grid: Grid) -> None:
        super().__init__(path, grid)
        self.routes: dict[str, Row] = {}
        self.points: dict[str, None] = {}
        self.derailers: list[str] = []
        self.levers: list[tuple[str, Column]] = []  # a column for each points lever
        self.lists: list[tuple[str, Column]] = []
        self.rivals: list[Column] = []  # a column for each route
        self.arms: list[Column] = []  # a column for each signal
        self.written = {
            spelt(cell) for column in grid.columns if column.means == "route" for cell in column.cells
        }
        # Headings are often in capitals. Unless all routes have one, it may be a lever: W1 beside w1.
        folded = {name.casefold(): name for name in sorted(self.written)}
        headed = [spelt(column.heading) for column in grid.columns if column.group not in LIES]
        alike = {name: folded[name.casefold()] for name in headed if name.casefold() in folded}
        self.headed = (alike if len(alike) == len(self.written) > 1 else {}) | {
            name: name for name in self.written
        }

    def read(self) -> RouteTable:
        if not self.rows:
            self.fail("there is no route below the headings")
        if len(self.rows) > limits.ROUTES:
            self.fail(f"there are more routes than the limit of {limits.ROUTES}")
        self.read_columns()
        if "route" not in self.columns or not ("signal" in self.columns or self.arms):
            self.fail("one column must name the routes, and another their signals")
        self._nothing_above()
        self._no_stray_rival()
        rows = [self._row(row) for row in self.rows]
        self._lever_columns(rows)
        self._rival_columns(rows)
        for means, column in self.lists:
            for row in self.filled(column):
                with self.at(column, row) as cell:
                    self._list(rows[row], means, cell)
        self._route_levers(rows)
        self.done()
        return RouteTable(list(self.points), rows, self.derailers, self.account)

    def take(self, column: Column) -> str:
        means = _SAME.get(column.means or "", column.means or "")
        if column.means not in _NEVER_LEVERS:
            if self._is_rival(column):
                self.rivals.append(column)
                return "whether it excludes that route"
            if self._is_lever(column):
                return self._lever(column)
            if column.group == "signal" and not means:
                self.arms.append(column)
                return "the aspect of that signal"
        empty = next(self.filled(column), None) is None
        if empty and means in ("", "points", "derailer") and all(map(cells.lie, column.cells)):
            self.fail(
                f"column '{column.heading[:80]}' has only dashes, which may mean reversed or nothing: "
                "give a lever a number, as W1 or Gs1, and head anything else 'remarks'"
            )
        if empty and means not in (*_NEVER_LEVERS, "route lever"):
            return "nothing but dashes, read as none" if any(column.cells) else "empty"
        if means in _LISTS:
            self.lists.append((means, column))
            return _LISTS[means]
        if column.means == "name" and any(other.means == "description" for other in self.grid.columns):
            return UNREAD
        if means in _SINGLE:
            self.only(means, column)
            for row in self.rows[1:] if means != "description" else ():
                if column.cells[row].lower() in _DITTO:
                    column.cells[row] = column.cells[row - 1]
            return _SINGLE[means]
        return self.leave(column, "a column for a points lever holds +, -, N, R or nothing")

    def _is_rival(self, column: Column) -> bool:
        if spelt(column.heading) not in self.headed or column.group in LIES:
            return False
        # Routes and points that are both numbered must not be taken for each other.
        numbered = re.fullmatch(r"W?\d+", cells.points_name(column.heading))
        return not (numbered and column.group is None and any(map(cells.lie, set(column.cells))))

    def _is_lever(self, column: Column) -> bool:
        written = set(column.cells) - {""}
        lies = set(map(cells.lie, written))
        if column.group == "signal" and "-" not in lies:
            return False
        if column.means is None and (column.group in LIES or names_apparatus(column.heading)):
            return True
        if None in lies:
            return False
        if column.means is None or column.means in ("normal", "reversed", "derailer", "points"):
            # Among empty cells a dash says something; in every row it need not.
            return not all(map(says_nothing, written)) or (bool(written) and "" in column.cells)
        return not all(map(says_nothing, written))

    def _lever(self, column: Column) -> str:
        name = self.name(cells.points_name(column.own), "points lever")
        if any(name == other and column.group == each.group for other, each in self.levers):
            self.fail(f"'{name}' is the name of a points lever already, in line {self.names[name][1]}")
        self.levers.append((name, column))
        self.points[name] = None
        if "derailer" in (column.group, column.means) or re.match(r"(?i)gs\W?[\dIVX]|gleissp|derail", name):
            self.derailers.append(name)
            return "the lever of a derailer"
        if column.group not in LIES and not names_apparatus(column.heading):
            self.note(f"column '{column.heading}' holds only signs, so it became a points lever")
        return "a points lever"

    def _no_stray_rival(self) -> None:
        """Among the columns a1 and a2, one headed a3 is a route that has no row, and no lever."""
        stems = {column.heading.rstrip(digits) for column in self.rivals} - {""}
        for _, column in self.levers if self.rivals else ():
            if column.group not in LIES and column.heading.rstrip(digits) in stems:
                with self.at(column) as heading:
                    self.fail(f"among the headings: {unknown('route', heading, sorted(self.written))}")

    def _nothing_above(self) -> None:
        route = self.columns["route"]
        for line in self.grid.above:
            said = dict(enumerate(line.cells, 1))
            if said.get(route.number) and any(cells.lie(said.get(c.number, "")) for _, c in self.levers):
                self.number = line.number
                self.fail(f"this looks like a route, but the headings come only in line {route.line}")

    def _row(self, number: int) -> Row:
        row = Row(spelt(self.cell("route", number)), {}, {})
        with self.at(self.columns["route"], number) as cell:
            if not cell:
                self.fail("this row has no route")
            if self.routes.setdefault(row.route, row) is not row:
                line = self.grid.line(self.columns["route"], list(self.routes).index(row.route))
                self.fail(f"'{row.route[:80]}' is the name of a route already, in line {line}")
            if says_nothing(self.cell("route lever", number)) and not self._leverless(number):
                self.name(row.route, "route")
            else:
                self.check_name(row.route, "route")
            self._signals(row, number)
        start, track, goal = (
            "" if says_nothing(cell := self.cell(means, number)) else cell
            for means in ("from", "track", "to")
        )
        way, said = " - ".join(filter(None, (start, track, goal))), self.cell("description", number)
        row.description = f"{said} ({way})" if said and way else said or way
        if not says_nothing(self.cell("block", number)):
            with self.at(self.columns["block"], number) as cell:
                row.blocks = cells.blocks(cell, start, goal)
                for direction, far in row.blocks:
                    self.check_name(far, "line")
                    if direction == "out" and not row.signals:
                        raise CellError("needs a route with a signal")
        return row

    def _leverless(self, number: int) -> bool:
        cell = self.cell("route lever", number)
        return says_nothing(cell) and cell.isalpha()

    def _signals(self, row: Row, number: int) -> None:
        names: list[str] = []
        shown: list[int] = []
        if "signal" in self.columns:
            self.number = self.grid.line(self.columns["signal"], number)
            if not self.cell("signal", number):
                self.fail(f"route '{row.route}' has no signal; write 'none' if that is meant")
            with self.at(self.columns["signal"], number) as cell:
                names, shown = cells.signals(cell)
        for column in self.arms:
            with self.at(column, number) as cell:
                if not says_nothing(cell) and not re.fullmatch(r"(?i)hp ?0|halt|stop|on", cell):
                    shown += [1] if cell.lower() in cells.MARKS else cells.aspects(cell)
                    names += cells.signals(column.heading)[0]
        if not says_nothing(self.cell("aspect", number)):
            shown = [1] * len(set(names))  # so that a mistake in the cell is the only one
            with self.at(self.columns["aspect"], number) as cell:
                shown = cells.aspects(cell)
        self.number = self.grid.line(self.columns.get("signal") or self.arms[0], number)
        for lever in names:
            self.name(lever, "signal lever")
            self.name(f"signal-{lever}", "signal")
        if len(shown) != len(set(names)) and (shown or len(names) > 1):
            self.fail(
                f"route '{row.route}' needs one aspect for each of its signals: {', '.join(names) or 'none'}"
            )
        row.signals = dict(zip(dict.fromkeys(names), shown or [1], strict=False))

    def _lever_columns(self, rows: list[Row]) -> None:
        written = {cell for _, column in self.levers for cell in set(column.cells) if cell}
        # Beside N and R, a dash is what people write for nothing.
        lettered = any(map(cells.in_words, written)) and any(map(says_nothing, written))
        doubtful = lettered and any("+" in normal(cell) for cell in written)
        if lettered and not doubtful:
            self.note("the lies are written in letters, so a dash was read as nothing")
        for name, column in self.levers:
            signs = {cell: cells.lie(cell) for cell in set(column.cells)}
            for cell in filter(says_nothing, signs):
                if lettered or not signs[cell]:
                    signs[cell] = None if doubtful and signs[cell] else ""
            for number, cell in enumerate(column.cells):
                if (
                    (sign := signs[cell]) and rows[number].signs.setdefault(name, sign) == sign
                ) or sign == "":
                    continue
                with self.at(column, number):
                    if sign:
                        self._lie(rows[number], name, sign)
                    if says_nothing(cell):
                        raise CellError("may mean reversed or nothing, since the table has both + and N or R")
                    raise CellError("must be +, -, N, R or nothing")

    def _lie(self, row: Row, name: str, sign: str) -> None:
        self.points[self.name(name, "points lever")] = None
        if row.signs.setdefault(name, sign) != sign:
            self.fail(f"route '{row.route}' needs points '{name}' both normal and reversed")

    def _rival_columns(self, rows: list[Row]) -> None:
        marks = [
            (column, number, normal(cell).lower())
            for column in self.rivals
            for own in [self.headed[spelt(column.heading)]]
            for number, cell in enumerate(column.cells)
            if rows[number].route != own
        ]
        used = {mark for _, _, mark in marks}
        doubtful = "+" if {"+", "x"} <= used else "-" if used == {"", "-"} else None
        for column, number, mark in marks:
            if mark == doubtful or mark not in (*cells.MARKS, *_NO_MARK):
                with self.at(column, number):
                    raise CellError(
                        "is unclear: mark the routes that exclude each other with x, and no others"
                    )
            elif mark in cells.MARKS:
                rows[number].excludes.append(self.headed[spelt(column.heading)])

    def _list(self, row: Row, means: str, cell: str) -> None:
        if means == "excludes":
            self._excludes(row, cell)
        elif means in LIES:
            for name, sign in cells.listed_lies(cell):
                self._lie(row, self._known_as(name), sign)
                if means == "derailer" and name not in self.derailers:
                    self.derailers.append(name)
        else:
            for name in cells.listed_points(cell):
                self._lie(row, self._known_as(name), "+" if means == "points normal" else "-")

    def _known_as(self, name: str) -> str:
        """`3` and `W3` are the same points."""
        if all(self.points.__contains__(part) for part in name.split("-")) and name not in self.points:
            raise CellError(f"may be one points '{name}' or several: part them with spaces")
        other = name[1:] if re.match(r"W\d", name) else f"W{name}"
        return other if name not in self.points and other in self.points else name

    def _excludes(self, row: Row, cell: str) -> None:
        others = dict.fromkeys(row.excludes)
        for piece in re.split(r"[,;|]", cell):
            words, whole = cells.words(piece.strip()), spelt(piece.strip())
            single = whole in self.written and not self.written.issuperset(words)
            for other in [whole] if single else map(spelt, words):
                if other not in self.written:
                    self.fail(f"in 'excludes': {unknown('route', other[:80], sorted(self.written))}")
                others[other] = None
        row.excludes = [other for other in others if other != row.route]

    def _route_levers(self, rows: list[Row]) -> None:
        """A lever that several routes name has a position for each."""
        for number in self.filled(self.columns["signal lever"]) if "signal lever" in self.columns else ():
            with self.at(self.columns["signal lever"], number) as cell:
                if not rows[number].signals:
                    raise CellError("needs a route with a signal")
                rows[number].signal_lever = self.name(spelt(cell), "signal lever")
        if column := self.columns.get("route lever"):
            users = Counter(column.cells)
            for number, row in enumerate(rows):
                with self.at(column, number) as cell:
                    name, position = cells.lever(cell)
                    if self._leverless(number) or name == (row.signal_lever or next(iter(row.signals), None)):
                        row.lever = "none"
                    elif not says_nothing(cell):
                        position = position or (row.route if users[cell] > 1 else "")
                        own = (name, position) == (row.route, "")
                        self.name(name, "route" if own else "route lever")
                        row.lever = "" if own else f"{name} {position}".strip()
