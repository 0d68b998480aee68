"""Each device keeps to its own module or folder, and costs a box nothing that does not use it."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import blockwerk
from blockwerk.devices.buses import BUS_KINDS
from blockwerk.devices.chips import CHIP_KINDS
from blockwerk.devices.lines import LINE_KINDS
from blockwerk.devices.loads import LOAD_KINDS

FIRMWARE = Path(blockwerk.__file__).parent
FAMILIES = {"buses": BUS_KINDS, "lines": LINE_KINDS, "chips": CHIP_KINDS, "loads": LOAD_KINDS}
ROOMS = [f"{family}/{name.replace('-', '_')}" for family, kinds in FAMILIES.items() for name in kinds]
# These are also plain words of the railway or of the product, so only their use as a device counts.
PLAIN_WORDS = {
    "buses/jmri": r"buses\.jmri|Jmri[A-Z]|.jmri.,",  # the program also speaks MQTT
    "lines/blockwerk": r"lines\.blockwerk|KeyedPort|open_port",
    "chips/pi": r"GpiozeroChip\(|RPiGpioChip|NoPins",
    **{
        f"loads/{word}": rf"loads\.{word}|{word.title()}Spec|\b{word.title()}\(|type [!=]= .{word}"
        for word in ("magnet", "striker", "turnout", "mast")
    },
}


def files_that_name(room):
    spelt = re.compile(PLAIN_WORDS.get(room) or "(?i)" + room.partition("/")[2].replace("_", "[-_ ]?"))
    written = (file for ending in ("py", "js", "css", "html") for file in FIRMWARE.rglob(f"*.{ending}"))
    return {str(file.relative_to(FIRMWARE)) for file in written if spelt.search(file.read_text("utf-8"))}


@pytest.mark.parametrize("room", ROOMS)
def test_at_most_two_files_outside_a_device_name_it(room):
    naming = files_that_name(room)
    own = {file for file in naming if file.startswith((f"devices/{room}/", f"devices/{room}.py"))}
    assert own
    assert len(naming - own) <= 2, sorted(naming - own)


RUN = """
import sys
from blockwerk.cli import main
from blockwerk.controller.controller import Controller
Controller.run = lambda self, *_: self.step() and print(*sys.modules, file=sys.stderr)
sys.exit(main(sys.argv[1:]))
"""
ALWAYS = {"chips/pi", "lines/blockwerk"}
STARTER = (Path(__file__).parents[2] / "wiring/starter/west.toml").read_text("utf-8")


@pytest.mark.parametrize(
    ("change", "used"),
    [
        (("", ""), set()),
        (("[lines]", '[chips]\nx = { type = "mcp23017", address = 0x20 }\n[lines]'), {"chips/mcp23017"}),
        (("[lines]", '[chips]\nx = { type = "dcc-ex", port = "/dev/none" }\n[lines]'), {"buses/dcc_ex"}),
        (("[lines]", '[loads]\nx = { type = "clatter", pin = "pi:21" }\n[lines]'), {"loads/clatter"}),
    ],
)
def test_a_controller_loads_only_what_its_wiring_uses(tmp_path, change, used):
    (wiring := tmp_path / "west.toml").write_text(STARTER.replace(*change))
    run = ["run", "starter", "west", "--pins=mock", "--line=east=none", "--wiring", wiring]
    done = subprocess.run(
        [sys.executable, "-c", RUN, *run, "--state", tmp_path / "state"], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    modules = set(done.stderr.split())
    assert {
        room for room in ROOMS if f"blockwerk.devices.{room.replace('/', '.')}" in modules
    } == ALWAYS | used
    assert modules.isdisjoint(
        ["paho", "ssl", "_hashlib", "smbus2", "aiohttp", "openpyxl", "blockwerk.sheets"]
    )
