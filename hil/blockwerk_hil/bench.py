"""An installation on a bench, worked by the steps of the scenario language."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from types import TracebackType
from typing import Self

from blockwerk.catalog import load, load_wiring
from blockwerk.devices.model import Wiring
from blockwerk.interlocking.installation import Installation
from blockwerk.reading.problems import InputError, unknown
from blockwerk.wiring.assign import assign_pins
from blockwerk_hil.benches.interface import RunnerMaker
from blockwerk_hil.benches.processes import ProcessRunner
from blockwerk_hil.benches.registers import RegisterRunner
from blockwerk_hil.benches.virtual import VirtualRunner
from blockwerk_hil.reports.trace import Recorder, Trace
from blockwerk_hil.rig.file import read_rig
from blockwerk_hil.rig.session import Rig
from blockwerk_hil.simulation.world import World
from blockwerk_hil.steps.parser import parse_step
from blockwerk_hil.steps.performer import Performer

_RUNNERS: Mapping[str, RunnerMaker] = {
    "virtual": VirtualRunner,
    "registers": RegisterRunner,
    "processes": ProcessRunner,
}


@contextmanager
def open_bench(choice: str | Path) -> Iterator[RunnerMaker]:
    """The bench that was asked for, and never another."""
    if isinstance(choice, str) and choice in _RUNNERS:
        yield _RUNNERS[choice]
    elif isinstance(choice, str) and "." not in choice and "/" not in choice:
        raise InputError(unknown("bench", choice, [*_RUNNERS, "RIG_FILE.toml"]))
    else:
        with closing(Rig(read_rig(Path(choice)))) as rig:
            yield rig


def bench_wiring(installation: Installation) -> dict[str, Wiring]:
    """The installation's own wiring, and assigned pins for each box that has none."""
    wirings = load_wiring(installation)
    return {name: wirings.get(name) or assign_pins(box) for name, box in installation.boxes.items()}


class Bench(Performer):
    """Starts every box of an installation. Use it in a `with`, and work it by `do`.

    `bench` is "virtual", "registers", "processes" or the path of a rig file.
    """

    def __init__(
        self,
        installation: Installation | str | Path,
        bench: str | Path | RunnerMaker = "virtual",
        *,
        wirings: Mapping[str, Wiring] | None = None,
        trace: Trace | None = None,
    ) -> None:
        installation = installation if isinstance(installation, Installation) else load(installation)
        wirings = wirings or bench_wiring(installation)
        with ExitStack() as stack:
            make = bench if callable(bench) else stack.enter_context(open_bench(bench))
            runner = make(installation, wirings)
            stack.callback(runner.close)
            seen = Recorder(runner, installation, wirings, trace) if trace else runner
            world = World(installation, wirings, seen)
            world.power_on(*installation.boxes)
            world.settle()
            super().__init__(installation, runner, world, trace)
            self._stack = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: TracebackType | None) -> None:
        self.close()
        if error is None:
            self.no_surprise()

    def close(self) -> None:
        self._stack.close()

    def do(self, steps: str) -> None:
        """Carry out steps, one a line. Raises RefusedError, StepError or InputError."""
        lines = (line.partition("#")[0].strip() for line in steps.splitlines())
        for step in [parse_step(self.installation, line) for line in lines if line]:
            self.perform(step)
