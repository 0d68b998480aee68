"""JUnit XML, reaction times and traces, where the simulated clock makes them exact."""

from xml.etree import ElementTree

import pytest
from vcd.reader import TokenKind, tokenize

from blockwerk.cli import main
from blockwerk_hil import Bench
from blockwerk_hil.reports.trace import Trace
from conftest import shipped


def traced(steps):
    with Bench(shipped("starter"), trace=(trace := Trace())) as bench:
        bench.do(steps)
    return trace


def test_a_reaction_is_an_edge_and_the_first_output_of_its_box():
    (reaction,) = traced("pull A\npower off west\npower on west").reactions()
    assert (reaction.cause.terminal.name, reaction.effect.terminal.name) == ("west.A", "west.signal-A.arm-1")
    assert reaction.seconds == pytest.approx(shipped("starter").boxes["west"].input("west.A").on)


def test_the_trace_shows_levels_and_the_loss_of_power(tmp_path):
    traced("pull A\npower off west").save(tmp_path / "a.vcd")
    names, changes, now = {}, {}, 0
    with (tmp_path / "a.vcd").open("rb") as file:
        for token in tokenize(file):
            if token.kind is TokenKind.VAR:
                names[token.var.id_code] = token.var.reference
            elif token.kind is TokenKind.CHANGE_TIME:
                now = token.time_change
            elif token.kind is TokenKind.CHANGE_SCALAR:
                changes.setdefault(names[token.data.id_code], []).append((token.data.value, now))
    lever, arm = (dict(changes[name]) for name in ("A@pi:4", "signal-A/arm-1@pi:9"))
    assert (list(lever), list(arm)) == (["1", "0", "z"], ["0", "1", "z"])
    assert arm["1"] - lever["0"] == 20_000


def test_junit_tells_passes_failures_and_bad_files_apart(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, steps in (("good", "pull A"), ("wrong", "pull A\nexpect signal-A stop"), ("bad", "pull <\x01")):
        (tmp_path / f"{name}.scenario").write_text(f"installation starter\n{steps}\n")
    assert main(["test", ".", "--junit", "out/junit.xml", "--vcd", "out", "--language", "en"]) == 2
    suite = ElementTree.parse("out/junit.xml").find("testsuite")
    assert [suite.get(count) for count in ("tests", "failures", "errors")] == ["3", "1", "1"]
    bad, good, wrong = suite.iter("testcase")
    assert "bad.scenario:2: unknown lever '<" in bad.findtext("error")
    assert {each.get("name"): each.get("value") for each in good.iter("property")} == {
        "reactions": "1",
        "reaction_median_ms": "20.0",
        "reaction_max_ms": "20.0",
    }
    assert "west.signal-A.arm-1 on (pi:9 high)" in wrong.findtext("failure")
    assert [file.name[:5] for file in tmp_path.glob("out/*.vcd")] == ["wrong"]


@pytest.mark.parametrize(("junit", "words"), [("a.scenario", "would overwrite"), (".", "cannot be written")])
def test_junit_needs_a_file_of_its_own(tmp_path, monkeypatch, capsys, junit, words):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.scenario").write_text("installation starter\npull A\n")
    assert main(["test", ".", "--junit", junit]) == 2
    assert words in capsys.readouterr().err
    assert "pull A" in (tmp_path / "a.scenario").read_text()
