"""What `check` and `run` accept as a FREMO-Block line."""

import re
from argparse import Namespace
from dataclasses import replace

import pytest

from blockwerk.catalog import load, load_wiring, shipped_folder
from blockwerk.cli.check import sound_wiring
from blockwerk.cli.run import chosen_lines
from blockwerk.devices.lines.fremo.spec import Track, tracks
from blockwerk.reading.problems import InputError
from blockwerk.wiring.assign import assign_pins, wiring_text
from blockwerk_hil import Bench
from blockwerk_hil.campaigns.fremo import SINGLE_TRACK
from conftest import shipped

SINGLE = SINGLE_TRACK.read_text()
EXAMPLE = shipped_folder() / "wiring/schoenbuehl/fremo/schoenbuehl.toml"
ONE, TWO = (
    'protocol = "fremo", port = "/dev/a"',
    'protocol = "fremo", port = "/dev/a", second_port = "/dev/b"',
)


def station(name):
    return shipped(name).file.read_text()


def both_ways_twice():
    """The single line, with a copy beside it in which every name ends in 2."""
    text = SINGLE
    for part in re.findall(r"\[\[block]]\n(?:.+\n)+|^route\..+\n", SINGLE, re.MULTILINE):
        copy = re.sub(r'(?<!type = ")\b(start|end|permission|out|in|signal-[A-Z])(?="| = {)', r"\g<1>2", part)
        text = text.replace(part, part + copy)
    return text.replace("{A,B}", "{A,B,A2,B2}").replace("{Y,Z}", "{Y,Z,Y2,Z2}")


def check(folder, text, box, neighbour, line):
    (folder / "wiring").mkdir(exist_ok=True)
    (folder / "station.toml").write_text(text)
    installation = load(folder)
    pins = wiring_text(replace(assign_pins(installation.boxes[box]), lines={}))
    (folder / f"wiring/{box}.toml").write_text(f"{pins}\n[lines]\n{neighbour} = {{ {line} }}\n")
    return sound_wiring(installation)[0][box]


def test_the_example_is_schoenbuehl_s_own_wiring_and_passes_with_its_bells(tmp_path):
    (tmp_path / "wiring").mkdir()
    (tmp_path / "station.toml").write_text(station("schoenbuehl"))
    (tmp_path / "wiring/schoenbuehl.toml").write_text(EXAMPLE.read_text())
    example = sound_wiring(load(tmp_path))[0]["schoenbuehl"]
    assert example.lines["zollikofen"].protocol == "fremo"
    assert replace(example, lines={}) == replace(load_wiring(shipped("schoenbuehl"))["schoenbuehl"], lines={})


@pytest.mark.parametrize(
    ("name", "box", "neighbour", "line", "complaint"),
    [
        ("biel-mett", "biel", "mett", ONE, "cannot carry a consent or a command: '"),
        ("schoenbuehl", "schoenbuehl", "barrier-post", ONE, "there is none to 'barrier-post'"),
        ("schoenbuehl", "schoenbuehl", "zollikofen", ONE, "add 'second_port'"),
        (
            "schoenbuehl",
            "schoenbuehl",
            "zollikofen",
            TWO.replace("/b", "/a"),
            "is the line to 'zollikofen' already",
        ),
        (
            "schoenbuehl",
            "schoenbuehl",
            "zollikofen",
            TWO.replace("/b", "/serial0"),
            "only 'port' can be the header",
        ),
        (
            "schoenbuehl",
            "schoenbuehl",
            "zollikofen",
            TWO + ', second_fields = "end-feld"',
            "did you mean 'end-field'",
        ),
        ("starter", "west", "east", TWO, "takes no 'second_port'"),
        ("starter", "west", "east", ONE + ", baud = 19200", "always runs at 9600"),
        ("starter", "west", "east", ONE + ', second_fields = "start-field"', "needs a 'second_port'"),
        ("starter", "west", "east", ONE.replace("/dev/a", "socket://127.0.0.1"), "takes a device, socket"),
        ("starter", "west", "east", 'port = "/dev/a", second_port = "/dev/b"', 'needs protocol = "fremo"'),
    ],
)
def test_what_is_refused(tmp_path, name, box, neighbour, line, complaint):
    with pytest.raises(InputError, match=rf"{box}\.toml:\d+: .*{complaint}"):
        check(tmp_path, station(name), box, neighbour, line)


@pytest.mark.parametrize(("box", "neighbour"), [("west", "east"), ("east", "west")])
def test_a_current_is_refused_only_if_a_lock_depends_on_it(tmp_path, box, neighbour):
    lamp = 'signal.signal-A = {}\nlamp.welcome = { on = "east.signal-B proceed" }'
    text = station("starter").replace("signal.signal-A = {}", lamp)
    assert check(tmp_path, text, box, neighbour, ONE).lines[neighbour].protocol == "fremo"
    text = text.replace("signal.signal-A = {}", 'signal.signal-A = { needs = "welcome on" }')
    with pytest.raises(
        InputError, match=r"no steady current, but 'west\.(signal-)?A' depends on 'east\.signal-B"
    ):
        check(tmp_path, text, box, neighbour, ONE)


def test_two_tracks_that_are_worked_both_ways(tmp_path):
    text, line = both_ways_twice(), TWO + ', second_fields = ["start2", "end2", "permission2"]'
    wiring = check(tmp_path, text, "here", "there", line)
    assert tracks(load(tmp_path).boxes["here"], "there", 2, wiring.lines["there"].second_fields) == [
        Track("here.start", "here.end", "here.permission"),
        Track("here.start2", "here.end2", "here.permission2"),
    ]
    (tmp_path / "wiring/here.toml").write_text(wiring_text(wiring))
    assert load_wiring(load(tmp_path))["here"].lines == wiring.lines
    for wrong, complaint in (
        (TWO, "name its fields"),
        (line.replace("start2", "start"), "is not the permission"),
    ):
        with pytest.raises(InputError, match=complaint):
            check(tmp_path, text, "here", "there", wrong)


def test_the_command_line_changes_ports_and_keeps_the_protocol(tmp_path):
    wiring = check(tmp_path, station("schoenbuehl"), "schoenbuehl", "zollikofen", TWO)

    def chosen(ports):
        arguments = Namespace(line=["barrier-post=none", f"zollikofen={ports}"], baud=None)
        line = chosen_lines(arguments, shipped("schoenbuehl").boxes["schoenbuehl"], wiring)["zollikofen"]
        return line.protocol, *line.ports

    assert chosen("/dev/c,/dev/d") == ("fremo", "/dev/c", "/dev/d")
    assert chosen("none") == ("fremo", "none", "none")
    with pytest.raises(InputError, match="has two tracks"):
        chosen("/dev/c")


def test_scenarios_still_run_against_our_own_neighbour(tmp_path):
    check(tmp_path, station("starter"), "west", "east", ONE)
    with Bench(tmp_path, "processes") as bench:
        bench.do("pull A\nrestore A\nblock start-field\nexpect end-field red")
