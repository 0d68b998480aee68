"""Suggests signals for a plan that has none: one wherever a track leads onto points or a crossing."""

from collections.abc import Iterator
from itertools import count, product
from string import ascii_uppercase

from blockwerk.derivation.rows import Report
from blockwerk.derivation.survey import Survey, box_of
from blockwerk.logic.text import phrase
from blockwerk.station.entries.levers import signed_words
from blockwerk.station.tracks.runs import BUFFER
from blockwerk.trackplan.graph import BERTHS, JUNCTIONS, End, Stretch, Tracks


def _next_to(tracks: Tracks, end: End) -> Stretch | None:
    """The first track or junction beyond an end."""
    while beyond := tracks.beyond.get(end):
        if (stretch := tracks.stretches[beyond.stretch]).kind in (*BERTHS, *JUNCTIONS):
            return stretch
        end = End(stretch.name, tracks.entering(beyond)[0].exit)
    return None


def wanted_signals(survey: Survey) -> dict[End, tuple[str, str]]:
    """The end of a track at which each would stand, with its box and name."""
    tracks, boxes = survey.tracks, survey.sheet.boxes
    exits = {
        end: beyond
        for end in tracks.beyond
        if tracks.stretches[end.stretch].kind in BERTHS and (beyond := _next_to(tracks, end))
    }
    # Plain line has nothing to guard but the next track.
    guarded = {end: beyond for end, beyond in exits.items() if beyond.kind in JUNCTIONS} or exits
    taken = {name.rpartition(".")[2] for name in (*survey.parts, *tracks.stretches)}
    names = (f"signal-{each}" for each in letters() if taken.isdisjoint((each, f"signal-{each}")))
    return {end: (box_of(at.points) if at.points else boxes[0], next(names)) for end, at in guarded.items()}


def letters() -> Iterator[str]:
    return ("".join(each) for size in count(1) for each in product(ascii_uppercase, repeat=size))


def suggest_signals(survey: Survey, report: Report) -> None:
    sheet, wanted = survey.sheet, wanted_signals(survey)
    table, joints, runs = sheet.top.inner("tracks"), iter(survey.tracks.joints), list[str]()
    for run in table.strings("runs"):
        first, *rest = signed_words(run)
        words = [first]
        for word in rest:
            if BUFFER not in (words[-1], word):
                joint = next(joints)
                for end, mark in ((End(*joint[:2]), "{}>"), (End(*joint[2:]), "<{}")):
                    words += [mark.format(wanted[end][1])] if end in wanted else []
            words.append(word)
        runs.append(" ".join(words))
    table.put("runs", runs)
    for end, (box, name) in wanted.items():
        sheet.add(box, "signal", name)
        text = phrase("{} is suggested, for trains that leave {}")
        report.changes.append(text.fill(name, end.stretch.rpartition(".")[2]))
