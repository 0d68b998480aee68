"""A controller that stood still, while the edges of its chips waited in another thread."""

from contextlib import contextmanager

import pytest

from blockwerk.controller.lookout import Lookout
from blockwerk_hil import Bench

STATION = """
format = 1
name = "freeze"
[box.cabin]
section."{T1,T2}" = {}
contact.K = {}
signal.signal-A = { form = "light" }
route.a = { signal = "signal-A", over = ["T1", "T2"], released_after = "T1" }
latch.gone = { set = "K passed", reset = "a reversed" }
latch.empty = { set = "T2 clear and a reversed", set_after = "3s", reset = "a normal" }
"""


@contextmanager
def frozen(bench, stale_reads):
    """The loop wakes 10 ms before the thread that brings the edges."""
    stand, waiting = bench.stand, []
    chips = stand.chips["cabin"].values()
    for chip in chips:
        chip.lag = 0.02
        if stale_reads:  # as on a network, where a read sees only what that thread has brought
            chip.drive = lambda *edge, drive=chip.drive: waiting.append(lambda: drive(*edge))
    terminals = stand.controllers["cabin"].terminals
    listener = terminals._listener
    terminals._listener = listener._replace(post=lambda edge: waiting.append(lambda: listener.post(edge)))
    stand.hung.add("cabin")
    yield
    stand.hung.clear()
    stand.wake("cabin")
    bench.world.wait(0.01)
    terminals._listener = listener
    for chip in chips:
        vars(chip).pop("drive", None)
    for deliver in waiting:
        deliver()
    stand.wake("cabin")
    bench.world.wait(0.2)


def dropout(bench, stale_reads, seconds):
    bench.do("set a\noccupy T1")
    bench.world.set({"cabin.T1": True})
    bench.world.wait(0.1)
    with frozen(bench, stale_reads):
        bench.world.wait(0.05)
        bench.world.set({"cabin.T1": False})
        bench.world.wait(seconds)
    return bench.world.states("cabin")["cabin.route.a"] == "passing"


def axles(bench, stale_reads, seconds):
    """The contact is open again when it is read."""
    bench.trains.axle("cabin.K")
    bench.world.wait(0.55)
    with frozen(bench, stale_reads):
        for _ in range(round(seconds / 0.1)):
            bench.world.wait(0.1)
            bench.trains.axle("cabin.K")
    return bench.world.states("cabin")["cabin.gone"] == "off"


def timer_of_another_part(bench, stale_reads, seconds):
    bench.do("set a\nwait 2.5s")
    with frozen(bench, stale_reads):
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
