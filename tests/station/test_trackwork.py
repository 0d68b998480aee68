"""The manual's recipes, and what becomes of them with one thing changed."""

from pathlib import Path

import pytest

from blockwerk_hil import Bench
from blockwerk_hil.reports import trackwork
from command_line import blockwerk as blockwerk

PICTURES = trackwork.recipes(Path(__file__).parents[2] / trackwork.PAGE)
RECIPES = {path.stem: text for path, text in PICTURES.items()}


def changed(recipe, old, new):
    assert old in RECIPES[recipe]
    return RECIPES[recipe].replace(old, new)


@pytest.mark.parametrize("picture", PICTURES, ids=lambda path: path.stem)
def test_a_recipe_checks_clean_is_proved_and_has_its_picture(blockwerk, station, picture):
    file = station(PICTURES[picture])
    blockwerk("check", "--strict", file)
    assert "recipe: proved" in blockwerk("prove", file)
    assert picture.read_text() == trackwork.picture(PICTURES[picture]), "run `make docs`"


@pytest.mark.parametrize(
    ("recipe", "route", "held"),
    [
        ("crossover", "to-2", {"W1-2 reversed"}),
        ("three-way", "to-1", {"W1a reversed"}),
        ("three-way", "to-3", {"W1a normal", "W1b reversed"}),
        ("oval", "in-2", {"W1 reversed"}),
        ("oval", "out-2", {"W2 reversed"}),
        ("reversing-loop", "out", {"W1 reversed"}),
        ("triangle", "c-east", {"W3 reversed", "W2 reversed"}),
        ("double-slip", "a-1", {"W1 normal", "W2 reversed"}),
        ("double-slip", "b-1", {"W1 reversed", "W2 reversed"}),
        ("double-slip", "b-2", {"W1 reversed", "W2 normal"}),
        ("single-slip", "a-1", {"W1 reversed"}),
        ("single-slip", "b", {"W1 normal"}),
        ("overlap", "in", {"W1 normal"}),
        ("shunting", "shunt", {"W1 reversed"}),
    ],
)
def test_a_route_holds_the_points_of_its_way(station, recipe, route, held):
    with Bench(station(RECIPES[recipe])) as bench:
        bench.do(f"set {route}")
        for points, side in map(str.split, held):
            bench.do(f"expect {points} {side}\nrefuse {'pull' if side == 'normal' else 'restore'} {points}")


def test_a_train_comes_out_of_a_reversing_loop_the_other_way_round(station):
    with Bench(station(RECIPES["reversing-loop"])) as bench:
        bench.do("set in\nsend T1 past signal-A\nfinish in\nset out\nsend T1 past signal-B")
        assert [train.name for train in bench.trains.on("main")] == ["T1"]


def test_the_points_choose_the_route_of_a_lever_and_its_bolt_holds_them_either_way(station):
    with Bench(station(RECIPES["one-lever"])) as bench:
        bench.do(
            "refuse pull 8\npull 6\nrefuse pull 7\npull 8\nexpect signal-8 proceed\nrestore 8\nrestore 6"
        )
        bench.do("pull 7\npull 6\nrefuse restore 7\npull 8\nsend T1 past signal-8")
        assert [train.name for train in bench.trains.on("bay")] == ["T1"]


@pytest.mark.parametrize(
    ("text", "status", "words"),
    [
        (changed("flank", ', points = "W2+"', ""), 0, "the flank of route 'a' is open at W1"),
        (changed("flank", 'points = "W2+"', 'open_flanks = "W2"'), 0, "no mistakes found\n"),
        (changed("points", "points.W1 = {}", "points.W1 = {}\ncontact.K = {}"), 0, "'K'"),
        (changed("points", "signal-A>", "<signal-A"), 0, "faces the other way"),
        (changed("points", ', from = "track-1", to = "main"', ""), 0, "route 'out-1' has no way"),
        (changed("points", "W1+", "W1+>"), 2, "W1"),
        (changed("diamond", 'diamonds = ["X"]', "").replace("300 }", "300, X = 20 }"), 2, 'diamonds = ["X"]'),
        (
            changed("reversing-loop", 'loop", "W1- <signal-B loop', "loop signal-B> W1-").replace(
                'to = "main"', 'to = "main", points = "W1-"'
            ),
            2,
            "reversing loop",
        ),
        (
            changed("one-lever", '"7 either"', '["7 normal", "7 reversed"]').replace(', locks = "6"', ""),
            0,
            "7 either",
        ),
        (changed("single-slip", '{ S = "W1" }', '["S"]'), 2, "name the one or two points"),
        (changed("crossover", 'to = "east-{}"', 'to = "east-{}", excludes = []'), 0, "no mistakes found\n"),
    ],
    ids=[
        "open-flank",
        "flank-meant",
        "contact-nowhere",
        "signal-backwards",
        "no-way",
        "mark-on-points",
        "diamond-undeclared",
        "ring",
        "both-ways",
        "slip-without-points",
        "empty-list",
    ],
)
def test_check_says_what_the_plan_does_not_bear_out(blockwerk, station, text, status, words):
    assert words in blockwerk("check", station(text), status=status)
