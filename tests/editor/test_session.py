import random
import shutil
import tomllib
from collections import Counter

import pytest

from blockwerk.catalog import load, shipped_folder
from blockwerk.editor import orders
from blockwerk.editor.declarations import short
from blockwerk.editor.drawing import Drawing, middle
from blockwerk.editor.runs import STOP
from blockwerk.editor.view import describe, mistakes
from blockwerk.panel.refusal import RefusalError
from blockwerk.trackplan.graph import End
from desk import Desk
from random_plans import random_plan

ROOT = shipped_folder()
SHIPPED = sorted([*ROOT.glob("stations/*/station.toml"), *ROOT.glob("firmware/*/templates/*/station.toml")])


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path / "new/station.toml")


@pytest.fixture
def opened(tmp_path):
    def open_copy(name):
        path = next(path for path in SHIPPED if path.parent.name == name)
        return Desk(shutil.copy(path, tmp_path / "station.toml"))

    return open_copy


@pytest.mark.parametrize("name", [path.parent.name for path in SHIPPED])
def test_opening_and_saving_changes_nothing(opened, name):
    desk = opened(name)
    before = desk.source.path.read_bytes()
    assert len(describe(desk.station)["routes"]) == len(load(desk.source.path).routes)
    desk.do("save")
    assert desk.source.path.read_bytes() == before
    # Moving a piece adds positions, and no more.
    desk.do("move", piece=next(iter(desk.station.survey.tracks.stretches)), at=[-480, -560])
    text = desk.text()
    assert not Counter(before.decode().splitlines()) - Counter(text.splitlines())
    data = tomllib.loads(text)
    del data["tracks"]["positions"]
    assert data == desk.source.data


def test_an_oval_with_a_passing_loop(desk):
    desk.lay((4, 2), (8, 2), (12, 2), (8, 5), (4, 2))
    desk.lay((4, 2), (8, 3), (12, 2))
    assert desk.runs == ["track-1 W2+ track-2 W1+ track-1", "W1- track-3 W2-"]
    desk.do("suggest")
    desk.set("track-2", name="main-line", length=1500)
    routes = desk.saved().routes
    assert Counter(route.way[-1].name for route in routes.values()) == {
        "main-line": 4,
        "track-1": 2,
        "track-3": 2,
    }


def test_undo_and_redo_go_through_every_step(desk):
    seen = [desk.text()]
    for step in (
        lambda: desk.lay((1, 1)),
        lambda: desk.touch("signal", (1, 1)),
        lambda: desk.set("track-1", name="a"),
    ):
        step()
        seen.append(desk.text())
    assert len(set(seen)) == 4
    for verb, texts in (("undo", seen[-2::-1]), ("redo", seen[1:])):
        for text in texts:
            desk.do(verb)
            assert desk.text() == text


def test_a_derived_file_follows_its_plan_and_keeps_its_route_names(opened):
    desk = opened("oval")
    assert desk.station.draft.follows
    desk.do("remove", piece="cabin.K-east")
    desk.set("cabin.signal-A", form="light")
    installation = desk.saved()
    assert set(installation.routes) == {"a-1", "a-2", "f-1", "f-2", "b1", "b2", "c1", "c2"}
    assert list(installation.route_locks) == ["cabin.lock-K-west"]
    assert "# Rail contacts, closed by each axle." in desk.text()


def test_routes_written_by_hand_stay_until_they_are_told_to_follow(opened):
    desk = opened("terminus")
    assert not desk.station.draft.follows
    desk.do("remove", piece="cabin.K")
    assert "unknown name 'K'" in mistakes(desk.station)[0]["text"]["en"]
    desk.do("follow", value=True)
    assert mistakes(desk.station) == []
    installation = desk.saved()
    assert (installation.routes["a-2"].label.en, installation.route_locks) == ("Into platform 2", {})


def test_a_new_name_reaches_families_conditions_and_blocks(opened):
    desk = opened("block-post")
    desk.set("post.K-post", name="treadle")
    desk.set("section-1", name="valley")
    assert "K-post" not in str(desk.station.sheet.data)
    assert desk.saved().routes["through"].way[0].name == "valley"
    desk = opened("double-track")
    desk.set("cabin.track-2", name="up")
    desk.set("cabin.W1", name="P1")
    assert [stretch.name for stretch in desk.saved().routes["a-2"].way[-2:]] == ["cabin.P1", "cabin.up"]


@pytest.mark.parametrize("name", ["track-1", "W1", "two words", "", "route"])
def test_a_bad_name_is_refused_and_changes_nothing(opened, name):
    desk = opened("oval")
    with pytest.raises(Exception, match="name"):
        desk.set("main-line", name=name)
    assert not desk.unsaved


def test_two_boxes_and_a_block(desk):
    desk.lay((0, 1), (6, 1), (12, 1))
    desk.touch("signal", (2, 1), (3, 1), (3, 1), (9, 1), (10, 1), (10, 1))
    with pytest.raises(RefusalError, match="a block goes on"):
        desk.touch("block", (6, 1))
    for box, corners in (("west", [(0, 0), (5, 2)]), ("east", [(7, 0), (13, 2)])):
        desk.do(
            "box",
            value=box,
            **{key: list(middle(at)) for key, at in zip(("from", "at"), corners, strict=True)},
        )
    assert [doubt["at"] for doubt in describe(desk.station)["doubts"]] == ["east.signal-C", "west.signal-B"]
    desk.touch("block", (6, 1))
    installation = desk.saved()
    assert list(installation.boxes) == ["west", "east"]
    assert [block.type for block in installation.blocks] == ["line", "line", "permission"]


def test_motors_bring_sections_and_electric_routes(opened):
    desk = opened("oval")
    desk.set("cabin.W1", motor=True)
    desk.set("track-1", section=True)
    route = desk.station.sheet.data["box"]["cabin"]["route"]["a-1"]
    assert (route["released_in"], route["to"]) == ("track-1", "track-1")
    desk.saved()


def test_tracks_that_pass_over_each_other_become_a_diamond_and_a_slip(desk):
    desk.lay((0, 2), (8, 2))
    desk.lay((2, 0), (6, 4))
    name = desk.touch("crossing", (4, 2))
    assert desk.runs == ["track-1 X1 track-2", "track-3 X1 track-4"]
    desk.set(name, crossing="double-slip")
    desk.do("suggest")
    assert len(desk.saved().routes) == 8
    desk.do("remove", piece=name)
    assert "points" not in desk.station.sheet.data["box"]["cabin"]


def test_a_mistake_is_marked_where_it_is(desk):
    desk.lay((0, 1), (4, 1))
    signal = desk.touch("signal", (2, 1))
    desk.do("follow", value=False)
    other = desk.touch("signal", (3, 1))
    assert signal != other
    assert [(each["at"], each["grave"]) for each in mistakes(desk.station)] == [(other, True)]


def meaning(kinds, links, faces):
    """For each piece, what lies beyond the ends that a train can run between; whatever they are called."""
    beyond = {here: there for link in links for here, there in (link, link[::-1])}
    pairs = {"points": ["toe normal", "toe reversed"], "diamond": ["a b", "c d"]}

    def at(name, port):
        there = beyond.get(End(name, port), End("", ""))
        return short(there.stretch), there.port * (len(there.port) > 1), port in faces.get(name, ())

    def track(name, ports):
        ends = [at(name, port) for port in ports.split()]
        return ends if kinds[name] == "points" or "slip" in kinds[name] else sorted(ends)

    return {
        short(name): (list if kind != "diamond" else sorted)(
            track(name, ports) for ports in pairs.get("diamond" if "slip" in kind else kind, ["a b"])
        )
        for name, kind in kinds.items()
    }


@pytest.mark.long
@pytest.mark.parametrize("seed", range(25))
def test_whatever_is_drawn_is_what_the_file_says(tmp_path, monkeypatch, seed):
    (tmp_path / "station.toml").write_text(random_plan(seed))
    desk, chance, meant = Desk(tmp_path / "station.toml"), random.Random(seed), []
    write = Drawing.write

    def noting(drawing):
        write(drawing)
        drawing.renumbers = False
        meant.append(meaning(drawing.kinds, drawing.links, drawing.faces))

    monkeypatch.setattr(Drawing, "write", noting)
    for _ in range(12):
        pieces = (desk.station.diagram or {"pieces": {}})["pieces"]
        spots = [
            [9, 9],
            *(list(at) for piece in pieces.values() for arm in piece["arms"].values() for at in arm[::3]),
        ]
        verb = chance.choice([*orders.tools.AT_A_SPOT, *["track"] * 5, "turn", "remove", "suggest"])
        try:
            desk.do(
                verb,
                at=chance.choice(spots),
                piece=chance.choice(list(pieces)),
                **{"from": chance.choice(spots)},
            )
        except RefusalError:
            continue
        survey = desk.station.survey
        kinds = {name: stretch.kind for name, stretch in survey.tracks.stretches.items()}
        links = [*survey.tracks.beyond.items(), *((end, STOP) for end in survey.tracks.buffers)]
        assert meaning(kinds, links, survey.marks) == meant[-1], verb
    assert tomllib.loads(desk.text()) == desk.station.sheet.data
