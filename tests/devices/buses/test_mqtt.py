import subprocess
import sys

import pytest

from blockwerk.devices.buses import orders
from blockwerk.reading.problems import InputError
from layouts import Device, Jmri, sleep, until

WIRING = """
[chips.m]
type = "mqtt"
broker = "{url}"
{more}
[inputs]
K = "m:sensor/K"
T = "m:sensor/T"
night = "m:sensor/night"
track-1 = "m:sensor/track-1"
"W1.blades.normal" = "m:closed/1"
"W1.blades.reversed" = "m:thrown/1"
[outputs]
alarm = "m:light/alarm"
[loads]
"W1.blades" = {{ type = "turnout", pin = "m:turnout/1" }}
signal-A = {{ type = "mast", pin = "m:mast/A", aspects = ["Stop", "Clear", "Slow"] }}
distant-A = {{ type = "mast", pin = "m:mast/a", aspects = ["Approach", "Clear", "Approach Medium"] }}
"""
MAST, STOP, CLEAR = "track/signalmast/A", "Stop; Lit; Unheld", "Clear; Lit; Unheld"


def at_rest(device, **sensors):
    for name in ("K", "T", "night", "track-1"):
        if payload := sensors.get(name, "INACTIVE"):
            device.publish(f"track/sensor/{name}", payload)
    device.publish("track/turnout/1/state", "CLOSED")


@pytest.fixture
def cabin(run, broker, device):
    return lambda more="": run(WIRING.format(url=broker.url, more=more))


@pytest.fixture
def cleared(cabin, device):
    at_rest(device)
    box = cabin()
    assert box.alarms() == []
    box.pull("a-1", "A")
    device.expect(MAST, CLEAR)
    return box


def test_an_echo_is_no_detection_and_a_foreign_command_moves_nothing(cabin, device):
    at_rest(device)
    device.publish("track/turnout/1", "THROWN")
    device.publish(MAST, CLEAR)
    box = cabin()
    device.expect("track/turnout/1", "CLOSED")  # nor can the stale ones be replayed to a device any more
    device.expect(MAST, STOP)
    assert (box.state("W1"), box.state("W1.blades"), box.state("signal-A")) == ("normal", "normal", "stop")

    box.pull("W1")
    device.expect("track/turnout/1", "THROWN")
    device.publish("track/sensor/T", "ACTIVE")  # comes after the echo
    box.expect("T", "down")
    assert box.state("W1.blades") == "to-reversed"
    device.publish("track/turnout/1/state", "THROWN")
    box.expect("W1.blades", "reversed")
    box.pull("a-2", "A")
    device.expect(MAST, "Slow; Lit; Unheld")
    device.expect("track/signalmast/a", "Approach Medium; Lit; Unheld")

    device.publish("track/turnout/1/state", "INCONSISTENT")
    device.expect(MAST, STOP)
    device.expect("track/light/alarm", "ON")
    device.publish("track/sensor/night", "ACTIVE")
    device.expect("track/signalmast/a", "Approach; Unlit; Unheld")


def test_what_was_retained_is_state_but_no_press(cabin, device):
    at_rest(device, T="ACTIVE", **{"track-1": "ACTIVE"})
    box = cabin()
    assert (box.state("T"), box.state("called")) == ("held", "off")
    assert box.state("track-1") in ("touched", "steady")
    for payload in ("INACTIVE", "ACTIVE", "INACTIVE"):  # however short
        device.publish("track/sensor/T", payload)
    box.expect("called", "on")


def test_a_sensor_that_has_not_reported_or_talks_nonsense_is_unknown(cabin, device):
    at_rest(device, K=None)
    box = cabin()
    assert [alarm.partition(":")[0] for alarm in box.alarms()] == ["contact K has not reported yet"]
    device.publish("track/sensor/K", "INACTIVE")
    box.expect_no_alarm()
    for payload in ("UNKNOWN", b"\xff" * 100_000):
        device.publish("track/sensor/T", payload)
        device.publish("track/sensor/T", "ACTIVE")
        box.expect("T", "held")
        device.publish("track/sensor/T", "INACTIVE")
        box.expect("T", "up")
    assert box.state("called") == "off"


def test_a_broker_restart_is_an_alarm_and_brings_back_the_outputs_but_no_proceed(cleared, broker, device):
    broker.stop()
    cleared.expect_alarm(f"chip 'm' does not answer (broker 127.0.0.1:{broker.port}")
    cleared.expect("K", "unknown")
    assert cleared.state("signal-A") != "aspect-1"
    broker.start()
    device = Device(broker)
    at_rest(device, T="ACTIVE")
    cleared.expect_no_alarm()
    device.expect("track/turnout/1", "CLOSED")
    device.expect("track/light/alarm", "OFF")
    assert set(device.history(MAST)) == {STOP}
    assert (cleared.state("T"), cleared.state("called")) == ("held", "off")


def test_a_broker_that_hangs_holds_up_nothing_and_is_found_out(cleared, broker):
    broker.hang(True)
    cleared.restore("A")
    assert cleared.state("A") == "normal"
    cleared.expect_alarm("chip 'm' does not answer")
    cleared.expect("track-1", "unknown")


def test_a_hung_loop_leaves_no_proceed(cleared, device, network):
    with network.frozen(lambda thread: thread == cleared.name):
        device.expect(MAST, STOP)
    cleared.expect_alarm("the controller's loop stood still")
    assert cleared.state("signal-A") != "aspect-1"
    assert device.history(MAST).count(CLEAR) == 1


def test_other_topics_and_payloads_and_a_device_that_dies(run, broker, device):
    device.publish("/trains/K/is", "0")
    box = run(f"""
        [chips.m]
        type = "mqtt"
        broker = "{broker.url}"
        channel = "/trains/"
        alive = "node"
        topics = {{ sensor = "{{}}/is", light = "{{}}/set", status = "box" }}
        payloads = {{ active = "1", inactive = "0", on = "lit", off = "dark", alive = "up" }}
        [inputs]
        K = "m:sensor/K"
        [outputs]
        "signal-A.red" = "m:light/red"
        "signal-A.green" = "m:light/green"
    """)
    box.expect_alarm("/trains/node does not say 'up'")
    assert box.state("K") == "unknown"
    device.expect("/trains/red/set", "lit")
    device.expect("/trains/green/set", "dark")
    device.publish("/trains/node", "up")
    box.expect("K", "clear")
    device.publish("/trains/node", "offline")
    box.expect("K", "unknown")


def test_a_lamp_that_jmri_sets_oscillating_is_an_alarm(run, broker, device):
    jmri = Jmri(broker)
    box = run(f"""
        chips.m = {{ type = "mqtt", broker = "{broker.url}" }}
        outputs."signal-A.green" = "m:light/green"
    """)
    jmri.expect("track/light/green", "OFF")
    for payload in ("ON", "OFF"):  # as when a signal clears and drops within JMRI's round trip
        device.publish("track/light/green", payload)
        sleep(0.002)
    box.expect_alarm("somebody else keeps working light/green")


def test_what_a_dead_jmri_has_left_on_the_broker_is_unknown_until_it_is_said_afresh(cabin, broker, device):
    jmri = Jmri(broker)
    at_rest(jmri)
    box = cabin('will = "track/$state"')
    assert box.alarms() == []
    box.pull("a-1", "A")
    device.expect(MAST, CLEAR)
    jmri.die()
    box.expect("track-1", "unknown")
    device.expect(MAST, STOP)
    box.close()

    jmri, box = Jmri(broker), cabin('will = "track/$state"')  # it never says that it is back
    jmri.publish("track/sensor/K", "INACTIVE")
    box.expect("K", "clear")
    assert box.state("track-1") == "unknown"
    at_rest(jmri)
    box.expect_no_alarm()
    device.expect("track/$state", "")


def test_a_mast_that_somebody_else_clears_is_put_back_at_once(cabin, device, monkeypatch):
    monkeypatch.setattr(orders, "REPEAT", 1000)
    at_rest(device)
    cabin()
    device.expect(MAST, STOP)
    device.publish(MAST, CLEAR)
    until(lambda: device.history(MAST) == [STOP, CLEAR, STOP])


def test_paho_is_imported_only_when_used_and_its_absence_is_explained(cabin, monkeypatch):
    code = "import sys, blockwerk.controller.process; sys.exit('paho' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
    monkeypatch.setitem(sys.modules, "paho.mqtt.client", None)
    with pytest.raises(InputError, match=r"extra \[mqtt\]"):
        cabin()
