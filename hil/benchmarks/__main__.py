"""Measures the controller, prints a table and writes build/bench.json."""

import json
import os
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.axles import axles
from benchmarks.bus import bus
from benchmarks.reaction import idle, line, reaction
from benchmarks.scale import scale
from blockwerk.catalog import load

AT_MOST = {
    "stop_p99_vs_floor": 5,
    "clear_p99_vs_floor": 3,
    "event_cost_10x": 1.3,
    "startup_10x": 12,
    "axles_missed": 0,
    "idle_cpu_percent": 1,
    "rss_mib": 50,
    "startup_s": 1,
    "line_ms_9600": 60,
}


def main() -> None:
    began, build, basel = time.monotonic(), Path("build"), load("basel-ost")
    (build / "bench").mkdir(parents=True, exist_ok=True)
    os.environ["TMPDIR"] = str((build / "bench").resolve())  # the usual place may be in memory
    figures = idle(basel, 10)
    # The axles take 250 s by themselves, so the rest is measured meanwhile.
    with ProcessPoolExecutor(1) as pool:
        counting = pool.submit(axles, 100_000)
        figures |= bus(basel) | scale() | line(basel) | reaction(basel, 120)
        figures |= counting.result()
    figures = {key: round(figures[key], 2) for key in (*AT_MOST, *figures)}
    figures["duration_s"] = round(time.monotonic() - began)
    for key, value in figures.items():
        verdict = (
            f"at most {AT_MOST[key]:<5}{'met' if value <= AT_MOST[key] else 'MISSED'}"
            if key in AT_MOST
            else ""
        )
        print(f"{key:<24}{value:>12}  {verdict}".rstrip())
    (build / "bench.json").write_text(json.dumps(figures, indent=2) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
