"""A reason leads to the right action."""

import pytest

from blockwerk.catalog import load
from blockwerk.interlocking.look_ahead import normal_position
from blockwerk.interlocking.planner import NoWayError, to_set
from blockwerk_hil import Bench, RefusedError, StepError
from conftest import shipped

STATION = """
format = 1
name = "small"
[box.frame]
signal."signal-{A,B}" = {}
route."{A,B}-on" = { signal = "signal-{}", lever = "none" }
contact.K = {}
sensor.track-clear = {}
key.override = { sealed = true }
lever.gate = {}
lever.crossing = {}
latch.overridden = { set = "override down", reset = "gate reversed" }
repetition-lock.once = { routes = "A-on", freed = "K passed" }
lock = [
    { routes = "B-on", needs = "overridden on or track-clear on" },
    { steps = "pull crossing", needs = "post.consent reversed", text = "the post has not agreed" },
    { steps = "pull gate", needs = "post.consent reversed" },
]
[box.post]
lever.consent = {}
"""


def refusal(installation, *steps):
    with Bench(installation) as bench:
        for step in steps[:-1]:
            bench.do(step)
        with pytest.raises(RefusedError) as refused:
            bench.do(steps[-1])
    return str(refused.value)


@pytest.mark.parametrize(
    ("name", "steps", "reason"),
    [
        ("burgdorf", "set a-A2, set i-A2", "route a-A2 would have to be taken back"),
        ("burgdorf", "occupy track-A2, set a-A2", "section track-A2 is occupied"),
        (
            "burgdorf",
            "pull consent-A2, occupy track-A2, pull a-A2",
            "a-A2 is locked: section track-A2 is occupied",
        ),
        ("burgdorf", "power off command, set i-A1", "the line to command is dead"),
        (
            "basel-ost",
            "prepare k-VII, pull K",
            "K is locked: track-VII has not been pulled; field 'order-k' is blocked",
        ),
        ("schoenbuehl", "set a-III, run a-III, finish a-III, set a-III", "track III is occupied"),
        ("schoenbuehl", "set c-III, run c-III, finish c-III, set c-III", "field 'To Zollikofen' is blocked"),
    ],
)
def test_the_installations_name_what_is_in_the_way(name, steps, reason):
    assert refusal(shipped(name), *steps.split(", ")) == reason


@pytest.mark.parametrize(
    ("steps", "reason"),
    [
        ("set B-on", "sensor track-clear is off"),
        ("pull B", "B is locked: sensor track-clear is off"),
        ("pull A, restore A, set A-on", "lock once has engaged and bars another train"),
        ("pull crossing", "crossing is locked: the post has not agreed"),
        ("line cut frame post, pull crossing", "crossing is locked: the line to post is dead"),
        ("pull gate", "gate is locked: post does not report that consent is reversed"),
    ],
)
def test_the_regular_way_and_the_real_cause_come_first(tmp_path, steps, reason):
    (tmp_path / "station.toml").write_text(STATION)
    assert refusal(load(tmp_path), *steps.split(", ")) == reason


@pytest.mark.parametrize(
    "way_back",
    [
        ["restore a-A2", "pull a-A2", "expect signal-A proceed"],
        ["restore a-A2", "unseal emergency-east", "press emergency-east", "expect route a-A2 free"],
    ],
)
def test_a_disturbed_route_says_its_ways_back_and_they_work(way_back):
    with Bench(shipped("burgdorf")) as bench:
        for step in ("set a-A2", "occupy points-16"):
            bench.do(step)
        bench.do("expect logged command alarm put its switch back, and once its sections are clear set it")
        bench.do("expect logged command alarm with no train to come release it by the emergency key")
        for step in ("vacate points-16", "wait 3s", *way_back, "expect command.alarm off"):
            bench.do(step)


def test_looking_ahead_into_a_latch_that_feeds_itself_is_a_refusal(tmp_path):
    restless = """
format = 1
name = "restless"
[box.frame]
signal.signal-A = {}
route.on = { signal = "signal-A", lever = "none" }
latch.loop = { set = "A reversed and loop off", reset = "loop on" }
"""
    (tmp_path / "station.toml").write_text(restless)
    assert "would never come to rest" in refusal(load(tmp_path), "set on")


@pytest.mark.parametrize(("route", "shown", "other"), [("e1", 1, 2), ("e2", 2, 1)])
def test_a_repeater_is_read_by_its_aspect(route, shown, other):
    with Bench(shipped("st-margrethen")) as bench:
        for step in ("expect repeater-E stop", f"set {route}", f"expect repeater-E aspect {shown}"):
            bench.do(step)
        with pytest.raises(StepError, match=f"is aspect {shown}, not aspect {other}"):
            bench.do(f"expect repeater-E aspect {other}")


def test_a_part_whose_two_moves_are_both_due_is_restless_although_it_reads_only_others():
    installation = load("starter")
    latch = installation.parts["west.start-field.repetition"]
    latch.guards = dict.fromkeys(latch.guards, installation.parts["west.A"].is_("reversed"))
    installation.guards_changed("west")
    with pytest.raises(NoWayError, match="would never come to rest"):
        to_set(installation, normal_position(installation), installation.routes["departure"])
