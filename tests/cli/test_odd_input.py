"""Odd paths and numbers get a message, and control characters act on no terminal and spoil no file."""

import re
import tomllib
from pathlib import Path

import pytest

from blockwerk.catalog import load
from command_line import blockwerk as blockwerk

ODD = r"x\u001b[2J\u009b\u007f\u202e\r\ny"
ACTING = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u202e]")
STATION = f"""format = 1
name = "t"
title = "{ODD}"
[box.a]
label = "{ODD}"
signal.signal-A = {{ label = "{ODD}" }}
route.r = {{ signal = "signal-A", label = {{ de = "{ODD}" }} }}
[box.b]
lamp.l.on = "a.A reversed"
"""


def test_labels_load_and_are_spelt_out_wherever_they_go(blockwerk):
    Path("station.toml").write_text(STATION)
    assert load(".").boxes["a"].label.en == r"x\x1b[2J\x9b\x7f\u202e y"
    said = blockwerk("table", ".", "--language", "de") + blockwerk("wiring", ".", "--assign", "--out", "out")
    for form in ("csv", "html", "txt"):
        said += blockwerk("table", ".", "--out", f"out/table.{form}", "--language", "de")
    said += blockwerk("check", ".")
    written = [file.read_text(encoding="utf-8") for file in Path().glob("*/*")]
    assert len(written) == 10
    assert not ACTING.search("".join([said, *written]))


def test_a_port_with_control_characters_spoils_no_sheet(blockwerk):
    Path("station.toml").write_text(STATION)
    Path("wiring").mkdir()
    Path("wiring/a.toml").write_text(f'format = 1\n[lines]\nb = "/dev/{ODD}"\n')
    blockwerk("wiring", ".", "--assign", "--out", "out")
    assert not any(ACTING.search(file.read_text(encoding="utf-8")) for file in Path().glob("*/*"))
    assert "\x1b" in tomllib.loads(Path("wiring/a.toml").read_text())["lines"]["b"]


def test_a_claim_of_two_lines_makes_a_scenario_that_runs(blockwerk):
    pytest.importorskip("pysat")
    Path("station.toml").write_text(f'{STATION}[[never]]\nwhen = "a.A\\nreversed"\n')
    blockwerk("prove", ".", "--out", "u.scenario", status=1)
    blockwerk("test", "u.scenario")


def test_keys_paths_and_steps_are_spelt_out(blockwerk):
    said = blockwerk("new", "a\x1b[2J")
    Path("station.toml").write_text(f'{STATION}"{ODD}" = 1\n')
    mistake = blockwerk("check", ".", status=2)
    Path("t.scenario").write_text("installation starter\npull \x1b[2J\n")
    said += mistake + blockwerk("test", "t.scenario", status=2)
    assert not ACTING.search(said)
    assert mistake.count("\n") == 1


@pytest.mark.parametrize(
    "command",
    ["new loop", "new loop/x", "check loop", "test t.scenario", "table starter --out loop/t.csv"],
)
def test_a_loop_of_links_is_bad_input(blockwerk, command):
    Path("loop").symlink_to("loop")
    Path("t.scenario").write_text("installation loop\npull A\n")
    assert "loop" in blockwerk(*command.split(), status=2)


def test_a_format_too_long_to_print(blockwerk):
    Path("station.toml").write_text(f"format = 0x{'f' * 5000}\n")
    assert "station.toml:1: format of that size is not known" in blockwerk("check", ".", status=2)


@pytest.mark.parametrize(
    ("limit", "command"),
    [("cli.wiring.WIRED_BOXES", "wiring"), ("reading.limits.PRINTED_CELLS", "table")],
)
def test_too_much_to_write_is_refused_before_anything_is(blockwerk, monkeypatch, limit, command):
    monkeypatch.setattr(f"blockwerk.{limit}", 1)
    assert "than the limit of 1" in blockwerk(command, "biel-mett", "--out", "out.csv", status=2)
    assert not Path("out.csv").exists()
