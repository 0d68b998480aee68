"""What every pin back end must do."""

import gc
import sys
import time
from contextlib import closing
from queue import SimpleQueue

import pytest

from blockwerk.devices.backends import open_chips
from blockwerk.devices.driver import HardwareError
from blockwerk.devices.model import ChipSpec, Wiring
from blockwerk.reading.problems import InputError
from blockwerk_hil.chips.bus import FakeBus
from blockwerk_hil.chips.mcp23017 import FakeMcp23017
from fake_pi import install_lgpio, install_rpi_gpio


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


@pytest.fixture(params=["gpiozero", "rpi-gpio", "mock", "mcp23017"])
def pins(request, monkeypatch):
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
    chip.claim_input("5", "up")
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


@pytest.mark.parametrize(("backend", "module"), [("gpiozero", "lgpio"), ("rpi-gpio", "RPi")])
def test_missing_hardware_is_an_error_and_never_the_mock(monkeypatch, backend, module):
    monkeypatch.setitem(sys.modules, module, None)
    monkeypatch.setenv("GPIOZERO_PIN_FACTORY", "mock")
    with pytest.raises(HardwareError, match="is not installed"):
        open_chips(backend, Wiring())


def test_lgpio_on_a_machine_without_a_gpiochip(monkeypatch):
    def no_chip(number):
        raise sys.modules["lgpio"].error("can not open gpiochip")

    install_lgpio(monkeypatch)
    sys.modules["lgpio"].gpiochip_open = no_chip
    with pytest.raises(HardwareError, match="no Raspberry Pi GPIO was found: can not open gpiochip"):
        open_chips("gpiozero", Wiring())


@pytest.mark.parametrize(
    ("error", "advice"), [(FileNotFoundError, "config.txt"), (PermissionError, "the group 'i2c'")]
)
def test_a_bus_that_cannot_be_opened_names_its_chip(monkeypatch, error, advice):
    def closed(number):
        raise error

    install_lgpio(monkeypatch)
    monkeypatch.setattr("smbus2.SMBus", closed)
    with pytest.raises(HardwareError, match=f"chip 'x': I2C bus 3 .*{advice}"):
        open_chips("gpiozero", Wiring(chips={"x": ChipSpec("mcp23017", 3, 0x21)}))


def test_a_misspelt_back_end():
    with pytest.raises(InputError, match="did you mean 'gpiozero'"):
        open_chips("gpiozer0", Wiring())


def test_the_mock_has_as_many_chips_as_the_wiring_asks_for():
    wiring = Wiring(chips={f"x{n}": ChipSpec("mcp23017", 1, 0x20 + n) for n in range(3)})
    chips = open_chips("mock", wiring)
    for chip in chips.values():
        chip.claim_input("B6", "up")
    chips["x1"].drive("B6", False)
    assert [chip.read(["B6"])["B6"] for chip in chips.values()] == [True, False, True]
