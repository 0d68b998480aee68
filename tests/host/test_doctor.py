"""`blockwerk doctor`, with one thing wrong at a time."""

import socket
import sys
import threading

import pytest

from blockwerk.devices.chips.pi import gpiochip
from blockwerk_hil.chips.bus import FakeBus
from blockwerk_hil.chips.mcp23017 import FakeMcp23017

CONFIG, STATE = "/boot/firmware/config.txt", "/home/pi/.local/state/blockwerk/starter/west"


@pytest.fixture
def pi(card, monkeypatch):
    card.bus, card.held = FakeBus(), {}
    card.bus.chips[0x20] = FakeMcp23017()
    monkeypatch.setattr("smbus2.SMBus", {1: card.bus}.get)
    monkeypatch.setattr(gpiochip, "find_header", lambda wanted: 0)
    monkeypatch.setattr(
        gpiochip, "holders", lambda chip, pins: {p: card.held[p] for p in pins if p in card.held}
    )
    return card


@pytest.fixture
def sound(pi, on_card):
    """Installed, and booted since."""
    on_card("service", "--install", "--yes")
    for name in ("/dev/serial0", "/dev/i2c-1", "/sys/class/i2c-dev/i2c-1", "/sys/module/i2c_dev/initstate"):
        pi.put(name)
    pi.put("/sys/class/hwmon/hwmon1/name", "rpi_volt\n")
    pi.says |= {"systemctl": "running", "vcgencmd": "throttled=0x0"}
    return pi


def test_on_a_fresh_card_one_command_mends_everything(pi, on_card):
    before = pi.files()
    told = on_card("doctor", status=1)
    for wrong in (
        "group gpio",
        "group dialout",
        "group i2c",
        "lacks dtparam=i2c_arm",
        "i2c-dev",
        "login shell",
    ):
        assert wrong in told
    (mend,) = {line.strip() for line in told.splitlines() if line.startswith("      ")}
    assert mend.startswith("blockwerk service starter west --wiring ")
    assert mend.endswith(" --install")
    assert (pi.files(), pi.orders) == (before, [])


def test_a_sound_pi_is_only_read(sound, on_card):
    registers = [sound.bus.chips[0x20].get(number) for number in range(0x16)]
    assert on_card("doctor").count("in order") == 8
    assert [sound.bus.chips[0x20].get(number) for number in range(0x16)] == registers


def add(name, text):
    return lambda pi: pi.put(name, (pi.read(name) or "") + text)


def remove(name):
    return lambda pi: pi.path(name).unlink()


@pytest.mark.parametrize(
    ("spoil", "wrong", "mend"),
    [
        (lambda pi: pi._gpasswd("--delete", "pi", "gpio"), "not in the group gpio", "--install"),
        (remove("/etc/modules-load.d/blockwerk.conf"), "not be loaded at the next boot", "--install"),
        (
            lambda pi: pi.path("/sys/class").rename(pi.path("/sys/x")),
            "is not loaded",
            "sudo modprobe i2c-dev",
        ),
        (lambda pi: setattr(pi, "account", pi.account._replace(uid=0)), "not run as root", "--user"),
        (remove("/dev/i2c-1"), "bus 1 is not there", "sudo reboot"),
        (remove("/dev/serial0"), "for the line to east, is not there", "sudo reboot"),
        (remove(CONFIG), "There is no /boot/firmware/config.txt", "Raspberry Pi OS"),
        (add(CONFIG, "gpio=5-8=dl\n"), "overrules gpio=7=op,dh", "sudo nano"),
        (add(CONFIG, "[pi4]\ndtparam=i2c=off\n"), "overrules dtparam=i2c_arm", "sudo nano"),
        (lambda pi: pi.put(CONFIG, f"dtparam=spi\n{pi.read(CONFIG)}"), "lacks dtparam=spi=off", "--install"),
        (add("/boot/firmware/cmdline.txt", " console=ttyAMA0"), "login shell sits", "--install"),
        (lambda pi: pi._systemctl("enable", "serial-getty@ttyS0"), "login shell sits", "--install"),
        (add("/proc/cmdline", "console=ttyS0,115200 quiet"), "until the next boot", "sudo reboot"),
        (add("/proc/device-tree/system/linux,revision", "\0\0\x41\x70"), "debug connector", "/dev/ttyAMA0"),
        (
            lambda pi: pi.held.update({7: "spi0 CS1"}),
            "GPIO 7 (pin 26 of the header) is for alarm",
            "do_spi 1",
        ),
        (lambda pi: pi.held.update({26: "blockwerk"}), "taken by another box", "choose another pin"),
        (lambda pi: pi.held.update({26: "lg", 4: "x"}), "taken by 'lg'", "sudo fuser -v /dev/gpiochip0"),
        (lambda pi: setattr(pi.bus, "jammed", True), "I2C bus 1 is jammed", "short from SDA or SCL"),
        (lambda pi: pi.bus.chips.clear(), "'relays' does not answer at 0x20 on bus 1", "i2cdetect -y 1"),
        (lambda pi: pi.path("/home/pi").chmod(0o755), f"pi may not write to {STATE}", "sudo chown -R pi:"),
        (add("/home/pi/.local", ""), "/home/pi/.local is a file", "--state"),
        (add("/sys/class/hwmon/hwmon1/in0_lcrit_alarm", "1\n"), "voltage is too low", "power supply"),
        (lambda pi: pi.says.update(vcgencmd="throttled=0x50000"), "has been too low", "power supply"),
        (lambda pi: pi.says.update(systemctl="auto-restart"), "has not come up", "journalctl"),
        (lambda pi: pi.says.update(systemctl="dead"), "but stopped", "sudo systemctl start"),
    ],
)
def test_each_fault_is_named_alone_with_its_cure(sound, on_card, spoil, wrong, mend):
    spoil(sound)
    told = on_card("doctor", status=1).splitlines()
    (number,) = (number for number, line in enumerate(told) if wrong in line)
    assert mend in told[number + 1]
    assert told[-1].startswith("One thing")


def test_lines_for_another_model_do_not_count(sound, on_card):
    add(CONFIG, "[pi5]\ndtparam=i2c_arm=off\n[none]\ngpio=7=ip\n[all]\n#gpio=7=ip\n")(sound)
    on_card("doctor")


def test_a_damaged_store(sound, on_card):
    sound.put(f"{STATE}/state.sqlite", "no database")
    for name in (STATE, f"{STATE}/state.sqlite"):
        sound.path(name).chmod(0o777)
    assert "is damaged" in on_card("doctor", status=1)


def test_a_jammed_bus_does_not_hold_the_doctor(sound, on_card, monkeypatch):
    monkeypatch.setattr("blockwerk.host.doctor._PATIENCE", 0.05)
    freed = threading.Event()
    sound.bus.read_i2c_block_data = lambda *transfer: [freed.wait(30)]
    assert "I2C bus 1 is jammed" in on_card("doctor", status=1)
    freed.set()


def test_a_port_that_is_taken(sound, on_card):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        line = f"east=listen://127.0.0.1:{taken.getsockname()[1]}"
        assert "for the line to east, is taken" in on_card("doctor", "--line", line, status=1)
    on_card("doctor", "--line", line)


def installed_on(pi, on_card, board, port):
    """Returns what the doctor says after the reboot."""
    line = ("--line", f"east={port}")
    pi.boot(board)
    on_card("service", "--install", "--yes", *line)
    pi.boot(board)
    assert pi.path(port).resolve().name == pi.on_pins
    assert f"console={pi.on_pins}" not in pi.read("/proc/cmdline")
    return on_card("doctor", *line)


@pytest.mark.parametrize("port", ["/dev/serial0", "/dev/ttyAMA0"])
@pytest.mark.parametrize("board", ["2", "3", "4", "Zero W", "Zero 2 W"])
def test_the_line_has_the_header_to_itself_on_every_board(sound, on_card, board, port):
    assert "reboot" not in installed_on(sound, on_card, board, port)


@pytest.mark.parametrize("board", ["4", "Zero 2 W"])
def test_so_has_a_line_on_the_mini_uart(sound, on_card, board):
    assert "reboot" not in installed_on(sound, on_card, board, "/dev/ttyS0")


@pytest.mark.parametrize("own", ["", "enable_uart=1", "dtparam=uart0_console"])
def test_a_pi_5_keeps_its_console_only_on_the_debug_connector(pi, on_card, sound, own):
    on_card("service", "--undo", "--yes")
    add(CONFIG, f"{own}\n")(pi)
    assert "reboot" not in installed_on(pi, on_card, "5", "/dev/ttyAMA0")
    assert ("console=ttyAMA10" in pi.read("/proc/cmdline")) == (not own)
    assert ("debug connector" in on_card("doctor", status=int(not own))) == (not own)


def test_a_command_station_on_the_header_gets_its_uart(sound, on_card, tmp_path):
    text = (tmp_path / "west.toml").read_text().replace("/dev/serial0", "listen://127.0.0.1:7301")
    station = '[chips]\nstation = { type = "dcc-ex", port = "/dev/serial0" }'
    (tmp_path / "west.toml").write_text(text.replace("[chips]", station))
    on_card("service", "--install", "--yes")
    sound.boot("4")
    assert sound.on_pins == "ttyAMA0"


@pytest.mark.parametrize(
    ("revision", "port", "mend"),
    [("c04170", "/dev/ttyS0", "Write /dev/ttyAMA0"), ("c04ff0", "/dev/ttyAMA0", "does not know this board")],
)
def test_no_reboot_is_advised_for_a_port_that_it_cannot_bring(sound, on_card, revision, port, mend):
    sound.put("/proc/cpuinfo", f"Revision\t: {revision}\n")
    on_card("service", "--install", "--yes", "--line", f"east={port}")
    told = on_card("doctor", "--line", f"east={port}", status=1)
    assert mend in told
    assert "reboot" not in told


@pytest.mark.parametrize(
    ("pins", "machine", "bits", "python", "mend"),
    [
        ("gpiozero", "aarch64", 64, (3, 13), "pip install '.[pi]'"),
        ("gpiozero", "armv7l", 32, (3, 11), "pip install '.[pi]'"),
        ("gpiozero", "armv7l", 32, (3, 13), "sudo apt install python3-lgpio"),
        ("gpiozero", "aarch64", 32, (3, 13), "sudo apt install python3-lgpio"),
        ("lgpio", "aarch64", 64, (3, 11), "pip install '.[pi]'"),
        ("lgpio", "aarch64", 64, (3, 13), "sudo apt install python3-lgpio"),
        ("rpi-gpio", "aarch64", 64, (3, 13), "pip install '.[rpi-gpio]'"),
    ],
)
def test_the_cure_for_a_missing_library_brings_that_library(
    sound, on_card, monkeypatch, pins, machine, bits, python, mend
):
    for module in ("gpiod", "lgpio", "RPi", "RPi.GPIO"):
        monkeypatch.setitem(sys.modules, module, None)
    monkeypatch.setattr("platform.machine", lambda: machine)
    monkeypatch.setattr("platform.python_version_tuple", lambda: (*map(str, python), "0"))
    monkeypatch.setattr("sys.maxsize", 2 ** (bits - 1) - 1)
    told = on_card("doctor", "--pins", pins, status=1)
    assert mend in told
    assert ("[pi]" in told) == ("[pi]" in mend)


def test_rpi_gpio_is_not_advised_on_a_pi_5(sound, on_card, monkeypatch):
    monkeypatch.setitem(sys.modules, "RPi.GPIO", None)
    sound.boot("5")
    told = on_card("doctor", "--pins", "rpi-gpio", status=1)
    assert "Leave --pins out" in told
    assert "pip install" not in told
