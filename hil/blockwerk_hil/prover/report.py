"""Runs the prover for the command line, and says what it found."""

import os
import sys
import time
from collections import Counter
from pathlib import Path

from blockwerk.catalog import shipped_names
from blockwerk.cli.check import station_warnings
from blockwerk.cli.terminal import unfiltered
from blockwerk.interlocking.installation import Installation
from blockwerk.logic.messages import Say, speaking
from blockwerk.logic.text import visible
from blockwerk.reading.problems import InputError, Problem
from blockwerk_hil.prover.accidents import MEET, UNDER
from blockwerk_hil.prover.counterexample import Counterexample
from blockwerk_hil.prover.hazards import Cause
from blockwerk_hil.prover.model import ASSUMPTIONS
from blockwerk_hil.prover.mutants import Fate, all_mutants
from blockwerk_hil.prover.mutants import judge as fate_of
from blockwerk_hil.prover.prover import Prover, Verdict
from blockwerk_hil.prover.sight import in_words
from blockwerk_hil.prover.verdict import Judgement, judge

_WORKABLE = "every route can be set and brought back to normal"


class _Progress:
    """A line that updates itself on a terminal, and elsewhere a line every few seconds."""

    def __init__(self, say: Say) -> None:
        self._say, self._live = say, sys.stderr.isatty()
        self._shown, self._doing = 0.0, ""

    def __call__(self, doing: str, done: int, total: int) -> None:
        if doing != self._doing or time.monotonic() - self._shown > (0.1 if self._live else 5):
            self._shown, self._doing = time.monotonic(), doing
            line = self._say(f"{doing}: {done} of {total}") if total else f"{self._say(doing)}: {done}"
            self.clear()
            print(line, end="" if self._live else "\n", file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._live:
            print("\r\033[K", end="", file=unfiltered(sys.stderr), flush=True)


_LAST_WORDS = {
    "consistent": "consistent with its table; tracks unknown",
    "FAILED": "FAILED: a route is stuck, so nothing is said of safety",
}


def report(
    installation: Installation, name: str, out: Path, seconds: float, mutants: bool, language: str
) -> int:
    say = speaking(language)
    began, progress = time.monotonic(), _Progress(say)
    judgement = judge(installation, seconds, progress)
    progress.clear()
    verdict, passed = judgement.verdict, judgement.result in ("proved", "consistent")
    for warning in station_warnings(installation):
        print(warning.said(say))
    print(say("Assumed:"), *(f"  - {say(assumption)}" for assumption in ASSUMPTIONS), sep="\n")
    if passed and judgement.sight:
        print(say("No apparatus can know this, so the signalman must see it for himself:"))
        print(*(f"  - {say(line)}" for line in in_words(judgement.sight)), sep="\n")
    _properties(judgement, language)
    for claim, doubt in verdict.undecided:
        print(say(f"Not proved impossible ({doubt}): {claim.hazards[0].words}"))
    if verdict.broken:
        _tell(verdict.broken[1], say)
    for cause in _causes(judgement):
        line = installation.line_of(cause.entry)
        print(say("Most likely cause:"), Problem(installation.file, line, cause.words).said(say))
    if verdict.broken:
        _write(installation, name, verdict.broken[1], out, say)
    result = _LAST_WORDS.get(judgement.result, judgement.result)
    if judgement.result == "proved" and judgement.sight:
        result = "proved, given what the signalman must see"
    lemmas = sum(1 for _ in verdict.lemmas)
    print(say(f"{installation.name}: {result} ({lemmas} lemmas, {time.monotonic() - began:.1f} s)"))
    if passed and mutants:
        passed = _mutants(judgement.prover, verdict, seconds, progress, say)
    return 0 if passed else 1


def _properties(judgement: Judgement, language: str) -> None:
    say = speaking(language)
    width = len(say("not proved")) + 2

    def row(result: str, claim: str) -> str:
        return say(result).ljust(width) + say(claim)

    verdict, routes = judgement.verdict, judgement.prover.installation.routes
    for heading in dict.fromkeys(claim.heading for claim in verdict.claims):
        own = {n: claim for n, claim in enumerate(verdict.claims) if claim.heading == heading}
        # What is said of the trains rests on the table, and on every route being there and in use.
        whole = heading not in (UNDER, MEET) or judgement.result == "proved"
        if verdict.broken and verdict.broken[0].heading == heading:
            result = "VIOLATED"
        else:
            result = "proved" if whole and own.keys() <= verdict.proofs.keys() else "not proved"
        print(f"{row(result, heading)} ({sum(len(claim.hazards) for claim in own.values())})")
    if not judgement.has_tracks:
        print(row("unknown", "whether trains are safe: the station file describes no tracks"))
    if judgement.stuck:
        print(row("FAILED", _WORKABLE), *(reason.say(language) for reason in judgement.stuck), sep="\n  ")
    else:
        print(f"{row('shown', _WORKABLE)} ({len(routes)})")


def _causes(judgement: Judgement) -> list[Cause]:
    """A route that is not on the plan holds no points there, which explains whatever else is found."""
    verdict = judgement.verdict
    hazards = [verdict.broken[1].hazard] if verdict.broken else [c.hazards[0] for c, _ in verdict.undecided]
    found = (hazard.story.cause for hazard in hazards if hazard.story and hazard.story.cause)
    return [Cause(f"route {route.name}", route.lost) for route in judgement.lost] or list(
        dict.fromkeys(found)
    )


def _tell(counterexample: Counterexample, say: Say) -> None:
    story = counterexample.hazard.story
    accident = f" {say(story.words)}" if story else ""
    print(say(f"Unsafe: {counterexample.words}.") + accident, *counterexample.steps, sep="\n    ")


def _write(
    installation: Installation, name: str, counterexample: Counterexample, out: Path, say: Say
) -> None:
    reference = name if name in shipped_names() else os.path.relpath(installation.file, out.parent)
    reference = reference if "/" in reference or reference == name else f"./{reference}"
    if "#" in reference or visible(reference) != reference:
        raise InputError(f"a scenario cannot name '{reference}': give --out a file beside the station file")
    out.parent.mkdir(parents=True, exist_ok=True)
    out.write_text(counterexample.scenario(reference), encoding="utf-8")
    print(say(f"This reproduces it: blockwerk test {out}"))
    print(say(f"This plays it on the panel: blockwerk demo --play {out}"))


def _mutants(prover: Prover, proved: Verdict, seconds: float, progress: _Progress, say: Say) -> bool:
    mutants, fates = all_mutants(prover), Counter[Fate]()
    for number, mutant in enumerate(mutants):
        progress("mutants", number, len(mutants))
        fate, counterexample = fate_of(prover, proved, mutant, seconds)
        fates[fate] += 1
        progress.clear()
        outcome = f"{fate.value} and replayed: {counterexample.words}" if counterexample else fate.value
        print(f"{say(str(mutant))}: {say(outcome)}")
    print(
        say(f"{len(mutants)} mutants"),
        *(f"{fates[fate]:>6} {say(fate.value)}" for fate in Fate if fates[fate]),
        sep="\n",
    )
    return not fates[Fate.UNDECIDED]
