import random
import shutil
from dataclasses import replace

import pytest

from blockwerk.catalog import load, load_wiring, shipped_names
from blockwerk.cli import main
from blockwerk.devices.chips.pi import header
from blockwerk.devices.loads.servo.calibration import with_ends
from blockwerk.devices.model import Pin, Wiring
from blockwerk.reading.problems import InputError
from blockwerk.wiring.assign import assign_pins, complete_wiring, unwired, wiring_text
from blockwerk.wiring.electrical import findings
from blockwerk.wiring.file import read_wiring
from conftest import shipped
from loaded_wiring import loaded


def read(folder, text, box):
    (folder / "box.toml").write_text(text)
    return read_wiring(folder / "box.toml", box, complete=False)


def big_box(folder, entries):
    (folder / "station.toml").write_text(f'format = 1\nname = "big"\n[box.a]\n{entries}')
    return load(folder).boxes["a"]


@pytest.mark.parametrize("name", shipped_names())
def test_assigned_pins_are_complete_and_sound_and_keep_what_was_there(name, tmp_path):
    chance = random.Random(4)
    for box in shipped(name).boxes.values():
        first = complete_wiring(box)
        some = {
            side: {t: at for t, at in getattr(first, side).items() if chance.random() < 0.7}
            for side in ("inputs", "outputs")
        }
        kept = replace(first, **some)
        again = complete_wiring(box, kept)
        assert set(kept.uses(box)) <= set(again.uses(box))
        assert kept == replace(first, **some)
        for wiring in (first, again):
            assert (unwired(box, wiring), findings(box, {box.name: wiring})) == (([], []), [])
            assert read(tmp_path, wiring_text(wiring, box), box) == wiring


def test_every_key_is_written_back(tmp_path):
    for name, wiring in loaded(shipped("biel-mett")).items():
        assert read(tmp_path, wiring_text(wiring), shipped("biel-mett").boxes[name]) == wiring
    box = shipped("starter").boxes["west"]
    wiring = read(
        tmp_path,
        """format = 1
        chips."zürich" = { type = "mcp23017", bus = 3, address = 0x27, poll = "12ms" }
        lines.east = { port = 'C:\\"x"', baud = 19200 }
        inputs.A = { pin = "zürich:A0", active = "high", pull = "none", on = "0ms", off = "1.5s" }
        inputs.crank = { pin = "pi:6", repeat = "300ms" }
        outputs.alarm = { pin = "pi:7", active = "low", milliamps = 0, readback = { pin = "pi:9", closed = "on", within = "1s" } }
        """,  # noqa: E501
        box,
    )
    assert read(tmp_path, wiring_text(wiring, box), box) == wiring


def test_a_bus_whose_pins_are_taken_is_not_used(tmp_path):
    box = shipped("burgdorf").boxes["cabin"]
    wiring = complete_wiring(box, read(tmp_path, 'format = 1\ninputs.crank = "pi:4"', box))
    assert list(header.buses(wiring)) == [1, 4, 5, 6]
    assert wiring.inputs["cabin.crank"].pin == Pin("pi", "4")
    assert (unwired(box, wiring), findings(box, {"cabin": wiring})) == (([], []), [])


def test_a_box_too_big_for_one_pi(tmp_path):
    box = big_box(tmp_path, 'key."k{1..600}" = {}\nsection."T{1..30}" = {}')
    wiring = assign_pins(box)
    assert tuple(header.buses(wiring)) == header.BUSES
    assert len(wiring.inputs) == 560
    assert [t for t in unwired(box, wiring)[0] if box.input(t).vital] == []
    with pytest.raises(InputError, match="divide 'a'"):
        assign_pins(big_box(tmp_path, 'section."T{1..600}" = {}'))


def test_the_bench_gets_no_ports():
    wiring = assign_pins(shipped("starter").boxes["west"])
    assert (wiring.lines, wiring.heartbeat, wiring.chips) == ({}, None, Wiring().chips)


MINE = """# My own notes.
format = 1  # never change

[inputs]  # the frame
W1 = "pi:20"   # blue wire

# The lamps follow.
[outputs.alarm]
pin = "pi:21"  # [red]
"""


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_assign_adds_to_a_file_and_loses_no_line(tmp_path, newline, capsys):
    shutil.copy(shipped("biel-mett").file, tmp_path)
    (tmp_path / "wiring").mkdir()
    file = tmp_path / "wiring/biel.toml"
    file.write_text(MINE, newline=newline)
    assert main(["wiring", str(tmp_path), "--assign"]) == main(["check", str(tmp_path), "--strict"]) == 0
    written = file.read_bytes()
    lines = iter(written.decode().split(newline))
    assert all(line in lines for line in MINE.splitlines())
    assert f"# The lamps follow.{newline}[outputs.alarm]" in written.decode()
    assert load_wiring(load(tmp_path))["biel"].inputs["biel.W1"].pin == Pin("pi", "20")
    assert main(["wiring", str(tmp_path), "--assign"]) == 0
    assert (file.read_bytes(), "has its pin already" in capsys.readouterr().out) == (written, True)


def test_a_file_that_cannot_be_added_to_stops_all(tmp_path, capsys):
    shutil.copy(shipped("starter").file, tmp_path)
    (tmp_path / "wiring").mkdir()
    text = 'format = 1\ninputs = { B = "pi:20" }\n'
    (tmp_path / "wiring/east.toml").write_text(text)
    assert main(["wiring", str(tmp_path), "--assign"]) == 2
    assert "east.toml:1: nothing can be added" in capsys.readouterr().err
    assert [file.read_text() for file in (tmp_path / "wiring").iterdir()] == [text]


def test_only_the_ends_of_the_one_servo_change():
    text = "[loads.a.ends]\noff = 1200  # low\non = 1_800\n[loads.b]\nends = { off = 1200, on = 1800 }\n"
    changed = with_ends(text, "a", {"off": 1210, "on": 1700})
    assert changed == text.replace("1200", "1210", 1).replace("1_800", "1700")
