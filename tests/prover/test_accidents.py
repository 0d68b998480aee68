"""Ordinary mistakes in a station file, each with the accident and the cause that `prove` must tell."""

from pathlib import Path

import pytest

import blockwerk as package
from blockwerk.catalog import load, shipped_folder
from blockwerk.cli import main
from blockwerk_hil.prover.verdict import judge
from blockwerk_hil.reports import trackwork
from command_line import blockwerk as blockwerk

PATIENT = 600
FILES = [*(Path(package.__file__).parent / "templates").glob("*/station.toml")]
FILES.append(shipped_folder() / "stations/starter/station.toml")
STATIONS = {file.parent.name: file.read_text() for file in FILES}
STATIONS |= {
    f"recipe-{p.stem}": text
    for p, text in trackwork.recipes(Path(__file__).parents[2] / trackwork.PAGE).items()
}
JUNCTION = """
format = 1
name = "junction"
[[block]]
type = "line"
from = { field = "west.start", routes = "out-*" }
to = { field = "east.end", routes = "in", contact = "K" }
[box.west]
points.W1 = {}
signal.signal-A = {}
route."out-{1,2}" = { signal = "signal-A", from = "track-{}", to = "open-line" }
[box.east]
contact."{K,K-siding}" = {}
signal.signal-B = { falls_at = "K" }
route.in = { signal = "signal-B", from = "open-line", to = "platform" }
[tracks]
places = { "track-{1,2}" = 200, open-line = 900, "{platform,siding,shed}" = 200 }
runs = ["track-1 W1+ signal-A> open-line signal-B> K platform", "track-2 W1-", "siding K-siding shed"]
"""
STATIONS["junction"] = JUNCTION


def changed(name, *pairs):
    text = STATIONS[name]
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return text


MISTAKES = {
    "route-left-out-of-block": (
        changed("junction", 'routes = "out-*"', 'routes = "out-1"'),
        "from behind at open-line",
        "route 'out-2' is missing from the 'routes' of 'west.start'",
    ),
    "contact-of-another-track": (
        changed("junction", 'contact = "K" }', 'contact = "K-siding" }'),
        "from behind at open-line",
        "'east.end' can be blocked while the train is still on the line",
    ),
    "contact-before-the-signal": (
        changed("junction", "open-line signal-B> K platform", "K open-line signal-B> platform"),
        "from behind at open-line",
        "'east.end' can be blocked",
    ),
    "released-with-no-train": (
        changed("starter", 'contact = "K-end"', 'released = "K-end clear"'),
        "from behind at open-line",
        "'east.end-field' can be blocked",
    ),
    "block-ends-swapped": (
        changed(
            "starter",
            'from = { field = "west.start-field", routes = "departure" }',
            'from = { field = "east.start-field", routes = "arrival" }',
            'to = { field = "east.end-field", routes = "arrival", contact = "K-end" }',
            'to = { field = "west.end-field", routes = "departure", released = "A reversed" }',
        ),
        "from behind at open-line",
        "are its 'from' and 'to' swapped?",
    ),
    "release-contact-before-the-points": (
        changed("terminus", "signal-A K signal-B W1+ platform-1", "signal-A signal-B W1+ K platform-1"),
        "points cabin.W",
        "route lock 'departure-lock' is released before the train has passed",
    ),
    "route-left-out-of-its-lock": (
        changed("terminus", 'routes = "b-*", released', 'routes = "b-1", released'),
        "points cabin.W1 move",
        "route 'b-2' is missing from the 'routes' of 'departure-lock'",
    ),
    "exclusion-forgotten": (
        changed("passing-loop", '["b-{}", "f-*"]', '"b-{}"'),
        "head-on at track-",
        "is missing from the 'excludes' of route",
    ),
    "diamond": (changed("recipe-diamond", ', excludes = "b"', ""), "from the side at X", "'excludes'"),
    "barriers": (
        changed("recipe-level-crossing", ', locks = "gates"', ""),
        "the barriers of road are open",
        "route 'a' does not hold 'road'",
    ),
    "derailer-in-the-way": (
        changed(
            "recipe-level-crossing",
            "lever.gates",
            'derailer.D = { lever = "Gs normal" }\nlever."{gates,Gs}"',
            "road east",
            "road D east",
        ),
        "derailer cabin.D is on",
        "route 'a' does not hold 'D'",
    ),
}


@pytest.mark.parametrize(("text", "accident", "cause"), MISTAKES.values(), ids=MISTAKES)
def test_a_mistake_ends_in_an_accident_on_the_bench(blockwerk, station, text, accident, cause):
    said = blockwerk("prove", station(text), "--seconds", PATIENT, "--out", "unsafe.scenario", status=1)
    assert ": UNSAFE" in said
    last_step = Path("unsafe.scenario").read_text().splitlines()[-1]
    assert (last_step.startswith("expect accident"), accident in last_step) == (True, True), said
    assert cause in said.partition("Most likely cause: ")[2].splitlines()[0]
    blockwerk("test", "unsafe.scenario")


def test_a_signal_into_a_section_must_heed_it_unless_that_is_left_to_sight(station):
    text = changed(
        "junction", 'contact."{K,K-siding}"', 'section.platform = {}\ncontact."{K,K-siding}"', "platform,", ""
    )
    assert judge(load(station(text)), PATIENT).result == "UNSAFE"
    heeded = text.replace('to = "platform"', 'to = "platform", needs = "platform clear"')
    assert judge(load(station(heeded)), PATIENT).result == "proved"
    judgement = judge(load(station(text + 'by_sight = ["platform"]')), PATIENT)
    assert (judgement.result, ("clear", "", ("east.platform",)) in judgement.sight) == ("proved", True)


@pytest.mark.parametrize(
    ("name", "sight"),
    [
        ("starter", {("clear", "east-track"), ("replace", "west.signal-A"), ("lone", "east.K-end")}),
        (
            "double-track",
            {("clear", "to-east"), ("clear", "to-west")}
            | {("lost", f"cabin.{name}") for name in ("track-1", "track-2", "track-3", "T-W2", "T-B")},
        ),
        ("recipe-level-crossing", {("clear", "east"), ("route", "road"), ("replace", "cabin.signal-A")}),
    ],
)
def test_the_signalman_is_told_just_what_no_apparatus_knows(station, name, sight):
    judgement = judge(load(station(STATIONS[name])), PATIENT)
    assert {(each.kind, name) for each in judgement.sight for name in each.names} == sight


def test_a_route_that_ends_short_of_points_with_no_signal_is_named(station):
    text = changed(
        "recipe-triangle", 'from = "west", to = "{}"', 'from = "west", to = "base"', "a-{east,north}", "a"
    )
    assert ("halt", "", ("base",)) in judge(load(station(text)), PATIENT).sight


def test_a_train_that_waits_between_two_signals_is_left_to_sight(station):
    text = changed(
        "recipe-points",
        "<signal-B track-1",
        "signal-B> track-1",
        'from = "track-1", to = "main"',
        'from = "main", to = "track-1"',
        ', excludes = "out-1"',
        "",
    )
    assert "cabin.W1" in [
        name
        for each in judge(load(station(text)), PATIENT).sight
        if each.kind == "clear"
        for name in each.names
    ]


@pytest.mark.parametrize(
    ("text", "status", "last", "told"),
    [
        (
            STATIONS["recipe-crossover"]
            .partition("[tracks]")[0]
            .replace(', from = "west-1", to = "east-{}"', ""),
            0,
            "consistent with its table; tracks unknown",
            "describes no tracks",
        ),
        (
            changed(
                "recipe-level-crossing",
                "lever.gates",
                'signal.signal-Z = {}\nroute.z.signal = "signal-Z"\nlever.gates',
            ),
            1,
            "NOT PROVED",
            "route 'z' has no way",
        ),
        (
            changed("junction", 'contact = "K" }', 'contact = "K", needs = "B reversed" }'),
            1,
            "FAILED",
            "cannot be brought back to normal: ",
        ),
        (
            changed(
                "recipe-level-crossing",
                "lever.gates",
                "sensor.closed = {}\nlever.gates",
                'locks = "gates"',
                'locks = "gates", needs = "closed on"',
            ),
            0,
            "proved",
            "shown",
        ),
        (
            changed(
                "junction",
                'routes = "in", ',
                "",
                'route.in = { signal = "signal-B", from = "open-line", to = "platform" }',
                "",
                'signal.signal-B = { falls_at = "K" }',
                "",
                "signal-B> ",
                "",
            ),
            0,
            "proved",
            "K: once a train is announced",
        ),
    ],
    ids=["no-tracks", "route-off-the-plan", "stuck", "sensor-comes-on", "fiddle-yard"],
)
def test_the_last_line_says_no_more_than_was_shown(capsys, station, text, status, last, told):
    assert main(["prove", str(station(text)), "--seconds", str(PATIENT)]) == status
    said = capsys.readouterr().out
    assert (said.splitlines()[-1].partition(": ")[2].startswith(last), told in said) == (True, True), said
    assert last == "proved" or "proved      no two trains" not in said


def test_an_electric_route_may_cross_its_own_way(station):
    eight = """
format = 1
name = "eight"
[box.cabin]
section."{X,curve,east}" = {}
signal.signal-A = { falls_at = "X" }
route.a = { signal = "signal-A", from = "west", to = "east", released_after = "X" }
[tracks]
places = { west = 300 }
diamonds = ["X"]
runs = ["west signal-A> X curve", "curve X east"]
"""
    assert judge(load(station(eight)), PATIENT).result == "proved"


def test_points_that_a_route_crosses_on_its_way_to_a_far_signal_are_left_to_sight():
    sight = judge(load("schoenbuehl"), PATIENT).sight
    (approach,) = (each for each in sight if each.kind == "approach")
    assert approach.subject == "b-5-6"
    assert {name.rpartition(".")[2] for name in approach.names} == {"W11", "W10b", "W10a", "W9", "track-II"}
