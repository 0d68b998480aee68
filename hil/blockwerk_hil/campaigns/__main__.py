"""Runs the campaigns at full size, and prints what each has been through."""

import argparse
import sys
import time

from blockwerk_hil.campaigns import (
    buses,
    dropouts,
    exploration,
    frames,
    fremo,
    fuzz_frames,
    fuzz_scenarios,
    kills,
    power_cuts,
    random_work,
)
from blockwerk_hil.campaigns.campaign import BreachError, Campaign
from blockwerk_hil.campaigns.checker import trial

CAMPAIGNS = {
    "exploration": Campaign(exploration.run, 2, "faults"),
    "frames": Campaign(frames.run, 1_000_000, "frames"),
    "kills": Campaign(kills.run, 1000, "kills"),
    "power-cuts": Campaign(power_cuts.run, 5000, "crashes"),
    "random-work": Campaign(random_work.run, 1_100_000, "steps"),
    "dropouts": Campaign(dropouts.run, 50_000, "dropouts"),
    "fremo": Campaign(fremo.run, 5000, "rounds"),
    "buses": Campaign(buses.run, 250, "trains"),
    "checker": Campaign(trial.run, 2000, "mutants"),
    "fuzz-frames": Campaign(fuzz_frames.run, 100_000, "inputs"),
    "fuzz-scenarios": Campaign(fuzz_scenarios.run, 10_000, "files"),
}


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m blockwerk_hil.campaigns", description=__doc__)
    parser.add_argument(
        "names", nargs="*", metavar="CAMPAIGN", help=f"{', '.join(CAMPAIGNS)}; all by default"
    )
    parser.add_argument("--size", type=int, help="in place of the full size, for one campaign")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args(arguments)
    if strangers := [name for name in options.names if name not in CAMPAIGNS]:
        parser.error(f"unknown campaign '{strangers[0]}'; choose from {', '.join(CAMPAIGNS)}")
    if options.size is not None and (options.size < 1 or len(options.names) != 1):
        parser.error("--size takes a number from 1 up, and the name of one campaign")
    print(f"{'campaign':<15} {'size':>18} {'seconds':>8}  result", flush=True)
    failed = False
    for name in options.names or CAMPAIGNS:
        campaign, start = CAMPAIGNS[name], time.monotonic()
        size = options.size or campaign.full_size
        try:
            figures = campaign.run(size, options.seed)
            result = "passed: " + ", ".join(f"{count:,} {what}" for what, count in sorted(figures.items()))
        except BreachError as error:
            result, failed = f"FAILED: {error}", True
        print(
            f"{name:<15} {f'{size:,} {campaign.unit}':>18} {time.monotonic() - start:8.0f}  {result}",
            flush=True,
        )
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
