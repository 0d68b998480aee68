"""Every shipped scenario passes, and every shipped installation is wired and free of mistakes."""

import pytest

from blockwerk.catalog import load, load_wiring, shipped_folder, shipped_names
from blockwerk_hil.scenarios.file import Reader, find_scenarios

STATIONS = shipped_folder() / "stations"
READER = Reader()


def short(path):
    return str(path.relative_to(STATIONS))


@pytest.mark.parametrize("path", find_scenarios([STATIONS]), ids=short)
def test_on_the_virtual_bench(path):
    failure = READER.read(path).run("virtual")
    assert failure is None, failure.say("en")


@pytest.mark.parametrize("path", sorted(STATIONS.glob("biel-mett/scenarios/biel-mett-*")), ids=short)
def test_on_real_processes(path):
    failure = READER.read(path).run("processes")
    assert failure is None, failure.say("en")


@pytest.mark.parametrize("name", shipped_names())
def test_every_box_has_wiring_and_a_port_for_each_line(name):
    installation = load(name)
    wirings = load_wiring(installation)
    assert {box: set(wiring.lines) for box, wiring in wirings.items()} == {
        box.name: set(box.lines) for box in installation.boxes.values()
    }
