import json
import math
import random
from itertools import combinations, pairwise
from xml.etree import ElementTree

import pytest

from blockwerk.catalog import load, shipped_names
from blockwerk.panel.description import describe
from blockwerk.panel.diagram import as_svg, draw
from blockwerk.panel.diagram.layout import lay_out
from blockwerk.reading.problems import InputError
from blockwerk.trackplan.graph import End, Stretch, Tracks
from conftest import shipped

OVAL = """
box.c.points."W{1,2}" = {}
box.c.signal."signal-{A,B}" = {}
box.c.route.a = { signal = "signal-A", from = "curve", to = "main" }
box.c.route.b = { signal = "signal-B", from = "loop", to = "curve" }
[tracks]
places = { main = 400, loop = 400, curve = 100 }
runs = ["curve signal-A> W1+ main W2+ curve", "W1- loop signal-B> W2-"]
"""
LOOP = """
box.c.points.W1 = {}
box.c.signal."signal-{A,B}" = {}
box.c.route.in = { signal = "signal-A", from = "main", to = "loop", points = "W1+" }
box.c.route.out = { signal = "signal-B", from = "loop", to = "main", points = "W1-" }
box.c.route.back = { from = "loop", to = "main", points = "W1+" }
[tracks]
places = { main = 900, loop = 600 }
runs = ["| main signal-A W1+ loop", "W1- signal-B loop"]
"""
TRIANGLE = """
box.c.points."W{1..3}" = {}
[tracks]
places = { "{west,east,branch,base,left,right}" = 200 }
runs = ["west W1+ base W2+ east", "W1- left W3+ branch", "right W2-", "right W3-"]
"""
DOUBLE_OVAL = """
box.c.points."W{1..6}" = {}
[tracks]
places = { "{outer,inner}" = 900, "{one,two,diagonal}" = 300, far = 100 }
runs = ["outer W1+ one W4+ outer", "inner W2+ W5+ two W3+ far W6+ inner",
    "W1- W2-", "W3- W4-", "W5- diagonal", "W6- diagonal"]
"""
TRACKWORK = """
box.c.points."W{1..7}" = {}
[tracks]
places = { "{a,b,c,d,e,f,g,h,i}" = 200 }
diamonds = "X"
double_slips = { D = "W5 W6" }
single_slips = { S = "W7" }
hand_points = "H"
fiddle_yards = "yard"
level_crossings = "road"
runs = ["yard road W1+ W2+ H+ a |", "b W3+ W4+ c D d S e", "W1- X W4-", "W3- X W2-", "H- f", "g D h", "i S"]
"""


@pytest.fixture
def station(tmp_path):
    def write(text):
        (tmp_path / "station.toml").write_text(f'format = 1\nname = "plan"\n{text}')
        return load(tmp_path)

    return write


def joined(tracks, arms):
    """Every joint is drawn, and every way over a piece is one line."""
    for left, left_port, right, right_port in tracks.joints:
        assert arms[left][left_port][-1] == arms[right][right_port][-1]
    for name, own in arms.items():
        assert own.keys() == {passage.entry for passage in tracks.passages[name]}
        assert len({arm[0] for arm in own.values()}) == 1


def crossed(pieces, level=False):
    def side(a, b, c):
        return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])

    steps = [
        (name, *step) for name, p in pieces.items() for arm in p["arms"].values() for step in pairwise(arm)
    ]
    return {
        (one, other)
        for (one, a, b), (other, c, d) in combinations(steps, 2)
        if side(a, b, c) * side(a, b, d) < 0 and side(c, d, a) * side(c, d, b) < 0
        if not level or a[1] == b[1] or c[1] == d[1]
    }


def checked(installation):
    pieces = draw(installation)["pieces"]
    joined(installation.tracks, {name: piece["arms"] for name, piece in pieces.items()})
    assert len({piece["cell"] for piece in pieces.values()}) == len(pieces)
    return pieces


def turning(pieces, passages):
    """How far a train turns on its way, in degrees, and its sharpest corner."""
    line = [
        c
        for name, entry, leaves, *_ in passages
        for c in pieces[name]["arms"][entry][::-1] + pieces[name]["arms"][leaves]
    ]
    bearings = [math.degrees(math.atan2(b[1] - a[1], b[0] - a[0])) for a, b in pairwise(line) if a != b]
    corners = [(b - a + 180) % 360 - 180 for a, b in pairwise(bearings)]
    return round(abs(sum(corners))), max(map(abs, corners))


def heading(piece):
    """The way that the trains run which a signal faces."""
    [port] = piece["faces"]
    return 1 if piece["arms"][port][1][0] < piece["x"] else -1


@pytest.mark.parametrize("name", shipped_names())
def test_no_branch_crosses_a_line_and_every_way_runs_on(name):
    installation = shipped(name)
    pieces = checked(installation)
    assert not crossed(pieces, level=True)
    for route in (route for route in installation.routes.values() if route.passages):
        assert turning(pieces, route.passages)[1] < 90, route.name


def test_biel_has_its_tracks_in_the_order_of_their_numbers():
    pieces = draw(shipped("biel-mett"))["pieces"]
    heights = [pieces[f"track-{n}"]["y"] for n in (1, 2, 3, 6, 7, 8, 9, 10, 11)]
    assert heights == sorted(set(heights))


def test_a_distant_signal_faces_as_its_main_signal_does():
    pieces = {name.partition(".")[2]: p for name, p in draw(shipped("st-margrethen"))["pieces"].items()}
    assert [heading(pieces[name]) for name in ("distant-E", "signal-E", "distant-F", "signal-F")] == [
        1,
        1,
        -1,
        -1,
    ]


@pytest.mark.parametrize(
    "hints",
    ["", "positions = { curve = [5, 0] }", "positions = { curve = [5, 6], W1 = [8, 3], W2 = [2, 3] }"],
)
def test_an_oval_is_an_oval(station, hints):
    installation = station(OVAL + hints)
    pieces = checked(installation)
    way = [installation.tracks.passages["curve"][0]]
    while len(way) < 2 or way[-1].stretch != "curve":
        way.append(installation.tracks.onward(way[-1])[0])
    total, sharpest = turning(pieces, way[:-1])
    assert pieces["main"]["heading"] == pieces["loop"]["heading"] == pieces["c.W1"]["heading"]
    assert total > 345  # all but the corner at which it closes
    assert not crossed(pieces)
    assert sharpest < 15


def test_a_reversing_loop_turns_its_train_and_its_signals(station):
    installation = station(LOOP)
    pieces, routes = checked(installation), installation.routes
    assert turning(pieces, routes["in"].passages + routes["out"].passages[1:])[0] == 180
    assert (heading(pieces["c.signal-A"]), heading(pieces["c.signal-B"])) == (1, -1)
    assert describe(installation)["routes"]["in"]["onward"] == ["out"]


def test_a_triangle_has_its_tip_between_and_below_its_corners(station):
    pieces = checked(station(TRIANGLE))
    west, east, tip = (pieces[f"c.W{n}"] for n in (1, 2, 3))
    assert west["x"] < tip["x"] < east["x"]
    assert west["y"] == east["y"] < tip["y"] < pieces["branch"]["y"]
    assert not crossed(pieces)


def test_one_oval_lies_within_the_other_and_the_reversing_track_within_both(station):
    pieces = checked(station(DOUBLE_OVAL))
    heights = [pieces[name]["y"] for name in ("outer", "inner", "diagonal", "two", "one")]
    assert heights in (sorted(set(heights)), sorted(set(heights), reverse=True))
    assert not crossed(pieces)


def test_two_ovals_are_folded_so_that_their_crossovers_do_not_cross(station):
    places = 'places = { "{a,b,c,d,e}" = 300, stub = 100 }'
    runs = '"W1+ a W3+ b W2+ c W1+", "W1- d W4+ e W5+ stub", "W4- W3-", "W5- W2-"'
    for turn in range(3):
        ring = ["W1+ a", "W3+ b", "W2+ c"]
        ring = " ".join([*ring[turn:], *ring[:turn], ring[turn].split()[0]])
        text = runs.replace("W1+ a W3+ b W2+ c W1+", ring)
        assert not crossed(
            checked(station(f'box.c.points."W{{1..5}}" = {{}}\n[tracks]\n{places}\nruns = [{text}]'))
        )


def test_the_picture_stands_alone_and_shows_each_kind_of_trackwork(station):
    installation = station(TRACKWORK)
    assert not crossed(checked(installation))
    picture = ElementTree.fromstring(as_svg(installation))
    kinds = [element.get("class") for element in picture.iter()]
    wanted = {
        "frog": 1,
        "tongue curve": 3,
        "buffer": 1,
        "road": 1,
        "hidden-yard": 1,
        "hand-lever": 1,
        "bridge": 0,
    }
    assert {kind: kinds.count(kind) for kind in wanted} == wanted
    assert ".frog" in picture[0].text
    assert {"yard", "W4", "X"} <= set(picture.itertext())


def test_tracks_that_cross_without_a_diamond_get_a_bridge(station):
    hints = "positions = { a = [0, 0], b = [4, 2], c = [0, 1], d = [5, 1] }"
    text = f'box.c = {{}}\n[tracks]\nplaces = {{ "{{a,b,c,d}}" = 100 }}\nruns = ["a b", "c d"]\n{hints}'
    assert 'class="bridge"' in as_svg(station(text))


def test_positions_are_obeyed_and_leave_the_locking_alone(station):
    plain = station(OVAL)
    cells = {name: piece["cell"] for name, piece in checked(plain).items()}
    hints = ", ".join(f'"{name}" = [{-column}, {row}]' for name, (column, row) in cells.items())
    mirrored = station(f"{OVAL}positions = {{ {hints} }}")
    pieces, (wide, high) = checked(mirrored), draw(mirrored)["grid"]
    assert {name: (-p["x"] / wide, p["y"] / high) for name, p in pieces.items()} == cells
    assert heading(pieces["c.signal-A"]) == -1
    assert not crossed(pieces)
    assert json.dumps(describe(plain) | {"diagram": 0}) == json.dumps(describe(mirrored) | {"diagram": 0})


def test_a_stale_position_is_a_warning_and_a_malformed_one_an_error(station):
    warnings = station(OVAL + "positions = { gone = [1, 1] }").warnings
    assert any("position of 'gone' is ignored" in warning.message for warning in warnings)
    with pytest.raises(InputError, match="pairs of whole numbers"):
        station(OVAL + "positions = { main = [1] }")


def tangle(dice):
    """Ends joined at random, which no layout could be built from."""
    tracks = Tracks()
    shapes = {
        "place": ["ab"],
        "signal": ["ab"],
        "points": [("toe", "normal"), ("toe", "reversed")],
        "double-slip": ["ab", "cd", "ad", "cb"],
    }
    for n in range(dice.choice((1, 2, 4, 8, 30))):
        kind = dice.choice(list(shapes))
        tracks.lay(Stretch(f"s{n}", dice.randint(1, 900), kind=kind), [(*ends, ()) for ends in shapes[kind]])
    ends = sorted({End(name, each.entry) for name, passages in tracks.passages.items() for each in passages})
    dice.shuffle(ends)
    for n in range(dice.choice((0, 2, 4)), len(ends) - 1, 2):
        tracks.join(ends[n], ends[n + 1])
    share = dice.choice((0, 0, 0.3, 1))
    tracks.positions = {
        name: (dice.randint(0, 5), dice.randint(0, 2)) for name in tracks.stretches if dice.random() < share
    }
    return tracks


def test_any_tangle_is_laid_out_whole_and_always_alike():
    for seed in range(60):
        placed = lay_out(tracks := tangle(random.Random(seed)), {})
        joined(tracks, {name: each.arms for name, each in placed.items()})
        assert seed % 10 or placed == lay_out(tracks, {})
