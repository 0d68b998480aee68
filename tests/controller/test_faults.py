"""Each fault of the hardware ends safe, with a message that names the part."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import closing
from queue import SimpleQueue

import pytest

from blockwerk.devices.lines.blockwerk.port import Port
from blockwerk.devices.lines.conversation import LineEnd
from blockwerk.devices.model import BAUD, LineSpec
from blockwerk_hil import Bench, RefusedError
from blockwerk_hil.benches.registers import RegisterRunner
from conftest import shipped
from loaded_wiring import wiring_from

ARM = "west.signal-A.arm-1"
WEST = """heartbeat = "pi:26"
[chips]
levers = { type = "mcp23017", address = 0x20 %s }
relays = { type = "mcp23017", bus = 3, address = 0x21 }
servos = { type = "pca9685", address = 0x40 }
[inputs]
A = "levers:A0"
[outputs]
"signal-A.arm-1" = { pin = "relays:A0", active = "low", readback = "pi:17" }
alarm = "pi:18"
[loads]
start-field = { type = "servo", pin = "servos:0", ends = { red = 1000, white = 2000 } }
"""


def open_west(text, stand=RegisterRunner):
    boxes = shipped("starter").boxes
    wirings = {"west": wiring_from(text, boxes["west"])}
    wirings["east"] = wiring_from('[inputs]\nK-end = "pi:4"', boxes["east"])
    return Bench(shipped("starter"), stand, wirings=wirings)


@pytest.fixture(params=["", ', interrupt = "pi:27"'], ids=["polled", "interrupt"])
def clear(request):
    with open_west(WEST % request.param) as bench:
        bench.do("pull A\nexpect signal-A proceed")
        yield bench


def alarms(bench):
    return " | ".join(note.text.en for note in bench.stand.cards["west"].logbook if note.heading == "alarm")


def watch_arm(bench):
    """Every level that the arm's relay is given from now on; high is off."""
    fake, levels = bench.stand.fakes["west"]["relays"], []
    tell = fake.on_write
    fake.on_write = lambda changed: (levels.extend(v for p, v in changed.items() if p == "A0"), tell(changed))
    return levels


def recovers(bench):
    """The alarm ends by itself, but the signal does not clear by itself."""
    bench.do("wait 8s\nexpect west.alarm off\nexpect signal-A stop")
    assert bench.world.states("west")["west.signal-A"] == "dropped"
    assert bench.world.states("west")["west.A"] == "reversed"
    bench.do("restore A")
    assert bench.world.states("west")["west.A"] == "normal"


@pytest.mark.parametrize(
    ("chip", "place"),
    [
        ("levers", "MCP23017 at 0x20 on bus 1"),
        ("relays", "MCP23017 at 0x21 on bus 3"),
        ("servos", "PCA9685 at 0x40 on bus 1"),
    ],
)
def test_a_chip_that_is_silently_reset(clear, chip, place):
    levels, servos = watch_arm(clear), clear.stand.fakes["west"]["servos"]
    disc = servos.outputs["0"]
    clear.stand.fakes["west"][chip].reset()
    clear.do("wait 600ms\nexpect signal-A stop\nexpect west.alarm on")
    assert f"chip '{chip}' ({place}) was reset" in alarms(clear)
    recovers(clear)
    assert levels == [True]
    assert servos.outputs["0"] == disc


def test_the_floating_inputs_of_a_reset_chip_move_no_lever():
    with open_west(WEST % "") as bench:
        bench.stand.fakes["west"]["levers"].reset()
        bench.do("wait 5s\nexpect west.A normal\nexpect west.alarm off")
        assert "against" not in alarms(bench)


def test_an_input_chip_that_vanishes(clear):
    levers = clear.stand.fakes["west"]["levers"]
    levers.present = False
    clear.do("wait 150ms\nexpect signal-A stop\nwait 5s\nexpect west.alarm on")
    assert clear.world.states("west")["west.A.lock"] == "unknown"
    assert alarms(clear).count("'levers' (MCP23017 at 0x20 on bus 1) does not answer") == 1
    assert "it serves A" in alarms(clear)
    levers.reset()
    levers.present = True
    recovers(clear)


def test_a_jammed_bus_leaves_the_signal_to_the_heartbeat_timer(clear):
    bus, relays = clear.stand.buses["west"][3], clear.stand.fakes["west"]["relays"]
    bus.jammed = True
    clear.do("wait 1700ms\nexpect signal-A stop\nexpect west.alarm on")
    assert relays.outputs["A0"] is False  # nothing could tell the relay
    assert "'relays' (MCP23017 at 0x21 on bus 3) does not answer (Connection timed out)" in alarms(clear)
    bus.transfers = 0
    clear.do("wait 10s")
    assert bus.transfers <= 11  # each would hold up the loop
    bus.jammed = False
    for _ in range(200):
        clear.do("wait 10ms\nexpect signal-A stop")
    recovers(clear)


def test_a_failed_write_is_made_good(clear):
    clear.stand.buses["west"][3].glitches = 2
    clear.world.set({"west.A": False})
    clear.do("wait 100ms")
    assert clear.stand.fakes["west"]["relays"].outputs["A0"] is True
    assert "chip 'relays'" in alarms(clear)


def test_the_exit_reaches_a_chip_that_has_just_been_reset(clear):
    relays = clear.stand.fakes["west"]["relays"]
    relays.floating = {}
    relays.reset()
    clear.stand.controllers["west"].terminals.close()
    assert relays.outputs["A0"] is True


def test_a_single_bus_error_is_no_fault(clear):
    before = alarms(clear)
    clear.stand.buses["west"][1].glitches = 1
    clear.do("wait 1s\nexpect signal-A proceed")
    assert (clear.stand.buses["west"][1].glitches, alarms(clear)) == (0, before)


def test_a_chip_that_is_missing_at_start_lets_no_signal_clear_until_it_is_there():
    class Late(RegisterRunner):
        def _fit_chips(self, box, levels):
            chips = super()._fit_chips(box, levels)
            for fake in self.fakes[box].values():
                fake.present = False
            return chips

    with open_west(WEST % "", Late) as bench:
        bench.do("expect west.alarm on")
        assert all(f"chip '{chip}'" in alarms(bench) for chip in ("levers", "relays", "servos"))
        for fake in bench.stand.fakes["west"].values():
            fake.present = True
        bench.do("wait 3s\nexpect west.alarm off\nexpect start-field white\npull A\nexpect signal-A proceed")


def test_a_lever_pulled_during_a_fault_clears_nothing():
    with open_west(WEST % "") as bench:
        levels = watch_arm(bench)
        bench.stand.fakes["west"]["servos"].present = False
        bench.do("wait 1s\nforce pull A")
        bench.stand.fakes["west"]["servos"].present = True
        bench.do("wait 3s\nforce restore A\nexpect west.alarm off")
        assert levels == []


def test_a_relay_that_sticks_on(clear):
    clear.world.stick(ARM, True)
    clear.do("restore A\nexpect west.alarm on\nwait 1100ms\nexpect signal-A stop")
    assert clear.world.outputs[ARM]  # only the heartbeat timer has put it to stop
    assert "the relay of signal-A.arm-1 on relays:A0 has not switched off" in alarms(clear)
    clear.do("wait 20s\nexpect west.alarm on")
    clear.world.stick(ARM, None)
    clear.do("wait 6s\nexpect west.alarm off")


def test_a_relay_that_does_not_pick_up():
    with open_west(WEST % "") as bench:
        bench.world.stick(ARM, False)
        with pytest.raises(RefusedError, match=r"relay of signal-A\.arm-1 on relays:A0 has not switched on"):
            bench.do("set departure")
        bench.do("wait 4s\nexpect west.alarm on")
        bench.world.stick(ARM, None)
        recovers(bench)


def test_a_glitch_that_one_poll_catches_moves_nothing(clear):
    for phase in range(10):
        clear.world.fail("west.A", False)
        clear.world.wait(0.015)
        clear.world.fail("west.A", None)
        clear.world.wait(0.2 + phase / 1000)
    clear.do("expect signal-A proceed")


def test_a_cut_interrupt_wire_only_slows_the_inputs(clear):
    clear.stand.fakes["west"]["levers"].on_interrupt = lambda: None
    clear.world.set({"west.A": False})
    clear.world.wait(0.125)
    assert not clear.world.output(ARM)


def test_an_interrupt_line_spares_the_bus_and_loses_no_time():
    found = {}
    for name, key in (("polled", ""), ("interrupt", ', interrupt = "pi:27"')):
        with open_west(WEST % key) as bench:
            bench.do("pull A")
            bench.stand.buses["west"][1].bytes = 0
            bench.world.wait(1.003)
            found[name] = bench.stand.buses["west"][1].bytes
            bench.world.set({"west.A": False})
            bench.world.wait(0.0201 if key else 0.0271)
            assert not bench.world.output(ARM)
    assert found["interrupt"] < found["polled"] / 5


def test_a_signal_on_the_pi_is_written_before_any_bus_is_used():
    text = (WEST % "").replace('"relays:A0"', '"pi:19"').replace('alarm = "pi:18"', 'alarm = "relays:A0"')
    with open_west(text) as bench:
        bench.do("pull A")
        bench.stand.controllers["west"].terminals.write({"west.alarm": True, ARM: False})
        assert [str(pin) for _, pin, _ in bench.stand.changes()] == ["pi:19", "relays:A0"]


def test_a_loop_that_hangs_and_goes_on(clear):
    clear.stand.hung.add("west")
    clear.world.wait(1.1)
    assert clear.world.outputs[ARM]
    assert not clear.world.output(ARM)
    clear.stand.hung.clear()
    clear.stand.wake("west")
    for _ in range(100):
        clear.world.wait(0.002)
        assert not clear.world.output(ARM)
    assert "loop stood still for 1.1 s, so the heartbeat on pi:26 failed" in alarms(clear)
    recovers(clear)


def test_systemd_hears_of_a_loop_only_while_it_runs(tmp_path):
    which = ["starter", "west", "--pins", "mock", "--state", str(tmp_path / "state"), "--language", "en"]
    with closing(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)) as systemd:
        systemd.bind(str(tmp_path / "notify"))
        systemd.settimeout(60)
        # Its loop hangs at a signal from the test; its other threads go on.
        hanging = (
            "import signal, sys, time; from blockwerk.cli import main\n"
            "def hang(*a): print('hangs', flush=True); time.sleep(99)\n"
            "signal.signal(signal.SIGUSR1, hang); main(sys.argv[1:])"
        )
        with subprocess.Popen(
            [sys.executable, "-c", hanging, "run", *which, "--line", "east=none"],
            env=os.environ | {"NOTIFY_SOCKET": str(tmp_path / "notify"), "WATCHDOG_USEC": "200000"},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            cwd=tmp_path,
        ) as box:
            try:
                assert [systemd.recv(99) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
                box.send_signal(signal.SIGUSR1)
                assert "hangs\n" in iter(box.stdout.readline, "")
                systemd.settimeout(0.4)
                with pytest.raises(TimeoutError):
                    [systemd.recv(99) for _ in range(20)]
            finally:
                box.send_signal(signal.SIGABRT)
            assert " in hang" in box.stderr.read()
    after = subprocess.run(
        [sys.executable, "-m", "blockwerk", "safe", *which],
        env=os.environ | {"SERVICE_RESULT": "watchdog"},
        capture_output=True,
        text=True,
    )
    assert (after.returncode, after.stderr) == (0, "the controller of west hung, and the watchdog ended it\n")


def test_a_serial_adapter_that_is_unplugged(biel, tmp_path):
    """Biel's frames also go to a real port, whose loss cuts the cable."""
    biel.do("set out-3")
    master, slave = os.openpty()
    (device := tmp_path / "ttyUSB0").symlink_to(os.ttyname(slave))
    heard = SimpleQueue()
    with closing(Port(LineSpec(str(device)), heard.put)) as port:
        biel.stand.controllers["biel"].ends["mett"] = LineEnd(port, BAUD)
        biel.world.connect("biel", "mett", False)
        device.unlink()
        os.close(master)
        os.close(slave)
        deadline = time.monotonic() + 30
        while str(device) not in (port.fault or "") and time.monotonic() < deadline:
            time.sleep(0.01)
        biel.world.wait(12)
        assert biel.world.output("biel.alarm")
        assert biel.world.output("mett.alarm")
        said = [note.text.en for note in biel.stand.cards["biel"].logbook if note.heading == "alarm"]
        assert any("the line to mett" in text and str(device) in text for text in said)
        biel.do("finish out-3\nexpect signal-G1-3 stop")
        biel.do("block biel.consent-out turns 8\nexpect mett.consent-in red\nexpect biel.consent-out white")
