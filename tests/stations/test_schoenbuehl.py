"""Schönbühl's routes, from Dienstvorschrift 254 and its supplement."""

from itertools import permutations

import pytest

from blockwerk_hil import Bench, RefusedError
from conftest import shipped, states_at_rest

SIGNALS = {
    "a-III": "signal-A aspect 1",
    "b-II": "signal-B aspect 1",
    "b-5-6": "signal-B aspect 1",
    "c-III": "signal-C aspect 1",
    "c-II": "signal-C aspect 2",
    "d-II": "signal-D aspect 1",
    "z-out": "signal-Y aspect 1",
    "z-in": "signal-Z aspect 1",
}
OWN = [route for route in SIGNALS if not route.startswith("z")]
# The two main tracks are independent, and each can be run through.
TOGETHER = [{"a-III", "c-III"}, {"d-II", "b-II"}]
TOGETHER += [{down, up} for down in ("a-III", "c-III") for up in ("d-II", "b-II", "b-5-6")]


@pytest.fixture(scope="module")
def installation():
    return shipped("schoenbuehl")


@pytest.fixture
def bench(installation):
    with Bench(installation) as bench:
        yield bench


def test_it_has_these_routes(installation):
    assert set(installation.routes) == set(SIGNALS)


@pytest.mark.parametrize(
    "journey", ["a-III c-III z-in", "z-out d-II b-II", "z-out d-II c-II z-in", "b-5-6"], ids=str
)
def test_two_trains_in_a_row_leave_the_normal_position(bench, journey):
    normal = dict(bench.world.all_states())
    for _ in range(2):
        for route in journey.split():
            bench.do(f"set {route}\nexpect unlogged schoenbuehl duty\nexpect {SIGNALS[route]}")
            bench.do(f"expect route {route} locked\nrun {route}\nfinish {route}")
        assert states_at_rest(bench) == normal


@pytest.mark.parametrize("order", list(permutations(["finish a-III", "finish c-III"])), ids=" then ".join)
def test_a_through_run_leaves_the_normal_position(bench, order):
    normal = dict(bench.world.all_states())
    bench.do("set a-III\nset c-III\nrun a-III\nrun c-III\n" + "\n".join(order))
    bench.do("set z-in\nrun z-in\nfinish z-in")
    assert states_at_rest(bench) == normal


@pytest.mark.parametrize(("first", "second"), list(permutations(OWN, 2)))
def test_which_routes_stand_together(bench, first, second):
    bench.do(f"set {first}")
    if {first, second} in TOGETHER:
        bench.do(f"set {second}\nexpect {SIGNALS[second]}")
    else:
        with pytest.raises(RefusedError):
            bench.do(f"prepare {second}\npull {second}")
    bench.do(f"expect {SIGNALS[first]}")


@pytest.mark.parametrize("route", OWN)
def test_every_signal_needs_its_own_barrier_call(bench, route):
    """IX.B: before any train from or to Hindelbank or Zollikofen."""
    bench.do("set b-5-6\nrun b-5-6\nfinish b-5-6")
    bench.do(f"prepare {route}\npull {route}\npull {route[0].upper()}")
    bench.do(f"expect logged schoenbuehl duty barrier keeper\nexpect {SIGNALS[route]}")


@pytest.mark.parametrize("route", ["b-II", "b-5-6", "c-II", "d-II"])
def test_the_catch_points_protect_every_train_on_track_two(bench, route):
    """V.2"""
    bench.do(f"pull W3-4\nset {route}\nexpect lantern-4 forbidden\nrefuse pull W3-4")
