"""Each campaign runs short, and again with a defence taken out, when it must fail."""

import sys

import pytest

from blockwerk.apparatus import field, section
from blockwerk.catalog import load
from blockwerk.controller.debounce import Debouncer
from blockwerk.devices.lines.blockwerk import frame, link
from blockwerk.devices.lines.fremo import direction, track
from blockwerk.station.draft import Draft
from blockwerk.station.entries import arrivals, devices
from blockwerk.store.database import Database
from blockwerk_hil.benches.processes import ProcessRunner
from blockwerk_hil.campaigns import (
    dropouts,
    frames,
    fremo,
    fuzz_frames,
    fuzz_scenarios,
    kills,
    power_cuts,
    random_work,
)
from blockwerk_hil.campaigns.__main__ import main
from blockwerk_hil.campaigns.campaign import BreachError, stations
from blockwerk_hil.campaigns.excuses import Excuses
from blockwerk_hil.campaigns.exploration import Explorer
from blockwerk_hil.steps import parser
from conftest import shipped


def explore():
    return Explorer(blockings=2).explore(1)


def test_any_one_fault_at_any_point_leaves_a_pair_safe_and_workable():
    assert explore()["states"] > 5000


@pytest.mark.parametrize(
    ("owner", "name", "value", "finding"),
    [
        (
            field.FieldMechanism,
            "memory",
            lambda self: dict.fromkeys(self._kept, 0),
            "hand to recover|changed the fields",
        ),
        (field.FieldMechanism, "_compare_colours", lambda self: None, "against its colours"),
        (link, "_COUNTS", 2, "through a veto"),
    ],
)
def test_the_exploration_finds_a_missing_defence(monkeypatch, owner, name, value, finding):
    monkeypatch.setattr(owner, name, value)
    with pytest.raises(BreachError, match=finding):
        explore()


def test_normalising_both_ends_at_any_points_leaves_a_pair_safe_and_workable():
    assert Explorer(blockings=2, only=("normalise",)).explore(2)["ends"] > 1


def test_the_exploration_finds_an_end_that_normalises_alone(monkeypatch):
    back = field.FieldMechanism._return_to_normal
    monkeypatch.setattr(
        field.FieldMechanism, "_return_to_normal", lambda self, p: back(self, p._replace(normalising=True))
    )
    with pytest.raises(BreachError, match=r"no key was pressed|changed the fields"):
        Explorer(blockings=2, only=("normalise",)).explore(1)


def test_storms_of_frames_free_nothing():
    figures = frames.run(10_000, 1)
    assert figures["damaged"] + figures["replayed"] + figures["foreign"] == 10_000
    assert figures["recoveries"] == 10


def test_the_storms_find_a_link_that_takes_foreign_frames(monkeypatch):
    monkeypatch.setattr(link.Link, "_foreign", lambda self, frame: None)
    with pytest.raises(BreachError, match=r"no key was pressed|both free"):
        frames.run(10_000, 1)


def test_kills_lose_nothing():
    assert kills.run(4, 1)["blockings"] >= 4


def test_the_kills_find_a_store_that_does_not_write(monkeypatch):
    forgetful = "import runpy, blockwerk.store.database as d; d.Database.commit = lambda *_: None; "
    start = [sys.executable, "-c", forgetful + "runpy.run_module('blockwerk', run_name='__main__')"]
    command = ProcessRunner.command
    monkeypatch.setattr(ProcessRunner, "command", lambda self, box: start + command(self, box)[3:])
    with pytest.raises(BreachError):
        kills.run(4, 1)


def test_power_cuts_take_nothing_back():
    assert power_cuts.run(150, 1)["with unsynced writes"] > 50


@pytest.mark.parametrize(
    "instead",
    ["SELECT 1", "PRAGMA user_version = 1; PRAGMA synchronous = NORMAL"],
    ids=["at start", "at commit"],
)
def test_the_power_cuts_find_a_missing_sync(monkeypatch, instead):
    monkeypatch.setattr(Database, "_secure", lambda self: self.connection.executescript(instead))
    with pytest.raises(BreachError, match="lost or mixed up"):
        power_cuts.run(1000, 1)


@pytest.mark.parametrize("name", sorted(stations().keys() - {"starter"}))
def test_random_work_shows_nothing_unsafe(name):
    figures = random_work.work_on(shipped(stations()[name]), 1200, 1)
    seen = ("clearings", "trains", "levers forced", "stuck", "bounces", "halts", "trains threatened")
    assert min(figures[what] for what in seen) > 0


@pytest.mark.parametrize("name", ["oval", "schoenbuehl"])
def test_random_work_finds_a_contact_that_is_too_quick_for_a_crawl(monkeypatch, name):
    monkeypatch.setattr(devices, "HOLD", 3.0)
    with pytest.raises(BreachError, match=r"does not name this accident: .* lets go before train"):
        random_work.work_on(load(stations()[name]), 20_000, 1)


def test_random_work_finds_a_route_that_believes_a_section_which_goes_clear(station):
    sound = stations()["double-track"]
    trusting = station(sound.read_text().replace('released_in = "track-{}"', 'released_after = "T-W1"'))
    with pytest.raises(BreachError, match=r"does not name this accident: route 'a-.' lets go"):
        random_work.work_on(load(trusting), 20_000, 1, Excuses(shipped(sound)))


def test_random_work_finds_a_signal_that_trusts_a_forced_lever(monkeypatch):
    monkeypatch.setattr(Draft, "proven_leaf", lambda self, leaf, box: leaf)
    with pytest.raises(BreachError, match="lever is not in position"):
        random_work.work_on(load("biel-mett"), 20_000, 1)


def test_random_work_finds_an_end_field_that_takes_any_axle(monkeypatch):
    monkeypatch.setattr(arrivals, "_only_signalled", lambda *arguments: arguments[4])
    with pytest.raises(BreachError, match="still on the line"):
        random_work.work_on(load("starter"), 20_000, 1)


def test_random_work_has_every_mishap():
    figures = random_work.work_on(shipped("starter"), 8000, 1)
    assert all(figures[what] for what in ("freezes", "edits", "moves past stop", "normalisings"))


def test_a_section_stays_occupied_through_dropouts():
    assert dropouts.run(1000, 1)["trains"] > 50


def test_the_dropouts_find_a_section_that_clears_at_once(monkeypatch):
    monkeypatch.setattr(section, "_SLOW_TO_CLEAR", 0.001)
    monkeypatch.setattr(dropouts, "pair_station", dropouts.pair_station.__wrapped__)
    with pytest.raises(BreachError, match="shows clear"):
        dropouts.run(1000, 1)


def test_the_dropouts_find_a_debouncer_that_ignores_edges_for_a_while(monkeypatch):
    def edge(self, terminal, level, at, edge=Debouncer.edge):
        if at - self.contacts[terminal].last_edge > 0.02:
            edge(self, terminal, level, at)

    monkeypatch.setattr(Debouncer, "edge", edge)
    monkeypatch.setattr(
        Debouncer, "ripen", lambda self, now: [self._settle(t, self.pending.pop(t)) for t in self._ripe(now)]
    )
    with pytest.raises(BreachError, match="shows clear"):
        dropouts.run(1000, 1)


def test_no_bytes_upset_the_decoder_or_the_fields():
    assert fuzz_frames.run(4000, 1)["reached the fields"] > 500


def test_the_fuzzer_finds_a_body_that_is_not_checked(monkeypatch):
    monkeypatch.setattr(link, "unpack", lambda body, widths: frame.unpack(body, widths) or {1: tuple(body)})
    with pytest.raises(BreachError, match="ValueError"):
        fuzz_frames.run(4000, 1)


def test_no_text_upsets_the_scenario_reader():
    assert fuzz_scenarios.run(300, 1).keys() == {"read", "refused"}


def test_the_fuzzer_finds_a_number_that_is_not_checked(monkeypatch):
    monkeypatch.setattr(parser, "_count", lambda word, most: int(word))
    with pytest.raises(BreachError, match="ValueError"):
        fuzz_scenarios.run(5000, 1)


def test_the_command_prints_a_row_and_tells_by_its_status(monkeypatch, capsys):
    assert main(["fuzz-frames", "--size", "400"]) == 0
    assert "passed: 400 inputs" in capsys.readouterr().out
    monkeypatch.setattr(link, "unpack", lambda body, widths: dict.fromkeys(range(len(widths)), ()))
    assert main(["fuzz-frames", "--size", "400"]) == 1
    assert "FAILED" in capsys.readouterr().out
    with pytest.raises(SystemExit, match="2"):
        main(["frame"])


def test_a_fremo_neighbour_that_restarts_frees_nothing():
    figures = fremo.run(45, 1)
    assert min(figures["trains sent"], figures["trains received"], figures["faults (restart there)"]) > 15


@pytest.mark.parametrize(
    ("owner", "name", "value", "peer", "finding"),
    [
        (
            track.TrackBlock,
            "_erlaubnis",
            lambda self, now: self.direction.erlaubnis(now, self._clear),
            fremo.EbhLnBlock3,
            "behind our train",
        ),
        (direction, "REMINDER", float("inf"), fremo.Ln2Block, "without a Vorblock|both ends"),
    ],
)
def test_the_fremo_campaign_finds_a_missing_defence(monkeypatch, owner, name, value, peer, finding):
    monkeypatch.setattr(fremo, "_PEERS", [peer])
    monkeypatch.setattr(owner, name, value)
    with pytest.raises(BreachError, match=finding):
        fremo.run(300, 1)
