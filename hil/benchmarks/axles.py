"""Counts bouncing axles at Biel on two contacts at once, while the disk stalls now and then."""

import time

from benchmarks.instrumented import EDGES, PERIOD
from benchmarks.measured_bench import Figures, measured, rss_mib
from blockwerk.catalog import load

BOX, CONTACTS = "biel", ["biel.K-inner", "biel.K-outer"]


def axles(total: int) -> Figures:
    each = total // len(CONTACTS)
    with measured(load("biel-mett"), BOX, {BOX: []}) as (bench, runner):
        bench.do("set out-3")
        runner.ask(BOX, "axles", count=each, contacts=CONTACTS)
        until, sizes = time.monotonic() + each * PERIOD + 0.2, []
        while (left := until - time.monotonic()) > 0:
            runner.ask(BOX, "stall", seconds=0.2)
            runner.ask(BOX, "write", text="this entry meets a stalled disk")
            bench.world.wait(min(2.0, left))
            sizes.append(rss_mib(runner.pid(BOX)))
        bench.world.settle()
        hands = runner.ask(BOX, "status")["details"]["biel.counter"]
    return {
        "axles": total,
        "axles_missed": sum(abs(each - counted) for counted in hands.values()),
        "edges": total * len(EDGES),
        "rss_growth_mib": sizes[-1] - sizes[0],
    }
