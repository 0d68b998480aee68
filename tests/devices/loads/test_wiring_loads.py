"""Mistakes in chips, loads and their pins."""

from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from blockwerk.reading.problems import InputError
from conftest import shipped
from loaded_wiring import LOAD_KINDS, every_load, wiring_from

METT = shipped("biel-mett").boxes["mett"]
CHIPS = '[chips]\nx = { type = "mcp23017", address = 0x20 }\ns = { type = "pca9685", address = 0x40 }\n'
ENDS = "ends = { normal = 1000, reversed = 2000 }"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('y = { type = "pca9685", address = 0x70 }', "every PCA9685 answers at 0x70"),
        ('y = { type = "pca9685", address = 0x21 }', "from 0x40 to 0x77"),
        ('y = { type = "pca9685", address = 0x41, poll = "5ms" }', "has no inputs"),
        ('y = { type = "mcp23017", address = 0x21, interrupt = "x:A0" }', "a pin of the Pi itself"),
        ('y = { type = "mcp23017", address = 0x21, poll = "0ms" }', "from 2ms to 0.1s"),
        ('[inputs]\nF = "x:A7"', "output only"),
        ('[inputs]\nF = "s:0"', "output only"),
        ('[inputs]\nF = { pin = "x:A0", active = "high" }', "cannot pull down"),
        ('[inputs]\nF = { pin = "pi:4", encoder = "pi:5" }', "only the crank"),
        ('[inputs]\ncrank = { pin = "x:A0", encoder = "pi:5" }', "a pin of the Pi itself"),
        ('[inputs]\ncrank = { pin = "pi:5", encoder = "pi:5" }', "used twice"),
        ('[outputs]\nalarm = { pin = "pi:4", readback = "pi:4" }', "used twice"),
        ('[outputs]\nalarm = { pin = "pi:4", readback = {} }', "needs a pin"),
        ('[loads]\nW21 = "pi:4"', "a table with a 'type'"),
        ('[loads]\nW21 = { type = "sevro" }', "did you mean 'servo'"),
        (f'[loads]\nW21 = {{ type = "servo", pin = "pi:4", {ENDS} }}', "use a channel of a PCA9685"),
        (f'[loads]\nconsent-in = {{ type = "servo", pin = "s:0", {ENDS} }}', "{ red = 1200, white = 1800 }"),
        (f'[loads]\nW21 = {{ type = "servo", pin = "s:0", {ENDS.replace("2000", "180")} }}', "500 to 2500"),
        ('[loads]\nW12 = { type = "twin-coil", normal = "pi:4", reversed = "pi:5" }', "did you mean 'W21'"),
        ('[loads]\nW21 = { type = "twin-coil", normal = "pi:4", reversed = "pi:5", pulse = "9s" }', "to 1s"),
        ('[loads]\nalarm = { type = "magnet", pin = "pi:4" }', "the lock of a lever"),
        (
            '[loads]\nF.lock = { type = "magnet", pin = "pi:4", energised = "locked", limit = "9s" }',
            "a 'key'",
        ),
        ('[loads]\nc = { type = "clatter", pin = "pi:4", fields = "consent-on" }', "unknown block field"),
        ('[outputs]\nalarm = "pi:4"\n[loads]\nalarm = { type = "striker", pin = "pi:5" }', "wired already"),
    ],
)
def test_a_mistake_is_named_with_its_line(text, message):
    with pytest.raises(InputError) as raised:
        wiring_from(CHIPS + text, METT)
    (problem,) = raised.value.problems
    assert message in problem.message
    assert problem.line == 5 + text.count("\n")


def test_the_heartbeat_must_not_depend_on_a_bus():
    with pytest.raises(InputError, match="'heartbeat' must be a pin of the Pi"):
        wiring_from('heartbeat = "x:A0"\n' + CHIPS, METT)


def test_every_pin_of_the_file_is_among_the_uses_once():
    text = every_load(METT)
    pins = [str(use.pin) for use in wiring_from(text, METT).uses(METT)]
    assert sorted(pins) == sorted({word for word in text.split('"')[1::2] if ":" in word})


@settings(max_examples=60)
@given(st.data())
def test_no_wrong_value_ends_in_a_traceback(data):
    words = every_load(METT).split(" ")
    place = data.draw(st.sampled_from([n + 1 for n, word in enumerate(words) if word == "="]))
    wrong = data.draw(st.sampled_from(["[]", "{}", "-1", "1.5", '"pi:"', "{ a = {} }", '"rubbish"']))
    words[place] = wrong + "," * words[place].endswith(",")
    with pytest.raises(InputError):
        wiring_from(" ".join(words), METT)


def test_the_manual_has_a_sound_example_and_every_key_of_every_load():
    manual = (Path(__file__).parents[3] / "docs/hardware.md").read_text(encoding="utf-8")
    example = manual.split("```toml\nformat = 1\n")[1].split("```")[0]
    assert len(wiring_from(example, shipped("starter").boxes["west"]).loads) == 3
    for name, kind in LOAD_KINDS.items():
        (row,) = (line for line in manual.splitlines() if line.startswith(f"| `{name}`"))
        assert [key for key in kind.keys.keys() - {"type", "active"} if f"`{key}" not in row] == []
