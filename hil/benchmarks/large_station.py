"""A station of 160 routes, derived, edited and proved: `python -m benchmarks.large_station`."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any
from urllib.request import Request, urlopen

from blockwerk.catalog import STATION_FILE, load

AT_MOST = {"derive_s": 5.0, "edit_ms": 200.0, "prove_s": 60.0}
ROUTES = 160


def _throat(side: str) -> Iterator[str]:
    """Four lines join in pairs, cross over a scissors, and fan out into ten tracks."""
    for half, other in ((0, 1), (1, 0)):
        join, out, back = (f"{side}{half}{number}" for number in (1, 2, 3))
        for line, leg in ((2 * half + 1, "+"), (2 * half + 2, "-")):
            yield f"{side}-line-{line} signal-{side}L{line}> K-{side}L{line} {join}{leg}"
        yield f"{join} {out}+ {back}+ {side}{half}4"
        yield f"{out}- X{side} {side}{other}3-"
        for number in range(5):
            leg = f"{side}{half}{4 + number}-" if number < 4 else f"{side}{half}7+"
            track = 5 * half + number + 1
            yield f"{leg} K-{side}{track} <signal-{side}T{track} track-{track}"
        yield from (f"{side}{half}{number}+ {side}{half}{number + 1}" for number in range(4, 7))


def plan(electric: bool) -> str:
    """Tracks and signals only. A lever frame has contacts, and an electric box sections in their place."""
    detectors = '"K-{W,E}{1..10}" = {}\n"K-{W,E}L{1..4}" = {}'
    points = [f"{side}{half}{number}" for side in "WE" for half in (0, 1) for number in range(1, 8)]
    tracks = '"{W,E}-line-{1..4}"', '"track-{1..10}"'
    lines = ['format = 1\nname = "large"\n\n[box.cabin.points]']
    if electric:
        lines += (f'{name} = {{ motor = true, section = "T-{name}" }}' for name in points)
        sections = (*tracks, '"X{W,E}"', '"T-{W,E}{0,1}{1..7}"')
        lines += ["\n[box.cabin.section]", detectors, *(f"{name} = {{}}" for name in sections)]
    else:
        lines += [*(f"{name} = {{}}" for name in points), "\n[box.cabin.contact]", detectors]
    lines += ["\n[box.cabin.signal]", '"signal-{W,E}L{1..4}" = {}', '"signal-{W,E}T{1..10}" = {}']
    lines += ["\n[tracks]", 'diamonds = ["XW", "XE"]']
    lines += [] if electric else [f"places = {{ {tracks[0]} = 800, {tracks[1]} = 400 }}"]
    return "\n".join(
        [*lines, "runs = [", *(f'    "{run}",' for side in "WE" for run in _throat(side)), "]\n"]
    )


def _used() -> float:
    """The processor time of the commands that have ended."""
    return os.times().children_user + os.times().children_system


def _seconds(command: str, folder: str) -> tuple[float, float]:
    """Of the whole command, by the clock and of the processor. It must succeed."""
    began, used = time.monotonic(), _used()
    words = [sys.executable, "-m", "blockwerk", command, "."]
    subprocess.run(words, cwd=folder, check=True, stdout=subprocess.DEVNULL)
    return time.monotonic() - began, _used() - used


def _answer_ms(folder: str) -> tuple[float, float]:
    """The median, from a request over HTTP to the whole answer. Each change makes all routes be derived."""
    words = [sys.executable, "-m", "blockwerk", "edit", folder, "--no-browser", "--port", "0"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as editor:
        try:
            assert editor.stdout
            address, times = editor.stdout.readline().split()[-1], []

            def ask(what: str, **order: object) -> Any:
                headers = {"Content-Type": "application/json"}
                with urlopen(Request(f"{address}api/{what}", json.dumps(order).encode(), headers)) as reply:
                    return json.load(reply)

            def used() -> float:
                ticks = Path(f"/proc/{editor.pid}/stat").read_text().rpartition(")")[2].split()[11:13]
                return 1000 * sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")

            state = ask("look")
            before = used()
            for number in (*range(1, 11), *range(1, 11)):
                track = next(
                    p
                    for n, p in state["station"]["diagram"]["pieces"].items()
                    if n.endswith(f"track-{number}")
                )
                began = time.monotonic()
                state = ask("edit", revision=state["revision"], do="contact", at=[track["x"], track["y"]])
                times.append(1000 * (time.monotonic() - began))
                assert state["station"]["follows"]
                assert len(state["station"]["routes"]) == ROUTES
            return median(times), (used() - before) / len(times)
        finally:
            editor.terminate()


def measure(electric: bool) -> Iterator[tuple[str, tuple[float, float]]]:
    with TemporaryDirectory() as folder:
        Path(folder, STATION_FILE).write_text(plan(electric), encoding="utf-8")
        yield "derive_s", _seconds("derive", folder)
        assert len(load(folder).routes) == ROUTES
        yield "edit_ms", _answer_ms(folder)
        yield "prove_s", _seconds("prove", folder)


def main() -> int:
    missed = 0
    for kind, electric in (("lever frame", False), ("electric", True)):
        for key, (value, processor) in measure(electric):
            missed += (miss := value > AT_MOST[key])
            verdict = f"at most {AT_MOST[key]:<6g}{'MISSED' if miss else 'met'}"
            print(
                f"{kind:<14}{key:<10}{value:8.2f} ({processor:.2f} of the processor)  {verdict}", flush=True
            )
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
