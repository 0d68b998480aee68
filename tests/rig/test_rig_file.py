import shutil

import pytest

from blockwerk.catalog import shipped_folder
from blockwerk_hil import InputError
from blockwerk_hil.rig import file
from blockwerk_hil.rig.file import read_rig
from rigs import BOTH, EXAMPLES, WEST, rig_file


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.stem)
def test_an_example_has_a_wire_for_every_input(path):
    plan = read_rig(path)
    assert {wire.terminal for wire in plan.wires} > {
        t for box in plan.boxes for t in plan.wirings[box].inputs
    }


def test_the_manual_has_every_key():
    manual = (EXAMPLES.parents[1] / "docs" / "rig.md").read_text()
    tables = (file.TOP, file.TESTER_KEYS, file.CHIP, file.BOX, file.LINE, file.SWITCH)
    assert [key for keys in tables for key in keys if f"`{key}`" not in manual] == []


@pytest.mark.parametrize(
    ("text", "old", "new", "words"),
    [
        (WEST, "format = 1", "format = 2", ":1: format 2 is not known"),
        (WEST, '"starter"', '"startr"', ":2: unknown installation 'startr'; did you mean 'starter'?"),
        (WEST, 'pins = "simulated"', "", ":3: 'pins' is missing"),
        (WEST, "power", "powr", ":6: unknown key 'powr'; did you mean 'power'?"),
        (WEST, 'active = "low"', 'on = "x"', ":6: a switch has either a 'pin', or the commands"),
        (WEST, 'pin = "pi:27", active = "low"', 'on = "\'x", off = "y"', ":6: 'on' is not a command"),
        (
            WEST,
            "pi:27",
            "pi:4",
            ":9: the tester's pin pi:4 is used twice: for the power of west and for west.A",
        ),
        (WEST, "pi:27", "pi:28", ":6: 'pi' of the tester has no pin '28'"),
        (WEST, "pi:27", "27", ":6: write the pin with its chip"),
        (WEST, 'lines.east = { port = "/dev/serial0" }', "", "east is simulated on the tester: give"),
        (WEST, "lines.east", "lines.north", ":7: unknown neighbour 'north'"),
        (
            WEST,
            '"pi:{4..8}" = "pi:{4..8}"',
            '"pi:{5..8}" = "pi:{5..8}"',
            ":8: no wire leads to west.A (pi:4)",
        ),
        (WEST, '= "pi:{4..8}"', '= "pi:{4..7}"', ":9: 'pi:{4..8}' stands for 5 pins, 'pi:{4..7}' for 4"),
        (WEST, '= "pi:{4..8}"', "= 4", ":9: 'pi:{4..8}' must be given a pin of the tester"),
        (
            WEST,
            '"pi:{9..13}" = "pi:{19..23}"',
            '"pi:{8..13}" = "pi:{18..23}"',
            ":10: pin pi:8 of west has two",
        ),
        (WEST, '"pi:{9..13}"', '"io:{9..13}"', ":10: unknown chip of west 'io'"),
        (WEST, "power =", 'unread = "alarms"\npower =', ":6: unknown servo 'alarms'"),
        (BOTH, "[box.east]", "[box.eats]", ":9: unknown box 'eats'; did you mean 'east'?"),
        (BOTH, "x:B{0..4}", "x:B{3..7}", ":10: the tester's pin x:B7 cannot be an input"),
        (BOTH, "pi:26", "pi:2", ":7: the tester needs pin pi:2 for the I2C bus"),
        (BOTH, "0x20", "0x40", ":5: an MCP23017 has an address from"),
        (BOTH, '.switch = { pin = "pi:26" }', '.port = "/dev/x"', ":7: east is under test too"),
        (
            BOTH,
            "[box.east]",
            '[box.east]\nlines.west.switch.pin = "pi:25"',
            "west has a switch for this line",
        ),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, text, old, new, words):
    with pytest.raises(InputError) as raised:
        read_rig(rig_file(tmp_path, text, (old, new)))
    assert words in str(raised.value)


def own_starter(folder, old, new):
    shutil.copy(shipped_folder() / "stations/starter/station.toml", folder)
    shutil.copytree(shipped_folder() / "wiring/starter", folder / "wiring")
    west = folder / "wiring/west.toml"
    assert old in west.read_text()
    west.write_text(west.read_text().replace(old, new, 1))
    return WEST.replace('"starter"', '"."')


def test_a_servo_must_be_declared_unread(tmp_path):
    servo = (
        'chips.pwm = { type = "pca9685", address = 0x40 }\n'
        'loads."signal-A.arm-1" = { type = "servo", pin = "pwm:0", ends = { off = 1200, on = 1800 } }\n'
    )
    text = own_starter(tmp_path, '"signal-A.arm-1" =', "#")
    west = tmp_path / "wiring/west.toml"
    west.write_text(west.read_text().replace("format = 1\n", f"format = 1\n{servo}"))
    with pytest.raises(
        InputError, match=r"a tester cannot read the pulses of the servo west\.signal-A\.arm-1"
    ):
        read_rig(rig_file(tmp_path, text))
    plan = read_rig(rig_file(tmp_path, text, ("power =", 'unread = "signal-A.arm-1"\npower =')))
    assert len(plan.wires) == 9


def test_an_encoder_needs_its_second_wire(tmp_path):
    text = own_starter(tmp_path, 'repeat = "300ms"', 'encoder = "pi:16"')
    with pytest.raises(InputError, match=r"no wire leads to west\.crank\.encoder \(pi:16\)"):
        read_rig(rig_file(tmp_path, text))
