"""The commands as processes of their own, against each stand-in on a real socket or terminal.

Nothing here has a time limit that a slow machine could miss: the simulated clock tests those.
"""

import os
import shutil
import subprocess
from itertools import groupby

import pytest

import patient
from blockwerk.cli import main
from blockwerk_hil.campaigns import buses
from blockwerk_hil.stand_ins.dcc_ex import DccEx
from layouts import until

pytestmark = pytest.mark.usefixtures("real_sockets")


@pytest.fixture
def start(run_process, tmp_path):
    def start(layout):
        (tmp_path / "wiring").mkdir()
        shutil.copy(buses.STATION, tmp_path / "station.toml")
        (tmp_path / "wiring/cabin.toml").write_text(buses.wiring_text(layout))
        return run_process(tmp_path)

    return start


def test_a_box_that_is_ended_on_dead_track_says_so_and_so_does_safe(keep, network, start):
    station = keep(DccEx("pty", network))
    station.power(False)
    box = start(station)
    box.expect_alarm("the track has no power")
    box.process.terminate()
    assert "may have missed their stop" in box.process.communicate()[0]
    safe = subprocess.run([*patient.COMMAND, "safe", *box.options], capture_output=True, text=True)
    assert (safe.returncode, safe.stdout, "may have missed their stop" in safe.stderr) == (1, "", True)


def test_a_train_is_signalled_and_a_box_that_is_ended_leaves_stop(layout, start):
    def expect_mast(aspect):
        until(lambda: layout.shows("mast", 5) == layout.aspects[aspect], lambda: layout.commands)

    box = start(layout)
    box.expect_no_alarm()
    box.pull("a-2")
    expect_mast(1)
    assert layout.shows("turnout", 1) is True
    for number, section in ((3, "T-W1"), (2, "track-2")):
        layout.sense(number, True)
        box.expect(section, "steady")
        expect_mast(0)
    layout.sense(3, False)
    box.expect("route.a-2", "released")
    box.restore("a-2")
    box.pull("a-1")
    expect_mast(1)
    box.process.terminate()
    assert box.process.wait() == 0
    expect_mast(0)


@pytest.fixture
def pintest(tmp_path):
    """The command on a wiring that has only just been begun."""

    def start(layout, loads="", *options):
        assert main(["new", str(tmp_path / "mine")]) == 0
        if "track-1" in loads:
            shutil.copy(buses.STATION, tmp_path / "mine/station.toml")
        (tmp_path / "mine/wiring/cabin.toml").write_text(f"format = 1\nchips.bus = {layout.chip}\n{loads}")
        command = ["pintest", tmp_path / "mine", "cabin", "--state", tmp_path / "state", *options]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        unbuffered = os.environ | {"PYTHONUNBUFFERED": "1"}
        return subprocess.Popen([*patient.COMMAND, *command], env=unbuffered, **pipes)

    return start


def test_pintest_shows_the_address_of_what_is_operated(each_bus, pintest):
    with pintest(each_bus) as process:
        assert any(line.startswith("Work each") for line in process.stdout)
        each_bus.sense(7, True)
        assert any(f"bus:{each_bus.pin('sensor', 7)}  active" in line for line in process.stdout)
        each_bus.throw(8, True)
        assert any(f"bus:{each_bus.pin('turnout', 8)}  thrown" in line for line in process.stdout)
        process.communicate("\n")
    assert process.returncode == 0


def test_pintest_takes_a_mast_through_its_aspects_and_throws_points(keep, pintest, network):
    station = keep(DccEx("pty", network))
    loads = """[loads]
        signal-A = { type = "mast", pin = "bus:mast/9", aspects = [0, 16, 4] }
        W1 = { type = "turnout", pin = "bus:turnout/1", travel = "100ms" }"""
    with pintest(station, loads, "--outputs", "--seconds", "0.3") as process:
        process.communicate("y\ny\n")
    assert [aspect for aspect, _ in groupby(station.history("mast", 9)) if aspect] == [16, 4]
    assert (station.shows("mast", 9), station.history("turnout", 1)) == (0, [True, False])


def test_pintest_calls_a_section_clear_or_occupied(keep, pintest, network):
    station = keep(DccEx("pty", network))
    with pintest(station, 'inputs.track-1 = "bus:sensor/1"') as process:
        assert next(line for line in process.stdout if "bus:sensor/1" in line).split()[2] == "clear"
        assert any(line.startswith("Work each") for line in process.stdout)
        station.sense(1, True)
        words = next(line for line in process.stdout if "bus:sensor/1" in line).split()
        process.communicate("\n")
    assert (words[2], words[-1]) == ("OCCUPIED", "1")
