"""Signalmen with trains check the prover, and find what a wrong verdict would hide."""

from collections import Counter
from itertools import islice
from random import Random
from types import SimpleNamespace

import pytest

from blockwerk.catalog import load
from blockwerk_hil import Bench
from blockwerk_hil.campaigns.campaign import BreachError
from blockwerk_hil.campaigns.checker import trial
from blockwerk_hil.campaigns.checker.mistakes import Author
from blockwerk_hil.campaigns.checker.shift import wreck

pytestmark = pytest.mark.long

_SMALL = ["starter", "block-post", "british-frame", "double-track", "oval", "passing-loop", "terminus"]


@pytest.mark.parametrize("name", [*_SMALL, "schoenbuehl", "st-margrethen"])
def test_no_train_comes_to_harm_on_a_station_as_it_is_or_on_a_mutant_that_is_proved(name):
    original, figures = load(trial.stations()[name]), Counter()
    assert wreck(original, trial.usual_sight(name), 80, Random(1), figures) is None
    assert figures["signals passed"] >= 4
    assert list(map(str, trial.holes(name, original, 4 if name in _SMALL else 1, 1, figures))) == []


def test_a_prover_that_proves_everything_is_found_out(monkeypatch):
    sight = trial.usual_sight("passing-loop")
    only = {"passing-loop": trial.stations()["passing-loop"]}
    monkeypatch.setattr(trial, "stations", lambda: only)
    monkeypatch.setattr(trial, "judge", lambda *_: SimpleNamespace(result="proved", sight=sight))
    with pytest.raises(BreachError, match=r"passing-loop is called proved where .* expect accident"):
        trial.run(40, 1)


@pytest.mark.parametrize(
    ("name", "edits", "told"),
    [
        (
            "schoenbuehl",
            {'routes = "c-*"\n\n[block.to]': 'routes = "c-III"\n\n[block.to]'},
            "behind at line-III",
        ),
        (
            "block-post",
            {
                'from = { field = "post.': 'to = { contact = "K-post", field = "post.',
                'to = { field = "east.end-field"': 'from = { field = "east.end-field"',
                ', contact = "K-east"': "",
                ', needs = "start-field.repetition off"': "",
            },
            "behind at section-2",
        ),
        (
            "passing-loop",
            {'signal = "signal-B"': 'signal  = "signal-C"', 'signal = "signal-C"': 'signal = "signal-B"'},
            "",
        ),
        ("starter", {'contact = "K-end"': 'released = "K-end clear"'}, "behind at open-line"),
        (
            "terminus",
            {"K = {}": '"{K,K1}" = {}', '"K passed"': '"K1 passed"', "W1+ platform-1": "W1+ K1 platform-1"},
            "points cabin.W1 move",
        ),
        ("biel-mett", {'from = "single-line"\nto = "mett-1"\n': ""}, ""),
        ("schoenbuehl", {'"d-II"\ncontact = "K-end"': '"d-II"\ncontact = "K-C"'}, "behind at zollikofen.K-Y"),
    ],
    ids=[
        "route left out of a block",
        "ends of a block swapped",
        "signals swapped",
        "end field released while clear",
        "release contact before the points",
        "route without a way",
        "contact on the wrong line",
    ],
)
def test_the_signalmen_find_the_accident_of_a_mistake_and_it_replays(station, name, edits, told):
    """They are as careful as the right station asks, so the accident is that of the mistake."""
    text = trial.stations()[name].read_text()
    for right, wrong in edits.items():
        assert right in text
        text = text.replace(right, wrong)
    installation = load(station(text))
    suspects = trial.suspects(installation, " ".join(edits))
    found = wreck(installation, trial.usual_sight(name), 3000, Random(1), Counter(), suspects)
    assert told in found.accident.text.en
    with Bench(installation) as bench:
        bench.do("\n".join(found.steps))


def test_a_train_that_waits_between_two_signals_is_left_to_sight(station):
    installation = load(
        station("""
            format = 1
            name = "two-signals"
            [box.c]
            contact.K = {}
            signal."signal-{A,B}" = {}
            route.a = { signal = "signal-A", lever = "none", from = "platform", to = "main" }
            route.b = { signal = "signal-B", lever = "none", from = "platform", to = "main" }
            [tracks]
            places = { "{platform,main}" = 300 }
            runs = ["platform signal-B> K signal-A> main"]
        """)
    )
    sight = trial.judge(installation, 10).sight
    assert wreck(installation, sight, 150, Random(1), Counter()) is None
    careless = [each._replace(names=set(each.names) - {"c.K"}) for each in sight]
    assert "from behind at c.K" in wreck(installation, careless, 150, Random(1), Counter()).accident.text.en


def test_mutants_differ_and_come_in_every_kind():
    mutants = list(islice(Author(load(trial.stations()["block-post"]), Random(1)).mutants(), 120))
    assert len({mutant.text for mutant in mutants}) == 120
    for kind in ("is dropped", "becomes", "is moved", "is written", "change places on", "with its 'to'"):
        assert any(kind in mutant.mistake for mutant in mutants)


def test_the_full_campaign_has_mutants_of_every_station():
    shares = trial.shares(2000, {name: load(file) for name, file in trial.stations().items()})
    assert sum(shares.values()) >= 2000
    assert min(shares.values()) >= 10
    assert {"basel-ost", "biel-mett", "burgdorf", "schoenbuehl", "st-margrethen", "oval"} <= shares.keys()
