"""A track circuit whose contact drops out, bounces and closes again, while the controller's loop is late."""

from collections import Counter
from random import Random

from blockwerk.devices.chips import CHIP_KINDS
from blockwerk.devices.model import PI, InputPin, Pin
from blockwerk_hil.bench import Bench, bench_wiring
from blockwerk_hil.benches.virtual import VirtualRunner
from blockwerk_hil.campaigns.campaign import BreachError, Figures
from blockwerk_hil.campaigns.pair import pair_station

_TRACK, _LAMP = "cabin.track", "cabin.track-occupied"
_SHORTEST_TRAIN, _LONGEST_GAP = 0.003, 0.45  # seconds


def run(size: int, seed: int) -> Figures:
    """The section is on a pin of the Pi, whose edges carry the time at which they happened."""
    chance, figures = Random(seed), Counter[str]()
    wirings = bench_wiring(pair_station())
    usual = pair_station().boxes["cabin"].input(_TRACK)
    taken = {use.pin for use in wirings["cabin"].uses(pair_station().boxes["cabin"])}
    pin = next(Pin(PI, name) for name in reversed(CHIP_KINDS[PI].pins) if Pin(PI, name) not in taken)
    wirings["cabin"].inputs[_TRACK] = InputPin(pin, usual.on, usual.off)
    with Bench(pair_station(), wirings=wirings) as bench:
        stand, world = bench.stand, bench.world
        assert isinstance(stand, VirtualRunner)
        story: list[str] = []

        def hold(clear: bool, seconds: float, must_show: bool) -> None:
            story.append(f"{'clear' if clear else 'occupied'} {seconds * 1000:.2f} ms")
            world.set({_TRACK: clear})
            until = stand.now() + seconds
            while stand.now() < until:
                world.wait(min(0.02, until - stand.now()))
                if must_show and not world.outputs[_LAMP]:
                    raise BreachError(f"the section shows clear after: {', '.join(story)}")

        def spell(longest: float) -> float:
            return float(longest * 10 ** chance.uniform(-4, 0))

        def be_late(late: bool) -> None:
            (stand.hung.add if late else stand.hung.discard)("cabin")
            story.append("late" if late else "in time")
            stand.wake("cabin")

        while figures["dropouts"] < size:
            story.clear()
            be_late(chance.random() < 0.3)
            hold(False, _SHORTEST_TRAIN + spell(0.3), False)
            for _ in range(chance.randint(1, 20)):
                shown = world.outputs[_LAMP]
                hold(True, spell(_LONGEST_GAP), shown)
                hold(False, _SHORTEST_TRAIN + spell(0.3), shown)
                figures["dropouts"] += 1
                if chance.random() < 0.2:
                    be_late(chance.random() < 0.5)
            be_late(False)
            hold(False, _SHORTEST_TRAIN, False)
            hold(False, chance.choice([0.1, 3]), True)
            hold(True, 3, False)
            if world.outputs[_LAMP]:
                raise BreachError(f"the section never clears after: {', '.join(story)}")
            figures["trains"] += 1
    return figures
