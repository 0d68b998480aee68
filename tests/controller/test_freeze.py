"""A controller that stood still, while the edges of its chips waited in another thread."""

import pytest

from blockwerk.controller.lookout import Lookout
from blockwerk_hil import Bench
from blockwerk_hil.campaigns.freeze import frozen

STATION = """
format = 1
name = "freeze"
[box.cabin]
section."{T1,T2}" = {}
contact.K = { hold = "1s" }
signal.signal-A = { form = "light" }
route.a = { signal = "signal-A", over = ["T1", "T2"], released_after = "T1" }
latch.gone = { set = "K passed", reset = "a reversed" }
latch.empty = { set = "T2 clear and a reversed", set_after = "3s", reset = "a normal" }
"""


def dropout(bench, stale_reads, seconds):
    bench.do("set a\noccupy T1\noccupy T2")
    bench.world.set({"cabin.T1": True})
    bench.world.wait(0.1)
    with frozen(bench, "cabin", stale_reads):
        bench.world.wait(0.05)
        bench.world.set({"cabin.T1": False})
        bench.world.wait(seconds)
    return bench.world.states("cabin")["cabin.route.a"] == "passing"


def axles(bench, stale_reads, seconds):
    """The contact is open again when it is read."""
    bench.trains.axle("cabin.K")
    bench.world.wait(0.55)
    with frozen(bench, "cabin", stale_reads):
        for _ in range(round(seconds / 0.1)):
            bench.world.wait(0.1)
            bench.trains.axle("cabin.K")
    return bench.world.states("cabin")["cabin.gone"] == "off"


def timer_of_another_part(bench, stale_reads, seconds):
    bench.do("set a\nwait 2.5s")
    with frozen(bench, "cabin", stale_reads):
        bench.world.set({"cabin.T2": False})
        bench.world.wait(seconds + 0.1)
    return bench.world.states("cabin")["cabin.empty"] == "off"


@pytest.mark.parametrize("story", [dropout, axles, timer_of_another_part])
@pytest.mark.parametrize("stale_reads", [False, True])
@pytest.mark.parametrize("seconds", [0.5, 0.8, 5])
@pytest.mark.parametrize("watchful", [True, False])
def test_no_timer_runs_out_on_a_level_that_was_not_read(
    station, monkeypatch, story, stale_reads, seconds, watchful
):
    if not watchful:
        monkeypatch.setattr(Lookout, "vouches", lambda *arguments: True)
    with Bench(station(STATION)) as bench:
        assert story(bench, stale_reads, seconds) == watchful
