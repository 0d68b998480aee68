"""What the loop may believe and show while a bus's own thread has yet to answer."""

import threading
import time
from contextlib import closing
from queue import SimpleQueue

import pytest

from blockwerk.catalog import load
from blockwerk.controller.controller import Controller
from blockwerk.controller.patrol import BusPatrol
from blockwerk.controller.terminals import Terminals
from blockwerk.devices.backends import beside
from blockwerk.devices.mock import MockChip
from blockwerk.devices.model import ChipSpec, InputPin, OutputPin, Pin, Wiring
from blockwerk_hil.benches.virtual import Card
from blockwerk_hil.chips.bus import FakeBus
from blockwerk_hil.chips.mcp23017 import FakeMcp23017

STATION = """format = 1
name = "two"
[box.cabin]
signal.signal-A = {}
signal.signal-B = {}
route.a = { signal = "signal-A", lever = "none" }
route.b = { signal = "signal-B", lever = "none" }
"""
# A is worked from the Pi and shown on the bus, and B the other way round.
WIRING = Wiring(
    chips={"pi": ChipSpec("pi"), "x": ChipSpec("mcp23017", 1, 0x20)},
    inputs={"cabin.A": InputPin(Pin("pi", "5"), 0, 0), "cabin.B": InputPin(Pin("x", "B0"), 0.2, 0)},
    outputs={
        "cabin.signal-A.arm-1": OutputPin(Pin("x", "A0")),
        "cabin.signal-B.arm-1": OutputPin(Pin("pi", "9")),
    },
)


class HeldBus(FakeBus):
    def __init__(self):
        super().__init__()
        self.free, self.held = threading.Event(), threading.Event()
        self.free.set()

    def _reach(self, address, length):
        if not self.free.is_set():
            self.held.set()
            self.free.wait(30)
        return super()._reach(address, length)


class Cabin:
    def __init__(self, box):
        self.pi, self.bus, self.expander, self.arm_a = MockChip(), HeldBus(), FakeMcp23017(), []
        self.bus.chips[0x20] = self.expander
        self.expander.on_write = lambda levels: self.arm_a.extend([levels["A0"]] if "A0" in levels else [])
        self.terminals = Terminals(box, WIRING, beside(self.pi, WIRING, lambda _: self.bus), bus_threads=True)
        self.terminals.claim()
        self.controller = Controller("two", self.terminals, Card(), {}, time.monotonic, SimpleQueue())
        self.states = self.controller.interlocking.states

    def until(self, holds, seconds=30):
        deadline = time.monotonic() + seconds
        while not holds() and time.monotonic() < deadline:
            self.controller.step()
            time.sleep(0.002)
        return holds()

    def hold_the_bus(self):
        self.bus.free.clear()
        assert self.bus.held.wait(30)

    def close(self):
        self.bus.free.set()
        self.terminals.close()


@pytest.fixture
def patient(monkeypatch):
    """The loop never gives the bus up, nor finds itself late."""
    monkeypatch.setattr("blockwerk.controller.patrol._STUCK_LOOKS", 10**6)
    monkeypatch.setattr("blockwerk.controller.lookout.LATE", 60)


@pytest.fixture
def cabin(station):
    with closing(Cabin(load(station(STATION)).boxes["cabin"])) as cabin:
        cabin.controller.step()
        yield cabin


def test_a_level_does_not_count_as_lasting_until_the_bus_has_read_it_again(patient, cabin, monkeypatch):
    changed = BusPatrol._changed

    def hold_at_the_edge(patrol, chip, levels, now):
        """In the bus's own thread, so that no read slips in however slow the test is."""
        if not levels["B0"]:
            cabin.bus.free.clear()
        changed(patrol, chip, levels, now)

    monkeypatch.setattr(BusPatrol, "_changed", hold_at_the_edge)
    cabin.expander.drive("B0", False)
    assert cabin.until(lambda: cabin.controller._inputs.debouncer.pending)
    assert not cabin.until(lambda: cabin.pi.outputs["9"], 0.3)
    assert time.monotonic() <= cabin.controller.step()  # it waits without spinning
    cabin.bus.free.set()
    assert cabin.until(lambda: cabin.pi.outputs["9"])


@pytest.mark.parametrize("fails", [False, True])
def test_nothing_clears_until_an_earlier_write_has_succeeded(patient, cabin, fails):
    cabin.pi.drive("5", False)
    assert cabin.until(lambda: cabin.arm_a[-1] and not cabin.terminals.writing)
    cabin.hold_the_bus()
    cabin.pi.drive("5", True)
    assert cabin.until(lambda: cabin.terminals.writing)
    cabin.controller.interlocking.sense("cabin.B", True)
    assert not cabin.until(lambda: cabin.pi.outputs["9"], 0.05)
    cabin.expander.present = not fails
    cabin.bus.free.set()
    assert cabin.until(lambda: not cabin.terminals.writing)
    cabin.controller.step()
    assert cabin.pi.outputs["9"] is not fails


def test_a_clearing_that_was_stuck_behind_a_jam_is_never_sent(cabin):
    cabin.hold_the_bus()
    cabin.pi.drive("5", False)
    assert cabin.until(lambda: cabin.terminals.writing)
    assert cabin.until(lambda: cabin.terminals.faults)
    cabin.bus.free.set()
    assert cabin.until(lambda: not cabin.terminals.faults)
    assert not any(cabin.arm_a)
    assert cabin.states["cabin.signal-A"] == "dropped"


def test_a_chip_is_not_tried_again_until_the_loop_has_put_its_signals_to_stop(patient, cabin):
    cabin.pi.drive("5", False)
    assert cabin.until(lambda: cabin.arm_a[-1])
    cabin.arm_a.clear()
    cabin.expander.reset()
    time.sleep(0.7)  # the thread finds that by itself, while the loop is away
    assert cabin.until(lambda: cabin.terminals.faults)
    assert cabin.until(lambda: not cabin.terminals.faults)
    assert not any(cabin.arm_a)
