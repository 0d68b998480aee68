"""Scenarios through simulated wires, with the tester and each controller in a process of its own."""

import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from xml.etree import ElementTree

import pytest

from blockwerk.catalog import shipped_folder
from blockwerk.cli import main
from blockwerk.devices.model import Pin
from blockwerk_hil import Bench, InputError, StepError
from blockwerk_hil.rig import rig_bench as stand
from blockwerk_hil.rig.file import read_rig
from blockwerk_hil.rig.remote import Remote
from blockwerk_hil.rig.session import Rig
from blockwerk_hil.rig.tester import Tester
from conftest import shipped
from rigs import BOTH, EXAMPLES, WEST, rig_file
from waiting import until

pytestmark = pytest.mark.long

POWER = 'power = { pin = "pi:27", active = "low" }'


def test_the_given_scenarios_pass_on_the_simulated_rig(tmp_path, capsys):
    given = sorted(map(str, shipped_folder().glob("stations/biel-mett/scenarios/biel-mett-*")))
    rig, junit = EXAMPLES / "biel-mett-simulated.toml", tmp_path / "junit.xml"
    assert read_rig(rig).pins == "simulated"
    status = main(["test", *given, "--bench", str(rig), "--junit", str(junit)])
    said = capsys.readouterr().out
    assert (status, said.splitlines()[-1]) == (0, "3 passed, 0 failed"), said
    continuity, *cases = ElementTree.parse(junit).iter("testcase")
    assert continuity.get("name") == "continuity"
    assert "biel.W1 on (in1:A5 low) -> biel.W1.reversed" in "".join(
        case.findtext("system-out") for case in cases
    )


def test_two_boxes_under_test_with_a_switch_in_their_line(tmp_path):
    with Bench("starter", rig_file(tmp_path, BOTH)) as bench:
        bench.do("""
            pull A
            restore A
            line cut west east
            refuse block start-field
            line mend west east
            block start-field
            power off east
            power on east
            expect end-field red
        """)


LOADED = """
format = 1
heartbeat = "pi:16"
chips.pwm = { type = "pca9685", address = 0x40 }
lines.east = "/dev/serial0"
[inputs]
A = "pi:9"
crank = { pin = "pi:6", encoder = "pi:17", cycles = 1 }
start-field = { key = "pi:5", seal = "pi:7", hand = "pi:8" }
[outputs]
"signal-A.arm-1" = { pin = "pi:4", active = "low", readback = "pi:18" }
[loads]
"A.lock" = { type = "magnet", pin = "pi:10" }
start-field = { type = "two-colour", red = "pi:11", white = "pi:12" }
alarm = { type = "servo", pin = "pwm:0", ends = { off = 1200, on = 1800 }, travel = "20ms" }
"""


def test_a_box_with_loads_a_heartbeat_and_an_unread_servo(tmp_path):
    shutil.copy(shipped_folder() / "stations/starter/station.toml", tmp_path)
    (tmp_path / "wiring").mkdir()
    (tmp_path / "wiring/west.toml").write_text(LOADED)
    more = ('"pi:{4..8}" = "pi:{4..8}"', '"pi:{4..8,16..18}" = "pi:{4..8,16..18}"')
    file = rig_file(tmp_path, WEST, ('"starter"', '"."'), ("power =", 'unread = "alarm"\npower ='), more)
    with Bench(tmp_path, file) as bench:
        bench.do("""
            pull A
            wait 1.2s
            expect signal-A proceed
            expect west.alarm off
            restore A
            block start-field
            expect start-field red
            refuse pull A
            force pull A
            expect west.alarm on
        """)


def test_a_step_waits_for_a_simulated_wire_however_late_it_is(tmp_path, monkeypatch):
    def late(connection, line):
        if connection is not rig.loom._plugged.get("west"):
            send(connection, line)
        else:
            post.submit(lambda: (time.sleep(0.2 * line.startswith("pi ")), send(connection, line)))

    with closing(Rig(read_rig(rig_file(tmp_path)))) as rig, Bench(shipped("starter"), rig) as bench:
        send = rig.loom._send
        with ThreadPoolExecutor(1) as post, monkeypatch.context() as patch:
            patch.setattr(rig.loom, "_send", late)
            bench.do("pull A\nexpect signal-A proceed\nrestore A\nexpect signal-A stop")


def test_a_line_without_a_switch_cannot_be_cut(tmp_path):
    file = rig_file(tmp_path, BOTH, ('lines.east.switch = { pin = "pi:26" }', ""))
    with Bench("starter", file) as bench, pytest.raises(StepError, match="between west and east no switch"):
        bench.do("line cut west east")


def test_faults_that_come_after_the_check(tmp_path, monkeypatch):
    monkeypatch.setattr(stand, "DYING", 0.2)
    with closing(Rig(read_rig(rig_file(tmp_path)))) as rig, Bench(shipped("starter"), rig) as bench:
        rig.loom.stick("west.signal-A.arm-1", False)
        with pytest.raises(StepError, match="signal-A is stop, not proceed"):
            bench.do("pull A\nexpect signal-A proceed")
        rig.loom.stick(Pin("pi", "27"), False)
        with pytest.raises(StepError, match=r"west still runs .* after its power was switched off"):
            bench.do("power off west")


def test_a_box_behind_a_command_with_its_power_switched_by_commands(tmp_path):
    """The scripts stand in for ssh and a switched socket. The box's own state must come to no harm."""
    folder = tmp_path / "a box's state"
    folder.mkdir()
    (folder / "state.sqlite").write_text("in service")
    (tmp_path / "via").write_text(
        f"cd {tmp_path}; [ -e booting ] && rm booting && exit 255\n"
        'echo $$ > pid; echo "Welcome"; eval "exec $1"\n'
    )
    keys = f"""
        via = "sh {tmp_path}/via"
        program = "{sys.executable} -m blockwerk"
        state = "{folder}"
        power.on = "touch {tmp_path}/booting"
        power.off = "sh -c 'kill -9 $(cat {tmp_path}/pid)'"
    """
    with closing(Rig(read_rig(rig_file(tmp_path, WEST, (POWER, keys))))) as rig:
        with Bench(shipped("starter"), rig) as bench:
            bench.do("pull A\nrestore A\nblock start-field\npower off west\npower on west")
            bench.do("expect start-field red")
        with Bench(shipped("starter"), rig) as bench:
            bench.do("expect start-field white\nexpect west.alarm off")
    assert (folder / "state.sqlite").read_text() == "in service"


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (
            '"simulated"',
            '"gpiozero"',
            "the tester's pins cannot be used: gpiod 2.2 or later is not installed",
        ),
        (POWER, 'via = "./no-such-ssh"', "west cannot be reached: ./no-such-ssh"),
        (POWER, "via = \"sh -c 'echo no route >&2; exit 255'\"", "west does not answer: no route"),
        (POWER, 'power = { on = "false", off = "true" }', "'false' failed: status 1"),
    ],
)
def test_a_rig_that_is_not_there_fails_every_scenario(tmp_path, monkeypatch, capsys, old, new, words):
    monkeypatch.setitem(sys.modules, "gpiod", None)
    monkeypatch.setitem(sys.modules, "lgpio", None)
    scenarios, junit = shipped_folder() / "stations/starter/demo.scenario", tmp_path / "junit.xml"
    rig = rig_file(tmp_path, WEST, (old, new))
    assert main(["test", str(scenarios), "--bench", str(rig), "--junit", str(junit)]) == 1
    said = capsys.readouterr().out
    assert (words in said, said.splitlines()[-1]) == (True, "0 passed, 1 failed"), said
    suite = ElementTree.parse(junit).find("testsuite")
    assert [suite.get(count) for count in ("failures", "errors", "skipped")] == ["1", "1", "0"]


def test_a_rig_is_for_one_installation(tmp_path):
    with pytest.raises(InputError, match=r"is a rig for .*starter"):
        Bench(shipped("biel-mett"), rig_file(tmp_path))


def test_the_probe_leaves_one_output_on_at_most_and_not_for_long(tmp_path):
    def high():
        return [pin.name for pin, level in tester.read().items() if level]

    with (
        closing(Rig(read_rig(rig_file(tmp_path)))) as rig,
        closing(Tester(rig.plan)) as tester,
        closing(Remote(rig.plan.boxes["west"], "probe")) as probe,
    ):
        assert (probe.ask("flip pi:9"), high()) == ("ok 1", ["19"])
        assert (probe.ask("flip pi:10"), high()) == ("ok 1", ["20"])
        until(lambda: high() == [], high)


def test_the_probe_answers_nonsense_with_errors(tmp_path):
    command = [
        sys.executable,
        "-m",
        "blockwerk",
        "probe",
        "starter",
        "west",
        "--pins=mock",
        f"--state={tmp_path}",
    ]
    typed = b"\xff\n\nflip pi:4\nflip pi:27\npull pi:4 sideways\npull pi:4 down\nread"
    done = subprocess.run(command, input=typed, capture_output=True, check=True)
    answers = done.stdout.decode().partition("ready\n")[2].splitlines()
    assert [answer.split()[0] for answer in answers] == ["error"] * 5 + ["ok"] * 2
    assert answers[-1] == "ok pi:4=0 pi:5=1 pi:6=1 pi:7=1 pi:8=1"
