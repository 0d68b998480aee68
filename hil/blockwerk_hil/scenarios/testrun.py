"""`blockwerk test`: scenario files on one bench, with a line for each failure."""

import sys
import time
from pathlib import Path

from blockwerk.reading.problems import InputError, Problem
from blockwerk_hil.benches.interface import RunnerMaker
from blockwerk_hil.reports.junit import Case
from blockwerk_hil.reports.trace import Trace, trace_file
from blockwerk_hil.rig.session import Rig
from blockwerk_hil.scenarios.file import Reader


class Run:
    def __init__(self, bench: RunnerMaker, language: str, vcd: Path | None) -> None:
        self.bench, self.language, self.vcd = bench, language, vcd
        self.cases: list[Case] = []
        self.problems: set[Problem] = set()
        self._reader = Reader()

    def all(self, paths: list[Path]) -> int:
        """Returns the exit status."""
        if isinstance(self.bench, Rig) and not self._continuity(self.bench):
            cases = [Case(*_names(path), error="not run: the rig cannot be used") for path in paths]
        else:
            cases = [self._scenario(path) for path in paths]
        self.cases += cases
        failed = sum(bool(case.failure or case.error) for case in cases)
        print(f"{len(cases) - failed} passed, {failed} failed")
        return 2 if self.problems else 1 if failed else 0

    def _continuity(self, rig: Rig) -> bool:
        start, path = time.monotonic(), rig.plan.path
        faults = rig.check()
        for line in faults or [f"all {len(rig.plan.wires)} wires are sound"]:
            print(f"{path}: {line}")
        self.cases.append(Case(str(path), "continuity", time.monotonic() - start, "\n".join(faults)))
        return not faults

    def _scenario(self, path: Path) -> Case:
        start, trace = time.monotonic(), Trace()
        try:
            failure = self._reader.read(path).run(self.bench, trace)
        except InputError as error:
            for problem in (problem for problem in error.problems if problem not in self.problems):
                print(problem, file=sys.stderr)
            self.problems.update(error.problems)
            return Case(*_names(path), error=str(error))
        case = Case(*_names(path), time.monotonic() - start, reactions=trace.reactions())
        if not failure:
            return case
        print(said := failure.say(self.language))
        if self.vcd:
            trace.save(trace_file(self.vcd, str(path)))
        return case._replace(failure=said, events=list(trace.last_events(self.language)))


def _names(path: Path) -> tuple[str, str]:
    return str(path.parent), path.stem
