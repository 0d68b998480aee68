"""Follows docs/first-pi.md on a real kernel, as an ordinary user. Each test goes on from the one before."""

import io
import re
import subprocess
import tarfile

import pytest

from real_linux.image import TOP, build
from real_linux.machine import Machine

PAGE = (TOP / "docs/first-pi.md").read_text()
WEST, EAST = "blockwerk-starter-west", "blockwerk-starter-east"
EDITED = "cat /boot/firmware/*.txt /etc/group; ls /etc/modules-load.d; find /etc/systemd/system | sort"
# GPIO numbers, as on the wiring sheets.
A, WEST_KEY, WEST_CRANK, SIGNAL_A, A_FREE, WEST_RED, WEST_WHITE = 4, 5, 6, 9, 10, 11, 12
B, RAIL, EAST_KEY, EAST_CRANK, SIGNAL_B, EAST_RED, EAST_WHITE = 16, 17, 18, 19, 22, 24, 25
LATE = "192.0.2.1"  # the guest gives it to its own loopback
ON_BUSES = """format = 1
chips.levers = { type = "mcp23017", bus = 3, address = 0x20 }
chips.relays = { type = "mcp23017", bus = 0, address = 0x20 }
chips.absent = { type = "mcp23017", bus = 0, address = 0x21 }
lines.east = "none"
[inputs]
A = "levers:A0"
"start-field.key" = "levers:A1"
"start-field.seal" = "levers:A2"
"start-field.hand" = "levers:A3"
crank = "levers:A4"
[outputs]
"signal-A.arm-1" = "relays:A0"
"A.lock" = "absent:A0"
"start-field.red" = "levers:B0"
"start-field.white" = "levers:B1"
alarm = "levers:B2"
"""


class Pi(Machine):
    def blockwerk(self, command, status=0, documented=False):
        """Every question is answered with y."""
        assert not documented or f"blockwerk {command}" in PAGE
        found, said = self.run(f". blockwerk/.venv/bin/activate; blockwerk {command}", "pi", b"y\n")
        assert found == status, said
        return said

    def switch(self, closed, *pins):
        """A contact to ground."""
        for pin in pins:
            self.do(f"echo pull-{'down' if closed else 'up'} >/run/header/sim_gpio{pin}/pull")

    def sees(self, lit=(), dark=()):
        tests = [f"grep -q {pin in lit:d} /run/header/sim_gpio{pin}/value" for pin in (*lit, *dark)]
        self.until(" && ".join(tests))

    def block(self, key, crank, lit, dark):
        self.switch(True, key, crank)
        self.sees(lit, dark)
        self.switch(False, crank, key)

    def runs(self, *units):
        self.until(" && ".join(f"systemctl is-active {unit}" for unit in units), 400)

    def logged(self, unit, words):
        self.until(f"journalctl -b -u {unit} | grep -F '{words}'", 400)


@pytest.fixture(scope="module")
def pi(tmp_path_factory):
    machine = Pi(build(), tmp_path_factory.mktemp("guest"))
    try:
        machine.boot("pi3")
        machine.fresh = machine.do(EDITED)
        yield machine
    finally:
        machine.pull_the_plug()


def test_installing(pi):
    listed = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    names = subprocess.run(listed, cwd=TOP, capture_output=True, text=True, check=True).stdout.split("\0")
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w") as archive:
        for name in filter(lambda name: (TOP / name).is_file(), names):
            archive.add(TOP / name, f"blockwerk/{name}")
    pi.do("tar -x", "pi", packed.getvalue())
    commands = re.search(r"```sh\n(.*?)```", PAGE, re.DOTALL)[1]
    assert "Successfully installed" in pi.do(commands, "pi")


@pytest.mark.parametrize("backend", ["gpiozero", "lgpio", "rpi-gpio"])
def test_the_contract_suite(pi, backend):
    """rpi-gpio is rpi-lgpio here, as on Raspberry Pi OS."""
    settings = f"BLOCKWERK_BACKEND={backend} RPI_LGPIO_REVISION=a02082 PYTEST_DISABLE_PLUGIN_AUTOLOAD=1"
    pytest = "PYTHONPATH=/opt/testing .venv/bin/python -B -m pytest -q --noconftest -p no:cacheprovider"
    said = pi.do(f"cd ~pi/blockwerk; {settings} {pytest} tests/devices/chips/test_contract.py")
    assert re.search(r"\d+ passed in", said)


def test_the_doctor_on_a_fresh_card(pi):
    assert "join the group 'gpio'" in pi.blockwerk("run starter west", 1)
    said = pi.blockwerk("doctor starter west", 1, documented=True)
    for wrong in ("group gpio", "group dialout", "lacks gpio=9,10,11,12,13=op,dl", "A login shell sits"):
        assert wrong in said
    assert set(re.findall(r"(?m)^ {6}(.*)", said)) == {"blockwerk service starter west --install"}
    pi.runs("serial-getty@ttyS0")


def test_installing_the_services_twice(pi):
    west = "service starter west --install --panel --host 0.0.0.0"
    assert "sudo reboot" in pi.blockwerk(west, documented=True)
    pi.blockwerk("service starter east --install --line west=/dev/ttyS1")  # the far end of the cable
    before = pi.do(f"{EDITED}; cat /var/lib/blockwerk/installed.json")
    assert "nothing to change" in pi.blockwerk(west)
    assert pi.do(f"{EDITED}; cat /var/lib/blockwerk/installed.json") == before
    assert "console=serial0" in pi.do("cat /var/lib/blockwerk/copies/cmdline.txt.1")


def test_i2c_and_a_bus_whose_clock_is_held_low(pi):
    pi.switch(False, 4)
    pi.switch(True, 5)  # SCL
    pi.do("modprobe i2c-stub chip_addr=0x20; modprobe -a i2c-gpio soft-bus")
    pi.do("cat >buses.toml", "pi", ON_BUSES.encode())
    which = "starter west --wiring buses.toml --state buses"
    assert "i2c-dev is not loaded" in pi.blockwerk(f"doctor {which}", 1)
    pi.do("gpasswd --add pi i2c; modprobe i2c-dev; udevadm settle")
    said = pi.blockwerk(f"doctor {which}", 1)
    assert "bus 3 is jammed" in said, said
    assert re.findall(r"Chip '(\w+)' does not answer", said) == ["absent"], said

    def seconds(arguments, status):
        began = float(pi.do("cut -d' ' -f1 /proc/uptime"))
        said = pi.blockwerk(f"safe {arguments}", status)
        return float(pi.do("cut -d' ' -f1 /proc/uptime")) - began, said

    (usual, _), (jammed, said) = seconds("starter east", 0), seconds(which, 1)
    pi.do("gpasswd --delete pi i2c")
    print(f"safe takes {usual:.2f} s, and {jammed:.2f} s with a jammed bus")
    assert "'levers' (MCP23017 at 0x20 on bus 3) does not answer (its bus is jammed)" in said
    assert "'relays'" not in said
    assert jammed - usual < 2


def test_after_a_reboot_the_boxes_run_and_the_doctor_is_content(pi):
    pi.restart("pi3")
    pi.runs(WEST, EAST)
    pi.switch(True, RAIL)
    pi.sees(lit=[A_FREE, WEST_WHITE, EAST_WHITE])
    pi.logged(f"{WEST}-panel", "The panel is at http://signalbox.local:8215/#token=")
    assert "Nothing was found" in pi.blockwerk("doctor starter west")
    assert "the line to east is alive" in pi.blockwerk("status starter west", documented=True)
    assert "<title>" in pi.do("busybox wget -qO- http://127.0.0.1:8215/").lower()


def clear_a(pi):
    pi.switch(False, A)
    pi.sees(lit=[A_FREE], dark=[SIGNAL_A])
    pi.do("sleep 0.5")
    pi.switch(True, A)
    pi.sees(lit=[SIGNAL_A])


def test_a_train_leaves_over_the_serial_line(pi):
    clear_a(pi)
    pi.switch(False, A)
    pi.sees(dark=[SIGNAL_A, A_FREE])
    pi.block(WEST_KEY, WEST_CRANK, lit=[WEST_RED, EAST_RED], dark=[WEST_WHITE, EAST_WHITE])


def test_the_fields_outlast_a_power_cut_and_a_pi_5_has_its_header_at_15(pi):
    pi.blockwerk(f"service starter west --install --line east=listen://{LATE}:7301")
    pi.blockwerk(f"service starter east --install --line west=socket://{LATE}:7301")
    pi.restart("pi5", cleanly=False)
    pi.runs(WEST, EAST)
    pi.switch(True, RAIL)
    pi.sees(lit=[WEST_RED, EAST_RED], dark=[A_FREE])
    chips = re.split(r"(?m)^(?=gpiochip\d+:)", pi.do("cat /sys/kernel/debug/gpio"))
    assert [chip.partition(":")[0] for chip in chips if "blockwerk" in chip] == ["gpiochip15"]


def test_the_train_arrives_over_an_address_that_came_late(pi):
    pi.logged(WEST, "Cannot assign requested address")
    pi.logged(EAST, "the line to west is dead")
    pi.do(f"ip address add {LATE}/32 dev lo")
    pi.logged(EAST, "mended: over: the line")
    pi.switch(True, B)
    pi.sees(lit=[SIGNAL_B])
    pi.switch(False, RAIL)
    pi.sees(dark=[SIGNAL_B])
    pi.switch(True, RAIL)
    pi.switch(False, B)
    pi.do("sleep 13")
    pi.block(EAST_KEY, EAST_CRANK, lit=[WEST_WHITE, EAST_WHITE, A_FREE], dark=[WEST_RED, EAST_RED])
    assert pi.do(f"systemctl show --value -p NRestarts {WEST}").strip() == "0"


def strike(pi, unit, signal, words, arm):
    since = f"{unit} --after-cursor '{pi.do('journalctl -n 0 -q --show-cursor').split()[-1]}'"
    pi.do(f"systemctl kill --kill-whom=main --signal={signal} {unit}")
    pi.sees(dark=[arm])
    for line in (words, "are at their safe values", "the controller started"):
        pi.logged(since, line)
    pi.sees(dark=[arm])


def test_a_hung_loop_drops_its_signal_and_the_box_comes_back(pi):
    clear_a(pi)
    strike(pi, WEST, "STOP", "hung, and the watchdog ended it", SIGNAL_A)
    pi.switch(False, A)
    pi.do("sleep 2")
    pi.block(WEST_KEY, WEST_CRANK, lit=[WEST_RED, EAST_RED], dark=[WEST_WHITE, EAST_WHITE])


def test_so_does_a_kill(pi):
    pi.switch(True, B)
    pi.sees(lit=[SIGNAL_B])
    strike(pi, EAST, "KILL", "status=9/KILL", SIGNAL_B)
    pi.sees(lit=[EAST_RED])


def test_undoing_leaves_the_card_as_it_was(pi):
    pi.blockwerk("service starter east --undo")
    pi.blockwerk("service starter west --undo", documented=True)
    assert pi.do(EDITED) == pi.fresh
    assert "blockwerk" not in pi.do("cat /sys/kernel/debug/gpio")
