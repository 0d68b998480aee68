"""St. Margrethen against its Instruktion of 1934."""

from itertools import permutations

import pytest

from blockwerk.catalog import load
from blockwerk_hil import Bench

ST_MARGRETHEN = load("st-margrethen")
# Art. 4, 6, 11 and 12: what each route shows, the shunting signals that forbid, and the points that it bolts.
ROUTES = {
    "e1": ("signal-E aspect 1", "R R1 R3", {"W34": "normal"}),
    "e2": ("signal-E aspect 2", "R R2 R3", {"W34": "reversed"}),
    "f1": ("signal-F aspect 1", "R1", {"W6": "normal", "W3": "normal", "W1": "normal"}),
    "f2": ("signal-F aspect 2", "R2", {"W6": "reversed", "W3": "normal", "W1": "normal"}),
    "b": ("signal-B proceed", "R1 R3", {}),
    "a": ("signal-A proceed", "R R1 R3", {}),
}
TOGETHER = ({"a", "f1"}, {"a", "f2"})


@pytest.fixture
def bench():
    with Bench(ST_MARGRETHEN) as bench:
        yield bench


def test_it_has_these_routes_and_boxes():
    assert set(ST_MARGRETHEN.routes) == set(ROUTES)
    assert set(ST_MARGRETHEN.boxes) == {"office", "post1", "post2", "post3"}


@pytest.mark.parametrize("route", ROUTES)
def test_two_trains_in_a_row_leave_all_normal_and_breach_nothing(bench, route):
    normal, earlier = bench.world.all_states(), len(bench.world.notes())
    for _ in range(2):
        bench.do(f"set {route}\nexpect {ROUTES[route][0]}\nrun {route}\nfinish {route}\nwait 3s")
        assert bench.world.all_states() == normal
    assert bench.world.notes()[earlier:] == []


@pytest.mark.parametrize("route", ROUTES)
def test_shunting_signals_and_bolts(bench, route):
    _, forbidding, bolted = ROUTES[route]
    bench.do(f"set {route}")
    for name in ("R", "R1", "R2", "R3"):
        bench.do(f"expect signal-{name} {'forbidden' if name in forbidding.split() else 'allowed'}")
    bench.do(f"expect derailer {'on' if 'R' in forbidding.split() else 'off'}")
    for points, lie in bolted.items():
        bench.do(f"expect {points} {lie}\nexpect {points} locked")


def test_only_the_exit_to_lustenau_stands_with_another_route(bench):
    for first, second in permutations(ROUTES, 2):
        bench.do(f"set {first}")
        if {first, second} in TOGETHER:
            bench.do(f"set {second}\nexpect {ROUTES[first][0]}\nfinish {second}")
        else:
            bench.do(f"refuse set {second}")
        bench.do(f"expect {ROUTES[first][0]}\nfinish {first}")


@pytest.mark.parametrize("route", ROUTES)
def test_a_route_can_be_set_over_what_an_entry_from_lustenau_left_standing(bench, route):
    bench.do("set e1\nrestore E1\nrestore release-E\nrestore e\nrestore R")
    bench.do(f"set {route}\nexpect {ROUTES[route][0]}")


def strokes(bench, bell, step):
    """How often a bell strikes after a switch is moved, read from its pin."""
    bench.do("wait 3s")
    bench.world.set(step)
    count, before = 0, False
    for _ in range(60):
        bench.world.wait(0.05)
        now = bench.world.output(f"office.{bell}")
        count, before = count + (now and not before), now
    assert not before
    return count


@pytest.mark.parametrize(("bell", "to_proceed", "to_stop"), [("bell-distant", 1, 2), ("bell-watch", 0, 1)])
def test_the_strokes_of_art_3_a(bench, bell, to_proceed, to_stop):
    bench.do("set b")
    assert strokes(bench, bell, {"office.B": False}) == to_stop
    assert strokes(bench, bell, {"office.B": True}) == to_proceed
