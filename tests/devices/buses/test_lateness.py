"""On every bus, no timer runs out until the bus has shown that nothing is still on its way."""

from contextlib import contextmanager

import pytest

from blockwerk.catalog import load
from blockwerk.wiring.file import read_wiring
from layouts import BoxInThread, now, sleep

STATION = """
format = 1
name = "late"
[box.cabin]
contact.K = { hold = "1s" }
sensor.S = {}
key.reset = {}
latch.gone = { set = "K passed", reset = "reset down" }
latch.seen = { set = "S on", reset = "reset down" }
latch.empty = { set = "seen on and S off", reset = "reset down" }
"""


@pytest.fixture
def start(layout, keep, station, tmp_path):
    def start(contact=None):
        installation, (first, second) = load(station(STATION)), (layout.pin("sensor", n) for n in (1, 2))
        (file := tmp_path / "cabin.toml").write_text(f"""
            format = 1
            chips.bus = {layout.chip}
            inputs.K = "{contact or f"bus:{first}"}"
            inputs.S = {{ pin = "bus:{second}", off = "1s" }}
        """)
        box = keep(BoxInThread(installation, "cabin", read_wiring(file, installation.boxes["cabin"], False)))
        box.expect_no_alarm()
        return box

    return start


@contextmanager
def frozen(network):
    with network.frozen():
        yield


@contextmanager
def frozen_and_the_loop_wakes_first(network):
    with network.frozen(lambda thread: thread != "cabin"):
        with network.frozen():
            yield
        sleep(0.28)


@contextmanager
def frozen_and_the_reports_trickle_in(network):
    with network.stalled():
        with network.frozen():
            yield
        sleep(0.28)


@contextmanager
def link_stalled(network):
    with network.stalled():
        yield
        sleep(0.2)


DELAYS = pytest.mark.parametrize(
    "delay", [frozen, frozen_and_the_loop_wakes_first, frozen_and_the_reports_trickle_in, link_stalled]
)


def pulse(layout, number):
    for occupied in (True, False):
        layout.sense(number, occupied)
        sleep(0.25)


@DELAYS
@pytest.mark.parametrize("stands", [True, False], ids=["stands", "passes"])
@pytest.mark.parametrize(("sensor", "latch"), [(1, "gone"), (2, "empty")], ids=["hold", "debounce"])
def test_an_axle_that_is_reported_late_still_counts(layout, start, network, delay, stands, sensor, latch):
    box = start()
    pulse(layout, sensor)
    with delay(network):
        sleep(0.3)
        layout.sense(sensor, True)
        sleep(0.6)
        layout.sense(sensor, stands)
        sleep(0.15)
    sleep(0.5)
    assert (box.state(latch), box.alarms()) == ("off", [])
    layout.sense(sensor, False)
    box.expect(latch, "on")


def test_a_contact_on_a_pin_waits_for_the_bus_that_knows_the_track_power(layout, start, network):
    if not layout.tells_power:
        pytest.skip("this bus says nothing of the track power")
    box = start("pi:17")
    box.chips["pi"].drive("17", False, now())
    box.expect("K", "closed")
    with network.stalled():
        layout.power(False)
        box.chips["pi"].drive("17", True, now())
        sleep(1.2)
    box.expect("track.power", "off")
    assert box.state("gone") == "off"


def test_a_slow_link_only_delays_the_release(layout, start, network):
    box = start()
    network.latency = 0.2
    pulse(layout, 1)
    box.expect("gone", "on")
    assert box.alarms() == []
