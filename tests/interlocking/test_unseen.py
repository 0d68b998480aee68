"""Levers that moved while the box could not see them."""

from random import Random

import pytest

from blockwerk.apparatus.lever import Lever
from blockwerk_hil import Bench, RefusedError
from conftest import shipped

FRAME = """
format = 1
name = "frame"
[box.cabin]
points."W{1,2}" = {}
signal.signal-A = {}
route.a = { signal = "signal-A", points = "W1+" }
route.b = { signal = "signal-A", points = "W1- W2-" }
"""


def alarms(bench, box="cabin"):
    return sorted(bench.stand.ask(box, "status")["alarms"])


def while_off(bench, steps, box="cabin"):
    bench.do("\n".join([f"power off {box}", *(f"force {step}" for step in steps), f"power on {box}"]))


def test_a_lever_that_stands_as_before_may_have_been_put_back_meanwhile(station):
    with Bench(station(FRAME)) as bench:
        bench.do("set a")
        while_off(bench, ["restore a", "pull W1", "pull W2", "pull b"])
        bench.do("expect cabin.alarm off\nexpect route b locked\nexpect signal-A stop")
        bench.do("restore A\npull A\nexpect signal-A proceed")


def test_the_one_lever_at_fault_is_named_and_the_rest_accepted(station):
    with Bench(station(FRAME)) as bench:
        while_off(bench, ["pull a", "pull W1", "pull W2", "pull b"])
        assert alarms(bench) == ["cabin.a.lock"]
        bench.do("restore a\nexpect cabin.alarm off\nexpect W1 reversed\npull A\nexpect signal-A proceed")


def test_points_moved_under_a_route_move_nothing(station):
    with Bench(station(FRAME)) as bench:
        bench.do("set a")
        while_off(bench, ["pull W1"])
        assert alarms(bench) == ["cabin.W1.lock"]
        assert not bench.world.output("cabin.W1.reversed")


def test_a_first_start_with_a_route_set(biel):
    biel.do("set f\npower off biel\npower off mett\nerase biel\nerase mett\npower on mett\npower on biel")
    biel.do("expect mett.alarm off\nexpect mett.F reversed\nexpect signal-F stop")


def test_a_lever_pulled_unseen_uses_up_its_consent(starter):
    while_off(starter, ["pull west.A"], "west")
    starter.do("expect west.alarm off\nexpect signal-A stop\nrestore A\nrefuse pull A")


def test_levers_that_moved_while_their_chip_was_lost(biel):
    def gone(pins):
        raise OSError("no answer")

    biel.do("prepare in-7\npull in-7")
    chips = biel.stand.chips["biel"].values()
    for chip in chips:
        chip.read, chip._callbacks = gone, []
    biel.do(
        "wait 6s\nforce restore in-7\nforce restore W1\nforce restore W4\nforce pull W3\nforce pull out-1"
    )
    for chip in chips:
        del chip.read
    biel.do("wait 8s\nexpect biel.alarm off\nexpect biel.out-1 reversed\nexpect W1 normal")


@pytest.mark.long
@pytest.mark.parametrize(("name", "box"), [("biel-mett", "biel"), ("schoenbuehl", "schoenbuehl")])
@pytest.mark.parametrize("seed", range(6))
def test_any_lawful_work_is_accepted_and_any_other_has_a_way_back(name, box, seed):
    """A second bench, which stays on, says what is lawful."""
    chance, installation = Random(seed), shipped(name)
    levers = [part for part in installation.boxes[box].parts.values() if isinstance(part, Lever)]
    routes = [route.name for route in installation.routes.values() if route.box == box]

    def copy(source, target):
        target.do(f"power off {box}")
        for lever in levers:
            target.signalman.move(lever, source.signalman.position(lever), force=True)
        target.do(f"power on {box}")

    with Bench(installation) as watched, Bench(installation) as blind:
        for _ in range(3):
            watched.signalman.put_back([box])
            route = chance.choice(routes)
            watched.do(f"prepare {route}\npull {box}.{route}")
            for lever in chance.sample([lever for lever in levers if not lever.clears], 5):
                try:
                    watched.signalman.move(lever, chance.choice(lever.table.states), force=False)
                except RefusedError:
                    continue
            copy(watched, blind)
            assert alarms(blind, box) == []
        blind.do(f"power off {box}")
        for lever in levers:
            blind.signalman.move(lever, chance.choice(lever.table.states), force=True)
        blind.do(f"power on {box}")
        for _ in levers:
            for lock in alarms(blind, box)[:1]:
                lever = installation.parts[lock].owner
                blind.signalman.move(lever, blind.world.states(box)[lever.name], force=False)
        assert alarms(blind, box) == []
