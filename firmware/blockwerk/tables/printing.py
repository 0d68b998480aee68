"""The locking table and the table of simultaneous moves, for the terminal and for paper."""

import textwrap
from collections.abc import Iterator, Sequence
from functools import lru_cache
from html import escape
from itertools import zip_longest
from operator import call
from typing import NamedTuple

from blockwerk.interlocking.installation import Installation
from blockwerk.logic.text import Text, phrase
from blockwerk.tables.lever_table import LEVERS, LeverRow, LeverTable
from blockwerk.tables.model import HEADINGS, LOCKING, SIMULTANEOUS, RouteTable, Row

TOGETHER, APART, ITSELF = "o", "x", "\\"
_PROTECTED = phrase("protected by")
_MANY = phrase("{} routes")
_SIGNS = phrase("+ normal, - reversed")
_MARKS = phrase("o may stand together, x may not. The block and further conditions can forbid more.")
_CONDITIONS = phrase("N normal, R reversed")
_NOTHING = phrase("There are no routes and no levers.")
_LISTED = 8  # more exclusions than these are easier to read off the simultaneous moves
_UNWRAPPED = 64  # characters of a cell
_ACROSS = 48  # columns of signs that fit on a sheet of A4
_STYLE = """
@page { size: A4 landscape; margin: 12mm }
body { font: 9pt/1.25 system-ui, sans-serif; color: #000; background: #fff; margin: 1.5em }
h1 { font-size: 16pt; margin: 0 } h2 { font-size: 11pt; margin: 1.4em 0 .4em; break-after: avoid }
p { margin: .4em 0; break-before: avoid } section { overflow-x: auto }
table { border-collapse: collapse; border: 1.2pt solid; print-color-adjust: exact }
th, td { border: .4pt solid #777; padding: 1pt 4pt; text-align: left } tr { break-inside: avoid }
thead th { border-bottom: 1.2pt solid #000; vertical-align: bottom } tbody th { white-space: nowrap }
.sign { text-align: center; padding: 1pt 0; min-width: 4.4mm } .apart { background: #ddd }
.upright span { writing-mode: vertical-rl; rotate: 180deg; white-space: nowrap; padding: 2pt 0 }
@media print { body { margin: 0 } section { overflow: visible } }
"""


class Chart(NamedTuple):
    title: str
    rows: list[list[str]]  # the headings first
    signs: range  # the columns that hold one sign each
    legend: str

    @property
    def upright(self) -> bool:
        """Whether the headings of the signs must be turned to fit."""
        return sum(len(self.rows[0][column]) + 2 for column in self.signs) > 70


def charts(installation: Installation, routes: RouteTable, levers: LeverTable, language: str) -> list[Chart]:
    return [*_lever_charts(installation, levers, language), *_route_charts(installation, routes, language)]


def _lever_charts(installation: Installation, table: LeverTable, language: str) -> Iterator[Chart]:
    by_box: dict[str, list[LeverRow]] = {}
    for row in table.rows:
        by_box.setdefault(row.box, []).append(row)
    for rows in by_box.values():
        columns = zip(*LeverTable(rows).cells(language), strict=True)
        cells = [list(row) for row in zip(*(column for column in columns if any(column[1:])), strict=True)]
        conditional = any(each.when for row in rows for each in row.locks)
        title = _title(LEVERS, installation, rows, language)
        yield Chart(title, cells, range(1, 1), _CONDITIONS.say(language) if conditional else "")


def _route_charts(installation: Installation, table: RouteTable, language: str) -> Iterator[Chart]:
    headings = {meaning: text.say(language) for meaning, text in HEADINGS.items()}
    by_box: dict[str, list[Row]] = {name: [] for name in installation.boxes}
    for row in table.rows:
        by_box[row.box].append(row)
    for rows in by_box.values():
        if not rows:
            continue
        alone = len(installation.boxes) == 1
        locked = {name for row in rows for name in row.signs}
        points = [name for name in table.points if alone or name in locked]
        columns = [
            [headings["route"], *(row.route for row in rows)],
            [headings["signal"], *(" ".join(row.signals) for row in rows)],
            [headings["aspect"], *(" ".join(map(str, row.signals.values())) for row in rows)],
            *([name, *(row.signs.get(name, "") for row in rows)] for name in points),
        ]
        further = [
            [_PROTECTED.say(language), *(" ".join(row.protections) for row in rows)],
            [headings["excludes"], *(_listed(row.excludes, language) for row in rows)],
            [headings["description"], *(row.description for row in rows)],
        ]
        columns += [column for column in further if any(column[1:])]
        yield Chart(
            _title(LOCKING, installation, rows, language),
            [list(row) for row in zip(*columns, strict=True)],
            range(3, 3 + len(points)),
            _SIGNS.say(language) if points else "",
        )
    for frame in table.frames():
        if len(moves := frame.moves(TOGETHER, APART, ITSELF)) > 2:
            title = _title(SIMULTANEOUS, installation, frame.rows, language)
            yield Chart(title, moves, range(1, len(moves)), _MARKS.say(language))


def _title(what: Text, installation: Installation, rows: Sequence[Row | LeverRow], language: str) -> str:
    boxes = dict.fromkeys(installation.boxes[row.box].label.say(language) for row in rows)
    return what.say(language) + (f": {'; '.join(boxes)}" if len(installation.boxes) > 1 else "")


def _listed(routes: list[str], language: str) -> str:
    return " ".join(routes) if len(routes) <= _LISTED else _MANY.fill(len(routes)).say(language)


def terminal_text(shown: list[Chart], language: str) -> str:
    return (
        "\n\n".join("\n".join(_lines(chart)).rstrip() for chart in shown) or _NOTHING.say(language)
    ) + "\n"


def _lines(chart: Chart) -> Iterator[str]:
    turned = chart.signs if chart.upright else range(0)
    depth = max((len(chart.rows[0][column]) for column in turned), default=1)
    head = [
        list(cell.rjust(depth)) if column in turned else [*[""] * (depth - 1), cell]
        for column, cell in enumerate(chart.rows[0])
    ]
    rows = [list(row) for row in zip(*head, strict=True)]
    for row in chart.rows[1:]:
        if max(map(len, row)) <= _UNWRAPPED:
            rows.append(row)
            continue
        wrapped = (
            textwrap.wrap(cell, 48, break_on_hyphens=False) if len(cell) > _UNWRAPPED else [cell]
            for cell in row
        )
        rows += map(list, zip_longest(*wrapped, fillvalue=""))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(depth, ["=" * width for width in widths])
    yield from (chart.title, "")
    fits = [str.center if column in chart.signs else str.ljust for column in range(len(widths))]
    for row in rows:
        yield (" " if turned else "  ").join(map(call, fits, row, widths)).rstrip()
    yield from ("", chart.legend)


def page(installation: Installation, shown: list[Chart], language: str) -> str:
    title = escape(installation.title.say(language))
    pieces = (piece for chart in shown for piece in _sheets(chart))
    return (
        f'<!doctype html>\n<html lang="{language}">\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width">\n'
        f"<title>{LOCKING.say(language)}: {title}</title>\n<style>{_STYLE}</style>\n<h1>{title}</h1>\n"
        f"{''.join(map(_section, pieces))}</html>\n"
    )


def _sheets(chart: Chart) -> Iterator[Chart]:
    """A chart that is too wide for the paper, in pieces that each repeat the other columns."""
    first, last = chart.signs.start, chart.signs.stop
    across = _ACROSS if first == 1 else _ACROSS * 2 // 3  # a locking table has columns of text too
    for start in range(first, max(last, first + 1), across):
        stop = min(start + across, last)
        rows = [[*row[:first], *row[start:stop], *row[last:]] for row in chart.rows]
        yield chart._replace(rows=rows, signs=range(first, first + stop - start))


def _section(chart: Chart) -> str:
    head = "".join(
        f'<th scope="col" class="sign upright"><span>{escape(cell)}</span></th>'
        if column in chart.signs
        else f'<th scope="col">{escape(cell)}</th>'
        for column, cell in enumerate(chart.rows[0])
    )
    signs = [column in chart.signs for column in range(1, len(chart.rows[0]))]
    body = "".join(
        f'<tr><th scope="row">{escape(row[0])}</th>' + "".join(map(_cell, row[1:], signs)) + "</tr>\n"
        for row in chart.rows[1:]
    )
    return (
        f"<section>\n<h2>{escape(chart.title)}</h2>\n<table>\n<thead><tr>{head}</tr></thead>\n"
        f"<tbody>\n{body}</tbody>\n</table>\n<p>{escape(chart.legend)}</p>\n</section>\n"
    )


@lru_cache(64)
def _cell(text: str, sign: bool) -> str:
    if not sign:
        return f"<td>{escape(text)}</td>"
    return f'<td class="sign{" apart" * (text == APART)}">{text.replace("-", "&minus;")}</td>'
