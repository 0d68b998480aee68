"""The part of the pytest plugin that needs the bench."""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pytest

from blockwerk.catalog import STATION_FILE, station_file
from blockwerk.reading.problems import InputError
from blockwerk_hil.bench import Bench, open_bench
from blockwerk_hil.outcome import StepError
from blockwerk_hil.reports.junit import figures
from blockwerk_hil.reports.trace import Trace, trace_file
from blockwerk_hil.rig.session import Rig
from blockwerk_hil.scenarios.file import Reader

_BENCHES = pytest.StashKey["Benches"]()


class Benches:
    """What the tests of one run share: the chosen bench, and the installations that have been read."""

    @classmethod
    def of(cls, config: pytest.Config) -> "Benches":
        if _BENCHES not in config.stash:
            config.stash[_BENCHES] = cls(config)
        return config.stash[_BENCHES]

    def __init__(self, config: pytest.Config) -> None:
        stack, vcd = ExitStack(), config.getoption("blockwerk_vcd")
        config.add_cleanup(stack.close)
        self.reader = Reader()
        self.vcd = config.invocation_params.dir / vcd if vcd else None
        try:
            self.bench = stack.enter_context(open_bench(config.getoption("blockwerk_bench")))
        except InputError as error:
            raise pytest.UsageError(str(error)) from None
        if isinstance(self.bench, Rig) and config.pluginmanager.has_plugin("dsession"):
            raise pytest.UsageError("a rig runs one test at a time: leave out -n")

    def start(self, item: pytest.Item) -> Bench:
        try:
            installation, wirings = self.reader.installation(_station_of(item))
            return Bench(installation, self.bench, wirings=wirings, trace=_trace_for(item))
        except (InputError, StepError) as error:
            raise pytest.fail.Exception(str(error), pytrace=False) from None

    def amend(self, item: pytest.Item, report: pytest.TestReport, trace: Trace) -> None:
        if report.when == "call":
            item.user_properties += figures(trace.reactions())
        if not report.failed or not trace.events:
            return
        lines = list(trace.last_events())
        if self.vcd:
            file = trace_file(self.vcd, item.nodeid)
            try:
                trace.save(file)
                lines.append(f"The trace of the pins is in {file}")
            except OSError as error:
                lines.append(f"{file} cannot be written: {error.strerror}")
        report.sections.append(("Last events on the bench", "\n".join(lines)))


def _trace_for(item: pytest.Item) -> Trace:
    trace = vars(item)["blockwerk_trace"] = Trace()
    return trace


def _station_of(item: pytest.Item) -> Path:
    if marker := item.get_closest_marker("installation"):
        if len(marker.args) != 1 or not isinstance(marker.args[0], str | Path):
            raise InputError('write the marker as @pytest.mark.installation("NAME")')
        return station_file(marker.args[0], item.path.parent)
    for folder in item.path.parents:
        if (folder / STATION_FILE).is_file():
            return folder / STATION_FILE
    raise InputError(
        f'there is no {STATION_FILE} above {item.path.name}: add @pytest.mark.installation("NAME")'
    )


class ScenarioFile(pytest.File):
    def collect(self) -> Iterator[pytest.Item]:
        yield ScenarioItem.from_parent(self, name=self.path.stem)


class ScenarioItem(pytest.Item):
    def runtest(self) -> None:
        benches = Benches.of(self.config)
        if failure := benches.reader.read(self.path).run(benches.bench, _trace_for(self)):
            raise StepError(failure.say("en"))

    def repr_failure(self, excinfo: pytest.ExceptionInfo[BaseException], style: Any = None) -> Any:
        if isinstance(excinfo.value, StepError | InputError):
            return str(excinfo.value)
        return super().repr_failure(excinfo, style)

    def reportinfo(self) -> tuple[Path, int, str]:
        return self.path, 0, self.path.name
