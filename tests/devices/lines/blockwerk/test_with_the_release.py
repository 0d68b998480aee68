"""A box of this version works a line with a box of each earlier release, as real processes."""

import io
import os
import shutil
import subprocess
import tarfile
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest

from blockwerk.controller.control import ControlError
from blockwerk_hil import Bench
from blockwerk_hil.benches.processes import ProcessRunner
from restarts import STATE, alarms

WIRES = """
lamp.calling = { on = "west.spare reversed" }
[box.west.lamp]
busy = { on = "east.T1 occupied" }
arrived = { on = "east.end.release on" }
"""
WORK = """
    pull spare
    expect calling on
    occupy T1
    expect busy on

    pull A
    restore A
    block west.start turns 1
    expect east.end mixed
    block west.start
    refuse block east.end
    pull D
    axles 2 east.K
    restore D
    expect arrived on
    block east.end
    expect west.start white

    block east.give
    pull S
    expect signal-S proceed
    restore S
    block west.order
    expect east.give white

    refuse pull C
    block west.permission
    refuse pull A
    pull C
    expect signal-C proceed

    unseal west.order
    hand west.order
    expect east.give white
    expect east.alarm on
    unseal east.give
    hand east.give
    pull S
    expect signal-S proceed
"""


@pytest.fixture(scope="module", params=["2b762bf", "1ebc8d3"])
def release(request, tmp_path_factory):
    """Its `commit`, and its search `path` with its own entry points."""
    command = ["git", "archive", request.param, "firmware", "hil", "pyproject.toml"]
    found = shutil.which("git") and subprocess.run(
        command, cwd=Path(__file__).parents[4], capture_output=True
    )
    if not found or found.returncode:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"git does not have {request.param}")
    with tarfile.open(fileobj=io.BytesIO(found.stdout)) as archive:
        archive.extractall(folder := tmp_path_factory.mktemp("release"), filter="data")
    project = tomllib.loads((folder / "pyproject.toml").read_text())["project"]
    (info := folder / "firmware" / f"{project['name']}-0.dist-info").mkdir()
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {project['name']}\nVersion: 0\n")
    with (info / "entry_points.txt").open("w") as file:
        for group, entries in project["entry-points"].items():
            print(f"[{group}]", *(f"{name} = {at}" for name, at in entries.items()), sep="\n", file=file)
    return SimpleNamespace(commit=request.param, path=f"{folder / 'firmware'}{os.pathsep}{folder / 'hil'}")


def mixed(release, old):
    class Mixed(ProcessRunner):
        def command(self, box):
            return ["env", f"PYTHONPATH={release.path}"] * (box == old) + super().command(box)

        def ask(self, box, ask, **arguments):
            """The signalman knows today's parts, some of which the release lacks."""
            answer = super().ask(box, ask, **arguments)
            if ask == "states":
                parts = self.installation.boxes[box].parts
                answer["states"] = {name: part.initial for name, part in parts.items()} | answer["states"]
            return answer

    return Mixed


@pytest.mark.parametrize(("old", "new"), [("west", "east"), ("east", "west")])
def test_fields_and_wires_work_between_the_two(release, station, old, new):
    text = (STATE / "halts/station.toml").read_text() + WIRES
    text = text.replace("[[block]]", "[[block]]\nturns = 3").replace("K = {}", 'K = { hold = "100ms" }')
    with Bench(station(text), mixed(release, old)) as bench:
        bench.do(WORK)
        assert alarms(bench) == {}
        # The old box takes no notice of the new one's flags.
        bench.do(f"normalise {new}\nexpect east.permission white\nexpect west.permission red")
        assert alarms(bench) == {}
        if release.commit == "2b762bf":
            with pytest.raises(ControlError, match="unknown request"):
                bench.stand.ask(old, "normalise")
            return
        bench.do(f"normalise {old}\nexpect east.permission red\nexpect west.permission white")
        # Its greeting cannot say that it was normalised, so a lost position must be confirmed.
        bench.do(f"power off {new}\nerase {new}\npower on {new}\nnormalise {new}\nnormalise {old}")
        bench.do(f"expect {new}.alarm on\nconfirm {new}\npull A\nexpect signal-A proceed")
        assert alarms(bench) == {}
