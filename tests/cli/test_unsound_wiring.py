"""No command drives the pins of a wiring in which `check` finds an error, except to make them safe."""

import re
from pathlib import Path

import pytest

from command_line import blockwerk as blockwerk

SERVICE = ("--user", "nobody", "--pins", "mock")


def rewire(file, key, value):
    text, found = re.subn(rf"(?m)^{key} = .*", f"{key} = {value}", Path(file).read_text(), count=1)
    assert found
    Path(file).write_text(text)


@pytest.mark.parametrize("command", ["run", "service", "pintest", "probe"])
def test_an_error_is_refused_with_its_place(blockwerk, command):
    blockwerk("new", "s")
    rewire("s/wiring/cabin.toml", "alarm", '{ pin = "pi:2", active = "low" }')
    said = blockwerk(command, "s", "cabin", "--pins", "mock", status=2)
    assert re.match(r"s/wiring/cabin.toml:\d+: pin pi:2 is SDA", said)
    assert "safe values" in blockwerk("safe", "s", "cabin", "--pins", "mock")


def test_a_warning_stops_nothing(blockwerk):
    blockwerk("new", "s")
    rewire("s/wiring/cabin.toml", "alarm", '"pi:14"')
    assert "warning" in blockwerk("check", "s")
    assert "Wrote" in blockwerk("service", "s", "cabin", *SERVICE)


def test_the_far_end_counts_unless_the_line_is_given_anew(blockwerk):
    Path("station.toml").write_text(
        'format = 1\nname = "s"\nbox.a.lever.L = {}\nbox.b.lamp.on = { on = "a.L reversed" }\n'
    )
    blockwerk("wiring", ".", "--assign")
    rewire("wiring/b.toml", "a", '{ port = "/dev/serial0", baud = 19200 }')
    assert "'b' has 19200" in blockwerk("service", ".", "a", *SERVICE, status=2)
    blockwerk("service", ".", "a", *SERVICE, "--baud", "19200")
    blockwerk("service", ".", "a", *SERVICE, "--line", "b=none")
