import re
import sys

import pytest

from blockwerk.catalog import load, shipped_folder, shipped_names
from blockwerk.cli import main
from blockwerk_hil.prover.mutants import Fate, all_mutants, judge
from blockwerk_hil.prover.prover import Prover
from blockwerk_hil.prover.solver import Solver

PATIENT = 600  # a busy machine must not turn a proof into "not proved"


def station(name):
    return (shipped_folder() / "stations" / name / "station.toml").read_text()


@pytest.fixture
def prove(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(text, *options):
        (tmp_path / "station.toml").write_text(text)
        status = main(["prove", ".", "--seconds", str(PATIENT), "--out", "out/unsafe.scenario", *options])
        return status, capsys.readouterr().out

    return run


@pytest.mark.parametrize("name", shipped_names())
def test_every_shipped_installation_is_proved(name, capsys):
    assert main(["prove", name, "--seconds", str(PATIENT)]) == 0
    said = capsys.readouterr().out
    assert f"{name}: proved" in said
    assert "seals stay intact" in said


HEAD_ON = """
format = 1
name = "loop"
[box.a]
signal."signal-{A,F}" = {}
points."W{1,2}" = {}
route.a-1 = { signal = "signal-A", from = "west", to = "t1" }
route.f-1 = { signal = "signal-F", from = "east", to = "t1" }
[tracks]
places = { "{west,east,t1,t2}" = 200 }
runs = ["west signal-A W1+ t1 W2+ signal-F east", "W1- t2 W2-"]
"""
BIEL = station("biel-mett")
NO_PERMISSION = re.sub(
    r'\[\[block\]\]\ntype = "permission"(\n.+)+|.*of = "box2.permission".*', "", station("basel-ost")
)


@pytest.mark.parametrize(
    ("text", "words", "longest"),
    [
        (HEAD_ON, "routes a-1 and f-1 show proceed together, although both run over t1", 4),
        (BIEL.replace('excludes = ["e1", "e2"]', "").replace('excludes = ["in-*", "out-*"]', ""), "", 18),
        (BIEL + '[[never]]\nwhen = "biel.signal-G8 proceed and biel.W8 reversed"', "this can happen", 11),
        (BIEL + '[[never]]\nwhen = "mett.signal-F stop and biel.signal-G9 proceed"', "this can happen", 12),
        (station("starter").replace('contact = "K-end"', 'released = "B reversed"'), "a second train", 9),
        (NO_PERMISSION, "meet head-on", 25),
    ],
    ids=[
        "forgotten-exclusion",
        "both-ways",
        "never",
        "never-after-a-change",
        "lever-frees-line",
        "no-permission",
    ],
)
def test_a_hazard_comes_out_as_a_short_scenario_that_runs(prove, tmp_path, text, words, longest):
    status, said = prove(text)
    assert (status, "UNSAFE" in said, words in said.partition("Unsafe: ")[2]) == (1, True, True), said
    lines = (tmp_path / "out/unsafe.scenario").read_text().splitlines()
    others = ("#", "installation", "expect", "send", "drive")
    assert sum(not line.startswith(others) for line in lines) <= longest
    assert lines[-1].startswith("expect")
    assert main(["test", "out/unsafe.scenario"]) == 0


def test_a_never_condition_that_holds_is_proved(prove):
    status, said = prove(
        BIEL + '[[never]]\nwhen = "biel.consent-out white and mett.signal-E proceed and biel.out-3 reversed"'
    )
    assert status == 0
    assert re.search(r"proved +the station file's own", said)


@pytest.mark.long
def test_a_race_that_no_scenario_can_stage_is_not_proved(prove):
    """Both boxes can crank at the same instant, which is harmless but no step of a scenario."""
    status, said = prove(BIEL + '[[never]]\nwhen = "biel.consent-out white and mett.consent-out white"')
    assert (status, "NOT PROVED" in said, "no scenario was found" in said) == (1, True, True)


def test_a_station_that_locks_everything_does_not_pass(prove):
    status, said = prove(HEAD_ON + '[[box.a.lock]]\nsteps = ["pull A", "pull F"]\nneeds = "A reversed"')
    assert status == 1
    assert "route a-1 cannot be set" in said
    assert "loop: FAILED" in said


def test_a_route_that_nothing_releases_does_not_pass(prove):
    safe = HEAD_ON.replace('to = "t1" }', 'to = "t1", excludes = "*" }', 1)
    status, said = prove(safe + '[box.a.route-lock.lock]\nroutes = "a-1"')
    assert (status, "a.a-1 cannot be brought back to normal" in said) == (1, True)


def test_running_out_of_time_is_never_reported_as_proved(prove):
    status, said = prove(BIEL, "--seconds", "0")
    assert (status, "biel-mett: NOT PROVED" in said) == (1, True)
    assert not re.search(r"^proved", said, re.MULTILINE)


def test_without_the_solver_it_says_which_extra_is_missing(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "pysat", None)
    assert main(["prove", "starter"]) == 2
    assert "[prove]" in capsys.readouterr().err


@pytest.mark.long
@pytest.mark.parametrize("name", ["biel-mett", "st-margrethen"])
def test_the_lemmas_are_inductive_when_checked_apart_from_the_search(name):
    """No bookkeeping here: every lemma against every transition, on a new solver."""
    from blockwerk.logic.conditions import all_of, any_of
    from blockwerk_hil.prover.cubes import condition_of
    from blockwerk_hil.prover.induction import View, exists
    from blockwerk_hil.prover.model import OUTSIDE

    prover = Prover(load(name))
    prover.tour(lambda *progress: None)
    model, lemmas = prover.model, list(prover.decide(PATIENT, lambda *progress: None).lemmas)
    view = View(model, Solver(model), model.agents)
    assert lemmas
    assert not any(lemma.condition.holds(model.initial) for lemma in lemmas)
    for t in (t for transitions in model.transitions.values() for t in transitions):
        earlier = [
            {
                name: frozenset(s for s in model.states[name] if t.changes.get(name, {}).get(s, s) in states)
                for name, states in lemma.cube.items()
            }
            for lemma in lemmas
        ]
        entered = all_of(t.guard, any_of(*map(condition_of, earlier)))
        assert isinstance(view.solve(entered, t.turn, lemmas), set), t
    for claim in prover.properties:
        hazards = any_of(*(exists(model, claim, hazard) for hazard in claim.hazards))
        assert isinstance(view.solve(hazards, OUTSIDE, lemmas), set)


@pytest.mark.long
def test_every_mutant_of_the_starter_is_decided(prove):
    status, said = prove(station("starter"), "--mutants")
    assert status == 0
    assert (
        "without 'west.start-field.repetition off': caught and replayed: a signal clears a second time"
        in said
    )
    assert "without 'east.end-field.release on': caught and replayed: a second train" in said
    assert "hand-free: without 'west.start-field.seal unsealed': caught and replayed" in said
    assert "west.A, pull reversed: without 'west.start-field free': redundant" in said


@pytest.fixture(scope="module")
def proved_biel():
    prover = Prover(load("biel-mett"))
    prover.tour(lambda *progress: None)
    return prover, prover.decide(PATIENT, lambda *progress: None), {str(m): m for m in all_mutants(prover)}


@pytest.mark.long
@pytest.mark.parametrize(
    ("mutant", "fate"),
    [
        ("biel.W2, restore reversed: without 'biel.out-3 normal'", Fate.CAUGHT),
        ("biel.R, restore reversed: without 'biel.in-7 normal'", Fate.CAUGHT),
        ("biel.out-8, restore reversed: without 'biel.route-lock-out free'", Fate.CAUGHT),
        ("mett.f, restore reversed: without 'mett.consent-in free'", Fate.CAUGHT),
        ("mett.E, pull reversed: without 'mett.consent-out.repetition off'", Fate.CAUGHT),
        ("biel.route-lock-out, release: without 'biel.counter through'", Fate.STUCK),
        ("biel.G8, pull reversed: without 'biel.consent-out free'", Fate.REDUNDANT),
        ("mett.bell-in.flap, drop: without 'mett.bell-in ringing'", Fate.IRRELEVANT),
        ("biel.signal-G8, clear-1: without 'biel.consent-out.pair agreed'", Fate.ASSUMED),
    ],
)
def test_the_fate_of_a_mutant(proved_biel, mutant, fate):
    prover, verdict, mutants = proved_biel
    found, counterexample = judge(prover, verdict, mutants[mutant], PATIENT)
    assert (found, counterexample is not None) == (fate, fate is Fate.CAUGHT)
