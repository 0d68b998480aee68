"""The pytest plugin. Every pytest run loads this, so the bench is imported only when it is needed."""

from collections.abc import Generator, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from blockwerk_hil.bench import Bench


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("blockwerk")
    group.addoption(
        "--blockwerk-bench",
        default="virtual",
        metavar="BENCH",
        help="virtual, registers, processes or a rig file",
    )
    group.addoption("--blockwerk-vcd", metavar="DIR", help="save a trace of the pins for each failure")


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", "installation(name): the installation that the `bench` fixture runs")


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session: pytest.Session) -> None:
    """A bench that is misspelt ends the run, whether or not a test would have used it."""
    if session.config.getoption("blockwerk_bench") != "virtual":
        from blockwerk_hil.pytest_plugin.session import Benches

        Benches.of(session.config)


def pytest_collect_file(file_path: Path, parent: pytest.Collector) -> pytest.Collector | None:
    if file_path.suffix != ".scenario":
        return None
    from blockwerk_hil.pytest_plugin.session import ScenarioFile

    return ScenarioFile.from_parent(parent, path=file_path)


@pytest.fixture
def bench(request: pytest.FixtureRequest) -> Iterator["Bench"]:
    """The installation that the test's marker names, or else that of the nearest station.toml above it."""
    from blockwerk_hil.pytest_plugin.session import Benches

    with Benches.of(request.config).start(request.node) as running:
        yield running


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    report = yield
    if hasattr(item, "blockwerk_trace"):
        from blockwerk_hil.pytest_plugin.session import Benches

        Benches.of(item.config).amend(item, report, item.blockwerk_trace)
    return report
