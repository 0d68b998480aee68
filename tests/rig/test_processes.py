"""The bench of real processes, on which the rig's simulated boxes run too."""

import select

from blockwerk_hil import Bench
from conftest import shipped
from waiting import until


def test_what_a_box_wrote_just_before_its_power_went_is_not_lost():
    with Bench(shipped("starter"), "processes") as bench:
        stand, arm = bench.stand, bench.world.wirings["west"].outputs["west.signal-A.arm-1"]
        bench.do("pull A\nexpect signal-A proceed")
        stand.ask("west", "stop")
        stand.ask("west", "activity")  # a request is answered only once the outputs are written
        until(lambda: select.select([stand.running["west"].wire], [], [], 0)[0])
        stand.power_off("west")
        assert ("west", arm.pin, not arm.active_high) in stand.changes()
