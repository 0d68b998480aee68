"""The same scenarios pass whatever hangs on the pins."""

import shutil
from dataclasses import replace

import pytest

from blockwerk.catalog import shipped_folder
from blockwerk_hil import Bench
from blockwerk_hil.benches.registers import RegisterRunner
from blockwerk_hil.scenarios.file import Reader, find_scenarios
from conftest import shipped
from loaded_wiring import LOAD_KINDS, every_load, loaded

READER = Reader()
SCENARIOS = find_scenarios([shipped_folder() / "stations/biel-mett/scenarios"])
LOADED = loaded(shipped("biel-mett"))


@pytest.mark.parametrize("path", SCENARIOS, ids=lambda path: path.stem)
@pytest.mark.parametrize("wiring", ["shipped", "loaded"])
def test_through_the_faked_registers(path, wiring):
    scenario = READER.read(path)
    failure = (replace(scenario, wirings=LOADED) if wiring == "loaded" else scenario).run(RegisterRunner)
    assert failure is None, failure.say("en")


def test_that_wiring_has_every_kind_of_load():
    assert {load.type for load in LOADED["biel"].loads.values()} == set(LOAD_KINDS)


def test_loads_in_real_processes(tmp_path):
    shutil.copy(shipped("starter").file, tmp_path)
    (tmp_path / "wiring").mkdir()
    for name, box in shipped("starter").boxes.items():
        (tmp_path / f"wiring/{name}.toml").write_text("format = 1\n" + every_load(box, real_time=True))
    with Bench(tmp_path, "processes") as bench:
        bench.do("pull A\nexpect signal-A proceed\nrestore A\nblock start-field\nexpect end-field red")
        assert bench.world.loads["east"].named["clatter"].pulses == 8
