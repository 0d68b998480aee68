"""Choosing and opening a pin back end."""

import sys
import types

import pytest

from blockwerk.devices.backends import library_for, open_chips
from blockwerk.devices.driver import HardwareError
from blockwerk.devices.model import ChipSpec, Wiring
from blockwerk.reading.problems import InputError
from fake_pi import install_lgpio, install_rpi_gpio


@pytest.mark.parametrize(
    ("backend", "module"), [("gpiozero", "lgpio"), ("lgpio", "lgpio"), ("rpi-gpio", "RPi")]
)
def test_missing_hardware_is_an_error_and_never_the_mock(monkeypatch, backend, module):
    monkeypatch.setitem(sys.modules, "gpiod", None)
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


@pytest.mark.parametrize(
    ("gpiod", "library"),
    [
        ({"__version__": "2.2.0", "request_lines": None}, "gpiod"),
        ({"__version__": "2.10", "request_lines": None}, "gpiod"),
        ({"__version__": "2.1.3", "request_lines": None}, "lgpio"),
        ({"__version__": "1.6.3"}, "lgpio"),
        ({}, "lgpio"),
    ],
)
def test_lgpio_steps_in_for_a_gpiod_that_will_not_do(monkeypatch, gpiod, library):
    install_lgpio(monkeypatch)
    monkeypatch.setitem(sys.modules, "gpiod", types.SimpleNamespace(**gpiod))
    assert (library_for("gpiozero"), library_for("lgpio")) == (library, "lgpio")


def test_an_error_of_rpi_lgpio_is_one_of_the_pin(monkeypatch):
    def busy(*arguments, **options):
        raise type("error", (Exception,), {})("GPIO busy")

    install_rpi_gpio(monkeypatch)
    sys.modules["RPi.GPIO"].setup = busy
    with pytest.raises(OSError, match="GPIO busy"):
        open_chips("rpi-gpio", Wiring())["pi"].claim_output("17", False)


def test_chips_that_may_not_be_opened_name_the_group(monkeypatch):
    monkeypatch.setattr("blockwerk.devices.chips.pi.gpiochip._labels", lambda: ({}, True))
    with pytest.raises(HardwareError, match="join the group 'gpio'"):
        open_chips("gpiozero", Wiring())
