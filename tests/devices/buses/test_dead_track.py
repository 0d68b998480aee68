"""On every bus, what is heard or sent while the track is dead proves nothing."""

import pytest

from blockwerk.catalog import load
from blockwerk.controller import process
from blockwerk.devices.backends import beside
from blockwerk.devices.mock import MockChip
from blockwerk.wiring.file import read_wiring
from blockwerk_hil.campaigns import buses
from layouts import sleep, until


@pytest.fixture
def entrance(each_bus, keep):
    entrance = keep(buses.Entrance(each_bus))
    entrance.until("the points", lambda: each_bus.history("turnout", 1) and not entrance.alarms())
    entrance.wait(2)
    return entrance


def thrown(entrance):
    return any(alarm.startswith("somebody else has thrown points W1") for alarm in entrance.alarms())


def restore_power(entrance, short=False):
    entrance.layout.power(True, short)
    until(lambda: entrance.state("track.power") == "on")
    sleep(3)


@pytest.mark.parametrize("noticed", [1.0, 0.0], ids=["long dead", "only just dead"])
@pytest.mark.parametrize("way_back", ["confirm", "throttle"])
def test_points_that_are_thrown_back_on_dead_track_stay_astray(each_bus, entrance, noticed, way_back):
    each_bus.refuses_when_dead = False
    each_bus.throw(1, True)
    until(lambda: thrown(entrance))
    each_bus.powered = False  # before the station says so
    if not noticed:
        each_bus.throw(1, False)
        sleep(0.05)
    each_bus.power(False)
    sleep(noticed)
    each_bus.throw(1, False)
    sleep(2)
    restore_power(entrance)
    entrance.switch(1, True)
    sleep(2)
    assert (each_bus.shows("turnout", 1), thrown(entrance), entrance.proceed) == (True, True, False)
    if way_back == "confirm":
        assert entrance.box.ask("confirm")["confirmed"]
    for side in (True, False) if way_back == "throttle" else ():
        each_bus.throw(1, side)
        sleep(1)
    until(lambda: not entrance.alarms(), entrance.alarms)
    assert each_bus.shows("turnout", 1) is False


def train_in_track_1(entrance):
    entrance.layout.sense(1, True)
    until(lambda: entrance.state("track-1") == "steady")
    sleep(1)


@pytest.mark.parametrize("short", [False, True])
def test_a_detector_that_fell_with_the_power_frees_nothing_by_keeping_quiet(each_bus, entrance, short):
    train_in_track_1(entrance)
    each_bus.forgetful.add(1)
    each_bus.power(False, short)
    sleep(1.5)
    restore_power(entrance, short)
    entrance.switch(1, True)
    sleep(2)
    assert not entrance.proceed
    entrance.switch(1, False)
    if entrance.state("track-1") != "steady":  # as it is on a station that can be asked
        assert [alarm.partition(":")[0] for alarm in entrance.alarms()] == [
            "section track-1 has not reported since the track power failed"
        ]
    each_bus.sense(1, True)
    until(lambda: entrance.state("track-1") == "steady" and not entrance.alarms(), entrance.alarms)


def test_what_a_server_remembers_of_such_a_detector_is_no_report(each_bus, entrance):
    train_in_track_1(entrance)
    each_bus.forgetful.add(1)
    each_bus.power(False)
    sleep(1.5)
    restore_power(entrance)
    each_bus.silent = True
    until(lambda: entrance.state("hardware") == "faulty")
    each_bus.silent = False
    until(lambda: entrance.state("hardware") == "sound")
    sleep(5)
    assert entrance.state("track-1") in ("steady", "unknown")


def test_a_train_that_was_lifted_off_dead_track_needs_no_more_than_a_confirmation(each_bus, entrance):
    train_in_track_1(entrance)
    each_bus.power(False)
    sleep(1.5)
    each_bus.occupied[1] = False
    restore_power(entrance)
    asked = each_bus.can_be_asked
    assert entrance.state("track-1") == ("clear" if asked else "unknown")
    assert entrance.box.ask("confirm")["confirmed"] is not asked
    until(lambda: entrance.state("track-1") == "clear" and not entrance.alarms(), entrance.alarms)


def test_safe_fails_on_dead_track_and_works_once_that_is_live(each_bus, network, tmp_path, monkeypatch):
    monkeypatch.setattr(
        process, "open_chips", lambda pins, wiring: beside(MockChip(), wiring, runtime=network)
    )
    box = load(buses.STATION).boxes["cabin"]
    (tmp_path / "cabin.toml").write_text(buses.wiring_text(each_bus))
    stop, proceed, _ = each_bus.aspects

    def safe():
        faults = process.write_safe(box, read_wiring(tmp_path / "cabin.toml", box), "", tmp_path / "state")
        sleep(0.1)
        return [fault.en.partition(":")[0] for fault in faults], each_bus.shows("mast", 5)

    each_bus.show(5, proceed)  # as a controller that was killed has left it
    each_bus.power(False)
    assert safe() == (
        ["the track has no power, so the signals on chip 'bus' may have missed their stop"],
        proceed,
    )
    each_bus.power(True)
    assert safe() == ([], stop)
