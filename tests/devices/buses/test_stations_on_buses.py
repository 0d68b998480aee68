"""Whole boxes on every bus. The observer of the campaign judges what reaches the decoders."""

from contextlib import closing

import pytest

from blockwerk.apparatus.track_power import TrackPowerMechanism
from blockwerk.controller.layout import Layout
from blockwerk.devices.buses import orders
from blockwerk_hil.campaigns import buses
from blockwerk_hil.campaigns.campaign import BreachError
from blockwerk_hil.stand_ins import STAND_INS
from blockwerk_hil.stand_ins.dcc_ex import DccEx
from blockwerk_hil.stand_ins.simulated import Simulation
from layouts import until


def test_a_train_runs_through_a_station_and_a_short_circuit_breaks_no_seal(each_bus, keep):
    entrance = keep(buses.Entrance(each_bus))
    entrance.train(2, "short circuit", "on the points")
    assert each_bus.shows("turnout", 1) is True
    assert {note.heading for note in entrance.box.card.logbook}.isdisjoint(["seal", "hand"])


@pytest.fixture
def entrance(keep, network):
    return keep(buses.Entrance(keep(DccEx("pty", network))))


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


def test_the_campaign_finds_a_box_that_ignores_the_track_power(entrance, monkeypatch):
    monkeypatch.setattr(Layout, "_ask", lambda self: (True, 0))
    monkeypatch.setattr(TrackPowerMechanism, "sense", lambda *_: None)
    layout, report = entrance.layout, entrance.layout.report_sensor
    # Such a box is fooled if the detector on the points is the quicker one.
    layout.report_sensor = lambda number: layout.network.later(0.1 * (number == 1), lambda: report(number))
    with pytest.raises(BreachError, match="thrown under the train"):
        entrance.train(1, "power off", "half in the track")


def test_the_campaign_finds_a_stop_that_is_not_repeated(entrance, monkeypatch):
    monkeypatch.setattr(orders.Outbox, "_plan_repeat", lambda self, now: None)
    with pytest.raises(BreachError, match="did not go to stop"):
        entrance.train(1, "missed stop")


def test_a_short_campaign_passes():
    figures = buses.run(35, seed=1)
    assert sum(figures[f"trains on {bus}"] for bus in STAND_INS) == 35


def test_a_train_on_the_simulated_clock_is_the_same_at_every_run(each_bus):
    def commands():
        with closing(Simulation()) as simulation:
            layout = type(each_bus)(each_bus.over, simulation)
            with closing(buses.Entrance(layout)) as entrance:
                entrance.train(2, "restart", "at proceed")
            return layout.commands

    assert commands() == commands()
