"""A box of this version works a line with a box of the last release, as real processes."""

import io
import os
import shutil
import subprocess
import tarfile
import tomllib
from pathlib import Path

import pytest

from blockwerk.controller.control import ControlError
from blockwerk_hil import Bench
from blockwerk_hil.benches.processes import ProcessRunner
from restarts import STATE, alarms

RELEASE = "2b762bf"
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


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    """Its search path, with its own entry points."""
    command = ["git", "archive", RELEASE, "firmware", "hil", "pyproject.toml"]
    found = shutil.which("git") and subprocess.run(
        command, cwd=Path(__file__).parents[4], capture_output=True
    )
    if not found or found.returncode:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"git does not have {RELEASE}")
    with tarfile.open(fileobj=io.BytesIO(found.stdout)) as archive:
        archive.extractall(folder := tmp_path_factory.mktemp("release"), filter="data")
    project = tomllib.loads((folder / "pyproject.toml").read_text())["project"]
    (info := folder / "firmware" / f"{project['name']}-0.dist-info").mkdir()
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {project['name']}\nVersion: 0\n")
    with (info / "entry_points.txt").open("w") as file:
        for group, entries in project["entry-points"].items():
            print(f"[{group}]", *(f"{name} = {at}" for name, at in entries.items()), sep="\n", file=file)
    return f"{folder / 'firmware'}{os.pathsep}{folder / 'hil'}"


@pytest.mark.parametrize(("old", "new"), [("west", "east"), ("east", "west")])
def test_fields_and_wires_work_between_the_two(release, station, old, new):
    class Mixed(ProcessRunner):
        def command(self, box):
            return ["env", f"PYTHONPATH={release}"] * (box == old) + super().command(box)

        def ask(self, box, ask, **arguments):
            """The signalman knows today's parts, some of which the release lacks."""
            answer = super().ask(box, ask, **arguments)
            if ask == "states":
                parts = self.installation.boxes[box].parts
                answer["states"] = {name: part.initial for name, part in parts.items()} | answer["states"]
            return answer

    text = (STATE / "halts/station.toml").read_text() + WIRES
    text = text.replace("[[block]]", "[[block]]\nturns = 3").replace("K = {}", 'K = { hold = "100ms" }')
    with Bench(station(text), Mixed) as bench:
        with pytest.raises(ControlError, match="unknown request"):
            bench.stand.ask(old, "normalise")
        bench.do(WORK)
        assert alarms(bench) == {}
        # The old box cannot say that it was normalised, and takes no notice of the new one's flag.
        bench.do(f"normalise {new}\nexpect east.permission white\nexpect west.permission red")
        assert alarms(bench) == {}
