import re
import sys

import pytest

from blockwerk_hil import Bench
from conftest import shipped
from exit_status import blockwerk as blockwerk


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("check biel-mett", 0, "no mistakes found"),
        ("check biel-met", 2, "did you mean 'biel-mett'?"),
        ("check .", 2, "station.toml: cannot be read"),
        ("check /dev/zero", 2, "not a file"),
        ("chek starter", 2, "did you mean 'check'?"),
        ("", 2, "required"),
        ("test .", 2, "holds no .scenario file"),
        ("test missing.scenario", 2, "cannot be read"),
        ("test . --bench virtaul", 2, "did you mean 'virtual'?"),
        ("run starter wets", 2, "did you mean 'west'?"),
        ("run starter west", 1, "lgpio is not installed"),
        ("run starter west --pins mock --line east", 2, "BOX=PORT"),
        ("run starter west --pins mock --line north=none", 2, "unknown neighbour"),
        ("run starter west --pins mock --line east=none --baud 0", 2, "--baud must be"),
        ("run starter west --pins mock --line east=none --state /dev/null/x", 1, "cannot be used"),
        ("run starter west --pins mock --wiring missing.toml", 2, "cannot be read"),
        ("log starter west", 1, "no controller has run"),
        ("status starter west", 1, "no controller can be reached"),
    ],
)
def test_arguments(blockwerk, monkeypatch, arguments, status, words):
    monkeypatch.setitem(sys.modules, "gpiod", None)
    monkeypatch.setitem(sys.modules, "lgpio", None)
    found, said = blockwerk(*arguments.split())
    assert (found, words in said) == (status, True), said


def test_operating_a_running_box(blockwerk):
    with Bench(shipped("starter"), "processes") as bench:
        box = ("starter", "west", "--state", bench.stand.state_folder("west"))
        bench.do("refuse block start-field\nunseal start-field")
        assert blockwerk("handover", *box) == (1, "change of shift: the seal of start-field is broken\n")
        assert blockwerk("log", *box, "--add", "Plombe bestellt")[0] == 0
        assert "the line to east is alive" in blockwerk("status", *box)[1]
        bench.do("wait 10ms\npower off west")
        headings = [line.split()[2] for line in blockwerk("log", *box)[1].splitlines()]
        assert headings[-4:] == ["refusal", "seal", "handover", "note"]
        assert "ist abgenommen" in blockwerk("log", *box, "--only", "seal", "--language", "de")[1]

        bench.do("erase west\npower on west")
        status, said = blockwerk("status", *box)
        assert (status, "ALARM: the box has lost stored state" in said) == (1, True)
        assert blockwerk("confirm", *box) == (0, "The position is confirmed.\n")
        bench.do("wait 10ms\npull A\nexpect signal-A proceed")


def test_help_lists_each_command_once_in_its_group_with_those_of_the_rig_last(blockwerk):
    status, said = blockwerk("--help")
    groups = [re.findall(r"^  (\w+) +[A-Z]", part, re.MULTILINE) for part in said.split("\n\n")]
    groups = [group for group in groups if group]
    assert (status, groups[0][0], groups[-1]) == (0, "demo", ["probe", "tether"])
    assert any({"check", "test", "prove"} <= set(group) for group in groups)
    names = [name for group in groups for name in group]
    assert len(names) == len(set(names)) >= 21
    for name in names:
        assert blockwerk(name, "--help")[1].startswith(f"usage: blockwerk {name} ")
