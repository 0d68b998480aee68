"""Wheels that flutter and contacts that bounce strand no route and raise no alarm."""

from pathlib import Path
from random import Random

import pytest

import blockwerk.templates
from blockwerk_hil import Bench
from blockwerk_hil.campaigns.dirty_trains import DirtyTrains
from conftest import shipped

DOUBLE_TRACK = Path(blockwerk.templates.__file__).with_name("double-track")


def run_dirty(installation, journeys, chance):
    with Bench(installation) as bench:
        bench.trains = DirtyTrains(bench.world, chance)
        before = len(bench.world.notes())
        for name in journeys:
            route = installation.routes[name]
            bench.do(f"set {name}\nrun {name}\nfinish {name}\nexpect route {name} free")
            assert not route.stands.holds(bench.world.all_states()), name
            if track := route.way[-1].section:
                bench.do(f"vacate {track}")
        assert [note.text.en for _, note in bench.world.notes()[before:] if note.heading == "alarm"] == []
        return bench.trains.gaps


@pytest.mark.parametrize("seed", range(4))
def test_on_the_double_track_template(seed):
    installation, chance = shipped(DOUBLE_TRACK), Random(seed)
    assert run_dirty(installation, [*installation.routes] * 4, chance) > 200


@pytest.mark.parametrize("seed", range(2))
def test_at_burgdorf(seed):
    installation, chance, journeys = shipped("burgdorf"), Random(seed), []
    for block in installation.blocks:
        if block.type == "line":
            journeys += [chance.choice(block.sends), chance.choice(block.awaits)]
    assert run_dirty(installation, journeys, chance) > 100
