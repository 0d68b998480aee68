"""Finds a table in a sheet: its headings in one or more rows, across the top or down the side."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import chain, pairwise, zip_longest

from blockwerk.tables.cells import Line, normal
from blockwerk.tables.headings import meaning, pair
from blockwerk.tables.route_cells import lie

LOCKS = frozenset(("released by", "locks", "both ways", "releases"))
LIES = frozenset(("points", "derailer", "flank"))
_GROUPS = {*LIES, "route", "signal", "lever", "route lever", "excludes", "locks", "aside", "beyond"}
_DEPTH = 3  # rows of headings


@dataclass
class Column:
    number: int
    heading: str
    own: str  # the lowest part of its heading
    means: str | None
    group: str | None  # what the heading above it means
    line: int  # of its heading
    cells: list[str]


@dataclass
class Grid:
    columns: list[Column]
    lines: list[int]  # of each row; empty if the table is turned, so that each column has a line instead
    above: list[Line]
    skipped: list[Line]  # titles within the table, and a key below it
    passed_over: list[str] = field(default_factory=list)  # other sheets that hold a table

    @property
    def turned(self) -> bool:
        return not self.lines

    @property
    def of_routes(self) -> bool:
        return {"route", "signal"} <= {
            each for column in self.columns for each in (column.means, column.group)
        }

    @property
    def of_levers(self) -> bool:
        means = {column.means for column in self.columns}
        if "route" in means or means.isdisjoint(("lever", "number")):
            return False
        headed = {column.heading for column in self.columns}
        return not LOCKS.isdisjoint(means) or len(headed.intersection(self.columns[0].cells)) > 1

    def line(self, column: Column, row: int) -> int:
        return column.line if self.turned else self.lines[row]


def find_grid(lines: list[Line]) -> Grid | None:
    """A row for each route is tried first, since a title may look like anything else."""
    upright = list(_grids(lines))
    if found := next((grid for grid in upright if grid.of_routes), None):
        return found
    return next((grid for grid in (*upright, *_turned(lines)) if grid.of_routes or grid.of_levers), None)


def _grids(lines: list[Line]) -> Iterator[Grid]:
    tried = 0
    for start, line in enumerate(lines):
        means = {meaning(cell) for cell in set(line.cells)}
        if len(line.cells) > 1 and not means.isdisjoint(("route", "lever", "number")):
            yield (grid := _grid(lines, start))
            tried += 1
            if grid.of_routes or tried > 2 * _DEPTH:
                return


def _turned(lines: list[Line]) -> Iterator[Grid]:
    kept = [line for line in lines if len({*line.cells} - {""}) > 1 or _is_heading(line)]
    rows = zip_longest(*(line.cells for line in kept), fillvalue="")
    across = [Line(number, _trimmed(list(cells))) for number, cells in enumerate(rows, 1) if any(cells)]
    for grid in _grids(across):
        columns = [replace(column, line=kept[column.number - 1].number) for column in grid.columns]
        yield Grid(columns, [], [], [])


def _is_heading(line: Line) -> bool:
    text = next(filter(None, line.cells))
    return meaning(text) is not None or (len(text) < 8 and any(map(str.isdigit, text)))


def _trimmed(cells: list[str]) -> list[str]:
    while not cells[-1]:
        cells.pop()
    return cells


def _grid(lines: list[Line], start: int) -> Grid:
    end = start + 1
    while end < min(len(lines), start + _DEPTH) and _continues(lines[start:end], lines[end]):
        end += 1
    # Groups may also stand above a row that is complete without them.
    grouped = start and any(meaning(cell) in (*LIES, "locks", "excludes") for cell in lines[start - 1].cells)
    head = lines[start - grouped : end]
    repeated = [line.cells for line in head]
    body = [line for line in lines[end:] if line.cells not in repeated]
    skipped = [line for line in body if _is_title(line)]
    body = [line for line in body if not _is_title(line)]
    stacks = _stacks(head)
    if grouped:
        stacks = [stack if meaning(stack[0]) in _GROUPS else ["", *stack[1:]] for stack in stacks]
    columns: list[Column] = []
    cells = zip_longest(*(line.cells for line in body), fillvalue="")
    for number, (stack, below) in enumerate(zip_longest(stacks, cells, fillvalue=()), 1):
        written = list(dict.fromkeys(filter(None, stack))) or [""]
        heading, means, group = _heading(written, bool(grouped))
        held = list(below) or [""] * len(body)
        column = Column(number, heading, written[-1], means, group, head[-1].number, held)
        # A cell that is merged across several columns stands in each.
        if not (columns and means and replace(columns[-1], number=number) == column):
            columns.append(column)
    columns = [column for column in columns if column.heading or any(column.cells)]
    _settle_route(columns)
    return Grid(columns, [line.number for line in body] or [head[-1].number], lines[:start], skipped)


def _settle_route(columns: list[Column]) -> None:
    """A second column on the route describes it. Without any, the running number names it."""
    routes = [column for column in columns if column.means == "route"]
    for column in routes[1:]:
        if column.heading != routes[0].heading:
            signed = all(cell.endswith(("+", "-")) for cell in map(normal, column.cells) if cell)
            column.means = "points" if signed else "name"
    means = {column.means: column for column in reversed(columns)}
    if not routes and {"number", "signal"} <= means.keys() and means.keys().isdisjoint({*LOCKS, "lever"}):
        means["number"].means = "route"


def _stacks(head: list[Line]) -> list[list[str]]:
    """The headings above each column. In CSV, a merged heading stands only in its first column."""
    stacks = [list(stack) for stack in zip_longest(*(line.cells for line in head), fillvalue="")]
    for left, stack in pairwise(stacks):
        for level in range(len(stack) - 1):
            spans = any(left[level + 1 :]) and left[level] != left[-1] and any(stack[level + 1 :])
            if spans and not stack[level] and left[:level] == stack[:level]:
                stack[level] = left[level]
    return stacks


def _continues(head: list[Line], line: Line) -> bool:
    """Whether a row divides the headings above it, rather than being the first of the table."""
    uppers = [next(filter(None, reversed(stack)), "") for stack in _stacks(head)]
    if "route" in set(map(meaning, line.cells)) - set(map(meaning, chain(*(each.cells for each in head)))):
        return False
    pairs = list(zip_longest(uppers, line.cells, fillvalue=""))
    for (upper, cell), (beside, below) in pairwise([*pairs, ("", "")]):
        if cell and upper and cell != upper:
            wide = uppers.count(upper) > 1 or bool(below and not beside)
            if not _divides(meaning(upper), cell, wide):
                return False
    # A row that has only a sign or a stray value is one whose route is missing.
    return any(upper and cell for upper, cell in pairs) or any(map(meaning, line.cells))


def _divides(upper: str | None, cell: str, wide: bool) -> bool:
    lower = meaning(normal(cell))
    if pair(upper, lower):
        return True
    if upper in ("route", "lever"):
        return wide and lower in ("from", "to", "track", "works", "description")
    if upper in (*LIES, "aside", "beyond"):
        return lie(cell) is None and (wide or cell[-1] not in "+-")
    return wide and lie(cell) is None and upper in (*_GROUPS, None)


def _heading(stack: list[str], loose: bool) -> tuple[str, str | None, str | None]:
    """The lowest heading, what the column means, and its group. A `loose` group may reach too far."""
    *above, heading = stack
    own = meaning(normal(heading))
    group = next(filter(None, map(meaning, reversed(above))), None)
    if (both := pair(group, own)) and not (loose and group in ("route", "signal", "lever")):
        return f"{above[-1]} {heading}", both, None
    if group in ("aside", "beyond") and not own and not loose:
        return f"{above[-1]} {heading}", group, None
    return heading, None if len(heading) == 1 and heading.isalpha() else own, group  # N is a name too


def _is_title(line: Line) -> bool:
    """Words that stand alone in their row, and are too long or too wide to name a route or a lever."""
    filled = [cell for cell in line.cells if cell]
    if len(set(filled)) > 1 or filled[0][0].isdigit() or any(line.cells[: len(line.cells) - len(filled)][2:]):
        return False
    return len(filled[0]) > 5 and (" " in filled[0] or filled[0].rstrip(":").isalpha())
