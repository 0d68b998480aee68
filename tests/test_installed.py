"""Installed outside the checkout, the package has all that it needs."""

import os
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

pytestmark = pytest.mark.long

TOP = Path(__file__).parents[1]


def test_the_demo_runs_from_a_built_wheel(tmp_path):
    def run(*command, **options):
        done = subprocess.run(
            [sys.executable, *command], cwd=tmp_path, capture_output=True, text=True, **options
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    run("-m", "pip", "wheel", "--no-deps", "--no-build-isolation", "--no-index", "-w", ".", str(TOP))
    run("-m", "pip", "install", "--no-deps", "--no-index", "--target", "site", str(*tmp_path.glob("*.whl")))
    # The libraries come from this environment, but the installed copy comes before the checkout.
    path = os.pathsep.join([str(tmp_path / "site"), sysconfig.get_path("purelib")])
    environment = os.environ | {"PYTHONPATH": path, "FORCE_COLOR": "1", "LC_ALL": "C.UTF-8"}
    environment.pop("NO_COLOR", None)
    where = run("-c", "from blockwerk.catalog import *; print(shipped_folder())", env=environment)
    assert where.startswith(str(tmp_path / "site"))
    told = run("-m", "blockwerk", "demo", "--once", env=environment)
    assert told.index("pull biel.G1-3") < told.index("pull mett.E") < told.index("restore biel.in-6")
    assert "\033[91m● red" in told
