"""Counts bouncing axles at Biel on two contacts at once, while the disk stalls now and then."""

import heapq
import time
from collections.abc import Iterator

from benchmarks.measured_bench import measured
from benchmarks.outside import Figures, rss_mib
from blockwerk.catalog import load
from blockwerk.wiring.assign import assign_pins
from blockwerk_hil.bench import bench_wiring

BOX, CONTACTS = "biel", ["biel.K-inner", "biel.K-outer"]
PERIOD = 0.005
# A pulse of 1 ms that bounces twice at either end: after each of these times the level changes.
CLOSING, OPENING = (0.0, 0.00005, 0.0001, 0.00015, 0.0002), (0.001, 0.00105, 0.0011, 0.00115, 0.0012)
_BETWEEN_STALLS, _STALL, _LATE = 2.0, 0.2, 0.05


def _bounces(pin: int, begin: float, count: int) -> Iterator[tuple[list[float], int, bool]]:
    for axle in range(count):
        for level, times in ((False, CLOSING), (True, OPENING)):
            yield [begin + axle * PERIOD + after for after in times], pin, level


def axles(total: int = 100_000) -> Figures:
    installation, each = load("biel-mett"), total // len(CONTACTS)
    wirings = bench_wiring(installation)
    wirings[BOX] = assign_pins(installation.boxes[BOX])  # the stand-in has no servo board
    pins = [int(wirings[BOX].inputs[name].pin.name) for name in CONTACTS]
    with measured(installation, wirings, BOX) as (bench, runner):
        bench.do("set out-3")
        board, stall, sizes = runner.boards[BOX], time.monotonic() + 0.1, []
        trains = [_bounces(pin, stall + number * PERIOD * 1.3, each) for number, pin in enumerate(pins)]
        paused = 0.0
        for times, pin, level in heapq.merge(*trains):
            early = times[-1] + paused - time.monotonic()
            if early > 0:
                time.sleep(early)
            elif early < -_LATE:  # the train stands still while this program does, and never makes up for it
                paused -= early
            board.bounce(pin, level, [at + paused for at in times])
            if times[0] > stall:
                stall += _BETWEEN_STALLS
                board.stall(_STALL)
                runner.ask(BOX, "write", text="this entry meets a stalled disk")
                runner.pause(0)
                sizes.append(rss_mib(runner.pid(BOX)))
        bench.world.settle()
        hands = runner.ask(BOX, "status")["details"]["biel.counter"]
        if set(hands.values()) != {each}:
            alarms = [note[-1][0] for note in runner.ask(BOX, "notes")["notes"] if note[1] == "alarm"]
            print(f"The count is wrong. The box's alarms were: {alarms}")
    return {
        "axles": total,
        "axles_missed": sum(abs(each - counted) for counted in hands.values()),
        "rss_growth_mib": sizes[-1] - sizes[0],
    }
