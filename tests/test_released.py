"""What users stored with a release still loads, checks and runs."""

import json
import tarfile
from pathlib import Path

import pytest

from blockwerk.catalog import load, station_file
from blockwerk.store.database import read_logbook
from blockwerk_hil import Bench
from blockwerk_hil.outcome import StepError
from blockwerk_hil.rig.file import read_rig
from command_line import blockwerk as blockwerk
from conftest import shipped
from restarts import alarms, left_in, restarted
from restarts import released_folders as released_folders

RELEASED = Path(__file__).with_name("released")
TEMPLATES = ("block-post", "double-track", "passing-loop", "terminus")
STATIONS = ("starter", "biel-mett", "schoenbuehl", "st-margrethen", "basel-ost", "burgdorf")


@pytest.mark.parametrize("name", [*TEMPLATES, *STATIONS])
def test_an_installation_checks_and_runs_its_scenarios(blockwerk, name):
    said = blockwerk("check", RELEASED / name)
    assert "no mistakes found" in said
    assert "no wiring file" not in said
    assert " 0 failed" in blockwerk("test", RELEASED / name)


@pytest.fixture(scope="module")
def second_release(tmp_path_factory):
    with tarfile.open(RELEASED / "1ebc8d3.tar.xz") as archive:
        archive.extractall(folder := tmp_path_factory.mktemp("1ebc8d3"), filter="data")
    return folder


@pytest.mark.parametrize("name", [*TEMPLATES, "british-frame", "oval", *STATIONS])
def test_an_installation_of_the_second_release_checks_and_runs(blockwerk, second_release, name):
    folder = second_release / name
    assert "no mistakes found" in blockwerk("check", folder)
    scenarios = sorted(folder.rglob("*.scenario"))
    assert scenarios
    if name in STATIONS:  # they name the shipped installation, and run with its tests while it has them
        today = {file.read_text() for file in station_file(name).parent.rglob("*.scenario")}
        scenarios = [file for file in scenarios if file.read_text() not in today]
    assert not scenarios or " 0 failed" in blockwerk("test", *scenarios)


def test_scenarios_for_a_shipped_installation_run(blockwerk):
    assert "6 passed, 0 failed" in blockwerk("test", RELEASED / "scenarios")


@pytest.mark.parametrize("name", STATIONS)
def test_scenarios_that_quote_an_earlier_logbook_pass(blockwerk, name):
    files = sorted((RELEASED / "logbook").glob(f"{name}-*.scenario"))
    assert files
    assert f"{len(files)} passed, 0 failed" in blockwerk("test", *files)


@pytest.mark.parametrize(
    ("words", "found"),
    [
        ("die Plombe an end-field ist abgenommen", True),
        ("field ist abge", True),
        ("die Plombe an Endfeld ist abgenommen", True),
        ("die Plombe an start-field", False),
        ("an end-field wurde ersetzt", False),
    ],
)
def test_a_name_as_it_is_written_is_found_in_german_and_in_no_other_entry(starter, words, found):
    holds, fails = ("logged", "unlogged") if found else ("unlogged", "logged")
    starter.do(f"unseal end-field\nexpect {holds} east seal {words}")
    with pytest.raises(StepError, match="added to the logbook"):
        starter.do(f"expect {fails} east seal {words}")


@pytest.mark.parametrize(("name", "box"), [("biel-mett-simulated", "biel"), ("starter-two-pis", "west")])
def test_a_rig_file_is_read(name, box, second_release):
    for folder in (RELEASED, second_release):
        assert read_rig(folder / "rigs" / f"{name}.toml").boxes[box].wires


MOVE_ON = {
    "biel-mett": {"biel.route-lock-out": "pressed"},  # any restart strands it
}
# The release lever uses these up, as it did not in the first release.
CALLS_LEFT = {"office.called-1-2": "on", "office.called-3": "on"}
GOES_ON = {
    "starter": "refuse pull A\nset arrival\nrun arrival\nreseal end-field\nfinish arrival\nset departure",
    "biel-mett": "refuse restore biel.out-3\nunseal route-lock-out\nhand route-lock-out\n"
    "finish out-3\nset out-3",
    "schoenbuehl": "expect route c-III locked",
    "st-margrethen": "expect route e1 locked\nfinish e1\nset e2",
    "basel-ost": "expect box2.permission red\nrefuse set g-IX\nset bad-bahnhof-out\nset muttenz-in\n"
    "run muttenz-in\nfinish muttenz-in\nset g-IX",
    "burgdorf": "expect route i-A4 locked\nset kirchberg-out\nexpect start-wynigen red",
}


@pytest.mark.parametrize("name", STATIONS)
def test_state_and_logbook_open_whole_with_the_shipped_station(name, released_folders):
    installation, folder = shipped(name), released_folders / name
    left = left_in(folder, installation)
    with restarted(installation, left) as bench:
        assert alarms(bench) == {}
        now = bench.world.all_states()
        stored = {name: left.states[name] for rows in left.stored.values() for name in rows}
        moved = {name: state for name, state in stored.items() if now.get(name) != state}
        first = released_folders.name.startswith("2b762bf")
        assert moved == (CALLS_LEFT if first and name == "st-margrethen" else MOVE_ON.get(name, {}))
        bench.do(GOES_ON[name])
    written = [
        (box, entry.note.text.en) for box in installation.boxes for entry in read_logbook(folder / box)
    ]
    for box, text in json.loads((folder / "seen.json").read_text())["logbook"]:
        assert (box, text) in written


def test_an_entry_signal_of_the_old_template_is_at_stop_behind_a_long_train():
    with Bench(load(RELEASED / "double-track")) as bench:
        bench.do("pull a-2\noccupy T-W1\nwait 2s\noccupy track-2\nwait 60s\nexpect signal-A stop")
        bench.do("expect route a-2 locked\nvacate T-W1\nrestore a-2\nexpect route a-2 free")


def test_a_route_that_only_a_train_can_release_is_a_warning(blockwerk, station):
    text = (RELEASED / "double-track/station.toml").read_text()
    assert "only a train" not in blockwerk("check", station(text))
    said = blockwerk("check", station(text.replace('routes = "*"', 'routes = "{a,b,c}-*"')))
    line = text.splitlines().index("[box.cabin.route.f-1]") + 1
    assert f"station.toml:{line}: warning: only a train can release route 'f-1'" in said
    assert said.count("only a train") == 1
