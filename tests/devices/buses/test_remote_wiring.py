import re
from pathlib import Path

import pytest

from blockwerk.catalog import load, load_wiring
from blockwerk.cli import main
from blockwerk.devices.chips.pi.boot import config_lines
from blockwerk.reading.problems import InputError
from blockwerk.wiring.assign import wiring_text
from blockwerk.wiring.electrical import findings
from blockwerk.wiring.file import read_wiring
from blockwerk_hil import Bench

CHIPS = """
chips.m = { type = "mqtt", broker = "mqtt://127.0.0.1" }
chips.cs = { type = "dcc-ex", port = "/dev/ttyACM0" }
"""
EXAMPLES = {
    "mqtt": {},
    "dcc-ex": {},
    "z21": {},
    "jmri": {},
    "broker-line": {"template": "block-post", "box": "post"},
}


def broker(keys):
    return f'chips.x = {{ type = "mqtt", {keys} }}'


def mast(pin, aspects):
    return f'loads.signal-A = {{ type = "mast", pin = "{pin}", aspects = {aspects} }}'


LOCAL = 'broker = "mqtt://127.0.0.1"'
MISTAKES = {
    broker('broker = "127.0.0.1"'): "write mqtt://HOST:PORT",
    broker('broker = "mqtt://127.0.0.1:99999"'): "write mqtt://HOST:PORT",
    broker('broker = "mqtt://me:rheinfall@127.0.0.1"'): "a login does not belong in the address",
    broker(f'{LOCAL}, user = "me", password = "rheinfall"'): "unknown key 'password'",
    broker(f'{LOCAL}, user = "me", password_env = "rheinfall!"'): "name of an environment variable",
    broker(f'{LOCAL}, password_file = "p"'): "needs a 'user'",
    broker(f'{LOCAL}, ca_file = "p"'): "write mqtts://",
    broker(f'{LOCAL}, topics.sensor = "all"'): "'sensor' needs {}",
    broker(f'{LOCAL}, topics.light = "+/{{}}"'): "without + or #",
    broker(f'{LOCAL}, payloads.on = "OFF"'): "'on' and 'off' must differ",
    broker(f'{LOCAL}, topics.reported = "track/turnout/{{}}"')
    + '\ninputs."W1.blades.normal" = "x:closed/1"'
    + '\nloads."W1.blades" = { type = "turnout", pin = "x:turnout/1" }': "an echo is no report",
    'chips.x = { type = "mqt", address = 1 }': "mqtt",
    'chips.x = { type = "dcc-ex", port = "socket://station" }': "socket://HOST:2560",
    'chips.x = { type = "dcc-ex", port = "/dev/ttyACM0" }': "is the port of 'cs' already",
    'inputs.K = "m:light/1"': "write sensor or closed or thrown, then /NAME",
    'inputs.K = "m:sensor/#"': "without spaces, + or #",
    'inputs.K = "cs:sensor/1><0"': "takes a number from 0 to 32767",
    'inputs.K = "cs:sensor/01"\ninputs.T = "cs:Sensor/1"': "pin cs:sensor/1 is used twice",
    'inputs.K = { pin = "m:sensor/1", pull = "up" }': "takes no 'pull'",
    'outputs.alarm = "cs:accessory/2045"': "from 1 to 2044",
    'outputs."W1.blades.reversed" = "m:turnout/1"': "would move at every start and exit",
    'outputs.alarm = { pin = "m:light/1", readback = "pi:17" }': "must be on one chip",
    'loads."W1.blades" = { type = "turnout", pin = "pi:17" }': "must be on a chip of type mqtt or dcc-ex",
    'loads."W1.blades" = { type = "turnout", pin = "m:mast/1" }': "is not a turnout",
    'loads.alarm = { type = "servo", pin = "m:light/1", ends = { off = 900, on = 1000 } }': "PCA9685",
    mast("m:mast/1", ["Stop", "Clear"]): "must list 3 names",
    mast("cs:mast/1", ["Stop", "Clear", "Slow"]): "must list 3 numbers",
    mast("cs:mast/1", [0, 1, 256]): "from 0 to 255",
    mast("cs:mast/1", [0, 1, 0]): "stop and a proceed aspect cannot be the same",
    mast("cs:turnout/1", [0, 1, 2]): "is not a mast",
    mast("cs:mast/1", [["1 thrown"], ["1 closed"], ["2 closed"]]): "must list 3 numbers",
    mast("cs:accessory/1", [["1 thrown"], ["1 closed"]]): "must list 3 lists",
    mast("cs:accessory/1", [["1 red"], ["1 closed"], ["2 closed"]]): "an address with closed or thrown",
    mast("cs:accessory/1", [["1 thrown"], ["1 closed"], ["2045 closed"]]): "from 1 to 2044",
    mast("cs:accessory/1", [["1 thrown"], [], ["2 closed"]]): "at least one address",
    mast(
        "cs:accessory/1", [["1 thrown", "2 thrown"], ["1 closed"], ["2 thrown", "1 thrown"]]
    ): "cannot be the same",
    mast("cs:accessory/9", [["1 thrown"], ["1 closed"], ["2 closed"]]): "no aspect has the address",
    'outputs.alarm = "cs:accessory/2"\n'
    + mast("cs:accessory/1", [["1 thrown"], ["1 closed"], ["2 closed"]]): "cs:accessory/2 is used twice",
}


@pytest.mark.parametrize(("text", "message"), MISTAKES.items(), ids=range(len(MISTAKES)))
def test_a_mistake_is_named_with_its_line_but_never_a_password(wire, text, message):
    with pytest.raises(InputError, match=r"cabin\.toml:[56]: .*" + re.escape(message)) as caught:
        wire(CHIPS + text)
    assert "rheinfall" not in str(caught.value)


def lines(tmp_path, box, line):
    other = {"west": "east", "east": "west"}[box]
    (tmp_path / f"{box}.toml").write_text(f"format = 1\nlines.{other} = {line}")
    return read_wiring(tmp_path / f"{box}.toml", load("starter").boxes[box], complete=False)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('"mqtt://127.0.0.1"', "write mqtt://HOST:PORT/PREFIX"),
        ('"mqtt://127.0.0.1/club/#"', "neither + nor #"),
        ('{ port = "socket://127.0.0.1:9", user = "me" }', "'user' is for a line through a broker"),
        ('{ port = "/dev/serial0", key_env = "KEY" }', "not for a cable"),
        ('{ port = "mqtt://127.0.0.1/a", key_env = "KEY", key_file = "key" }', "not both"),
    ],
)
def test_mistakes_in_a_line(tmp_path, line, message):
    with pytest.raises(InputError, match=re.escape(message)):
        lines(tmp_path, "west", line)


@pytest.mark.parametrize(
    ("east", "message"),
    [('"mqtt://127.0.0.1/b"', "one broker and one prefix"), ('"mqtt://localhost/a"', "'east' has none")],
)
def test_the_ends_of_a_line_must_agree(tmp_path, east, message):
    west = lines(tmp_path, "west", '{ port = "mqtt://127.0.0.1/a", key_env = "KEY" }')
    (found,) = findings(load("starter").boxes["west"], {"west": west, "east": lines(tmp_path, "east", east)})
    assert message in found.message


def test_only_what_is_on_pins_needs_a_pi_and_is_checked_as_pins(wire, junction):
    box = junction.boxes["cabin"]
    coil = 'loads."W1.blades" = { type = "twin-coil", normal = "cs:vpin/1", reversed = "cs:vpin/2" }'
    wiring = wire(f'{CHIPS}inputs.K = "m:sensor/1"\ninputs.track-1 = "m:sensor/2"\n{coil}')
    assert not wiring.needs_pi
    assert config_lines(box, wiring, []) == []
    (found,) = findings(box, {"cabin": wiring})
    assert "stays on if the connection fails" in found.message
    assert wire(f'{CHIPS}inputs.K = "pi:17"').needs_pi


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_examples_are_checked_drawn_completed_and_written_back(example, tmp_path, capsys, name):
    folder = example(name, **EXAMPLES[name])
    installation, box = load(folder), EXAMPLES[name].get("box", "cabin")
    wiring = load_wiring(installation)[box]
    (tmp_path / "again.toml").write_text(wiring_text(wiring))
    again = read_wiring(tmp_path / "again.toml", installation.boxes[box])
    assert again == wiring
    for other in (folder / "wiring").glob("*.toml"):
        if other.stem != box:
            other.unlink()
    assert main(["check", str(folder)]) == 0
    assert main(["wiring", str(folder), "--out", str(tmp_path / "sheets")]) == 0
    sheet = (tmp_path / f"sheets/{box}.html").read_text()
    assert ("GPIO17" if wiring.needs_pi else "<td>mast/") in sheet
    assert "I2C" not in sheet or wiring.needs_pi
    if not wiring.needs_pi:
        assert main(["wiring", str(folder), "--assign"]) == 0
        assert load_wiring(installation)[box].loads == wiring.loads


@pytest.mark.parametrize("bench", ["virtual", "registers"])
@pytest.mark.parametrize("name", ["mqtt", "dcc-ex"])
def test_scenarios_run_on_such_a_wiring(example, name, bench):
    with Bench(example(name), bench) as bench:
        bench.do("set a-2\nexpect signal-A aspect-2\nexpect W1 reversed\nrun a-2\nexpect signal-A stop")
        bench.do("finish a-2\nset f-1\nexpect signal-F aspect-1\nexpect W2 normal")


def test_the_wirings_in_the_manual_are_sound(wire):
    manual = (Path(__file__).parents[3] / "docs/buses.md").read_text(encoding="utf-8")
    examples = re.findall(r"```toml\nformat = 1\n(.*?)```", manual, re.DOTALL)
    assert [[chip.type for chip in wire(text).chips.values()][1:] for text in examples] == [
        ["mqtt"],
        ["dcc-ex"],
        ["loconet"],
        ["z21"],
        ["jmri"],
    ]
