"""Each electrical mistake is found on its own line, and its sound neighbour is not."""

import pytest

from blockwerk.catalog import load, load_wiring, shipped_names
from blockwerk.cli import main
from blockwerk.wiring.electrical import examine
from blockwerk_hil import Bench
from conftest import shipped

STATION = """
format = 1
name = "halt"
[box.a]
contact = { K = {}, K1 = {}, K2 = {}, Kx = {} }
section.T = {}
sensor = { flood = {}, mains = {} }
lamp."L{1..20}" = { on = "T clear" }
signal.signal-S = { falls_at = "K", proved = true }
bell-key.call = {}
axle-counter.counter = { keys = ["k1", "k2"] }
route-lock.RL = { routes = "r", counter = "counter" }
route.r = { signal = "signal-S", counted = ["K1", "K2"], needs = ["flood off", "mains on"] }
[box.b]
bell.bell = { key = "a.call" }
[box.c]
bell.bell = { key = "a.call" }
"""
SOUND = """format = 1
heartbeat = "pi:26"
[chips]
x = { type = "mcp23017", address = 0x20 }
y = { type = "mcp23017", address = 0x21 }
p = { type = "pca9685", address = 0x40 }
[lines]
b = "/dev/serial0"
c = "/dev/ttyUSB0"
[inputs]
K = { pin = "pi:17", active = "high", pull = "up" }
K1 = "pi:18"
K2 = "pi:27"
Kx = "pi:22"
T = "x:A0"
flood = { pin = "x:A1", active = "high", pull = "up" }
mains = "x:A2"
signal-S.arm-1 = "x:A3"
r = "x:A4"
[outputs]
"signal-S.arm-1" = "y:A0"
S.lock = "y:A1"
alarm = "y:A2"
"""
OPEN = '{{ pin = "{}", active = "high", pull = "up" }}'.format
LOW = '{{ pin = "{}", active = "low" }}'.format
DRAWS = '{{ pin = "{}", milliamps = {} }}'.format


def verdict(folder, text, **others):
    (folder / "station.toml").write_text(STATION)
    (folder / "wiring").mkdir(exist_ok=True)
    for name, each in {"a": text, **others}.items():
        (folder / f"wiring/{name}.toml").write_text(each)
    installation = load(folder)
    errors, warnings = examine(installation, load_wiring(installation), folder / "wiring")
    return [("error", p) for p in errors] + [("warning", p) for p in warnings]


@pytest.mark.parametrize(
    ("right", "wrong", "grade", "words"),
    [
        ('"y:A0"', '"pi:5"', "error", "'signal-S.arm-1' is on during boot, since pin pi:5 is pulled up"),
        ('"y:A0"', LOW("pi:23"), "error", "pi:23 is pulled down"),
        ('"y:A1"', LOW("p:0"), "error", "a PCA9685 starts low"),
        ('"y:A2"', '"pi:8"', "warning", "'alarm' is on during boot"),
        ('"x:A4"', '"pi:3"', "error", "pi:3 is SCL of I2C bus 1"),
        ('"x:A4"', '"pi:15"', "error", "pi:15 is RX of the line to b"),
        ('"pi:26"', '"pi:14"', "error", "TX of the line to b"),
        ('"pi:26"', '"pi:6"', "warning", "rises at power-on"),
        ("0x20 }", '0x20, interrupt = "pi:2" }', "error", "SDA of I2C bus 1"),
        ("0x21 }", "0x21, bus = 2 }", "warning", "HDMI"),
        ('"y:A2"', DRAWS("pi:23", 17), "error", "Raspberry Pi carries 16 mA"),
        ('"y:A2"', DRAWS("pi:23", 9), "warning", "Pi 4 carries 8 mA"),
        ('"y:A2"', DRAWS("y:A2", 26), "error", "MCP23017 carries 25 mA"),
        ('"y:A2"', DRAWS("p:1", 11), "error", "PCA9685 carries 10 mA"),
        ('"pi:18"', '"x:B0"', "error", "too slow for the axles on 'K1'"),
        ('"pi:22"', '"x:B0"', "warning", "too slow for the axles on 'Kx'"),
        ('"pi:27"', '{ pin = "pi:27", on = "20ms" }', "error", "'on' of 20ms is too slow"),
        ('"x:A0"', OPEN("x:A0"), "error", "read as a clear track"),
        ('"x:A0"', '{ pin = "pi:23", pull = "down" }', "error", "read as a clear track"),
        ('"x:A3"', OPEN("x:A3"), "error", "pass for detection"),
        (OPEN("pi:17"), '"pi:17"', "warning", "hide the train"),
        ('"pi:18"', OPEN("pi:18"), "warning", "count as an axle"),
        (OPEN("x:A1"), '"x:A1"', "warning", "'flood' would read as 'off'"),
        ('"x:A2"', OPEN("x:A2"), "warning", "'mains' would read as 'on'"),
        ('"x:A4"', OPEN("x:A4"), "warning", "lever being in that position"),
        ("/dev/ttyUSB0", "/dev/ttyAMA0", "error", "UART is the line to 'b' already"),
        ("/dev/serial0", "/dev/ttyS0", "warning", "core clock"),
        ("/dev/ttyUSB0", "/dev/ttyAMA3", "warning", "depend on the model"),
        ("/dev/ttyUSB0", "socket://nowhere", "error", "HOST:PORT"),
    ],
)
def test_one_mistake(tmp_path, right, wrong, grade, words):
    ((found, problem),) = verdict(tmp_path, SOUND.replace(right, wrong))
    line = SOUND[: SOUND.index(right)].count("\n") + 1
    assert (found, problem.file.name, problem.line) == (grade, "a.toml", line)
    assert words in problem.message


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"y:A0"', '"pi:9"'),
        ('"y:A0"', LOW("pi:8")),
        ('"y:A0"', LOW("y:A0")),
        ('"y:A0"', '"p:0"'),
        ('"y:A2"', DRAWS("pi:23", 8)),
        ('"x:A4"', '"pi:4"'),
        ('"x:A0"', '{ pin = "pi:23", active = "high" }'),
    ],
)
def test_what_is_sound(tmp_path, old, new):
    assert old in SOUND
    assert verdict(tmp_path, SOUND.replace(old, new)) == []


@pytest.mark.parametrize(
    ("text", "grade", "words"),
    [
        (SOUND.replace("0x21 }", "0x21, bus = 6 }"), "error", "pi:22 is SDA of I2C bus 6"),
        (SOUND.replace('heartbeat = "pi:26"', ""), "warning", "add a 'heartbeat'"),
        (SOUND.replace('c = "/dev/ttyUSB0"', ""), "warning", "the line to 'c' has no port"),
        (SOUND.replace("serial0", "ttyUSB1"), "warning", "another adapter"),
        (SOUND.replace("serial0", "line-b").replace("pi:26", "pi:14"), "error", "serial console"),
        (SOUND + "".join(f"L{n + 1} = {DRAWS(f'y:B{n}', 20)}\n" for n in range(6)), "error", "129 mA"),
        (
            SOUND + "".join(f"L{n} = {DRAWS(f'pi:{n}', 8)}\n" for n in (9, 10, 11, 12, 13, 16, 19)),
            "error",
            "56 mA",
        ),
        (
            SOUND.replace("0x20 }", '0x20, poll = "2ms" }')
            .replace("0x21 }", '0x21, poll = "2ms" }\nz = { type = "mcp23017", address = 0x22 }')
            .replace("x:A0", "y:B0")
            .replace("x:A2", "z:B0"),
            "warning",
            "polling 3 chips",
        ),
    ],
    ids=lambda value: value[:20],
)
def test_a_mistake_of_several_entries(tmp_path, text, grade, words):
    found = verdict(tmp_path, text)
    assert {(each, words in problem.message) for each, problem in found} == {(grade, True)}


def test_the_two_ends_of_a_line_must_fit(tmp_path):
    fast = 'format = 1\nlines.a = { port = "/dev/serial0", baud = 19200 }'
    assert "has 9600 baud, but 'b' has 19200" in verdict(tmp_path, SOUND, b=fast)[0][1].message
    listening = SOUND.replace("/dev/serial0", "listen://127.0.0.1:7301")
    found = verdict(tmp_path, listening, b='format = 1\nlines.a = "listen://127.0.0.1:7301"')
    assert "listens too" in found[0][1].message


def test_exit_status(tmp_path, capsys):
    verdict(tmp_path, SOUND.replace('"y:A2"', '"pi:8"'))
    assert (main(["check", str(tmp_path)]), main(["check", str(tmp_path), "--strict"])) == (0, 1)
    assert "a.toml:23: warning: 'alarm'" in capsys.readouterr().out
    verdict(tmp_path, SOUND.replace('"y:A0"', '"pi:8"'))
    assert (
        main(["check", str(tmp_path)]) == main(["wiring", str(tmp_path), "--out", str(tmp_path / "o")]) == 2
    )
    assert not (tmp_path / "o").exists()


@pytest.mark.parametrize("name", shipped_names())
def test_shipped_wiring_is_complete_and_without_warnings(name, capsys):
    assert main(["check", name, "--strict"]) == 0
    said = capsys.readouterr().out
    assert "without a pin" not in said
    assert "no wiring file" not in said


def test_a_broken_wire_at_the_starters_contact_drops_its_signal():
    with Bench(shipped("starter")) as bench:
        bench.do("pull A\nrestore A\nblock start-field\npull B\nexpect signal-B proceed")
        at = bench.world.wirings["east"].inputs["east.K-end"]
        bench.stand.drive("east", at.pin, at.pull == "up")
        bench.do("wait 3s\nexpect signal-B stop\nrestore B\nrefuse block end-field")
