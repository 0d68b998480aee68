"""The templates and the manual's examples work as they stand."""

import re
import shlex
from pathlib import Path

import pytest

from blockwerk.catalog import load, load_wiring, shipped_names
from command_line import blockwerk as blockwerk
from conftest import shipped
from desk import Desk

DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.parametrize(
    "template", ["passing-loop", "terminus", "block-post", "double-track", "british-frame", "oval"]
)
def test_a_template_is_wired_tested_and_proved(blockwerk, template):
    blockwerk("new", "My Bahnhof", "--template", template)
    installation = load("My Bahnhof")
    assert installation.name == "My-Bahnhof"
    wirings = load_wiring(installation)
    assert {name: {*box.lines} for name, box in installation.boxes.items()} == {
        name: {*wiring.lines} for name, wiring in wirings.items()
    }
    assert "warning" not in blockwerk("check", "My Bahnhof")
    scenarios = 3 if template == "block-post" else 2
    assert f"{scenarios} passed, 0 failed" in blockwerk("test", "My Bahnhof")
    blockwerk("prove", "My Bahnhof")


def test_nothing_is_written_if_one_file_is_in_the_way(blockwerk, tmp_path):
    mine = tmp_path / "loop/wiring/cabin.toml"
    mine.parent.mkdir(parents=True)
    mine.write_text("mine")
    assert "cabin.toml: exists already" in blockwerk("new", "loop", status=2)
    assert "is not a folder" in blockwerk("new", mine / "inner", status=2)
    assert [(path, path.read_text()) for path in tmp_path.rglob("*.*")] == [(mine, "mine")]


def test_a_new_station_never_shares_the_state_of_a_shipped_one(blockwerk):
    assert "blockwerk test ./starter" in blockwerk("new", "starter")
    assert load("./starter").name == "my-starter"


def draw_as_the_tutorial_says(desk):
    desk.lay((4, 2), (8, 2), (12, 2), (8, 5), (4, 2))
    desk.lay((4, 2), (8, 3), (12, 2))
    desk.set("track-2", name="main-line")
    desk.set("track-3", name="track-2")
    desk.do("suggest")
    desk.touch("contact", (3.6, 2), (12.4, 2))
    assert "e-main-line" in desk.station.sheet.data["box"]["cabin"]["route"]["b-main-line"]["excludes"]
    desk.save()


def test_the_tutorial(blockwerk):
    blocks = re.findall(r"(?:Write `(\S+)`:\n\n)?```(\w+)\n((?s:.*?))```", (DOCS / "tutorial.md").read_text())
    told, commands = "", 0
    for name, kind, text in blocks:
        if kind == "sh":
            for line in text.splitlines():
                _, *arguments = shlex.split(line, comments=True)
                if arguments[0] == "edit":
                    draw_as_the_tutorial_says(Desk(Path(arguments[1], "station.toml")))
                else:
                    told = blockwerk(*arguments, status=int(line.endswith("# fails")))
                    commands += 1
        elif kind == "text":
            assert not commands or text.rstrip() in told
        else:
            Path(name).write_text(text)
    assert commands == 9
    assert len(load("loop").routes) == 8


def test_the_examples_of_the_station_file_make_a_station(blockwerk):
    examples = re.findall(r"```toml\n(.*?)```", (DOCS / "station-file.md").read_text(), re.DOTALL)
    Path("station.toml").write_text("".join(examples))
    blockwerk("prove", ".")


def test_the_state_words_of_the_manual_exist():
    words = {}
    for part in (part for name in shipped_names() for part in shipped(name).parts.values()):
        words.setdefault(part.table.kind, set()).update(part.words)
    table = (DOCS / "station-file.md").read_text().split("| Kind | States |")[1].split("\n\n")[0]
    rows = [re.findall(r"`(.*?)`", row) for row in table.splitlines()[2:]]
    assert len(rows) > 10
    assert [(kind, state) for kind, *states in rows for state in states if state not in words[kind]] == []
