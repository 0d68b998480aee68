"""Runs the prover for the command line, and says what it found."""

import os
import sys
import time
from collections import Counter
from pathlib import Path

from blockwerk.catalog import shipped_names
from blockwerk.cli.terminal import unfiltered
from blockwerk.interlocking.installation import Installation
from blockwerk.logic.text import visible
from blockwerk.reading.problems import InputError
from blockwerk_hil.prover.model import ASSUMPTIONS
from blockwerk_hil.prover.mutants import Fate, all_mutants, judge
from blockwerk_hil.prover.prover import Prover, Verdict


class _Progress:
    """A line that updates itself on a terminal, and elsewhere a line every few seconds."""

    def __init__(self) -> None:
        self._live = sys.stderr.isatty()
        self._shown, self._doing = 0.0, ""

    def __call__(self, doing: str, done: int, total: int) -> None:
        if doing != self._doing or time.monotonic() - self._shown > (0.1 if self._live else 5):
            self._shown, self._doing = time.monotonic(), doing
            line = f"{doing}: {done} of {total}"
            self.clear()
            print(line, end="" if self._live else "\n", file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._live:
            print("\r\033[K", end="", file=unfiltered(sys.stderr), flush=True)


def report(installation: Installation, name: str, out: Path, seconds: float, mutants: bool) -> int:
    began, progress, prover = time.monotonic(), _Progress(), Prover(installation)
    stuck = prover.tour(progress)
    verdict = prover.decide(seconds, progress)
    progress.clear()
    print("Assumed:", *(f"  - {assumption}" for assumption in ASSUMPTIONS), sep="\n")
    if not installation.tracks.joints:
        print("  - the declared exclusions and points are complete: the station file describes no tracks")
    _properties(prover, verdict)
    if stuck:
        print("FAILED      every route can be set and brought back to normal", *stuck, sep="\n  ")
    else:
        print(f"shown       every route can be set and brought back to normal ({len(installation.routes)})")
    for claim, doubt in verdict.undecided:
        print(f"Not proved impossible ({doubt}): {claim.hazards[0].words}")
    if verdict.broken:
        counterexample = verdict.broken[1]
        print(f"Unsafe: {counterexample.words}.", *counterexample.steps, sep="\n    ")
        reference = name if name in shipped_names() else os.path.relpath(installation.file, out.parent)
        reference = reference if "/" in reference or reference == name else f"./{reference}"
        if "#" in reference or visible(reference) != reference:
            raise InputError(
                f"a scenario cannot name '{reference}': give --out a file beside the station file"
            )
        out.parent.mkdir(parents=True, exist_ok=True)
        out.write_text(counterexample.scenario(reference), encoding="utf-8")
        print(f"This reproduces it: blockwerk test {out}")
    proved = not (verdict.broken or verdict.undecided or stuck)
    result = (
        "proved"
        if proved
        else "UNSAFE"
        if verdict.broken
        else "NOT PROVED"
        if verdict.undecided
        else "FAILED"
    )
    lemmas = sum(1 for _ in verdict.lemmas)
    print(f"{installation.name}: {result} ({lemmas} lemmas, {time.monotonic() - began:.1f} s)")
    if proved and mutants:
        proved = _mutants(prover, verdict, seconds, progress)
    return 0 if proved else 1


def _properties(prover: Prover, verdict: Verdict) -> None:
    for heading in dict.fromkeys(claim.heading for claim in prover.properties):
        own = {n: claim for n, claim in enumerate(prover.properties) if claim.heading == heading}
        if verdict.broken and verdict.broken[0].heading == heading:
            result = "VIOLATED"
        else:
            result = "proved" if own.keys() <= verdict.proofs.keys() else "not proved"
        print(f"{result:<12}{heading} ({sum(len(claim.hazards) for claim in own.values())})")


def _mutants(prover: Prover, proved: Verdict, seconds: float, progress: _Progress) -> bool:
    mutants, fates = all_mutants(prover), Counter[Fate]()
    for number, mutant in enumerate(mutants):
        progress("mutants", number, len(mutants))
        fate, counterexample = judge(prover, proved, mutant, seconds)
        fates[fate] += 1
        progress.clear()
        print(
            f"{mutant}: {fate.value}" + (f" and replayed: {counterexample.words}" if counterexample else "")
        )
    print(
        f"{len(mutants)} mutants",
        *(f"{fates[fate]:>6} {fate.value}" for fate in Fate if fates[fate]),
        sep="\n",
    )
    return not fates[Fate.UNDECIDED]
