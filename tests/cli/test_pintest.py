"""`pintest` with somebody at the keyboard, on mock pins and on faked registers."""

import os
import shutil
import signal
import sys
import threading
import time
from contextlib import closing

import pytest

from blockwerk.catalog import load_wiring, shipped_folder
from blockwerk.cli import main
from blockwerk.controller.pintest import PinTest
from blockwerk.devices import backends
from blockwerk.devices.mock import MockChip
from blockwerk.store.database import lock_folder
from blockwerk.wiring.file import read_wiring
from blockwerk_hil.chips.bus import FakeBus
from conftest import shipped

BOX = shipped("biel-mett").boxes["biel"]
WIRING = load_wiring(shipped("biel-mett"))["biel"]
REST = {use.pin: use.rest for use in WIRING.uses(BOX) if use.direction != "in"}


class Desk:
    def __init__(self, tmp_path, monkeypatch, capsys):
        self.chips = {name: MockChip(chip.type) for name, chip in WIRING.chips.items()}
        self.writes = []
        for name, chip in self.chips.items():
            chip.on_write = lambda levels, name=name: self.writes.extend(
                ((name, pin), level) for pin, level in levels.items()
            )
        monkeypatch.setitem(backends.BACKENDS, "mock", lambda wiring, argument: self.chips)
        self.file = shutil.copy(shipped_folder() / "wiring/biel-mett/biel.toml", tmp_path)
        self.folder, self.monkeypatch, self.capsys = tmp_path, monkeypatch, capsys

    def run(self, typed, *options):
        (self.folder / "typed").write_text(typed)
        with (self.folder / "typed").open() as keyboard:
            self.monkeypatch.setattr(sys, "stdin", keyboard)
            where = ["--pins", "mock", "--state", str(self.folder), "--wiring", self.file]
            status = main(["pintest", "biel-mett", "biel", "--language", "en", *where, *options])
        return status, "".join(self.capsys.readouterr())

    def moved(self):
        """The pins that have left their rest, in order."""
        away = (pin for pin, level in self.writes if level != REST[pin] and pin != WIRING.heartbeat)
        return list(dict.fromkeys(away))


@pytest.fixture
def desk(tmp_path, monkeypatch, capsys):
    return Desk(tmp_path, monkeypatch, capsys)


def test_inputs_are_listed_and_nothing_moves(desk):
    pin = WIRING.inputs["biel.W3"].pin
    desk.chips[pin.chip].drive(pin.name, False)
    status, said = desk.run("")
    assert (status, [line.split()[0] for line in said.splitlines() if "ACTIVE" in line]) == (0, ["W3"])
    assert desk.moved() == []


def test_an_axle_between_two_scans_shows_with_its_length(desk):
    seen, pin = [], WIRING.inputs["biel.K6"].pin
    with closing(PinTest(BOX, WIRING, desk.chips, lambda *change: seen.append(change), print)) as test:
        test.start()
        now = time.monotonic()
        desk.chips["pi"].drive(pin.name, False, now)
        desk.chips["pi"].drive(pin.name, True, now + 0.002)
        test.wait(5, lambda: len(seen) == 2)
    assert [change[:2] for change in seen] == [("biel.K6", True), ("biel.K6", False)]
    assert seen[1][2] == pytest.approx(0.002)


def test_only_the_outputs_that_were_agreed_to_move(desk):
    status, _ = desk.run(
        "y\nn\n\ny\ny\nq\n", "--seconds", "0.05", "--outputs", "alarm", "W[123]", "clatter", "R*"
    )
    coils = WIRING.loads["W3"].pins[::-1]
    assert (status, desk.moved()) == (
        0,
        [WIRING.outputs["biel.alarm"].pin, *coils, *WIRING.loads["clatter"].pins],
    )
    assert dict(desk.writes) == REST
    assert (WIRING.heartbeat, True) in desk.writes


def test_an_output_goes_off_when_the_test_is_ended(desk):
    def end():
        deadline = time.monotonic() + 10
        while not desk.moved() and time.monotonic() < deadline:
            time.sleep(0.005)
        if desk.moved():
            os.kill(os.getpid(), signal.SIGTERM)

    threading.Thread(target=end, daemon=True).start()
    assert desk.run("y\n", "--seconds", "30", "--outputs", "R.lock")[0] == 130
    assert (desk.moved(), dict(desk.writes)) == (list(WIRING.loads["R.lock"].pins), REST)


def test_a_servo_is_calibrated_slowly_and_written_down(desk):
    servo = WIRING.loads["signal-G8.arm-1"]
    status, said = desk.run("y\n+++-\n9999\n\n1500\n\ny\n", "--servo", "signal-G8.arm-1")
    assert (status, "Give +, -" in said) == (0, True)
    loads = read_wiring(desk.folder / "biel.toml", BOX).loads
    assert [(n, load.ends) for n, load in loads.items() if load != WIRING.loads[n]] == [
        ("signal-G8.arm-1", (servo.ends[0] + 20, 1500))
    ]
    widths = [level for pin, level in desk.writes if pin == servo.pins[0]]
    assert max(abs(a - b) for a, b in zip(widths, widths[1:], strict=False)) == 10  # noqa: RUF007
    assert (widths[-1], desk.moved()) == (servo.ends[0] + 20, list(servo.pins))


def test_a_missing_chip_is_named(desk):
    desk.chips = backends.beside(MockChip(), WIRING, lambda bus: FakeBus())
    status, said = desk.run("")
    assert (status, "FAULT: chip 'in1'" in said, "UNKNOWN" in said) == (1, True, True)


def test_the_pins_of_a_running_box_are_left_alone(desk):
    with lock_folder(desk.folder):
        status, said = desk.run("y\n", "--outputs")
    assert (status, "another controller" in said, desk.writes) == (1, True, [])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--outputs alarn", "did you mean 'alarm'"),
        ("--servo W1", "unknown servo"),
        ("--seconds nan", "--seconds"),
    ],
)
def test_bad_arguments_touch_no_pin(desk, options, words):
    status, said = desk.run("", *options.split())
    assert (status, words in said, desk.writes) == (2, True, [])
