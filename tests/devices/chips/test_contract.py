"""What every pin back end must do: here on fakes, and in a pytest of its own on each real library."""

import gc
import os
import select
import subprocess
import sys
import time
from contextlib import closing
from queue import SimpleQueue

import pytest

from blockwerk.devices.backends import open_chips
from blockwerk.devices.chips.pi.gpiochip import device, find_header, holders
from blockwerk.devices.model import ChipSpec, Wiring
from blockwerk_hil.chips.bus import FakeBus
from blockwerk_hil.chips.mcp23017 import FakeMcp23017
from fake_pi import install_lgpio, install_rpi_gpio
from headers import LIBRARY, pytest_on_the_stand_in, real_header

REAL = os.environ.get(LIBRARY)


class MockHeader:
    def __init__(self, chip):
        self.drive = lambda pin, level: chip.drive(str(pin), level)
        self.shown = {}
        chip.on_write = lambda levels: [
            self.shown.setdefault(int(p), []).append(v) for p, v in levels.items()
        ]


class Expander:
    """An MCP23017 with the names of the Pi's pins, so that it can take the same tests."""

    PINS = (("5", "A0"), ("6", "B6"), ("17", "A7"), ("18", "A1"), ("22", "B0"))

    def __init__(self, chip, fake):
        self.chip, self.to, self.shown = chip, dict(self.PINS), {}
        self.watch, self.check = chip.watch, chip.check
        self.drive = lambda pin, level: fake.drive(self.to[str(pin)], level)
        fake.on_write = lambda levels: [
            self.shown.setdefault(int(pin), []).append(levels[own]) for pin, own in self.PINS if own in levels
        ]

    def claim_output(self, pin, level):
        self.chip.claim_output(self.to[pin], level)

    def claim_input(self, pin, pull):
        self.chip.claim_input(self.to[pin], "none" if pull == "down" else pull)  # by a resistor outside

    def read(self, pins):
        return dict(zip(pins, self.chip.read([self.to[pin] for pin in pins]).values(), strict=True))

    def write(self, levels):
        self.chip.write({self.to[pin]: level for pin, level in levels.items()})


@pytest.fixture(params=[REAL] if REAL else ["gpiozero", "rpi-gpio", "mock", "mcp23017"])
def pins(request, monkeypatch):
    if REAL:
        with real_header() as header, closing(open_chips(REAL, Wiring())["pi"]) as chip:
            yield chip, header
        if REAL == "rpi-gpio":  # it holds its outputs until the process ends
            sys.modules["RPi.GPIO"].cleanup()
        return
    if request.param == "mcp23017":
        install_lgpio(monkeypatch)
        bus = FakeBus()
        bus.chips[0x21] = FakeMcp23017()
        monkeypatch.setattr("smbus2.SMBus", {3: bus}.get)
        chips = open_chips("gpiozero", Wiring(chips={"x": ChipSpec("mcp23017", 3, 0x21)}))
        with closing(chips["pi"]), closing(chips["x"]):
            yield (Expander(chips["x"], bus.chips[0x21]),) * 2
        return
    install = {"gpiozero": install_lgpio, "rpi-gpio": install_rpi_gpio}.get(request.param)
    header = install(monkeypatch) if install else None
    with closing(open_chips(request.param, Wiring())["pi"]) as chip:
        yield chip, header or MockHeader(chip)


@pytest.mark.parametrize("level", [True, False])
def test_an_output_shows_no_other_level_on_the_way_to_its_first(pins, level):
    chip, header = pins
    chip.claim_output("17", level)
    chip.check()
    assert header.shown[17] == [level]


def test_an_output_that_is_claimed_again_takes_the_new_level(pins):
    chip, header = pins
    for level in (True, False):
        chip.claim_output("17", level)
    assert header.shown[17] == [True, False]


def test_writing_changes_only_the_pins_named(pins):
    chip, header = pins
    for pin in ("17", "18", "22"):
        chip.claim_output(pin, False)
    chip.write({"17": True, "22": True})
    chip.write({"22": False})
    assert header.shown == {17: [False, True], 18: [False], 22: [False, True, False]}


def test_an_open_input_reads_as_its_pull(pins):
    chip, _ = pins
    chip.claim_input("5", "up")
    chip.claim_input("6", "down")
    chip.watch(lambda *edge: None)
    assert chip.read(["5", "6"]) == {"5": True, "6": False}


def test_a_level_that_is_there_before_the_claim_is_read(pins):
    chip, header = pins
    header.drive(5, False)
    chip.claim_input("5", "up" if getattr(header, "keeps_its_level", True) else "none")
    assert chip.read(["5"]) == {"5": False}


def test_edges_come_with_their_time_and_survive_a_collection(pins):
    chip, header = pins
    edges = SimpleQueue()
    chip.claim_input("5", "up")
    reports = chip.watch(lambda *edge: edges.put(edge))
    assert reports is not isinstance(chip, Expander)
    gc.collect()
    for level in (False, True):
        before = time.monotonic()
        header.drive(5, level)
        if not reports:
            assert chip.read(["5"]) == {"5": level}
            continue
        pin, seen, at = edges.get(timeout=10)
        assert (pin, seen) == ("5", level)
        assert before - 0.001 <= at <= time.monotonic()


if not REAL:

    @pytest.mark.parametrize("backend", ["gpiozero", "lgpio"])
    def test_the_real_library_on_a_stand_in_for_the_kernel(backend, tmp_path):
        if backend == "lgpio" and sys.version_info >= (3, 13):
            pytest.skip("lgpio has no wheel")
        done = pytest_on_the_stand_in(backend, tmp_path, __file__)
        assert done.returncode == 0, done.stdout


if REAL:

    @pytest.mark.parametrize("level", [True, False])
    def test_an_output_does_not_float_when_it_is_closed(pins, level):
        chip, header = pins
        chip.claim_output("17", level)
        chip.close()
        assert header.shown[17] == [level]
        assert REAL == "rpi-gpio" or header.bias(17) is level

    def test_a_pin_that_another_program_holds_is_an_error(pins):
        hold = (
            "import gpiod, sys; r = gpiod.request_lines(sys.argv[1], {23: None}, 'rival'); print(); input()"
        )
        command = [sys.executable, "-uc", hold, device(find_header())]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as rival:
            rival.stdout.readline()
            assert holders(find_header(), [23, 24]) == {23: "rival"}
            with pytest.raises(OSError, match=r"busy|not allocated"):
                pins[0].claim_output("23", False)
            rival.communicate(b"\n")


if REAL == "gpiozero":

    def fetched(chip, pins, drive):
        edges = []
        for pin in pins:
            chip.claim_input(pin, "up")
        chip.watch(lambda *edge: edges.append(edge))
        descriptor = chip.fileno()
        drive()
        while select.select([descriptor], [], [], 0.2)[0]:
            chip.fetch()
        return [edge[:2] for edge in edges]

    def test_the_edges_of_several_pins_are_fetched_in_their_order(pins):
        chip, header = pins
        edges = [(6, False), (5, False), (6, True), (13, False), (5, True), (6, False)]
        found = fetched(chip, ["5", "6", "13"], lambda: [header.drive(*edge) for edge in edges])
        assert found == [(str(pin), level) for pin, level in edges]

    @pytest.mark.parametrize(("count", "lost"), [(1024, []), (1026, [("5", None)])])
    def test_edges_that_the_kernel_had_no_room_for_are_told_first_and_of_that_pin_alone(pins, count, lost):
        chip, header = pins
        edges = [(6, False), *((5, bool(number % 2)) for number in range(count))]
        found = fetched(chip, ["5", "6"], lambda: [header.drive(*edge) for edge in edges])
        assert found == [*lost, ("6", False), *[("5", False), ("5", True)] * 512]

    def test_gpiozeros_own_devices_work_on_the_factory(pins):
        from gpiozero import LED, Button

        chip, header = pins
        presses = SimpleQueue()
        with Button(5, pin_factory=chip.factory) as key, LED(17, pin_factory=chip.factory) as lamp:
            key.when_pressed = lambda: presses.put(lamp.on())
            header.drive(5, False)
            presses.get(timeout=10)
            assert (key.is_pressed, lamp.is_lit, header.shown[17]) == (True, True, [False, True])
