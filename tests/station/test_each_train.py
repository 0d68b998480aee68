"""Duties and locks that must be met anew for each train."""

import pytest

from blockwerk.catalog import load
from blockwerk_hil import Bench, InputError

STATION = """
format = 1
name = "halt"

[box.halt]
key.warn = {}
contact.K = {}
signal."signal-{A,B,C}" = {}
route.in = { signal = "signal-A", lever = "none", from = "west", to = "platform" }
route.on = { signal = "signal-B", lever = "none", from = "platform", to = "east" }
route.back = { signal = "signal-C", lever = "none", from = "platform", to = "west" }

[[box.halt.lock]]
routes = "*"
afresh = "warn down"
needs = "warn up"

[tracks]
places = { "{west,platform,east}" = 100 }
runs = "west signal-A K signal-C platform signal-B east"
"""


@pytest.fixture
def path(tmp_path):
    return tmp_path / "station.toml"


@pytest.fixture(params=["lock", "duty"])
def bench(request, path):
    path.write_text("strict = true\n" + STATION.replace("halt.lock", f"halt.{request.param}"))
    with Bench(path) as bench:
        yield bench


def test_one_warning_serves_one_pull(bench):
    bench.do("refuse pull A\npress warn\npress warn\npull A\nrestore A\nrefuse pull A\nrefuse pull B")


def test_a_signal_that_stands_clear_does_not_use_up_the_next_warning(bench):
    bench.do("set in\nrun in\npress warn\npower off halt\npower on halt\npull B\nexpect signal-B proceed")


@pytest.mark.parametrize("levers", ["AB", "BA"])
def test_a_through_run_is_one_train(bench, levers):
    bench.do(f"press warn\npull {levers[0]}\npull {levers[1]}\nexpect signal-{levers[1]} proceed")


def test_a_train_that_turns_back_is_no_through_run(bench):
    bench.do("press warn\npull A\nrefuse pull C")


def test_a_signal_left_clear_behind_its_train_vouches_for_nothing(bench):
    bench.do("set in\nrun in\nexpect signal-A proceed\nrefuse pull B\nset on\nexpect signal-B proceed")


def test_it_does_not_go_with_steps(path):
    path.write_text(STATION.replace('routes = "*"', 'steps = "pull A"'))
    with pytest.raises(InputError, match="'afresh' counts trains"):
        load(path)
