"""However the process ends, its outputs are safe."""

import resource
import signal
import subprocess

import pytest

from blockwerk.controller.controller import Controller
from blockwerk.controller.process import run_box
from blockwerk.devices.model import LineSpec, OutputPin, Pin, Wiring
from blockwerk.store.database import FILE, StoreError
from blockwerk_hil import Bench, StepError
from conftest import shipped
from fake_pi import install_lgpio


@pytest.fixture
def clear():
    with Bench(shipped("starter"), "processes") as bench:
        bench.do("pull A\nexpect signal-A proceed")
        yield bench


def last_words(bench):
    """Wait for west to end, and return its exit status and what it said."""
    with pytest.raises(StepError, match="has ended") as ended:
        bench.world.wait(30)
    bench.world.wait(0)
    return bench.stand.running["west"].process.wait(10), str(ended.value)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_a_signal_from_the_system_puts_the_signal_to_stop(clear, number):
    clear.stand.running["west"].process.send_signal(number)
    assert last_words(clear)[0] == 0
    assert not clear.world.output("west.signal-A.arm-1")


def test_a_full_disk_ends_the_box_at_stop_and_overwrites_nothing(clear):
    resource.prlimit(clear.stand.running["west"].process.pid, resource.RLIMIT_FSIZE, (2000, 2000))
    clear.world.set({"west.start-field.seal": True})
    status, said = last_words(clear)
    assert status == 1
    assert "state.sqlite cannot be written" in said
    assert not clear.world.output("west.signal-A.arm-1")
    clear.world.power_off("west")
    clear.do("power on west\nexpect west.A reversed\nexpect signal-A stop")


def test_a_second_controller_is_refused_and_disturbs_nothing(clear):
    second = subprocess.run([*clear.stand.command("west"), "--pins", "mock"], capture_output=True, text=True)
    assert second.returncode == 1
    assert "another controller is running" in second.stderr
    clear.do("expect signal-A proceed\nrestore A")


def run_west(folder):
    wiring = Wiring(outputs={"west.signal-A.arm-1": OutputPin(Pin("pi", "9"), active_high=False)})
    run_box(
        "starter",
        shipped("starter").boxes["west"],
        wiring,
        "gpiozero",
        {"east": LineSpec("none")},
        folder,
        print,
    )


def test_an_exception_puts_the_signal_to_stop(monkeypatch, tmp_path):
    def broken(controller):
        controller.terminals.write({"west.signal-A.arm-1": True})
        raise ZeroDivisionError

    header = install_lgpio(monkeypatch)
    monkeypatch.setattr(Controller, "step", broken)
    with pytest.raises(ZeroDivisionError):
        run_west(tmp_path)
    assert header.shown[9][:3] == [True, False, True]
    assert header.shown[9][-1] is True


def test_a_damaged_store_leaves_the_signal_at_stop(monkeypatch, tmp_path):
    header = install_lgpio(monkeypatch)
    (tmp_path / FILE).write_text("rubbish")
    with pytest.raises(StoreError, match="damaged"):
        run_west(tmp_path)
    assert set(header.shown[9]) == {True}
