"""A power cut on a bad line, with a slow disk, in the midst of a blocking."""

import random

from hypothesis import given, settings
from hypothesis import strategies as st

from blockwerk_hil import Bench
from blockwerk_hil.campaigns.observed_bench import observe
from conftest import shipped


def bad_line(bench, seed):
    """Lose, repeat, delay and damage frames, though not so many that the line dies."""
    chance = random.Random(seed)

    def mangle(data):
        damaged = bytearray(data)
        damaged[chance.randrange(len(data))] ^= 1 << chance.randrange(8)
        fates = [
            [(0, data)],
            [],
            [(0, bytes(damaged))],
            [(0, data), (chance.uniform(0, 3), data)],
            [(0.2, data)],
        ]
        return chance.choices(fates, [20, 1, 1, 3, 2])[0]

    for cable in bench.stand.cables.values():
        cable.mangle = mangle


@settings(max_examples=40)
@given(st.floats(0, 2.5), st.sampled_from(["biel", "mett"]), st.booleans(), st.integers(0, 2**16))
def test_a_power_cut_at_any_instant_of_a_blocking_leaves_a_pair_that_can_be_completed(
    after, box, stall, seed
):
    with Bench(shipped("biel-mett")) as bench:
        observe(bench)
        bench.do("set f")
        bad_line(bench, seed)
        world, card = bench.world, bench.stand.cards[box]
        world.set({"mett.consent-in.key": True})
        for tick in range(int(after / 0.05)):
            card.stalled = stall and tick * 0.05 > after - 0.4
            world.set({"mett.crank": tick % 4 == 1})
            world.wait(0.05)
        world.power_off(box)
        card.stalled = False
        world.set({"mett.consent-in.key": False, "mett.crank": False})
        bench.do(f"power on {box}\nset out-3\nexpect signal-G1-3 proceed\nexpect biel.alarm off")
