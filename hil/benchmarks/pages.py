"""Writes the figures of build/bench.json into the README and docs/performance.md, between their marks."""

import json
import re
from collections.abc import Iterable
from pathlib import Path

from benchmarks.outside import Figures
from benchmarks.targets import FILE, TARGETS

_QUIET = 3  # a load that the benchmark's own processes may cause
_TIMES = {
    "Bare libgpiod": "small_libgpiod",
    "Bare gpiozero on lgpio": "small_lgpio",
    "Small box: a signal drops": "small_stop",
    "Box II: a signal drops": "basel_stop",
    "The same, while the disk is stalled for 200 ms": "basel_stalled",
    "The same, with lever and relay on their expanders, but no time on the wire": "expanders_stop",
    "Bare libgpiod with one commit": "small_commit",
    "Small box: a signal clears": "small_clear",
    "Box II: a signal clears": "basel_clear",
}


def _number(value: float) -> str:
    return f"{value:.0f}" if value >= 10 or not value else f"{value:.2f}" if value < 3 else f"{value:.1f}"


def _table(*rows: Iterable[str]) -> str:
    head, *body = (list(row) for row in rows)
    return "\n".join(f"| {' | '.join(row)} |" for row in (head, ["---"] * len(head), *body))


def _verdict(value: float, most: float) -> str:
    return _number(value) if value <= most else f"**{_number(value)}, missed**"


def passages(figures: Figures) -> dict[str, str]:
    said = {key: _number(value) for key, value in figures.items()}
    targets = [(t.what, f"{t.most:g}", _verdict(figures[key], t.most)) for key, t in TARGETS.items()]
    times = [(what, said[f"{key}_p50_ms"], said[f"{key}_p99_ms"]) for what, key in _TIMES.items()]
    others = (
        "- **Memory** grew by {rss_growth_mib} MiB over the million edges of the axle count."
        " The small box takes {small_rss_mib} MiB.\n"
        "- **An event** takes {event_us} µs in the interlocking, and loading Basel {load_s} s.\n"
        "- **The line** takes {line_p50_ms_9600} ms at the median.\n"
        "- **One scan of box II's expanders** takes {i2c_scan_ms_100khz} ms on the wire at 100 kHz"
        " and {i2c_scan_ms_400khz} ms at 400 kHz, from the bytes that\n  the driver sends on all its buses."
        " With the interrupt wired, as there, only the chips on the line that fell are read."
    )
    readme = [
        (
            "From a lever's edge to its signal's relay, at the median and without debouncing",
            "{small_stop_p50_ms} ms on a small box and {basel_stop_p50_ms} ms on Basel's largest,"
            " where a bare program on libgpiod takes {small_libgpiod_p50_ms} ms",
        ),
        ("Axles missed of 100,000, at 400 a second", "{axles_missed}"),
        (
            "Basel's largest box",
            "{rss_mib} MiB, {basel_idle_percent} % of a core when idle, started in {startup_s} s",
        ),
    ]
    load = max(value for key, value in figures.items() if key.endswith("_load"))
    busy = f"\n\nOther work ran meanwhile: the load average was up to {load:.0f}." * (load > _QUIET)
    return {
        "targets": _table(("What", "Target, at most", "Measured"), *targets) + busy,
        "times": _table(("Edge to output, in ms", "Median", "p99"), *times),
        "others": others.format_map(said),
        "headline": _table(("What", "Measured"), *readme).format_map(said) + busy,
    }


def main() -> None:
    texts = passages(json.loads(FILE.read_text(encoding="utf-8")))
    marked = re.compile(r"(?s)(<!-- figures: (\w+) -->\n).*?(<!-- end -->)")
    for page in (Path("README.md"), Path("docs/performance.md")):
        text = marked.sub(lambda at: f"{at[1]}\n{texts[at[2]]}\n\n{at[3]}", page.read_text(encoding="utf-8"))
        page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
