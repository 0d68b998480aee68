"""Whole boxes on every bus. The observer of the campaign judges what reaches the decoders."""

import os
import subprocess
import sys

import pytest

from blockwerk.apparatus.track_power import TrackPowerMechanism
from blockwerk.cli import main
from blockwerk.controller.layout import Layout
from blockwerk.devices.buses import orders
from blockwerk_hil.campaigns import buses
from blockwerk_hil.campaigns.campaign import BreachError
from blockwerk_hil.stand_ins.dcc_ex import DccEx
from layouts import until

pytestmark = pytest.mark.long


def test_a_train_runs_through_a_station_and_a_short_circuit_breaks_no_seal(each_bus, keep):
    entrance = keep(buses.Entrance(each_bus))
    entrance.train(2, "short circuit", "on the points")
    assert each_bus.shows("turnout", 1) is True
    assert {note.heading for note in entrance.box.card.logbook}.isdisjoint(["seal", "hand"])


@pytest.fixture
def entrance(keep):
    return keep(buses.Entrance(keep(DccEx("pty"))))


def test_points_thrown_from_a_throttle_stop_their_signal_until_they_are_put_right(entrance):
    layout = entrance.layout
    entrance.until("the points", lambda: layout.history("turnout", 1))
    entrance.switch(1, True)
    entrance.until("proceed", lambda: entrance.proceed)
    layout.throw(1, True)
    until(lambda: not entrance.proceed)
    assert entrance.alarms()[0].startswith("somebody else has thrown points W1")
    layout.sense(3, True)
    until(lambda: entrance.state("T-W1") == "steady")
    assert not entrance.box.ask("confirm")["confirmed"]
    layout.sense(3, False)
    until(lambda: entrance.state("T-W1") == "clear")
    assert entrance.box.ask("confirm")["confirmed"]
    entrance.switch(1, False)
    until(lambda: not entrance.alarms(), entrance.alarms)
    assert (layout.history("turnout", 1), entrance.proceed) == ([False, True, False], False)
    entrance.switch(1, True)
    entrance.until("proceed", lambda: entrance.proceed)


def test_the_campaign_finds_a_box_that_ignores_the_track_power(keep, monkeypatch):
    monkeypatch.setattr(Layout, "_ask", lambda self: (True, 0))
    monkeypatch.setattr(TrackPowerMechanism, "sense", lambda *_: None)
    monkeypatch.setattr(buses, "_PATIENCE", 4)

    def trains():
        """Such a box is fooled only by a certain timing of the detectors, which is left to chance."""
        for _ in range(12):
            keep(buses.Entrance(keep(DccEx("pty")))).train(1, "power off", "half in the track")

    with pytest.raises(BreachError, match="thrown under the train"):
        trains()


def test_the_campaign_finds_a_stop_that_is_not_repeated(entrance, monkeypatch):
    monkeypatch.setattr(orders.Outbox, "_plan_repeat", lambda self, now: None)
    monkeypatch.setattr(buses, "_TO_STOP", 1)
    with pytest.raises(BreachError, match="did not go to stop"):
        entrance.train(1, "missed stop")


@pytest.fixture
def pintest(tmp_path):
    """The command on a wiring that has only just been begun."""

    def start(layout, loads="", *options):
        assert main(["new", str(tmp_path / "mine")]) == 0
        (tmp_path / "mine/wiring/cabin.toml").write_text(f"format = 1\nchips.bus = {layout.chip}\n{loads}")
        command = ["pintest", tmp_path / "mine", "cabin", "--state", tmp_path / "state", *options]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        unbuffered = os.environ | {"PYTHONUNBUFFERED": "1"}
        return subprocess.Popen([sys.executable, "-m", "blockwerk", *command], env=unbuffered, **pipes)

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


def test_pintest_takes_a_mast_through_its_aspects_and_throws_points(keep, pintest):
    station = keep(DccEx("pty"))
    loads = """[loads]
        signal-A = { type = "mast", pin = "bus:mast/9", aspects = [0, 16, 4] }
        W1 = { type = "turnout", pin = "bus:turnout/1", travel = "100ms" }"""
    with pintest(station, loads, "--outputs", "--seconds", "0.3") as process:
        process.communicate("y\ny\n")
    assert [aspect for aspect in station.history("mast", 9) if aspect] == [16, 4]
    assert (station.shows("mast", 9), station.history("turnout", 1)) == (0, [True, False])
