"""What the figures are judged by."""

from pathlib import Path
from typing import NamedTuple

from benchmarks.outside import Figures

FILE = Path("build/bench.json")


class Target(NamedTuple):
    what: str
    most: float
    ratio: tuple[str, str] | None = None  # of these two figures


def _over(what: str, most: float, box: str, ours: str, floor: str, share: str = "p50") -> Target:
    return Target(what, most, (f"{box}_{ours}_{share}_ms", f"{box}_{floor}_{share}_ms"))


_STOP, _CLEAR = "edge to a signal dropping", "edge to a signal clearing"
_COMMIT = "over bare libgpiod with one commit"
TARGETS = {
    "small_stop": _over(f"Small box: {_STOP}, over bare libgpiod", 2.5, "small", "stop", "libgpiod"),
    "small_stop_vs_lgpio": _over("The same, over bare gpiozero on lgpio", 0.6, "small", "stop", "lgpio"),
    "small_clear": _over(f"Small box: {_CLEAR}, {_COMMIT}", 2, "small", "clear", "commit"),
    "basel_stop": _over(f"Box II: {_STOP}, over bare libgpiod", 3.5, "basel", "stop", "libgpiod"),
    "basel_stop_p99": _over("The same, at the 99th percentile", 5, "basel", "stop", "libgpiod", "p99"),
    "basel_clear": _over(f"Box II: {_CLEAR}, {_COMMIT}", 2, "basel", "clear", "commit"),
    "basel_clear_p99": _over("The same, at the 99th percentile", 3, "basel", "clear", "commit", "p99"),
    "small_idle_percent": Target("Small box: idle, in % of a core", 1),
    "basel_idle_percent": Target("Box II: idle, with eight lines and 35 expanders", 1.5),
    "rss_mib": Target("Box II: memory, in MiB", 40),
    "startup_s": Target("Box II: seconds from its start until it answers", 1),
    "axles_missed": Target("Axles missed of 100,000 at Biel", 0),
    "line_ms_9600": Target(
        "Last turn of the crank to the partner's disc at 9600 baud: worst of 16, in ms", 60
    ),
    "event_cost_10x": Target("Time for an event on a station ten times Basel, over Basel", 1.3),
    "startup_10x": Target("Time to load, the same way", 12),
}


def with_ratios(figures: Figures) -> Figures:
    pairs = {key: target.ratio for key, target in TARGETS.items() if target.ratio}
    return figures | {
        key: figures[ours] / figures[floor] for key, (ours, floor) in pairs.items() if ours in figures
    }
