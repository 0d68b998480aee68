"""From the plan and the signals of a station file to all the rest."""

from collections.abc import Iterator
from typing import NamedTuple

from blockwerk.apparatus.signal import Signal
from blockwerk.derivation.exclusions import Exclusions
from blockwerk.derivation.fitting import NO_NAMES, Fitting, Names
from blockwerk.derivation.levers import NO_LEVERS, LeverLocking
from blockwerk.derivation.lines import Line, Lines
from blockwerk.derivation.releases import Releases
from blockwerk.derivation.rows import Report, Row, is_pattern, named
from blockwerk.derivation.sheet import Data, Sheet, Slot, filled, one_or_list
from blockwerk.derivation.suggestion import suggest_signals
from blockwerk.derivation.survey import Survey, box_of
from blockwerk.logic.text import phrase
from blockwerk.reading.limits import ROUTES
from blockwerk.reading.problems import InputError, Problem
from blockwerk.trackplan.ways import TooManyWaysError, contrary

# The keys that list routes, by kind of entry. An entry goes when one that it needs is left empty.
_NEEDED = {"table": ["routes"], "together": ["routes", "with"]}
_NEEDED |= {kind: ["routes"] for kind in ("route-lock", "repetition-lock", "bypass")}
_OPTIONAL = {kind: ["excludes", "follows"] for kind in ("route", "table")} | {
    "distant": ["routes", "through"]
}
_ORDER = (
    "label",
    "signal",
    "aspect",
    "lever",
    "signal_lever",
    "from",
    "to",
    "points",
    "shunting",
    "locks",
    "excludes",
)


class Derived(NamedTuple):
    rows: list[Row]
    lines: list[Line]
    report: Report


def derive(
    survey: Survey, levers: LeverLocking = NO_LEVERS, suggesting: bool = True, former: Names = NO_NAMES
) -> Derived:
    """Changes the survey's sheet."""
    sheet, report = survey.sheet, Report()
    before: Data = filled(sheet.data)
    if not survey.tracks.stretches:
        raise InputError(Problem(sheet.path, None, "has no [tracks]: `blockwerk edit` lets you draw them"))
    if suggesting and not any(isinstance(part, Signal) for part in survey.parts.values()):
        suggest_signals(survey, report)
        survey = Survey(sheet)
    fitting = Fitting(survey, report, former)
    rows = _fitted(fitting, adding=True)
    _forget_missing_routes(sheet, rows, report)
    releases = Releases(survey, rows, report)
    releases.make_electric()
    fitting.give_levers()
    lines = Lines(survey, rows, report)
    lines.guard()
    for row in rows:
        row.holds |= {at for at in levers.bolted.get(row.name, ()) if contrary(at) not in row.holds}
    exclusions = Exclusions(survey, rows, report)
    exclusions.close_flanks()
    exclusions.exclude(lines.parted() | levers.apart)
    releases.ask_for_clear_track()
    releases.drop_signals()
    releases.lock_routes()
    added = [row for row in rows if row.new]
    for row in added:
        values = row.slot.values
        for key in [key for key in dict.fromkeys([*_ORDER, *values]) if key in values]:
            values[key] = values.pop(key)
    text = phrase("new route {}, from {} past {} to {}")
    report.changes[:0] = (text.fill(row.name, *map(row.string, ("from", "signal", "to"))) for row in added)
    sheet.drop_empty(before)
    return Derived(rows, lines.lines, report)


def as_written(survey: Survey) -> Derived:
    """The routes that the file has, on its plan. Nothing is changed."""
    report = Report()
    rows = _fitted(Fitting(survey, report), adding=False)
    return Derived(rows, Lines(survey, rows, report).lines, report)


def _fitted(fitting: Fitting, adding: bool) -> list[Row]:
    try:
        return fitting.fit(adding)
    except TooManyWaysError:
        message = f"its tracks have more ways from signal to signal than the limit of {ROUTES}"
        raise InputError(Problem(fitting.survey.sheet.path, None, message)) from None


def _forget_missing_routes(sheet: Sheet, rows: list[Row], report: Report) -> None:
    """A pattern is spelt out if it has come to match a route of another box, where only its own may stand."""
    names = {row.name: row.box for row in rows}
    for slot, key, needed in _route_lists(sheet):
        listed = slot.strings(key)
        left = [word for word in listed if word in names or (is_pattern(word) and named([word], names))]
        box = slot.box or box_of(slot.string("field"))
        if key in ("routes", "with") and "sections" not in slot and box and any(map(is_pattern, left)):
            own = [name for name in named(left, names) if names[name] == box]
            left = left if own == named(left, names) else own
        if left != listed:
            report.put(slot, key, one_or_list(left), slot.name or slot.string("field") or f"box.{slot.box}")
            if needed and not left:
                slot.remove()


def _route_lists(sheet: Sheet) -> Iterator[tuple[Slot, str, bool]]:
    for keys in (_OPTIONAL, _NEEDED):
        for kind, listing in keys.items():
            yield from ((slot, key, keys is _NEEDED) for slot in sheet.slots(kind) for key in listing)
    yield from ((block.inner(end), "routes", False) for block in sheet.blocks() for end in ("from", "to"))
