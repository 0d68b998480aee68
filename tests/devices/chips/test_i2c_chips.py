"""The I2C drivers against the faked registers."""

import inspect

import pytest
import smbus2

from blockwerk.devices.chips import CHIP_KINDS
from blockwerk.devices.chips.i2c import Registers
from blockwerk.devices.chips.kind import I2cKind
from blockwerk.devices.chips.mcp23017.driver import Mcp23017
from blockwerk.devices.chips.pca9685.driver import Pca9685
from blockwerk.devices.driver import ChipResetError
from blockwerk.devices.model import PI
from blockwerk_hil.benches.registers import FAKES
from blockwerk_hil.chips.bus import FakeBus
from blockwerk_hil.chips.mcp23017 import FakeMcp23017
from blockwerk_hil.chips.pca9685 import FakePca9685

DRIVERS = {name: kind.driver for name, kind in CHIP_KINDS.items() if isinstance(kind, I2cKind)}


def on_a_bus(fake, driver):
    bus, fake.history = FakeBus(), []
    bus.chips[0x20] = fake
    fake.on_write = lambda levels: fake.history.extend(levels.items())
    return driver(Registers(bus, 0x20)), fake, bus


@pytest.fixture
def mcp():
    chip, fake, bus = on_a_bus(FakeMcp23017(), Mcp23017)
    chip.claim_output("A0", True)
    chip.claim_input("B0", "up")
    chip.check()
    return chip, fake, bus


@pytest.fixture
def pca():
    return on_a_bus(FakePca9685(), Pca9685)


def test_every_kind_of_chip_has_a_driver_and_a_fake():
    assert set(DRIVERS) == set(FAKES) == set(CHIP_KINDS) - {PI}


@pytest.mark.parametrize("call", ["read_i2c_block_data", "write_i2c_block_data"])
def test_the_fake_bus_is_called_like_the_real_one(call):
    real, fake = (list(inspect.signature(getattr(bus, call)).parameters) for bus in (smbus2.SMBus, FakeBus))
    assert real[2:4] == fake[2:]


def test_pins_7_drive_and_click_no_relay_beside_them(mcp):
    assert mcp[1].history == [("A0", True), ("A7", True), ("B7", False)]


def test_a_restart_disturbs_no_pin_before_its_claim_and_frees_those_without(mcp):
    chip, fake, bus = mcp
    chip.claim_output("A1", True)
    chip.claim_output("A2", True)
    fake.history.clear()
    again = Mcp23017(Registers(bus, 0x20))
    again.claim_output("A0", True)
    assert fake.outputs["A1"]
    again.claim_output("A1", True)
    again.check()
    assert not fake.history
    assert "A2" not in fake.outputs


@pytest.mark.parametrize("settings", [0x80, 0x20, 0xA0])
def test_a_chip_left_in_another_mode_is_taken_over(settings):
    chip, fake, bus = on_a_bus(FakeMcp23017(), Mcp23017)
    bus.write_i2c_block_data(0x20, 0x0A, [settings])
    chip.claim_output("B1", True)
    chip.check()
    assert fake.outputs == {"B1": True, "A7": False, "B7": True}


def test_no_input_is_believed_after_a_reset(mcp):
    chip, fake, _ = mcp
    assert chip.read(["B0"]) == {"B0": True}
    fake.reset()
    for _ in range(2):
        with pytest.raises(ChipResetError):
            chip.read(["B0"])
    chip.check()
    assert chip.read(["B0"]) == {"B0": True}


@pytest.mark.parametrize("register", ["IODIR", "IPOL", "GPINTEN", "GPPU", "OLAT"])
def test_one_upset_bit_is_found_and_then_mended(mcp, register):
    chip, fake, _ = mcp
    before = list(fake.registers[register])
    fake.registers[register][0] ^= 1
    with pytest.raises(ChipResetError):
        chip.check()
    chip.check()
    assert fake.registers[register] == before


def test_a_reset_chip_comes_back_with_the_levels_written_since(mcp):
    chip, fake, _ = mcp
    chip.write({"A0": False})
    fake.reset()
    fake.history.clear()
    with pytest.raises(ChipResetError):
        chip.check()
    chip.write({"A0": True})
    chip.check()
    assert [level for pin, level in fake.history if pin == "A0"] == [True]


def test_all_pins_go_in_one_transfer(mcp):
    chip, _, bus = mcp
    chip.read(["B0"])
    bus.bytes = bus.transfers = 0
    chip.read(CHIP_KINDS["mcp23017"].inputs)
    chip.write({"A0": False, "A7": False})
    assert (bus.transfers, bus.bytes) == (2, 5 + 4)


def test_a_change_on_either_port_pulls_the_interrupt_line_until_it_is_read(mcp):
    chip, fake, _ = mcp
    chip.read(["B0"])
    assert fake.interrupt is None
    fake.drive("B0", False)
    assert fake.interrupt is False
    chip.read(["B0"])
    assert fake.interrupt is None


def test_one_failed_transfer_is_repeated_but_not_two(mcp):
    chip, _, bus = mcp
    bus.glitches = 1
    assert chip.read(["B0"]) == {"B0": True}
    bus.glitches = 2
    with pytest.raises(OSError, match="Input/output"):
        chip.read(["B0"])


def test_servo_pulses_and_plain_levels(pca):
    chip, fake, _ = pca
    chip.pulse({"0": 1000, "1": 0, "15": 2500})
    chip.claim_output("7", True)
    assert fake.hertz == pytest.approx(50, abs=0.1)
    assert fake.history == [("0", 1000), ("15", 2499), ("7", 1)]
    assert fake.registers[6:10] == bytes([0, 0, 205, 0])
    assert not fake.registers[0] & 1  # it no longer answers the all-call address


def test_neighbouring_channels_share_a_transfer(pca):
    chip, fake, bus = pca
    chip.check()
    bus.transfers = 0
    chip.pulse({str(n): 1000 + 50 * n for n in range(16)})
    assert bus.transfers == 1 + 2
    assert [fake.outputs[str(n)] for n in range(16)] == pytest.approx(range(1000, 1800, 50), abs=3)


def test_a_restart_does_not_interrupt_the_pulses(pca):
    chip, fake, bus = pca
    chip.pulse({"0": 1000, "1": 1000})
    fake.history.clear()
    Pca9685(Registers(bus, 0x20)).pulse({"0": 1000})
    assert not fake.history


def test_a_servo_board_left_running_at_another_rate_is_taken_over(pca):
    chip, fake, bus = pca
    bus.write_i2c_block_data(0x20, 0, [0x20])
    bus.write_i2c_block_data(0x20, 6, [0, 0, 0, 8])
    chip.pulse({"0": 1000})
    assert fake.outputs["0"] == 1000


def test_a_reset_servo_board_is_noticed_and_set_up_again(pca):
    chip, fake, _ = pca
    chip.pulse({"3": 1000})
    fake.reset()
    with pytest.raises(ChipResetError):
        chip.pulse({"3": 2000})
    assert fake.outputs["3"] == 0
    chip.check()
    assert fake.outputs["3"] == 2001
