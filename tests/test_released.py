"""What users stored with the last release still loads, checks and runs."""

from pathlib import Path

import pytest

from blockwerk_hil.rig.file import read_rig
from command_line import blockwerk as blockwerk

RELEASED = Path(__file__).with_name("released")
TEMPLATES = ("block-post", "double-track", "passing-loop", "terminus")
STATIONS = ("starter", "biel-mett", "schoenbuehl", "st-margrethen", "basel-ost", "burgdorf")


@pytest.mark.parametrize("name", [*TEMPLATES, *STATIONS])
def test_an_installation_checks_and_runs_its_scenarios(blockwerk, name):
    said = blockwerk("check", RELEASED / name)
    assert "no mistakes found" in said
    assert "no wiring file" not in said
    assert " 0 failed" in blockwerk("test", RELEASED / name)


def test_scenarios_for_a_shipped_installation_run(blockwerk):
    assert "6 passed, 0 failed" in blockwerk("test", RELEASED / "scenarios")


@pytest.mark.parametrize(("name", "box"), [("biel-mett-simulated", "biel"), ("starter-two-pis", "west")])
def test_a_rig_file_is_read(name, box):
    assert read_rig(RELEASED / "rigs" / f"{name}.toml").boxes[box].wires
