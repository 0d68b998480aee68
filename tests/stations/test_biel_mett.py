"""Instruktion No. 215: every route, against Art. 3."""

from itertools import permutations

import pytest

from blockwerk.interlocking.look_ahead import normal_position
from blockwerk_hil import Bench
from conftest import shipped

ARRIVALS = {f"in-{track}": f"K{track}" for track in range(6, 12)}
DEPARTURES = {"out-1": "G1-3", "out-2": "G1-3", "out-3": "G1-3", "out-8": "G8", "out-9": "G9"}


def assert_normal(bench):
    parts, normal = bench.installation.parts, normal_position(bench.installation)
    states = bench.world.all_states()
    assert {name for name in parts if states[name] != normal[name] and parts[name].table.durable} == set()


@pytest.mark.parametrize(("route", "signal"), DEPARTURES.items())
def test_each_departure_twice(biel, route, signal):
    for _ in range(2):
        biel.do(f"set {route}\nexpect signal-{signal} proceed\nrun {route}\nrun f\nfinish {route}\nfinish f")
        assert_normal(biel)


@pytest.mark.parametrize("start", ["e1", "e2"])
@pytest.mark.parametrize("route", ARRIVALS)
def test_each_arrival_twice(biel, route, start):
    for _ in range(2):
        biel.do(f"prepare {route}\npull biel.{route}\nset {start}\nexpect signal-E aspect {start[1]}")
        biel.do(f"run {start}\nfinish {start}\nrun {route}\nfinish {route}")
        assert_normal(biel)


@pytest.mark.parametrize(("route", "contact"), ARRIVALS.items())
def test_only_the_contact_of_its_own_track_releases_an_arrival(biel, route, contact):
    biel.do(f"set {route}\naxles 2 K-outer")
    for other in ["K-inner", *set(ARRIVALS.values()) - {contact}]:
        biel.do(f"axles 2 {other}\nexpect route-lock-in white")
    biel.do(f"axles 2 {contact}\nexpect route-lock-in red")


def test_no_two_of_biels_routes_stand_together():
    with Bench(shipped("biel-mett")) as bench:
        for first, second in permutations([*ARRIVALS, *DEPARTURES], 2):
            bench.do(f"prepare {first}\npull biel.{first}\nrefuse pull biel.{second}\nrestore biel.{first}")
