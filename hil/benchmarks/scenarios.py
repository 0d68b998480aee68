"""Times 100 short Basel scenarios on the virtual bench, read and run as `blockwerk test` does.

Usage: python hil/benchmarks/scenarios.py
"""

import sys
import time
from itertools import cycle, islice
from pathlib import Path
from tempfile import TemporaryDirectory

from blockwerk.catalog import load
from blockwerk.interlocking.installation import Route
from blockwerk_hil.scenarios.file import Reader

STATION, BOX, COUNT = "basel-ost", "box2", 100
TARGET = 20.0  # seconds


def one_train(route: Route) -> str:
    signal = next(iter(route.signals))
    steps = [f"installation {STATION}", f"set {route.name}", f"expect {signal} proceed"]
    steps += [f"run {route.name}", f"finish {route.name}", f"expect {signal} stop"]
    return "\n".join(steps) + "\n"


def main() -> int:
    routes = [route for route in load(STATION).routes.values() if route.box == BOX]
    with TemporaryDirectory() as folder:
        paths = [Path(folder, f"{number}.scenario") for number in range(COUNT)]
        for path, route in zip(paths, islice(cycle(routes), COUNT), strict=True):
            path.write_text(one_train(route), encoding="utf-8")
        clock, cpu = time.perf_counter(), time.process_time()
        reader = Reader()
        failures = [failure for path in paths if (failure := reader.read(path).run("virtual"))]
        clock, cpu = time.perf_counter() - clock, time.process_time() - cpu
    for failure in failures:
        print(failure.say("en"))
    print(f"{COUNT} scenarios, {len(failures)} failed")
    print(f"{clock:.1f} s, {cpu:.1f} s of CPU; the target is under {TARGET:.0f} s")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
