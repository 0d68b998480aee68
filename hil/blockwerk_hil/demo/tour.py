"""`blockwerk demo --once`: a train each way, narrated in the terminal."""

import sys

from blockwerk.catalog import load, station_file
from blockwerk_hil.bench import bench_wiring
from blockwerk_hil.demo.narrator import Narrator
from blockwerk_hil.outcome import StepError
from blockwerk_hil.scenarios.file import Line, Reader, Scenario
from blockwerk_hil.steps.parser import parse_step

TOUR = "demo.scenario"


def tour_of(name: str) -> Scenario:
    """The installation's own tour, or else a train over its first route."""
    if (file := station_file(name).with_name(TOUR)).exists():
        return Reader().read(file)
    installation = load(name)
    lines = []
    for route in list(installation.routes)[:1]:
        lines.append(Line(0, None, f"A train over route {route}"))
        lines += [
            Line(0, parse_step(installation, f"{verb} {route}"), "") for verb in ("set", "run", "finish")
        ]
    return Scenario(file, installation, bench_wiring(installation), lines)


def run_tour(tour: Scenario, language: str) -> int:
    installation = tour.installation
    try:
        with tour.open_bench("processes") as bench:
            narrator = Narrator(bench, language)
            narrator.heading(installation.title.say(language))
            print(f"A controller process runs for each box: {', '.join(installation.boxes)}.")
            narrator.show_fields()
            for _, step, comment in tour.lines:
                if step:
                    bench.perform(step)
                elif comment:
                    narrator.heading(comment)
    except StepError as error:
        print(f"The demo failed: {error.reason.say(language)}", file=sys.stderr)
        return 1
    return 0
