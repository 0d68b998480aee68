from itertools import combinations

import pytest

from blockwerk.catalog import load, shipped_names
from blockwerk.panel.diagram import draw
from conftest import shipped

OVAL = """
format = 1
name = "oval"
box.cabin.points."W{1,2}" = {}
[tracks]
places = { main = 100, loop = 100, curve = 300 }
runs = ["curve W1+ main W2+ curve", "W1- loop W2-"]
"""


def check(diagram):
    pieces = diagram["pieces"]
    for (one, a), (other, b) in combinations(pieces.items(), 2):
        assert a["y"] != b["y"] or a["right"] <= b["left"] or b["right"] <= a["left"], (one, other)
    for joint in diagram["joints"]:
        left, right = (pieces[end] for end in joint["ends"])
        assert (joint["path"][0], joint["path"][-1]) == (
            (left["right"], left["y"]),
            (right["left"], right["y"]),
        )
        assert left["right"] <= right["left"]
        assert (left["y"] != right["y"]) == ("reversed" in joint["legs"])


@pytest.mark.parametrize("name", shipped_names())
def test_every_piece_has_its_own_room_and_no_branch_crosses_a_line(name):
    diagram = draw(shipped(name))
    check(diagram)
    assert len(diagram["joints"]) == len(shipped(name).tracks.joints)
    for joint in diagram["joints"]:
        xs, ys = zip(*joint["path"], strict=True)
        for crossed, piece in diagram["pieces"].items():
            assert not (
                min(ys) < piece["y"] < max(ys) and piece["left"] < max(xs) and min(xs) < piece["right"]
            ), crossed


def test_biel_has_its_tracks_in_the_order_of_their_numbers():
    pieces = draw(shipped("biel-mett"))["pieces"]
    heights = [pieces[f"track-{n}"]["y"] for n in (1, 2, 3, 6, 7, 8, 9, 10, 11)]
    assert heights == sorted(set(heights))


def test_an_oval_is_cut_open_once(tmp_path):
    (tmp_path / "station.toml").write_text(OVAL)
    diagram = draw(load(tmp_path))
    check(diagram)
    assert len(diagram["joints"]) == 5
