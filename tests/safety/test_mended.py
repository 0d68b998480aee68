"""Faults that the running system once had, each by the shortest way to it."""

from collections import ChainMap
from dataclasses import replace
from functools import partial

import pytest

from blockwerk.apparatus.section import Section
from blockwerk.catalog import shipped_names
from blockwerk.controller.lookout import MOST_WAITING
from blockwerk.devices.driver import HardwareError
from blockwerk.devices.model import PI, ChipSpec, Pin
from blockwerk_hil import Bench
from blockwerk_hil.bench import bench_wiring
from blockwerk_hil.campaigns.pair import pair_station
from conftest import shipped


@pytest.fixture
def pair():
    with Bench(pair_station()) as bench:
        yield bench


def test_a_consent_taken_back_while_frames_are_lost_drops_the_signal(pair):
    pair.do("set exit\nexpect signal-A proceed")
    cable = pair.stand.cables["office", "cabin"]
    cable.connected = False
    for level in (True, False):
        pair.world.set({"office.veto": level})
        pair.world.wait(0.15)
    cable.connected = True
    pair.do("wait 1s\nexpect signal-A stop\nexpect cabin.alarm off")


def test_a_consent_taken_back_while_the_loop_is_late_drops_the_signal(pair):
    pair.do("set exit")
    pair.stand.hung.add("office")
    for level in (True, False):
        pair.world.set({"office.veto": level})
        pair.world.wait(0.15)
    pair.stand.hung.clear()
    pair.stand.wake("office")
    pair.do("wait 1s\nexpect signal-A stop\nexpect cabin.alarm off")


def test_a_disc_shows_nothing_that_a_power_cut_could_take_back(pair):
    pair.do("unseal office.give")
    pair.world.work({"office.give.key": True})
    pair.stand.cards["office"].stalled = True
    pair.world.set({"office.give.hand": True})
    pair.world.wait(0.5)
    assert pair.world.states("office")["office.give"] == "blocked"
    pair.do("expect office.give red")


@pytest.mark.parametrize("since", ["set departure", "set departure\nrun departure\nrestore west.A"])
def test_a_copy_of_the_store_from_before_a_signal_was_cleared_counts_as_lost(starter, since):
    backup = dict(starter.stand.cards["west"].stored)
    starter.do(f"{since}\npower off west\nforce restore west.A")
    starter.stand.cards["west"].stored = backup
    starter.do("power on west\nrefuse pull west.A\nexpect west.alarm on")
    starter.do("confirm west\npower off west\npower on west\nexpect west.alarm off")


def test_a_box_confirmed_on_a_dead_line_is_not_asked_again(starter):
    starter.do("""
        set departure
        restore west.A
        power off west
        erase west
        line cut west east
        power on west
        confirm west
        power off west
        power on west
        line mend west east
        expect west.alarm off
    """)


def test_a_frame_does_not_run_the_clock_past_axles_that_still_wait(starter):
    starter.do("set departure\nrun departure\nfinish departure\nset arrival")
    east, frames = starter.stand.controllers["east"], []
    starter.stand.cables["west", "east"].mangle = lambda data: frames.append(data) or []
    starter.trains.axle("east.K-end")
    starter.stand.hung.add("east")
    starter.world.set({"west.start-field.seal": True})
    starter.world.wait(0.05)
    starter.world.set({"west.start-field.key": True})
    starter.world.wait(0.1)
    east.inbox.put(partial(east.receive, "west", frames[-1]))
    for _ in range(4):
        starter.trains.axle("east.K-end")
        starter.world.wait(0.25)
    east.step()
    assert east.interlocking.states["east.end-field.release"] == "off"


@pytest.mark.parametrize("name", shipped_names())
def test_every_state_can_be_described_from_what_its_own_box_knows(name):
    for box in shipped(name).boxes.values():
        states = {each: part.initial for each, part in box.parts.items()}
        states |= {each: "steady" for each, part in box.parts.items() if isinstance(part, Section)}
        for each, part in box.parts.items():
            for state in part.table.states:
                assert part.describe(ChainMap({each: state}, states)).en


def flood(controller, backlog):
    """Events that come as fast as they are handled."""

    def event():
        controller.inbox.put(event)

    for _ in range(backlog):
        event()


def test_an_inbox_that_never_empties_does_not_hold_a_signal_at_proceed(starter):
    starter.do("set departure")
    west = starter.stand.controllers["west"]
    flood(west, 1000)
    starter.stand.hung.add("west")
    starter.world.set({"west.A": False})
    for _ in range(20):
        starter.world.wait(0.005)
        west.step()
    assert west.interlocking.states["west.signal-A"] != "aspect-1"


def test_a_controller_that_is_hopelessly_behind_gives_up_and_names_the_input(starter):
    starter.stand.hung.add("east")
    for turn in range(MOST_WAITING + 1000):
        starter.world.set({"east.K-end": turn % 2 == 0})
    with pytest.raises(HardwareError, match=r"faster than they can be handled.*east\.K-end"):
        starter.stand.controllers["east"].step()


@pytest.mark.parametrize("polled", [False, True])
def test_a_late_loop_does_not_clear_a_section_on_an_expander_that_it_has_not_read(polled):
    wirings = bench_wiring(pair_station())
    cabin = wirings["cabin"]
    cabin.chips["far"] = ChipSpec("mcp23017", 1, 0x27, interrupt=None if polled else Pin(PI, "4"))
    cabin.inputs["cabin.track"] = replace(cabin.inputs["cabin.track"], pin=Pin("far", "A0"))
    with Bench(pair_station(), "registers", wirings=wirings) as bench:
        bench.do("occupy track")
        shown = []
        bench.stand.controllers["cabin"].listeners.append(lambda changes: shown.append(changes.outputs))
        bench.world.set({"cabin.track": True})
        bench.world.wait(0.05)
        bench.stand.hung.add("cabin")
        bench.world.set({"cabin.track": False})
        bench.world.wait(0.6)
        bench.stand.hung.clear()
        bench.stand.wake("cabin")
        bench.do("wait 1s\nexpect track train\nexpect cabin.alarm off")
        assert all(outputs.get("cabin.track-occupied", True) for outputs in shown)


def test_levers_moved_while_the_power_was_off_are_held_to_the_locking(biel):
    biel.do("""
        set out-3
        power off biel
        force restore biel.G1-3
        force restore biel.out-3
        force restore biel.W2
        force pull biel.W8
        power on biel
        expect biel.alarm on
        expect route out-3 locked
        refuse pull biel.G1-3
    """)
    assert [biel.world.output(f"biel.{points}.reversed") for points in ("W2", "W8")] == [True, True]


def test_a_first_contact_that_sticks_closed_releases_no_route(biel):
    biel.do(
        "set out-3\njam biel.K-inner\naxles 1 biel.K-outer\nexpect route-lock-out white\nexpect biel.alarm on"
    )
    biel.do("repair biel.K-inner\naxles 3 biel.K-inner\naxles 4 biel.K-outer\nexpect route-lock-out white")


def test_a_hand_with_a_chattering_key_frees_nothing(pair):
    pair.do("block office.give turns 1\nunseal cabin.order")
    cabin = pair.stand.controllers["cabin"].interlocking
    cabin.sense("cabin.order.key", None)
    cabin.sense("cabin.order.hand", True)
    assert cabin.states["cabin.order"] == "blocked"
