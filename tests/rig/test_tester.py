from contextlib import closing

import pytest

from blockwerk.devices import backends
from blockwerk.devices.mock import MockChip
from blockwerk.devices.model import Pin
from blockwerk_hil import StepError
from blockwerk_hil.chips.bus import FakeBus
from blockwerk_hil.chips.mcp23017 import FakeMcp23017
from blockwerk_hil.rig.file import read_rig
from blockwerk_hil.rig.tester import Tester
from rigs import BOTH, rig_file


def test_a_tester_with_the_real_expander_driver(tmp_path, monkeypatch):
    bus = FakeBus()
    expander = bus.chips[0x20] = FakeMcp23017()
    monkeypatch.setitem(
        backends.BACKENDS, "faked", lambda wiring, _: backends.beside(MockChip(), wiring, lambda _: bus)
    )
    with closing(Tester(read_rig(rig_file(tmp_path, BOTH, ('"simulated"', '"faked"'))))) as tester:
        tester.watch()
        tester.write(Pin("x", "A1"), True)
        assert (expander.outputs["A0"], expander.outputs["A1"]) == (0, 1)
        expander.drive("B2", False)
        assert [pin for pin, level, _ in tester.edges() if not level] == [Pin("x", "B2")]
        expander.reset()
        with pytest.raises(StepError, match="the tester's chip 'x' cannot be used: it was reset"):
            tester.edges(look=True)
