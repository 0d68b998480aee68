"""The arguments of `blockwerk test`."""

import argparse
from collections.abc import Callable
from pathlib import Path

from blockwerk.reading.problems import InputError, Problem
from blockwerk_hil.bench import open_bench
from blockwerk_hil.reports.junit import junit_xml
from blockwerk_hil.scenarios.file import find_scenarios
from blockwerk_hil.scenarios.testrun import Run

Handler = Callable[[argparse.Namespace], int]


def test(parser: argparse.ArgumentParser) -> Handler:
    """Run scenario files, or all of those in folders."""
    parser.add_argument("paths", metavar="PATH", nargs="+", type=Path)
    parser.add_argument("--bench", default="virtual", help="virtual, registers, processes or a rig file")
    parser.add_argument("--junit", type=Path, metavar="FILE", help="write JUnit XML with reaction times")
    parser.add_argument("--vcd", type=Path, metavar="DIR", help="save a trace of the pins for each failure")
    return _test


def _test(arguments: argparse.Namespace) -> int:
    if arguments.junit:
        if arguments.junit.suffix in (".scenario", ".toml"):
            raise InputError(f"--junit takes the file to write, and would overwrite {arguments.junit}")
        _write(arguments.junit, "")  # before a long run, and so that no earlier result outlives a crash
    with open_bench(arguments.bench) as bench:
        run = Run(bench, arguments.language, arguments.vcd)
        status = run.all(find_scenarios(arguments.paths))
    if arguments.junit:
        _write(arguments.junit, junit_xml(arguments.bench, run.cases))
    return status


def _write(path: Path, text: str) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(Problem(path, None, f"cannot be written: {error.strerror}")) from None
