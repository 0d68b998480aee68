"""`blockwerk service` and `blockwerk safe`."""

import shlex
import subprocess

import pytest

from blockwerk.cli import main
from blockwerk.store.database import lock_folder
from blockwerk_hil.chips.bus import FakeBus
from blockwerk_hil.chips.mcp23017 import FakeMcp23017
from blockwerk_hil.chips.pca9685 import FakePca9685
from fake_pi import install_lgpio

WIRING = """format = 1
heartbeat = "pi:26"
[chips]
relays = { type = "mcp23017", bus = 3, address = 0x20 }
servos = { type = "pca9685", address = 0x40 }
[lines]
east = "/dev/serial0"
[outputs]
alarm = { pin = "pi:7", active = "low" }
"A.lock" = { pin = "relays:B2", active = "low" }
"start-field.red" = "pi:17"
[loads]
"signal-A.arm-1" = { type = "servo", pin = "servos:4", ends = { off = 1000, on = 2000 } }
"""


@pytest.fixture
def west(tmp_path):
    (folder := tmp_path / "my box 100%").mkdir()
    (folder / "west.toml").write_text(WIRING)
    which = ["starter", "west", "--wiring", str(folder / "west.toml"), "--state", str(tmp_path / "state")]
    return [*which, "--language", "en"]


@pytest.fixture
def unit(west, tmp_path, capsys):
    assert main(["service", *west, "--user", "daemon", "--out", str(tmp_path)]) == 0
    return tmp_path / "blockwerk-starter-west.service", capsys.readouterr().out


@pytest.fixture
def hardware(monkeypatch):
    buses = {1: FakeBus(), 3: FakeBus()}
    buses[1].chips[0x40], buses[3].chips[0x20] = FakePca9685(), FakeMcp23017()
    monkeypatch.setattr("smbus2.SMBus", buses.get)
    return install_lgpio(monkeypatch), buses[3].chips[0x20], buses[1].chips[0x40]


def complaints(file):
    """Its exit status passes over unknown keys, so what it says of the file counts too."""
    said = subprocess.run(["systemd-analyze", "verify", str(file)], capture_output=True, text=True)
    return said.returncode, [line for line in said.stderr.splitlines() if file.name in line]


def test_systemd_accepts_the_unit(unit):
    file, _ = unit
    assert {"Type=notify", "User=daemon", "WatchdogSec=3", "Restart=always"} < {*file.read_text().split()}
    assert complaints(file) == (0, [])
    file.write_text(file.read_text().replace("WatchdogSec", "WatchdogSek"))
    assert complaints(file)[1]


def test_what_the_unit_runs_after_a_kill_writes_the_safe_values(unit, hardware):
    header, relays, servos = hardware
    (line,) = (line for line in unit[0].read_text().splitlines() if line.startswith("ExecStopPost="))
    assert main(shlex.split(line.replace("%%", "%"))[3:]) == 0
    assert {pin: set(levels) for pin, levels in header.shown.items()} == {7: {True}, 17: {False}, 26: {False}}
    assert (relays.outputs["B2"], servos.outputs["4"]) == (True, 1000)


def test_safe_names_a_chip_that_it_cannot_reach_and_does_the_rest(west, hardware, capsys):
    _, relays, servos = hardware
    relays.present = False
    assert main(["safe", *west]) == 1
    assert "chip 'relays'" in capsys.readouterr().err
    assert servos.outputs["4"] == 1000


def test_safe_leaves_a_running_box_alone(west, hardware, tmp_path, capsys):
    with lock_folder(tmp_path / "state"):
        assert main(["safe", *west]) == 1
    assert "another controller is running" in capsys.readouterr().err
    assert not hardware[0].shown


def test_the_lines_for_config_txt(unit):
    software = "dtoverlay=i2c-gpio,bus=3,i2c_gpio_sda=4,i2c_gpio_scl=5"
    uart = ["enable_uart=1", "dtoverlay=disable-bt"]
    assert [word for word in unit[1].split() if "=" in word or word.startswith("[")] == [
        *["[all]", "dtparam=i2c_arm=on,i2c_arm_baudrate=400000", "gpio=17,26=op,dl", "gpio=7=op,dh"],
        "dtparam=strict_gpiod",
        *(word for model in range(4) for word in (f"[pi{model}]", *uart, software)),
        *["[pi4]", *uart, "dtoverlay=i2c3,baudrate=400000"],
        *["[pi5]", "dtoverlay=uart0-pi5", software, "[all]", "east=/dev/ttyAMA0"],
    ]


@pytest.mark.parametrize(("user", "message"), [("root", "must not run as root"), ("no one", "no user")])
def test_a_wrong_user_is_refused(west, tmp_path, capsys, user, message):
    assert main(["service", *west, "--user", user, "--out", str(tmp_path)]) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.glob("*.service"))
