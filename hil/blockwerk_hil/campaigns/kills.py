"""`kill -9` at random instants, on real controller processes with their stores and serial lines."""

from random import Random

from blockwerk_hil.bench import Bench
from blockwerk_hil.campaigns.campaign import BreachError, Figures
from blockwerk_hil.campaigns.observed_bench import observe
from blockwerk_hil.campaigns.pair import GIVE, ORDER, blind_work, pair_station

_LONGEST_LIFE = 0.6  # seconds between a start and the next kill
_PATIENCE = 60.0


def run(size: int, seed: int) -> Figures:
    """The seed fixes the instants, but not what the processes have got to by then."""
    chance, work = Random(seed), blind_work()
    with Bench(pair_station(), "processes") as bench:
        owed = 0.0  # of the pause after the signalman's last move
        # The observer's clock leaves out the time for which the machine holds up a box or the bench.
        worked = 0.0
        world, stand, observer = bench.world, bench.stand, observe(bench, lambda: worked)

        def work_for(seconds: float) -> None:
            nonlocal owed, worked
            while seconds > 0:
                if owed <= 0:
                    for box in world.powered:
                        stand.ask(box, "activity")  # so the signalman never runs far ahead of its loop
                    levels, owed = next(work)
                    world.set(levels)
                world.wait(pause := min(owed, seconds))
                owed, seconds, worked = owed - pause, seconds - pause, worked + pause

        def work_a_round() -> None:
            deadline, blockings = stand.now() + _PATIENCE, observer.figures["blockings"]
            while observer.figures["blockings"] < blockings + 2:
                work_for(0.1)
                if stand.now() > deadline:
                    raise BreachError("the block cannot be worked any more")

        work_a_round()
        for _ in range(size):
            work_for(chance.uniform(0, _LONGEST_LIFE))
            box = chance.choice(sorted(world.powered))
            observer.figures["kills"] += 1
            observer.figures["kills in mid-blocking"] += any(world.inputs[f"{f}.key"] for f in (GIVE, ORDER))
            world.power_off(box)
            world.power_on(box)
            for each in world.powered:
                if world.states(each)[f"{each}.position"] != "known":
                    raise BreachError(f"{each} has lost stored state")
        work_a_round()
    return observer.figures
