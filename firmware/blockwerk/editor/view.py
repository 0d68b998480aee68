"""What the browser is told of a station: its drawing, its locking table and its mistakes."""

import re
from itertools import chain, islice

from blockwerk.apparatus.signal import Signal
from blockwerk.derivation.rows import Row, is_pattern, matches, named
from blockwerk.derivation.sheet import Sheet, Slot
from blockwerk.editor.declarations import short
from blockwerk.editor.session import Station
from blockwerk.logic.messages import speaking
from blockwerk.logic.text import LANGUAGES, Text
from blockwerk.panel.topics import Message
from blockwerk.reading.limits import PROBLEMS
from blockwerk.reading.locate import KeyPath
from blockwerk.reading.problems import InputError
from blockwerk.station.entries.routes import RELEASES
from blockwerk.station.file import read_document
from blockwerk.station.tracks.flanks import open_flanks
from blockwerk.trackplan.graph import End


def describe(station: Station) -> Message:
    survey, (rows, lines, report) = station.survey, station.locking
    tracks, locks = survey.tracks, station.sheet.slots("route-lock")
    excluded: dict[str, dict[str, None]] = {row.name: {} for row in rows}
    for row in rows:
        words = row.strings("excludes")
        for other in named(words, excluded) if any(map(is_pattern, words)) else words:
            if other in excluded and other != row.name:
                excluded[row.name][other] = excluded[other][row.name] = None
    ends = {End(name, passage.entry) for name, each in tracks.passages.items() for passage in each}
    held = [(lock, lock.strings("routes")) for lock in locks]
    return {
        "name": station.sheet.top.string("name"),
        "follows": station.draft.follows,
        "diagram": station.diagram,
        "loose": sorted({end.stretch for end in ends if end not in tracks.beyond}),
        "boxes": station.sheet.boxes,
        "signalled": any(isinstance(part, Signal) for part in survey.parts.values()),
        "routes": [_route(row, list(excluded[row.name]), held) for row in rows],
        "blocks": [{"at": line.last.stretch, "boxes": line.boxes} for line in lines if line.block],
        "doubts": [_mistake(doubt.at, doubt.text) for doubt in report.doubts],
    }


def _route(row: Row, excluded: list[str], locks: list[tuple[Slot, list[str]]]) -> Message:
    over = {lie.part for passage in row.passages for lie in passage.lies}
    lies = [lie for passage in row.passages for lie in passage.lies if lie in row.holds]
    points = [short(lie.part) + "+-"[min(lie.states) != "normal"] for lie in dict.fromkeys(lies)]
    beside = [
        word for word in row.strings("points") if {f"{row.box}.{word[:-1]}", word[:-1]}.isdisjoint(over)
    ]
    releases = [row.string(key) for key in RELEASES]
    releases += (
        lock.string("released").removesuffix(" passed") for lock, each in locks if matches(row.name, each)
    )
    return {
        "name": row.name,
        "signal": row.string("signal").removeprefix("signal-"),
        "aspect": row.string("aspect") or "1" * bool(row.signal),
        "from": row.string("from"),
        "to": row.string("to"),
        "points": points,
        "flank": [*beside, *row.strings("shunting")],
        "excludes": excluded,
        "release": list(filter(None, releases)),
        "passages": [passage[:3] for passage in row.passages],
    }


def _mistake(at: str, text: Text, grave: bool = False) -> Message:
    return {"at": at, "text": text.by_language(), "grave": grave}


def mistakes(station: Station) -> list[Message]:
    """What `check` would say of the station file. That takes longer than the rest."""
    sheet = Sheet(station.sheet.path, station.sheet.data)
    try:
        installation = read_document(sheet.document())
    except InputError as error:
        found = [(problem.message, True) for problem in error.problems]
    else:
        for caution in installation.warnings[:PROBLEMS]:
            caution.line()  # which notes its place
        flanks = (flank.words(installation) for flank in open_flanks(installation))
        warnings = chain((caution.message for caution in installation.warnings), flanks)
        found = [(words, False) for words in islice(warnings, PROBLEMS)]
    return [
        _mistake(_piece(station, words, sheet.places.get(words, ())), _in_all(words), grave)
        for words, grave in found
    ]


def _in_all(message: str) -> Text:
    return Text(*(speaking(language)(message) for language in LANGUAGES))


def _piece(station: Station, words: str, path: KeyPath) -> str:
    """The first piece that a message names, or else the one that its entry is about."""
    survey, signals = station.survey, {row.name: row.signal for row in station.locking.rows}
    words = words.partition("; did you mean")[0]
    box = str(path[1]) if path[:1] == ("box",) and path[1:] else ""
    names = [
        *re.findall(r"open at ([\w-]+)", words),
        *re.findall(r"'([\w.-]+)'", words),
        *map(str, path[3:4]),
    ]
    pieces = chain((survey.stretch(box, name) for name in names), (signals.get(name, "") for name in names))
    return next((name for name in pieces if name in survey.tracks.stretches), "")
