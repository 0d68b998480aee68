"""A lone rail contact releases only behind a crawling train, and notices one that had halted astride it."""

from pathlib import Path
from textwrap import dedent

import pytest

from blockwerk_hil import Bench, StepError
from blockwerk_hil.campaigns.campaign import stations
from blockwerk_hil.prover.verdict import judge
from blockwerk_hil.scenarios.file import Reader
from conftest import shipped

OVAL = stations()["oval"]
ANNOUNCED = "set departure\nrun departure\nfinish departure\nset arrival\n"
HALTS_ASTRIDE = "set c1\nsend T past signal-C1 until K-east\nwait 11s\nexpect accident lets go\n"


@pytest.fixture
def oval():
    with Bench(shipped(OVAL)) as bench:
        yield bench


@pytest.mark.parametrize("speed", [10, 30, 200])
@pytest.mark.parametrize(
    ("name", "before", "route", "held", "free"),
    [
        ("oval", "set c1", "c1", "lock-K-east white", "lock-K-east red"),
        ("terminus", "set b-1", "b-1", "departure-lock white", "departure-lock red"),
        ("biel-mett", "set out-3", "out-3", "route-lock-out white", "route-lock-out red"),
        ("starter", ANNOUNCED, "arrival", "end-field.release off", "end-field.release on"),
        (
            "schoenbuehl",
            "set z-out\nrun z-out\nfinish z-out\nset d-II",
            "d-II",
            "schoenbuehl.end-field.release off",
            "schoenbuehl.end-field.release on",
        ),
    ],
)
def test_nothing_is_released_before_the_last_axle_and_all_within_15_s(name, before, route, held, free, speed):
    with Bench(shipped(stations()[name])) as bench:
        bench.do(f"{before}\nspeed {speed}km/h\nstock gap 20\nhurry on\nrun {route} for 1")
        train, earlier = bench.trains.find(route), len(bench.world.notes())
        while not train.longest_pause or train.astride() or any(s.contact for _, s in train.ahead):
            bench.do(f"expect {held}")
            bench.trains.advance(train, metres=1)
        bench.do(f"wait 15s\nexpect {free}\nrun {route}\nexpect no accident")
        assert [note.text.en for _, note in bench.world.notes()[earlier:] if note.heading == "alarm"] == []


@pytest.mark.parametrize(
    ("name", "contact", "steps", "told"),
    [
        ("oval", '"K-{west,east}" = {', "set c1\nrun c1", "lock-K-east lets go before train c1 has left"),
        (
            "starter",
            "contact.K-end = {",
            ANNOUNCED + "run arrival",
            "before train arrival has left open-line",
        ),
    ],
)
def test_the_bench_sees_a_lock_that_lets_go_under_its_train(station, name, contact, steps, told):
    hasty = station(stations()[name].read_text().replace(contact, contact + ' hold = "1s" '))
    with Bench(hasty) as bench:
        bench.do(f"speed 30km/h\n{steps}\nexpect accident {told}")


def test_an_early_release_fails_a_scenario_at_its_end_unless_its_harm_is_expected(tmp_path):
    steps = f"installation {OVAL}\nset c1\nsend T past signal-C1 until K-east\nwait 11s\nfinish c1\n"
    (path := tmp_path / "it.scenario").write_text(steps)
    assert "lock-K-east lets go before train T has left" in Reader().read(path).run().say("en")
    path.write_text(steps + "pull W2\nexpect accident points cabin.W2 move under train T")
    assert Reader().read(path).run() is None


def test_a_lock_that_is_released_by_hand_is_no_accident(oval):
    oval.do(
        "set c1\nsend T past signal-C1 until W2\nunseal lock-K-east\nhand lock-K-east\nexpect no accident"
    )


def test_a_step_does_not_wait_for_a_contact_that_a_train_stands_astride(oval):
    oval.do("set c1\nsend T past signal-C1 until K-east\nrestore C1\nrefuse restore c1\ndrive T")
    oval.do("restore c1\nexpect no accident\nexpect alarm off")


# Late axles


def test_late_axles_take_a_route_lock_back_until_they_have_passed(oval):
    oval.do(HALTS_ASTRIDE + "expect lock-K-east red\ndrive T for 5")
    oval.do("expect logged cabin alarm the release was taken back\nexpect lock-K-east white")
    oval.do("restore C1\nrefuse restore c1\nrefuse pull C1\ndrive T\nexpect lock-K-east red\nexpect alarm on")
    oval.do("restore c1\nexpect alarm off\nexpect no accident")


def test_a_train_that_halts_twice_is_caught_twice_and_the_alarm_ends_by_itself(oval):
    oval.do(HALTS_ASTRIDE + "drive T for 5\nwait 600s\nexpect lock-K-east red\nexpect alarm off")
    oval.do("drive T for 15\nexpect lock-K-east white\nexpect alarm on\ndrive T\nwait 61s\nexpect alarm off")


def test_late_axles_raise_an_alarm_when_the_route_is_gone(oval):
    oval.do(HALTS_ASTRIDE + "finish c1\nwait 60s\ndrive T\nexpect logged cabin alarm too late")
    oval.do("expect lock-K-east red\nexpect alarm on\nwait 61s\nexpect alarm off")


@pytest.mark.parametrize(
    "then",
    [
        "wait 121s\naxles 4 K-east",
        "set f-2\nrun f-2",
        "set c2\nlift c1\nrun c2",
        "normalise cabin\naxles 4 K-east",
    ],
)
def test_the_next_move_is_not_taken_for_late_axles(oval, then):
    oval.do(f"set c1\nrun c1\nfinish c1\n{then}")
    assert [note.text.en for _, note in oval.world.notes() if note.heading == "alarm"] == []


@pytest.mark.parametrize("key", ['contact = "K-end"', 'released = "K-end passed"'])
def test_late_axles_lock_an_end_field_again(station, key):
    with Bench(station(stations()["starter"].read_text().replace('contact = "K-end"', key))) as bench:
        bench.do(
            ANNOUNCED + "run arrival until K-end\nwait 11s\nexpect accident\nexpect end-field.release on"
        )
        bench.do("run arrival for 5\nexpect logged east alarm taken back\nexpect end-field.release off")
        bench.do("restore B\nrefuse block end-field\nrun arrival\nblock end-field\nexpect east.alarm off")


def test_late_axles_after_blocking_back_raise_an_alarm_and_release_nothing(starter):
    starter.do(ANNOUNCED + "run arrival until K-end\nwait 11s\nfinish arrival\nexpect start-field white")
    starter.do("run arrival for 5\nexpect logged east alarm too late\nset departure\nrun arrival")
    starter.do("run departure\nfinish departure\nrefuse block end-field")


def test_the_watch_outlasts_the_announcement_of_the_next_train(starter):
    starter.do(ANNOUNCED + "run arrival until K-end\nwait 11s\nfinish arrival\npull A\nrun arrival")
    starter.do("expect logged east alarm too late\nrun departure\nfinish departure\nrefuse block end-field")
    starter.do("set arrival\nexpect east.alarm off\nrun arrival\nfinish arrival\nexpect start-field white")


def test_late_axles_that_are_passing_into_a_fiddle_yard_are_not_the_next_train(station):
    with Bench(station(stations()["starter"].read_text().replace('routes = "arrival", ', ""))) as bench:
        sent = "set departure\nrun departure\nfinish departure\n"
        bench.do(sent + "axles 2 K-end\nblock end-field\nhurry on\naxles 10 K-end\npull A\nhurry off")
        bench.do(sent + "refuse block end-field\naxles 12 K-end\nblock end-field\nexpect east.alarm off")


def test_the_bench_sees_an_end_field_whose_key_was_released_before_its_train_was_sent(starter):
    starter.do("pull A\npull B\naxles 4 K-end\nrestore B\nsend T past signal-A for 300\nrestore A")
    starter.do("block start-field\nblock end-field\npull B\nexpect accident T has left open-line")


def test_late_axles_engage_a_route_sequence_lock_again():
    with Bench(shipped("schoenbuehl")) as bench:
        bench.do("set a-III\nrun a-III\nfinish a-III\nset c-III\nrun c-III until K-C\nwait 11s")
        bench.do("expect sequence-III off\nrun c-III for 5\nexpect sequence-III on\nfinish c-III")
        bench.do("refuse set a-III\nrun c-III\nset a-III")


def test_late_axles_behind_a_latch_raise_an_alarm(station):
    text = stations()["starter"].read_text()
    text = text.replace(
        "contact.K-end", 'latch.gone = { set = "K-end passed", reset = "B reversed" }\ncontact.K-end'
    )
    with Bench(station(text)) as bench:
        bench.do("axles 2 K-end\nexpect gone on\nexpect east.alarm off\naxles 2 K-end\nexpect east.alarm on")


# Just behind the last move


def test_a_route_lock_is_not_released_by_the_end_of_the_move_before(oval):
    oval.do("prepare c1\npull c1\nhurry on\naxles 4 K-east\nrefuse press lock-K-east\nhurry off")
    oval.do("press lock-K-east\nwait 20s\nexpect lock-K-east white")


def test_a_signal_that_is_pulled_just_behind_a_move_waits_and_is_not_used_up(oval):
    oval.do(
        "pull a-1\nhurry on\naxles 4 K-west\npull A\nexpect signal-A stop\nhurry off\nexpect signal-A proceed"
    )


@pytest.mark.parametrize(
    ("name", "contacts"),
    [
        ("oval", {"cabin.K-west", "cabin.K-east"}),
        ("passing-loop", set()),  # they only put signals back
        ("schoenbuehl", {"schoenbuehl.K-B", "schoenbuehl.K-C", "schoenbuehl.K-end", "zollikofen.K-end"}),
    ],
)
def test_the_proof_lists_the_lone_contacts(name, contacts):
    sight = judge(shipped(stations()[name]), 600).sight
    assert {contact for each in sight if each.kind == "lone" for contact in each.names} == contacts


def test_an_unexpected_early_release_fails_the_expectation(oval):
    oval.do("set c1\nrun c1 until K-east\nwait 11s")
    with pytest.raises(StepError, match="lets go before train c1"):
        oval.do("expect no accident")


# What the manual says to fit instead

EXIT = """format = 1
name = "t"
[box.cabin]
points.W2 = {{ {} }}
signal.signal-C = {{}}
{}
[tracks]
places = {{ "{{track-1,track-2,east}}" = 300 }}
runs = ["track-1 signal-C> W2+ {} east", "track-2 W2-"]
"""
BY_SECTIONS = 'section."T-{W2,east}" = {}\nroute.c = { signal = "signal-C", from = "track-1", to = "east" }\n'


@pytest.mark.parametrize(
    ("example", "points", "more", "beyond"),
    [
        ("axle-counter.", "", "", "K-inner K-outer"),
        ("T-east train", 'section = "T-W2"', BY_SECTIONS, "T-east"),
    ],
)
def test_the_cures_hold_for_a_train_that_halts_anywhere(station, example, points, more, beyond):
    blocks = (Path(__file__).parents[2] / "docs/detection.md").read_text().split("```")[1::2]
    (written,) = (dedent(block.removeprefix("toml")) for block in blocks if example in block)
    with Bench(station(EXIT.format(points, more + written, beyond))) as bench:
        bench.do("stock gap 20\nset c\nrun c for 1")
        while bench.trains.find("c").tail < 25:
            bench.do("wait 30s\nexpect lock white\nrun c for 3")
        bench.do("run c\nexpect lock red\nexpect no accident")
        assert "lone" not in {each.kind for each in judge(bench.installation, 600).sight}
