"""`blockwerk doctor`, with one thing wrong at a time."""

import socket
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
