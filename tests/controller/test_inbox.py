"""A chip that hands the loop a descriptor, in place of a thread that brings its edges."""

import socket
import threading
import time
from contextlib import closing
from queue import Empty

import pytest

from blockwerk.controller import process
from blockwerk.controller.controller import Controller
from blockwerk.controller.inbox import AttendingInbox
from blockwerk.devices.mock import MockChip
from blockwerk.devices.model import InputPin, LineSpec, Pin, Wiring
from conftest import shipped


class Kernel(MockChip):
    """An edge waits as a byte until it is fetched."""

    def __init__(self):
        super().__init__()
        self.waiting, self.sent = socket.socketpair()

    def watch(self, handler):
        self.handler = handler
        return super().watch(lambda pin, level, at: self.sent.send(bytes([2 * int(pin) + level])))

    def fileno(self):
        return self.waiting.fileno()

    def fetch(self):
        for byte in self.waiting.recv(64):
            self.handler(str(byte // 2), bool(byte % 2), time.monotonic())

    def close(self):
        self.waiting.close()
        self.sent.close()


@pytest.fixture
def attending():
    with closing(AttendingInbox()) as inbox, closing(Kernel()) as chip:
        chip.claim_input("17", "up")
        chip.watch(lambda pin, level, at: inbox.put(lambda: (pin, level)))
        inbox.attend(chip)
        yield inbox, chip


def test_the_inbox_is_not_empty_while_an_edge_waits_in_the_kernel(attending):
    inbox, chip = attending
    assert inbox.empty()
    chip.drive("17", False)
    assert not inbox.empty()
    assert inbox.get()() == ("17", False)
    with pytest.raises(Empty):
        inbox.get(timeout=0.001)


def test_an_edge_and_a_task_from_another_thread_each_end_the_wait(attending):
    inbox, chip = attending
    threading.Timer(0.01, chip.drive, ("17", False)).start()
    assert inbox.get()() == ("17", False)
    threading.Timer(0.01, inbox.put, [lambda: "task"]).start()
    assert inbox.get()() == "task"


def test_a_running_box_fetches_such_edges_itself(monkeypatch, tmp_path):
    chip, states = Kernel(), []

    def run(controller, stopped, alive):
        for level in (True, False):
            chip.drive("17", level)
            controller.step()
            controller.step()
            states.append(controller.interlocking.states["west.start-field.seal"])

    monkeypatch.setattr(process, "open_chips", lambda *_: {"pi": chip})
    monkeypatch.setattr(process, "built", lambda: None)
    monkeypatch.setattr(Controller, "run", run)
    wiring = Wiring(inputs={"west.start-field.seal": InputPin(Pin("pi", "17"), 0, 0)})
    west = shipped("starter").boxes["west"]
    process.run_box("starter", west, wiring, "mock", {"east": LineSpec("none")}, tmp_path, print)
    assert states == ["sealed", "unsealed"]
