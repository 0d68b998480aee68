"""What `import` says at its end: what it found, how it read each column, and what its author should check."""

from collections.abc import Iterable, Iterator
from itertools import islice

from blockwerk.tables.lever_table import LeverTable
from blockwerk.tables.model import RouteTable

_MOST_ALIKE = 40  # routes


def summary(table: RouteTable | LeverTable) -> Iterator[str]:
    yield from _routes(table) if isinstance(table, RouteTable) else _levers(table)
    yield "The columns were read as:"
    headings: dict[str, list[str]] = {}
    for heading, taken_for in table.account.columns:
        headings.setdefault(taken_for, []).append(heading)
    yield from (f"  {', '.join(same)}: {taken_for}" for taken_for, same in headings.items())
    yield from (f"note: {note}" for note in table.account.notes)
    if isinstance(table, RouteTable):
        yield from _doubts(table)


def _listed(what: str, names: Iterable[str]) -> str:
    return f"{what}: {' '.join(dict.fromkeys(names)) or 'none'}"


def _levers(table: LeverTable) -> Iterator[str]:
    yield _listed("levers", (row.lever for row in table.rows))
    yield _listed("signals", (row.lever for row in table.rows if row.works == "signal"))
    yield _listed("points", (row.lever for row in table.rows if row.works == "points"))


def _routes(table: RouteTable) -> Iterator[str]:
    yield _listed("routes", (row.route for row in table.rows))
    yield _listed("signals", (signal for row in table.rows for signal in row.signals))
    yield _listed("points", table.points)
    if table.derailers:
        yield _listed("derailers among them", table.derailers)


def _doubts(table: RouteTable) -> Iterator[str]:
    for points in table.points:
        if not any(points in row.signs for row in table.rows):
            yield f"note: no route locks points {points}"
    blocks = dict.fromkeys(block for row in table.rows for block in row.blocks)
    for line in dict.fromkeys(line for _, line in blocks):
        single = ("in", line) in blocks and ("out", line) in blocks
        yield f"note: the block of line {line} ends in a box of that name" + (
            "; it is used both ways, so it is a single line with permission fields" * single
        )
    if alike := list(islice(table.alike(), _MOST_ALIKE + 1)):
        yield "These routes need the same points alike and may stand together. Exclude any that meet:"
        yield from (f"  {route} and {', '.join(others)}" for route, others in alike[:_MOST_ALIKE])
        if len(alike) > _MOST_ALIKE:
            yield "  and more: `blockwerk table` shows all that may stand together"
