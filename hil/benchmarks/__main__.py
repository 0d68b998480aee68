"""Measures the controller, prints a table and writes build/bench.json.

With names of parts as arguments it measures only those, and keeps the other figures of that file.
"""

import json
import os
import sys
import time
from collections.abc import Callable

from benchmarks.axles import axles
from benchmarks.bus import bus
from benchmarks.outside import Figures
from benchmarks.reaction import idle, line, reaction
from benchmarks.scale import scale
from benchmarks.small_box import small_box
from benchmarks.targets import FILE, TARGETS, with_ratios
from blockwerk.catalog import load


def main(wanted: list[str]) -> None:
    basel = load("basel-ost")
    parts: dict[str, Callable[[], Figures]] = {
        "small": small_box,
        "idle": lambda: idle(basel),
        "basel": lambda: reaction(basel, on_header=True, rounds=100),
        "expanders": lambda: reaction(basel, on_header=False, rounds=30),
        "line": lambda: line(basel),
        "scale": lambda: bus(basel) | scale(),
        "axles": axles,
    }
    if not parts.keys() >= set(wanted):
        sys.exit(f"The parts are {', '.join(parts)}.")
    (scratch := FILE.with_suffix("")).mkdir(parents=True, exist_ok=True)
    os.environ["TMPDIR"] = str(scratch.resolve())  # the usual place may be in memory
    figures = json.loads(FILE.read_text(encoding="utf-8")) if wanted and FILE.exists() else {}
    for name in wanted or parts:
        began = time.monotonic()
        figures = with_ratios(figures | parts[name]() | {f"{name}_load": os.getloadavg()[0]})
        print(f"{name}: {time.monotonic() - began:.0f} s", flush=True)
        FILE.write_text(json.dumps(figures, indent=2) + "\n", encoding="utf-8")
    for key, value in figures.items():
        most = TARGETS[key].most if key in TARGETS else None
        verdict = "" if most is None else f"at most {most:<5}{'met' if value <= most else 'MISSED'}"
        print(f"{key:<28}{value:>12.2f}  {verdict}".rstrip())


if __name__ == "__main__":
    main(sys.argv[1:])
