"""`blockwerk run` and `safe` as processes, with the real pin libraries on a stand-in for the kernel."""

import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, closing, suppress

import pytest

from blockwerk.controller.control import Client, ControlError
from blockwerk_hil.kernel.board import PI_5, Board, Kind

STATION = """format = 1
name = "small"
[box.cabin]
signal.signal-A = {}
route.a = { signal = "signal-A", lever = "none" }
"""
ON_THE_PI = 'format = 1\nheartbeat = "pi:26"\ninputs.A = "pi:17"\noutputs."signal-A.arm-1" = "pi:27"\n'
ON_TWO_BUSES = """format = 1
heartbeat = "pi:26"
chips.levers = { type = "mcp23017", address = 0x20, interrupt = "pi:11" }
chips.relays = { type = "mcp23017", bus = 3, address = 0x20 }
inputs.A = "levers:A0"
outputs."signal-A.arm-1" = "relays:A0"
outputs.alarm = "pi:27"
"""
RELAYS, FOR_EVER = 3 << 8 | 0x20, 600


class Cabin:
    def __init__(self, folder, stack):
        self.folder, self.stack = folder, stack
        (folder / "station.toml").write_text(STATION)

    def wire(self, wiring, **board):
        (self.folder / "cabin.toml").write_text(wiring)
        self.board = self.stack.enter_context(closing(Board(self.folder / "board", **board)))
        self.board.plug(1, 0x20, interrupt=11)
        self.board.plug(3, 0x20)
        return self.board

    def start(self, command, *more):
        words = [
            sys.executable,
            "-m",
            "blockwerk",
            command,
            "station.toml",
            "cabin",
            "--wiring",
            "cabin.toml",
        ]
        words += ["--state", "state", "--language", "en", *more]
        environment = os.environ | self.board.environment
        self.process = subprocess.Popen(
            words, cwd=self.folder, env=environment, stderr=subprocess.PIPE, text=True
        )
        self.stack.callback(self.process.communicate)
        self.stack.callback(self.process.kill)
        return self.process

    def until(self, holds):
        deadline = time.monotonic() + 30
        while time.monotonic() < deadline and self.process.poll() is None:
            self.board.news(0.02)
            with suppress(ControlError), closing(Client(self.folder / "state")) as client:
                if holds(status := client.ask("status")):
                    return status
        pytest.fail(f"it never came true; the controller's status is {self.process.poll()}")

    def arm(self):
        """As the expander last had it."""
        return [entry.value & 1 for entry in self.board.history if entry[:2] == (Kind.LATCH, RELAYS)][-1]


@pytest.fixture
def cabin(tmp_path):
    with ExitStack() as stack:
        yield Cabin(tmp_path, stack)


def shows(state):
    return lambda status: status["states"]["cabin.signal-A"] == state


def test_a_pi_5_whose_header_is_chip_15(cabin):
    board = cabin.wire(ON_THE_PI, chips={0: "gpio-brcmstb", 4: "ftdi-cbus", 15: "pinctrl-rp1"}, revision=PI_5)
    process = cabin.start("run")
    cabin.until(shows("stop"))
    board.drive(17, False)
    board.until(27, True)
    process.terminate()
    assert process.wait(30) == 0
    board.news()
    assert {entry.kind for entry in board.history if entry.where in (26, 27)} == {Kind.OUTPUT}
    assert [entry.value for entry in board.history if entry.where == 27][-1] == 0


@pytest.mark.parametrize(
    ("chips", "pins", "message"),
    [
        ({0: "ftdi-cbus"}, "gpiozero", "no Raspberry Pi GPIO was found: gpiochip0 is 'ftdi-cbus'"),
        ({0: "ftdi-cbus", 15: "pinctrl-rp1"}, "gpiozero:0", "the header is gpiochip15, not 0"),
    ],
)
def test_another_chip_is_never_driven(cabin, chips, pins, message):
    board = cabin.wire(ON_THE_PI, chips=chips)
    process = cabin.start("safe", "--pins", pins)
    assert message in process.stderr.read()
    assert (process.wait(), board.news()) == (1, [])


def test_a_lost_edge_puts_the_signal_to_stop_although_the_lever_ends_where_it_was(cabin):
    board = cabin.wire(ON_THE_PI)
    process = cabin.start("run")
    cabin.until(shows("stop"))
    pulled = board.drive(17, False)
    board.until(27, True)
    process.send_signal(signal.SIGSTOP)
    os.waitpid(process.pid, os.WUNTRACED)
    for number in range(1026):  # all in one instant, so that it is no chatter
        board.drive(17, number % 2 == 0, pulled + 1e-6)
    process.send_signal(signal.SIGCONT)
    board.until(27, False)


@pytest.mark.parametrize("bus", [1, 3])
def test_the_loop_goes_on_while_a_transfer_never_returns(cabin, bus):
    board = cabin.wire(ON_TWO_BUSES)
    cabin.start("run")
    cabin.until(shows("stop"))
    board.drive_expander(1, 0x20, 0, False)
    cabin.until(lambda status: cabin.arm())
    board.jam(bus, FOR_EVER)
    status = cabin.until(lambda status: "its bus is jammed" in str(status["alarms"]))
    assert status["states"]["cabin.signal-A"] == "dropped"
    if bus == 1:
        cabin.until(lambda status: not cabin.arm())
        for level in (True, False, True):
            board.until(26, level)
    else:  # only the heartbeat's timer can drop that signal
        board.news()
        assert [entry for entry in board.news(0.2) if entry.where == 26] == []


def test_a_box_starts_on_a_jammed_bus_and_works_once_it_is_free(cabin):
    board = cabin.wire(ON_TWO_BUSES)
    for bus in (1, 3):
        board.jam(bus, 0.4)
    cabin.start("run")
    cabin.until(lambda status: {"chip levers", "chip relays"} <= status["alarms"].keys())
    for bus in (1, 3):
        board.jam(bus, 0)
    cabin.until(lambda status: not status["alarms"] and shows("stop")(status))
    board.drive_expander(1, 0x20, 0, False)
    cabin.until(lambda status: cabin.arm())


def test_safe_does_not_wait_for_a_jammed_bus_and_does_the_rest(cabin):
    board = cabin.wire(ON_TWO_BUSES)
    board.jam(1, FOR_EVER)
    process = cabin.start("safe")
    assert process.wait(30) == 1
    assert (
        "chip 'levers' (MCP23017 at 0x20 on bus 1) does not answer (its bus is jammed)"
        in process.stderr.read()
    )
    board.news()
    assert cabin.arm() == 0
