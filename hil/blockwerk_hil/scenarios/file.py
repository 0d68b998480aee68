"""Reads `.scenario` files, and runs them on a bench."""

from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from blockwerk.catalog import station_file
from blockwerk.controller.control import ControlError
from blockwerk.devices.model import Wiring
from blockwerk.interlocking.installation import Installation
from blockwerk.logic.memory import building
from blockwerk.reading.limits import PROBLEMS
from blockwerk.reading.problems import InputError, Problem, unknown
from blockwerk.reading.textfile import read_text, real_path
from blockwerk.station.file import read_station
from blockwerk_hil.bench import Bench, bench_wiring
from blockwerk_hil.benches.interface import RunnerMaker
from blockwerk_hil.outcome import StepError
from blockwerk_hil.reports.trace import Trace
from blockwerk_hil.steps.parser import parse_step
from blockwerk_hil.steps.performer import Step

FORMAT = 1


class Line(NamedTuple):
    number: int
    step: Step | None
    comment: str


class Failure(NamedTuple):
    path: Path
    line: Line
    error: StepError

    def say(self, language: str) -> str:
        step = f"{self.line.step.text}: " if self.line.step else ""
        return f"{self.path}:{self.line.number}: {step}{self.error.reason.say(language)}"


@dataclass
class Scenario:
    path: Path
    installation: Installation
    wirings: dict[str, Wiring]
    lines: list[Line]

    def open_bench(self, bench: str | RunnerMaker, trace: Trace | None = None) -> Bench:
        return Bench(self.installation, bench, wirings=self.wirings, trace=trace)

    def run(self, bench: str | RunnerMaker = "virtual", trace: Trace | None = None) -> Failure | None:
        # Virtual boxes live so briefly that one collection of garbage, after them, is quickest.
        with building() if bench == "virtual" else nullcontext():
            return self._perform(bench, trace)

    def _perform(self, bench: str | RunnerMaker, trace: Trace | None) -> Failure | None:
        line = Line(1, None, "")
        try:
            with self.open_bench(bench, trace) as running:
                for each in self.lines:
                    if each.step:
                        line = each
                        running.perform(each.step)
        except StepError as error:
            return Failure(self.path, line, error)
        except ControlError as error:
            return Failure(self.path, line, StepError(str(error)))
        return None


@dataclass
class Reader:
    """Reads each installation once, however many scenarios name it."""

    _known: dict[Path, tuple[Installation, dict[str, Wiring]]] = field(default_factory=dict)

    def installation(self, file: Path) -> tuple[Installation, dict[str, Wiring]]:
        if real_path(file) not in self._known:
            installation = read_station(file)
            self._known[real_path(file)] = installation, bench_wiring(installation)
        return self._known[real_path(file)]

    def read(self, path: Path) -> Scenario:
        scenario: Scenario | None = None
        lines: list[Line] = []
        problems: list[Problem] = []
        trains: set[str] = set()
        for number, written in enumerate(read_text(path).split("\n"), 1):
            text, _, comment = (piece.strip() for piece in written.partition("#"))
            try:
                step = parse_step(scenario.installation, text) if text and scenario else None
                if step:
                    _know_trains(step, trains)
                if text and not scenario:
                    scenario = self._heading(path, text, lines)
                lines.append(Line(number, step, comment))
            except InputError as error:
                problems += [p if p.file else Problem(path, number, p.message) for p in error.problems]
                if len(problems) > PROBLEMS:
                    problems.append(Problem(path, number, f"reading stopped after {PROBLEMS} mistakes"))
                if scenario is None or len(problems) > PROBLEMS:
                    break
        if not problems and not any(line.step for line in lines):
            problems.append(Problem(path, 1, "there is no step to carry out"))
        if problems or scenario is None:
            raise InputError(*problems)
        return scenario

    def _heading(self, path: Path, text: str, lines: list[Line]) -> Scenario | None:
        verb, *rest = text.split(maxsplit=1)
        match [verb.lower(), *rest]:
            case ["format", version]:
                if version != str(FORMAT):
                    raise InputError(f"format {version} is not known; this Blockwerk reads format {FORMAT}")
                return None
            case ["installation", name]:
                return Scenario(path, *self.installation(station_file(name, path.parent)), lines)
        raise InputError("the first step must be: installation NAME")


def _know_trains(step: Step, trains: set[str]) -> None:
    """A train has no name until a step has sent it."""
    match step.text.removeprefix("refuse ").split():
        case ["send", name, *_]:
            trains.add(name)
        case ["run", name, *_]:
            trains.add(name.rpartition(".")[2])
        case ["drive" | "lift" | "lose" | "find", name, *_] if name not in trains:
            raise InputError(unknown("train", name, trains))


def find_scenarios(paths: Iterable[Path]) -> list[Path]:
    files = []
    for path in paths:
        scenarios = (file for file in path.rglob("*") if file.suffix.lower() == ".scenario")
        found = sorted(scenarios) if path.is_dir() else [path]
        if not found:
            raise InputError(Problem(path, None, "holds no .scenario file"))
        files += found
    return list(dict.fromkeys(files))
