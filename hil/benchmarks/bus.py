"""The time that one reading of all of Basel's expanders takes on the wire, from the bytes really sent."""

from benchmarks.outside import Figures
from blockwerk.interlocking.installation import Installation
from blockwerk_hil.bench import Bench
from blockwerk_hil.benches.registers import RegisterRunner

BOX = "box2"


def bus(installation: Installation) -> Figures:
    with Bench(installation, "registers") as bench:
        assert isinstance(bench.stand, RegisterRunner)
        buses = bench.stand.buses[BOX].values()
        for each in buses:
            each.bytes = each.transfers = 0
        bench.stand.controllers[BOX].terminals.scan()
        return {
            f"i2c_scan_ms_{khz}khz": sum(each.seconds(khz * 1000) for each in buses) * 1e3
            for khz in (100, 400)
        }
