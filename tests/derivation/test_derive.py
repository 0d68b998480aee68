import tomllib

import pytest

from benchmarks.large_station import plan
from blockwerk.catalog import load
from blockwerk.cli import main
from blockwerk.cli.check import station_warnings
from blockwerk.derivation.survey import signed

LOOP = """
[box.cabin]
points."W{1,2}" = {}  # two of them
signal."signal-{A,B,C,F}" = {}
contact."K-{west,east}" = {}

# The plan.
[tracks]
places = { west = 500, east = 500, "track-{1,2}" = 300 }
runs = [
    "west signal-A> K-west <signal-B W1+ track-1 W2+ signal-C> K-east <signal-F east",  # main
    "W1- track-2 W2-",
]
"""


def station(runs, places, **more):
    apparatus = {
        "points": "W",
        "signal": "signal-",
        "shunting-signal": "shunt-",
        "contact": "K",
        "derailer": "D",
    }
    words = dict.fromkeys(word.strip("<>+-") for run in runs for word in run.split())
    lines = [f"{kind}.{w} = {{}}" for kind, start in apparatus.items() for w in words if w.startswith(start)]
    lengths = ", ".join(f"{name} = 300" for name in places.split())
    keys = (f"{key} = {value}" for key, value in more.items())
    return "\n".join(
        ["[box.cabin]", *lines, "[tracks]", f"places = {{ {lengths} }}", f"runs = {runs}", *keys]
    )


def table(path):
    """Each route with its ends and all the points that it holds. `check` must have nothing to say."""
    installation = load(path)
    assert station_warnings(installation) == []
    return {
        name: (route.way[0].name, route.way[-1].name, *sorted(signed(route.box, at) for at in route.lies))
        for name, route in installation.routes.items()
    }


def excluded(path):
    return {" ".join(sorted((name, o))) for name, route in load(path).routes.items() for o in route.excludes}


def test_a_passing_loop_with_group_exit_signals(derived):
    text, said = derived(LOOP)
    assert table(derived.path) == {
        "a-1": ("west", "track-1", "W1+"),
        "a-2": ("west", "track-2", "W1-"),
        "b-1": ("track-1", "west", "W1+"),
        "b-2": ("track-2", "west", "W1-"),
        "c-1": ("track-1", "east", "W2+"),
        "c-2": ("track-2", "east", "W2-"),
        "f-1": ("east", "track-1", "W2+"),
        "f-2": ("east", "track-2", "W2-"),
    }
    same_signal = {f"{signal}-1 {signal}-2" for signal in "abcf"}
    opposed = {f"{a}-{n} {b}-{n}" for a, b in ("ab", "af", "cf") for n in "12"}
    assert excluded(derived.path) == same_signal | opposed
    box = tomllib.loads(text)["box"]["cabin"]
    assert [name for name, route in box["route"].items() if route.get("aspect")] == [
        "a-2",
        "b-2",
        "c-2",
        "f-2",
    ]
    assert {name: signal.get("falls_at") for name, signal in box["signal"].items()} == {
        "signal-A": "K-west",
        "signal-B": "K-west",
        "signal-C": "K-east",
        "signal-F": "K-east",
    }
    assert box["route-lock"] == {
        "lock-K-west": {"routes": ["b-1", "b-2"], "released": "K-west passed"},
        "lock-K-east": {"routes": ["c-1", "c-2"], "released": "K-east passed"},
    }
    assert "# The plan.\n[tracks]" in text
    assert "new route a-2, from west past signal-A to track-2" in said
    again, said = derived()
    assert again == text
    assert "nothing to change" in said


def test_a_changed_plan_keeps_names_labels_and_comments(derived):
    text, _ = derived(LOOP)
    text = text.replace("a-2 = { ", '# Slowly!\nloop = { label = "Into the loop", ').replace(
        '"a-2"', '"loop"'
    )
    text = text.replace('"W1- track-2 W2-"', '"W1- W3+ goods W2-", "W3- siding |"')
    text = text.replace('"track-{1,2}" = 300', "track-1 = 300, goods = 300, siding = 90")
    text, said = derived(text.replace("W{1,2}", "W{1..3}"))
    routes = table(derived.path)
    assert routes["loop"] == ("west", "goods", "W1-", "W3+")
    assert routes["a-siding"] == ("west", "siding", "W1-", "W3-")
    assert routes["c-2"] == ("goods", "east", "W2-")
    assert '# Slowly!\nloop = { label = "Into the loop", ' in text
    assert all(comment in text for comment in ("# two of them", "# main", "# The plan.\n[tracks]"))
    assert 'loop now has to = "goods"' in said


def test_routes_of_a_lifted_track_go_with_all_that_names_them(derived):
    text, _ = derived(LOOP)
    text = text.replace('    "W1- track-2 W2-",\n', "").replace(" W1+ track-1 W2+", " track-1")
    text, said = derived(text.replace('points."W{1,2}" = {}', ""))
    assert table(derived.path) == {
        "a-1": ("west", "track-1"),
        "b-1": ("track-1", "west"),
        "c-1": ("track-1", "east"),
        "f-1": ("east", "track-1"),
    }
    assert 'removed, since the tracks have no such way: a-2 = { signal = "signal-A"' in said


@pytest.mark.parametrize("template", ["passing-loop", "double-track", "block-post", "oval"])
def test_a_template_that_has_every_route_is_left_alone(template, tmp_path, derived):
    assert main(["new", str(tmp_path), "--template", template]) == 0
    before = derived.path.read_text()
    assert derived()[0] == before


def test_a_family_and_a_table_row_follow_the_plan(tmp_path, derived):
    main(["new", str(tmp_path), "--template", "passing-loop"])
    text = derived.path.read_text().replace('"W1- track-2 W2-"', '"W1- track-2 |", "W2- |"')
    text, _ = derived(text)
    assert set(table(derived.path)) == {"a-1", "a-2", "b-1", "b-2", "c-1", "f-1"}
    assert 'label = { en = "To the east from track 1", de = "Ausfahrt nach Osten aus Gleis 1", fr = ' in text
    assert "# Exclusions hold both ways." in text


def test_a_signal_on_the_way_divides_a_route(derived):
    derived(station(["a signal-A> b c"], "a b c"))
    text = (
        derived.path.read_text()
        .replace("b c", "b signal-B> c")
        .replace("[box.cabin]", "[box.cabin]\nsignal.signal-B = {}")
    )
    derived(text)
    assert table(derived.path) == {"a-c": ("a", "b"), "b-c": ("b", "c")}


def test_a_diamond_makes_an_exclusion(derived):
    derived(station(["a signal-A> X b", "c signal-C> X d"], "a b c d", diamonds='"X"'))
    assert excluded(derived.path) == {"a-b c-d"}


def test_a_double_slip_and_three_way_points(derived):
    runs = ["a signal-A> S b", "c signal-C> S W3+ W4+ d", "W3- e |", "W4- f |"]
    text = station(runs, "a b c d e f", double_slips='{ S = "W1 W2" }')
    derived(text.replace("[tracks]", "points.W1 = {}\npoints.W2 = {}\n[tracks]"))
    routes = table(derived.path)
    assert len(routes) == 8
    assert routes["a-f"] == ("a", "f", "W1+", "W2-", "W3+", "W4-")
    assert routes["c-b"] == ("c", "b", "W1-", "W2+")


def test_a_reversing_loop_needs_its_signals(derived):
    runs = ["| main signal-A> W1+ <signal-B loop", "W1- <signal-C loop"]
    derived(station(runs, "main loop"))
    assert table(derived.path) == {
        "a-loop": ("main", "loop", "W1+"),
        "a-loop-2": ("main", "loop", "W1-"),
        "b-main": ("loop", "main", "W1+"),
        "c-main": ("loop", "main", "W1-"),
    }
    _, said = derived(station([runs[0], "W1- loop"], "main loop"))
    assert "loop needs a signal: beyond it, W1 lie against a train" in said
    assert table(derived.path)["a-loop"] == ("main", "loop", "W1-")


def test_a_crossover_closes_the_flank_and_costs_no_parallel_move(derived):
    derived(station(["a signal-A> W1+ b", "c W2+ d", "W1- W2-"], "a b c d"))
    assert table(derived.path)["a-b"] == ("a", "b", "W1+", "W2+")


def test_a_flank_stays_open_where_closing_it_would_cost_a_move(derived):
    # W3 can turn the siding away from one main line only by turning it towards the other.
    runs = ["a signal-A> W1+ b", "c signal-C> W2+ d", "siding W3+ W1-", "W3- W2-"]
    text, _ = derived(station(runs, "a b c d siding"))
    assert table(derived.path) == {"a-b": ("a", "b", "W1+", "W3-"), "c-d": ("c", "d", "W2+")}
    assert tomllib.loads(text)["box"]["cabin"]["route"]["c-d"]["open_flanks"] == "W3"


def test_derailers_protect_and_shunting_signals_get_routes(derived):
    runs = ["a signal-A> W1+ W2+ b", "siding D1 W1-", "yard shunt-1> W2-"]
    text, _ = derived(station(runs, "a b siding yard"))
    assert table(derived.path)["shunt-1-b"] == ("yard", "b", "W2-")
    assert tomllib.loads(text)["box"]["cabin"]["route"]["a-b"]["shunting"] == "D1"


def test_barriers_are_held_closed(derived):
    text = station(["a signal-A> road b"], "a b", level_crossings='{ road = "gates reversed" }')
    text, _ = derived(text.replace("[tracks]", "lever.gates = {}\n[tracks]"))
    assert 'locks = "gates reversed"' in text


def test_a_fiddle_yard_takes_trains_from_both_sides(derived):
    derived(station(["yard <signal-B a signal-A> yard"], "a", fiddle_yards='"yard"'))
    assert table(derived.path) == {"a-yard": ("a", "yard"), "b-yard": ("a", "yard")}
    assert excluded(derived.path) == set()


def test_a_main_line_runs_straight_over_hand_points(derived):
    derived(station(["a signal-A> H1+ b H2+ c", "H1- goods H2-"], "a b c goods", hand_points='"H1 H2"'))
    assert [stretch.name for stretch in load(derived.path).routes["a-c"].way][3] == "b"


def test_a_signal_at_a_buffer_stop_needs_no_route(derived):
    derived(station(["a signal-A> b signal-Z> |"], "a b"))
    assert table(derived.path) == {"a-b": ("a", "b")}


def test_a_single_line_between_two_boxes_gets_its_block(derived):
    text, said = derived("""
[box.west]
signal."signal-{A,B}" = {}
contact.K-west = {}
[box.east]
signal."signal-{C,D}" = {}
contact.K-east = {}
[tracks]
places = { here = 200, single = 900, there = 200 }
runs = ["here signal-A> K-west <signal-B single signal-C> K-east <signal-D there"]
""")
    first, second, permission = tomllib.loads(text)["block"]
    assert first == {
        "type": "line",
        "from": {"field": "west.start-east", "routes": "a-single"},
        "to": {"field": "east.end-west", "routes": "c-there", "contact": "K-east"},
    }
    assert second["to"] == {"field": "west.end-east", "routes": "b-here", "contact": "K-west"}
    assert permission["from"] == {"field": "west.permission-east", "start": "start-east"}
    assert excluded(derived.path) == {"a-single b-here", "c-there d-single"}
    assert "a new permission block" in said
    assert derived()[0] == text


def test_a_block_that_is_only_declared_is_completed(derived):
    text = """
[[block]]
type = "line"
from = { field = "west.out" }
to = { field = "east.in" }
[box.west.signal.signal-A]
[box.east]
signal.signal-B = {}
contact.K = {}
[tracks]
places = { a = 200, b = 900, c = 200 }
runs = ["a signal-A> b signal-B> K c"]
"""
    assert 'to = { field = "east.in", routes = "b-c", contact = "K" }' in derived(text)[0]
    _, said = derived(text.replace("B> K", "B>"), status=2)
    assert "the block from west needs a contact just beyond signal-B" in said


def test_signals_are_suggested_for_a_plan_with_none(derived):
    text, said = derived(station(["round W1+ one W2+ round", "W1- two W2-"], "round one two"))
    assert tomllib.loads(text)["tracks"]["runs"] == [
        "round signal-A> W1+ <signal-B one signal-C> W2+ <signal-D round",
        "W1- <signal-E two signal-F> W2-",
    ]
    assert len(table(derived.path)) == 8
    assert "signal-A is suggested, for trains that leave round" in said


def test_point_motors_and_sections_make_electric_routes(derived):
    text, _ = derived(plan(electric=True))
    box = tomllib.loads(text)["box"]["cabin"]
    assert len(table(derived.path)) == 160
    assert box["route"]["wl1-1"]["released_in"] == "track-1"
    assert box["table"] == [{"routes": "*", "emergency": "emergency"}]
    assert box["key"] == {"emergency": {"sealed": True}}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (station(["a signal-A b"], "a b"), "signal-A faces no way: write signal-A> or <signal-A"),
        (station(["a signal-A> x"], "a b"), "station.toml:7: unknown piece of track 'x'"),
        ("[box.cabin]", "has no [tracks]"),
        (
            station(["a signal-A> W1+ b", "W1- c"], "a b c").replace("W1 = {}", "W1.motor = true"),
            "need a section",
        ),
    ],
)
def test_what_cannot_be_derived_is_said_and_nothing_is_written(derived, text, words):
    after, said = derived(text, status=2)
    assert after.endswith(text)
    assert words in said


def test_a_dry_run_writes_nothing(derived):
    text, said = derived(LOOP, "--dry-run")
    assert text.endswith(LOOP)
    assert '\n+a-1 = { signal = "signal-A"' in said


def test_routes_follow_a_signal_into_another_box_and_under_another_name(derived):
    text, _ = derived(station(["a signal-A> K b signal-B> c"], "a b c"))
    text = text.replace("signal-B", "home").replace("[tracks]", "[box.post]\ncontact.K = {}\n[tracks]")
    text, _ = derived(text.replace("contact.K = {}\n", "", 1))
    assert table(derived.path) == {"a-b": ("a", "b"), "b-c": ("b", "c")}
    assert 'signal_lever = "lever-home"' in text
    assert "falls_at" not in text


def test_new_points_that_make_a_second_way_are_listed(derived):
    text, _ = derived(station(["a signal-A> yard"], "a", fiddle_yards='"yard"'))
    derived(
        text.replace("> yard", "> W1+ yard', 'W1- yard").replace("[box.cabin]", "[box.cabin]\npoints.W1 = {}")
    )
    assert table(derived.path) == {"a-yard": ("a", "yard", "W1+"), "a-yard-2": ("a", "yard", "W1-")}


def test_a_ring_of_one_section_gets_no_route(derived):
    text = station(["ring signal-A> ring"], "a").replace("[tracks]", "section.ring = {}\n[tracks]")
    assert "the ring needs another signal" in derived(text, status=2)[1]
