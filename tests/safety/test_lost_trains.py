"""A track circuit that goes clear proves nothing: the train must be seen in the next section."""

import tomllib

import pytest

from blockwerk.catalog import load
from blockwerk.reading.problems import InputError
from blockwerk_hil import Bench
from blockwerk_hil.campaigns import random_work
from blockwerk_hil.prover.verdict import judge
from command_line import blockwerk as blockwerk
from conftest import shipped

STATION = """
format = 1
name = "halt"

[box.cabin]
points.W1 = { motor = true, section = "S-W1" }
points.W2 = { motor = true, section = "S-W2" }
section."{S-1,S-2,S-3}" = { length = 300 }
section."{S-W1,S-W2}" = {}
signal.signal-A = { form = "light", aspects = 2 }
key.emergency = { sealed = true }

[box.cabin.route]
a-1 = { signal = "signal-A", from = "west", to = "S-1", points = "W1+ W2+", released_in = "S-1" }
a-2 = { signal = "signal-A", aspect = 2, from = "west", to = "S-2", points = "W1+ W2-", released_in = "S-2" }
a-3 = { signal = "signal-A", aspect = 2, from = "west", to = "S-3", points = "W1-", released_in = "S-3" }

[[box.cabin.table]]
routes = "*"
emergency = "emergency"

[tracks]
places = { west = 500 }
runs = ["west signal-A> W1+ W2+ S-1 |", "W2- S-2 |", "W1- S-3 |"]
"""
LOST = "stock length 10\nset a-1\nrun a-1 for {}\nlose a-1\nexpect logged cabin alarm has vanished\n"
HELD = (
    "expect route a-1 locked\nexpect alarm on\nrestore a-1\nrefuse set a-2\nrefuse set a-3\nrefuse set a-1\n"
)


@pytest.fixture
def bench(station):
    with Bench(station(STATION)) as bench:
        yield bench


@pytest.mark.parametrize("stock", ["length 10", "", "pushed", "length 200"])
@pytest.mark.parametrize("speed", [10, 120])
def test_a_train_releases_its_route_when_it_is_in(bench, stock, speed):
    bench.do(f"speed {speed}km/h\nstock {stock}\nset a-1\nrun a-1 until S-1\nexpect signal-A stop")
    bench.do(
        "expect route a-1 locked\nrun a-1\nexpect route a-1 free\nfinish a-1\nset a-2\nexpect no accident"
    )
    assert [note for _, note in bench.world.notes() if note.heading == "alarm"] == []


@pytest.mark.parametrize("metres", [15, 28, 40, 53])
def test_a_train_that_vanishes_keeps_its_route_and_carries_on_when_it_is_found(bench, metres):
    bench.do(LOST.format(metres) + "wait 600s\n" + HELD)
    bench.do("find a-1\nexpect alarm off\nexpect route a-1 locked\nrun a-1\nset a-2\nexpect no accident")


def test_a_vehicle_beyond_a_section_that_never_saw_the_train_is_not_the_train(bench):
    bench.do(LOST.format(15) + "occupy S-1\nwait 90s\n" + HELD)


@pytest.mark.parametrize(("lost_at", "metres"), [(12, 15), (12, 25), (40, 50)])
def test_a_lost_train_may_turn_up_in_the_next_section(bench, lost_at, metres):
    bench.do(LOST.format(lost_at) + f"run a-1 for {metres}\nfind a-1\nrun a-1\nexpect route a-1 free")
    bench.do("expect alarm off\nexpect no accident")


@pytest.mark.parametrize(
    "meanwhile",
    [
        "flicker S-1",
        "flicker S-W2",
        "chatter S-W1",
        "power off cabin\npower on cabin",
        "track-power off\ntrack-power on",
        "occupy S-2",
    ],
)
def test_nothing_else_passes_for_the_lost_train(bench, meanwhile):
    bench.do(LOST.format(15) + f"{meanwhile}\nwait 90s\n" + HELD)


def test_a_train_that_is_lost_during_a_power_cut_has_vanished_too(bench):
    bench.do("set a-1\nrun a-1 for 15\npower off cabin\nlose a-1\npower on cabin\n" + HELD)


def test_a_short_circuit_loses_no_train(bench):
    bench.do("set a-1\nrun a-1 for 15\ntrack-power off\nwait 9s\ntrack-power on\nwait 3s\nrun a-1")
    assert not any("vanished" in note.text.en for _, note in bench.world.notes())
    bench.do("expect route a-1 free")


@pytest.mark.parametrize("way_back", ["restore a-1\nunseal emergency\npress emergency", "normalise cabin"])
def test_there_is_a_way_back_when_the_train_was_lifted_off(bench, way_back):
    bench.do("set a-1\nrun a-1 for 15\nlift a-1\nexpect logged cabin alarm use the emergency key")
    bench.do(f"{way_back}\nexpect alarm off\nset a-2")


def test_a_light_engine_has_time_to_crawl_over_a_gap_in_the_circuits(station):
    text = STATION.replace("W2+ S-1", "W2+ K S-1").replace("key.", "contact.K = {}\nkey.", 1)
    with Bench(station(text)) as bench:
        bench.do("speed 10km/h\nstock length 5\nset a-1\nrun a-1\nexpect unlogged cabin alarm\nfinish a-1")
        bench.do("lift a-1\nset a-1\nrun a-1 for 60\nwait 10s\n" + HELD)
        bench.do("lift a-1\nnormalise cabin\n" + LOST.format(15))  # no gap lies ahead there, so it is at once


def test_a_signal_beyond_the_points_stays_clear_until_its_train_has_passed_it(station):
    text = STATION.replace("signal-A> W1+ W2+", "W1+ signal-A> W2+").replace("\na-3 = ", "\n# ")
    with Bench(station(text)) as bench:
        bench.do("set a-1\nrun a-1 until S-W1\nwait 1s\nexpect signal-A proceed")
        bench.do("run a-1 until S-W2\nexpect signal-A stop")


def test_random_work_finds_no_accident_on_the_points(station):
    figures = random_work.work_on(load(station(STATION)), 4000, 1)
    assert figures["trains lost"] > 5


def lost(installation):
    judgement = judge(installation, 600)
    assert judgement.result == "proved"
    return {name.rpartition(".")[2] for each in judgement.sight if each.kind == "lost" for name in each.names}


@pytest.mark.parametrize("key", ["released_at", "released_after"])
def test_derive_mends_an_older_station_and_check_warns_until_then(blockwerk, station, key):
    older = STATION
    for track, section in (("S-1", "S-W2"), ("S-2", "S-W2"), ("S-3", "S-W1")):
        older = older.replace(f'released_in = "{track}"', f'{key} = "{section}"')
    path = station(older.replace("aspects = 2 }", 'aspects = 2, falls_at = "S-W1" }'))
    assert blockwerk("check", path).count("takes a section that goes clear for proof") == 3
    assert 'write released_in = "S-3"' in blockwerk("check", path)
    assert {"S-W1", "S-W2"} <= lost(load(path))
    with Bench(path) as bench:
        bench.do("stock length 10\nset a-3\nrun a-3 for 15\nlose a-3\nexpect accident route 'a-3' lets go")
    blockwerk("derive", path)
    assert (
        tomllib.loads(path.read_text())["box"]["cabin"]["route"]
        == tomllib.loads(STATION)["box"]["cabin"]["route"]
    )
    assert "warning" not in blockwerk("check", path)
    assert lost(load(path)) == {"S-1", "S-2", "S-3"}


def test_a_release_that_a_regulation_prescribes_is_kept(blockwerk, station):
    path = station(STATION.replace('released_in = "S-3"', 'released_at = "S-W1", source = "III a"'))
    blockwerk("derive", path)
    assert 'released_at = "S-W1"' in path.read_text()
    assert "warning" not in blockwerk("check", path)
    assert not any("released_in" in each.message for each in shipped("burgdorf").warnings)


def test_derive_asks_no_evidence_of_a_section_that_may_be_bypassed(blockwerk, station):
    path = station(STATION.replace("key.", 'bypass.busy = { sections = "S-1", routes = "a-1" }\nkey.', 1))
    blockwerk("derive", path)
    assert tomllib.loads(path.read_text())["box"]["cabin"]["route"]["a-1"]["released_in"] == "S-W2"
    with Bench(path) as bench:
        bench.do("occupy S-1\nunseal busy\npress busy\nset a-1\nrun a-1\nfinish a-1\nset a-2")


@pytest.mark.parametrize(
    ("new", "message"),
    [
        ('released_in = "S-W1"', "'S-W1' is the first section of route 'a-1': name a later one"),
        ('released_in = "S-2"', "route 'a-1' does not run over 'S-2'"),
        ('released_in = "S-1", released_at = "S-W1"', "give 'released_at' or 'released_in', not both"),
    ],
)
def test_mistakes_are_named(station, new, message):
    with pytest.raises(InputError, match=message):
        load(station(STATION.replace('released_in = "S-1"', new)))
