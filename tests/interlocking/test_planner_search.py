"""The planner where it could lose its way: shared levers, following parts, and rings of conditions."""

import pytest

from blockwerk.catalog import load
from blockwerk.interlocking import planner
from blockwerk.interlocking.look_ahead import after, normal_position

STATION = """
format = 1
name = "small"
[box.frame]
lever.R = { positions = ["east", "both"] }
lever.warning = {}
window.warned = { red = "warning normal" }
shunting-signal.signal-R = { lever = "R" }
shunting-signal.signal-Ra = { lever = "R both" }
signal."signal-{A,B,C}" = {}
lever."track-{1..3}" = {}
route."in-{1..3}" = { signal = "signal-A", lever = "track-{}", shunting = ["signal-R", "signal-Ra"] }
route."out-{1..3}" = { signal = "signal-B", lever = "track-{}", shunting = "signal-R" }
route.goods = { signal = "signal-C", excludes = "in-*", needs = "warned white" }

[box.post]
signal."signal-{X,Y,Z}" = {}
lever.barrier = {}
sensor.track-clear = {}
route."{X,Y,Z}-on" = { signal = "signal-{}", lever = "none" }
duty = [
    { routes = "X-on", needs = "barrier reversed or signal-Y proceed" },
    { routes = "Y-on", needs = "barrier reversed or signal-X proceed" },
]
lock = [{ routes = "Z-on", needs = "track-clear on", text = "a train is in the way" }]
"""


@pytest.fixture
def station(tmp_path):
    (tmp_path / "station.toml").write_text(STATION)
    return load(tmp_path)


def carry_out(station, states, plan, route):
    actions = plan(station, states, station.routes[route])
    for action in actions:
        states = after(station, states, action)
    return states, [action.step.replace("frame.", "") for action in actions]


@pytest.mark.parametrize(
    ("plan", "route", "steps"),
    [
        (planner.to_set, "in-3", ["pull R both", "pull track-3", "pull A"]),
        (planner.to_set, "out-3", ["pull R east", "pull track-3", "pull B"]),
        (planner.to_prepare, "in-2", ["pull R both"]),
    ],
)
def test_each_lever_goes_straight_to_where_the_route_needs_it(station, plan, route, steps):
    assert carry_out(station, normal_position(station), plan, route)[1] == steps


def test_a_refusal_names_the_route_in_the_way_and_not_the_lever_of_a_sibling(station):
    states, _ = carry_out(station, normal_position(station), planner.to_set, "goods")
    with pytest.raises(planner.NoWayError, match="route goods would have to be taken back"):
        carry_out(station, states, planner.to_set, "in-3")


def test_finish_restores_a_lever_that_the_route_relies_on_through_a_window(station):
    normal = normal_position(station)
    states, steps = carry_out(station, normal, planner.to_set, "goods")
    assert "pull warning" in steps
    assert carry_out(station, states, planner.to_finish, "goods")[0] == normal


def test_duties_that_name_each_others_signal_leave_a_way(station):
    steps = carry_out(station, normal_position(station), planner.to_set, "X-on")[1]
    assert steps == ["pull post.barrier", "pull post.X"]


def test_a_refusal_uses_the_words_of_the_lock(station):
    with pytest.raises(planner.NoWayError, match="a train is in the way"):
        carry_out(station, normal_position(station), planner.to_set, "Z-on")
