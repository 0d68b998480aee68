"""Without track power nothing is freed, and after a short circuit the train goes on with no seal broken."""

import pytest

from blockwerk.catalog import load, shipped_folder
from blockwerk.cli import main
from blockwerk.wiring.assign import assign_pins
from blockwerk.wiring.file import read_wiring
from blockwerk_hil import Bench

SHORT = "track-power off\nwait 70s\ntrack-power on\nwait 3s"


@pytest.fixture(scope="module")
def electric(tmp_path_factory):
    folder = tmp_path_factory.mktemp("electric") / "mine"
    assert main(["new", str(folder), "--template", "double-track"]) == 0
    return load(folder)


@pytest.fixture
def bench(electric):
    with Bench(electric) as bench:
        yield bench


def test_a_train_on_the_points_holds_its_route_until_it_has_really_left(bench):
    bench.do("""
        set a-2
        run a-2 until T-W1
        track-power off
        expect logged cabin alarm no power
        wait 70s
        expect T-W1 occupied
        expect track-3 dark
        expect route a-2 locked
        refuse press W1
        refuse press W2
        track-power on
        wait 1500ms
        expect track-3 dark
        wait 1s
        expect track-3 clear
        expect route a-2 locked
        run a-2
        expect route a-2 free
        finish a-2
        set a-3
    """)


def test_a_signal_waits_at_stop_and_clears_again_by_itself(bench):
    bench.do("set a-2\ntrack-power off\nexpect signal-A stop\ntrack-power on\nexpect signal-A stop")
    bench.do("wait 3s\nexpect signal-A proceed")


def test_but_not_once_it_was_taken_back_or_its_way_is_not_clear(bench):
    bench.do(f"set a-2\nset f-1\ntrack-power off\nrestore f-1\noccupy track-2\n{SHORT}")
    bench.do("expect signal-F stop\nexpect signal-A dropped\nvacate track-2\nwait 3s\nexpect signal-A stop")


@pytest.mark.parametrize("route", ["a-2", "c-3", "f-1"])
def test_a_train_that_sets_off_before_the_detectors_are_trusted_releases_its_route(bench, route):
    bench.do(f"set {route}\ntrack-power off\ntrack-power on")
    bench.trains.advance(bench.trains.line_up(bench.installation.routes[route]))
    bench.do(f"wait 5s\nexpect route {route} free\nfinish {route}")
    assert bench.stand.ask("cabin", "status")["alarms"] == {}


def test_detectors_that_read_occupied_without_power_move_no_route(bench):
    bench.do("set a-2\ntrack-power off\nfail T-W1\nfail track-2\nwait 1s\ntrack-power on\nwait 1s")
    bench.do("repair T-W1\nrepair track-2\nwait 2s\nexpect signal-A proceed")


def test_a_box_that_starts_on_dead_track_frees_nothing(electric, tmp_path):
    box, file = electric.boxes["cabin"], tmp_path / "cabin.toml"
    file.write_text('format = 1\n[inputs]\ntrack.power = "pi:17"')
    with Bench(electric, wirings={"cabin": assign_pins(box, read_wiring(file, box, False))}) as bench:
        bench.do("set a-2\nrun a-2 until T-W1\ntrack-power off\npower off cabin\npower on cabin\nwait 70s")
        bench.do("expect T-W1 dark\nrefuse press W1\ntrack-power on\nwait 3s\nexpect T-W1 occupied")


@pytest.mark.parametrize("station", ["starter", "biel-mett"])
def test_a_short_circuit_after_every_step_changes_nothing(station):
    """They have contacts, axle counters, route locks, repetition locks and end fields between them."""
    lines = (shipped_folder() / f"stations/{station}/demo.scenario").read_text(encoding="utf-8").splitlines()
    with Bench(station) as bench:
        for step in filter(
            None, (line.partition("#")[0].strip() for line in lines if not line.startswith("installation"))
        ):
            if not step.startswith("expect"):
                bench.do(SHORT.replace("70s", "2s"))
            bench.do(step)


def test_a_train_that_stands_over_a_contact_has_not_passed_it(tmp_path):
    assert main(["new", str(tmp_path / "mine"), "--template", "passing-loop"]) == 0
    with Bench(tmp_path / "mine") as bench:
        bench.trains.axle("cabin.K-west")
        bench.do("track-power off\nwait 9s\ntrack-power on\nwait 1500ms\nexpect K-west busy")
        bench.do("wait 1s\nexpect K-west clear")
