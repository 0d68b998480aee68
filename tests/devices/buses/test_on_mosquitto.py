"""The driver, and the stand-in for a broker, against a real Mosquitto in real time."""

import subprocess

import pytest

import patient
from blockwerk.reading.problems import InputError
from blockwerk_hil.stand_ins.broker import Broker
from layouts import program
from mosquitto import Mosquitto, PahoDevice

pytestmark = pytest.mark.usefixtures("real_sockets")


@pytest.fixture
def broker(keep, tmp_path):
    return keep(Mosquitto(tmp_path))


@pytest.fixture
def device(keep, broker):
    return keep(PahoDevice(broker))


@pytest.mark.parametrize("real", [True, False], ids=["mosquitto", "stand-in"])
def test_the_stand_in_retains_and_buries_as_mosquitto_does(keep, network, tmp_path, real):
    broker = keep(Mosquitto(tmp_path) if real else Broker(network))
    watcher = keep(PahoDevice(broker))
    polite, dying, ousted = (keep(PahoDevice(broker, (f"will/{name}", "lost"), name)) for name in "abc")
    for topic, payload, retain in (("x", "1", True), ("x", "2", False), ("y", "3", True), ("y", "", True)):
        ousted.publish(topic, payload, retain)
    polite.close()
    dying.die()
    watcher.expect("will/b", "lost")
    keep(PahoDevice(broker, name="c"))
    watcher.expect("will/c", "lost")
    assert (watcher.history("x"), watcher.history("y"), watcher.retained) == (["1", "2"], ["3", ""], {})
    assert keep(PahoDevice(broker)).retained == {"x": "1", "will/b": "lost", "will/c": "lost"}


def test_a_train_runs_through_the_example_and_a_kill_leaves_stop(run_process, example, broker, device, keep):
    stop, clear, slow = (f"Hp{number}; Lit; Unheld" for number in range(3))
    for sensor in "12":
        device.publish(f"track/sensor/{sensor}", "INACTIVE")
    box = run_process(example("mqtt", "mqtt://localhost:1883", broker.url))
    device.expect("track/turnout/1", "CLOSED")
    device.expect("track/turnout/2", "THROWN")
    assert box.alarms() == []

    box.pull("W1", "W2", "a-2", "A", "c-2", "C")
    for sensor, mast in (("1", "track/signalmast/0001"), ("2", "track/signalmast/0003")):
        device.expect(mast, slow)
        assert (device.history("track/turnout/1")[-1], device.history("track/turnout/2")[-1]) == (
            "THROWN",
            "CLOSED",
        )
        for payload in ("ACTIVE", "INACTIVE") * 4:
            device.publish(f"track/sensor/{sensor}", payload)
        device.expect(mast, stop)
    assert device.history("track/signalmast/0001") == [stop, slow, stop]
    box.expect("K-west", "clear")

    box.restore("A", "C", "a-2", "c-2", "W1")
    box.pull("a-1", "A")
    device.expect("track/signalmast/0001", clear)
    assert box.alarms() == []
    box.process.kill()
    device.expect("track/signalmast/0001", stop)
    device.expect("blockwerk/cabin/layout/$state", "lost")
    latecomer = keep(PahoDevice(broker))
    assert {p for t, p in latecomer.retained.items() if "signalmast" in t} == {stop}
    assert device.history("track/turnout/1") == ["CLOSED", "THROWN", "CLOSED"]

    safe = subprocess.run([*patient.COMMAND, "safe", *box.options], capture_output=True)
    assert (safe.returncode, safe.stderr) == (0, b"")
    device.expect("blockwerk/cabin/layout/$state", "disconnected")
    assert device.history("track/turnout/1") == ["CLOSED", "THROWN", "CLOSED"]


def test_login_and_tls(run, keep, tmp_path, monkeypatch):
    certificate = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out ca.pem"
    name = "-subj /CN=club -addext subjectAltName=IP:127.0.0.1"
    for command in (f"openssl {certificate} {name}", "mosquitto_passwd -c -b users cabin rheinfall"):
        tool, *words = command.split()
        subprocess.run([program(tool), *words], cwd=tmp_path, check=True, capture_output=True)
    files = {"certfile": "ca.pem", "keyfile": "key.pem", "password_file": "users"}
    broker = keep(Mosquitto(tmp_path, "\n".join(f"{key} {tmp_path / file}" for key, file in files.items())))
    (tmp_path / "secret").write_text("rheinfall\r\n")
    monkeypatch.setenv("WRONG", "giessbach")

    def alarms(more, host="127.0.0.1"):
        chip = f'type = "mqtt"\nbroker = "mqtts://{host}:{broker.port}"\nuser = "cabin"\n{more}'
        box = run(f'[chips.m]\n{chip}\n[outputs]\nalarm = "m:light/1"')
        found = box.alarms()
        box.close()
        assert not any(word in text for text in box.logged() for word in ("rheinfall", "giessbach"))
        return [alarm for alarm in found if alarm.startswith("chip")]

    assert alarms('password_file = "secret"\nca_file = "ca.pem"') == []
    assert "refuses the login: not authorized" in alarms('password_env = "WRONG"\nca_file = "ca.pem"')[0]
    assert "certificate verify failed" in alarms('password_file = "secret"')[0]
    assert "mismatch" in alarms('password_file = "secret"\nca_file = "ca.pem"', "localhost")[0]
    for more, message in {
        'password_env = "UNSET"': r"the password in \$UNSET is missing",
        'password_file = "none"': "none cannot be read: No such file",
        'ca_file = "secret"': "secret is no certificate",
    }.items():
        with pytest.raises(InputError, match=message):
            alarms(more)
