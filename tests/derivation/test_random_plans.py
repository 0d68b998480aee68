"""Whatever is derived is proved, and excludes no more than it must."""

from itertools import combinations
from pathlib import Path

import pytest

from blockwerk.cli.check import station_warnings
from blockwerk.derivation.derive import derive
from blockwerk.derivation.sheet import Sheet, one_or_list
from blockwerk.derivation.source import Source
from blockwerk.derivation.survey import Survey
from blockwerk.station.file import read_document
from blockwerk.trackplan.ways import contrary, lies_of
from blockwerk_hil.prover.verdict import judge
from random_plans import random_plan

PATH = Path("station.toml")


def derived(seed):
    """The sheet of a plan on which every signal leads somewhere: the first from that seed on."""
    while True:
        sheet = Sheet(PATH, Source(PATH, random_plan(seed).encode()).data)
        rows = derive(Survey(sheet)).rows
        signals = {slot.full for kind in ("signal", "shunting-signal") for slot in sheet.slots(kind)}
        if signals == {row.signal for row in rows}:
            return sheet
        seed += 1000


def must_be_apart(tracks, one, other):
    """By their ways alone."""

    def over(route):
        stretches = (tracks.stretches[each.stretch] for each in route.passages[1:])
        return {name for s in stretches if s.kind != "fiddle-yard" for name in (s.name, s.section) if name}

    opposed = not set(lies_of(one.passages)).isdisjoint(map(contrary, lies_of(other.passages)))
    return opposed or one.signals.keys() == other.signals.keys() or bool(over(one) & over(other))


@pytest.mark.parametrize("seed", range(40))
def test_it_is_sound_settled_and_costs_no_parallel_move(seed):
    sheet = derived(seed)
    installation = read_document(sheet.document())
    assert station_warnings(installation) == []
    for one, other in combinations(installation.routes.values(), 2):
        if other.name in one.excludes or not set(one.lies).isdisjoint(map(contrary, other.lies)):
            assert must_be_apart(installation.tracks, one, other), (one.name, other.name)
    again = Sheet(PATH, sheet.data)
    assert derive(Survey(again)).report.changes == []
    assert again.data == sheet.data


@pytest.mark.parametrize("seed", range(10))
def test_it_is_proved(seed):
    assert judge(read_document(derived(seed).document()), 60).result == "proved"


@pytest.mark.parametrize("seed", [0, 3])
def test_each_exclusion_is_needed(seed):
    data = derived(seed).data
    pairs = [
        (n, other)
        for n, slot in enumerate(Sheet(PATH, data).slots("route"))
        for other in slot.strings("excludes")
    ]
    assert pairs
    for number, other in pairs:
        sheet = Sheet(PATH, data)
        route = sheet.slots("route")[number]
        route.put("excludes", one_or_list(name for name in route.strings("excludes") if name != other))
        assert judge(read_document(sheet.document()), 60).result == "UNSAFE", (route.name, other)
