"""`check` names the file, the line and the cause, and no typo gets through."""

import re
import shutil

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from blockwerk.catalog import load, load_wiring, shipped_folder
from blockwerk.reading.locate import locate
from blockwerk.reading.problems import InputError

BIEL = (shipped_folder() / "stations/biel-mett/station.toml").read_text()
STARTER = (shipped_folder() / "stations/starter/station.toml").read_text()
WEST = (shipped_folder() / "wiring/starter/west.toml").read_text()


def problems(folder, station, wiring=None):
    (folder / "station.toml").write_text(station)
    if wiring:
        (folder / "wiring").mkdir(exist_ok=True)
        (folder / "wiring/west.toml").write_text(wiring)
    try:
        load_wiring(load(folder))
    except InputError as error:
        return error.problems
    return []


def line_of(text, piece):
    return text[: text.index(piece)].count("\n") + 1


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ('needs = ["F reversed"', 'neds = ["F reversed"', "unknown key 'neds'; did you mean 'needs'?"),
        ('"F reversed"', '"F reverse"', "did you mean 'reversed'?"),
        ('"F reversed"', '"F"', "expected a name and a state"),
        ('"F reversed"', '"(F reversed"', "a bracket is not closed"),
        ('"F reversed"', "true", "'needs' must be a condition"),
        ('"route-lock-in white"', '"route-lok-in white"', "did you mean 'route-lock-in'?"),
        ('routes = "out-*"\n', 'routes = "otu-*"\n', "unknown route 'otu-*'"),
        ('routes = "f"', 'routes = "out-1"', "belongs to box 'biel'"),
        ('shunting = "signal-R"', 'shunting = "signal-r"', "did you mean 'signal-R'?"),
        ("[box.biel.route-lock]", "[box.biel.route-locks]", "did you mean 'route-lock'?"),
        ('field = "mett.consent-in"', 'field = "met.consent-in"', "did you mean 'mett'?"),
        ('type = "consent"', 'type = "concent"', "did you mean 'consent'?"),
        ('key = "mett.call-out"', 'key = "mett.call-ut"', "did you mean 'mett.call-out'?"),
        ('"track-2 W3+"', '"track-2 W33+"', "did you mean 'W3'?"),
        ("format = 1", "format = 2", "format 2 is not known"),
        ("format = 1", "format = = 1", "not valid TOML"),
        ("W21 = {", '"W 21" = {', "cannot be a name"),
        ("W21 = {", '"W{1..9999}" = {', "more than 2000 names"),
    ],
)
def test_a_mistake_in_a_station_file(tmp_path, right, wrong, message):
    found = [p for p in problems(tmp_path, BIEL.replace(right, wrong, 1)) if message in p.message]
    assert [(p.file.name, p.line) for p in found] == [("station.toml", line_of(BIEL, right))]


def test_an_unpaired_field(tmp_path):
    (problem,) = problems(tmp_path, re.sub(r"\nto = \{ field.*", "", STARTER))
    assert problem.line == line_of(STARTER, "[[block]]")
    assert "'to' is missing" in problem.message
    assert "partner" in problem.message


def test_all_mistakes_are_found_in_one_run(tmp_path):
    text = BIEL.replace('"F reversed"', '"F reverse"').replace("flap = true", "flop = true", 1)
    assert len(problems(tmp_path, text)) == 2


def test_a_condition_that_chases_itself(tmp_path):
    (problem,) = problems(tmp_path, STARTER + '[box.west.lamp.flasher]\non = "flasher off"\n')
    assert "west.flasher never comes to rest" in problem.message


@pytest.mark.long
def test_no_misspelt_word_gets_through(tmp_path):
    """Outside comments and inscriptions, a letter added to any word is an error."""
    text = re.sub(r"#.*|^(name|title|regulation|label|source) = .*", "", BIEL, flags=re.MULTILINE)
    text = re.sub(r"\[glossary\].*\n(.+\n)+", "", text)  # there it is a warning
    text = re.sub(r'(label|source) = ("[^"]*"|\{ en .*?" \}),? ?', "", text).replace(", }", " }")
    text = text.replace("format = 1", 'format = 1\nname = "1"')
    text = re.sub(r"(?m)^\[box\.\w+\]$", '\\g<0>\nlabel = "1"', text)
    assert not problems(tmp_path, text)
    passed = set()
    for word in re.finditer(r"[A-Za-z][\w-]*", text):
        if not problems(tmp_path, f"{text[: word.start() + 1]}x{text[word.start() + 1 :]}"):
            passed.add(word[0])
    # These only name new things that nothing else refers to.
    assert passed == {
        *(
            "consent-in",
            "counter-key-1",
            "counter-key-2",
            "route-lock-out",
            "bell-in",
            "bell-out",
        )
    }


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ('"pi:5"', '"pi:4"', "pin pi:4 is used twice: for 'A' and for 'start-field.key'"),
        ('"pi:9"', '"pi:4"', "pin pi:4 is used twice"),
        ('"A.lock"', '"A.lok"', "did you mean 'A.lock'?"),
        ('"pi:5"', '"pi:40"', "has no pin '40'"),
        ('"pi:5"', '"5"', "as 'pi:5'"),
        ('"pi:5"', '"x1:A0"', "unknown chip 'x1'"),
        ('"pi:5"', '{ pin = "pi:2", active = "high" }', "fixed pull-up"),
        ('"pi:5"', '{ pin = "pi:5", on = 20 }', 'a time such as "2s"'),
        ('"pi:5"', '{ pin = "pi:5", repeat = "1s" }', "only the crank"),
        ('east = "', 'est = "', "did you mean 'east'?"),
    ],
)
def test_a_mistake_in_a_wiring_file(tmp_path, right, wrong, message):
    (problem,) = problems(tmp_path, STARTER, WEST.replace(right, wrong, 1))
    assert (problem.file.name, problem.line) == ("west.toml", line_of(WEST, right))
    assert message in problem.message


def test_terminals_may_be_written_without_quotes(tmp_path):
    assert not problems(tmp_path, STARTER, re.sub(r'^"(.*?)" =', r"\1 =", WEST, flags=re.MULTILINE))
    assert len(load_wiring(load(tmp_path))["west"].outputs) == 5


def test_a_rail_contact_must_have_a_pin(tmp_path):
    shutil.copytree(shipped_folder() / "wiring/starter", tmp_path / "wiring")
    east = tmp_path / "wiring/east.toml"
    east.write_text(east.read_text().replace('"K-end"', "#"))
    (problem,) = problems(tmp_path, STARTER)
    assert "'K-end' has no pin" in problem.message


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_file_saved_on_windows_reads_the_same(tmp_path, encoding):
    (tmp_path / "station.toml").write_bytes(BIEL.replace("\n", "\r\n").encode(encoding))
    assert load(tmp_path).title.de == "Biel RB – Mett-Bözingen"


def test_lines_are_found_through_every_form_of_toml():
    lines = locate(
        'a = """x\n[b]\n"""\n[[t]]\n[[t]] # [c]\n"k.1".u = [\n 1.5,\n { v = \'#\' }]\n[t.w]\nz = 1'
    )
    assert [lines[path] for path in [("t", 1), ("t", 1, "k.1", "u", 1, "v"), ("t", 1, "w", "z")]] == [
        5,
        8,
        10,
    ]
    assert ("b",) not in lines


VALUES = [
    "1",
    "0",
    "-1",
    "true",
    "[]",
    "{}",
    '""',
    '"x"',
    '["f", "f"]',
    "[[1]]",
    "{ a = 1 }",
    '"{"',
    '"a.b"',
    "1e99",
]
VALUES += [
    '"F"',
    '"f"',
    '"*"',
    '"none"',
    '"position"',
    '"K6"',
    '"W1+"',
    '"mett.F"',
    '"signal-R"',
    "1979-05-27",
]


@settings(max_examples=250)
@given(st.data())
def test_no_edit_gives_a_traceback(tmp_path_factory, data):
    station, wiring = data.draw(st.sampled_from([(BIEL, None), (STARTER, None), (STARTER, WEST)]))
    text = wiring or station
    pieces = list(re.finditer(r'(?<== )("[^"]*"|\[[^\]]*\]|\{[^{}]*\}|\w+)|^.+$', text, re.MULTILINE))
    pieces += re.finditer(r'"[^"\n]*"', text)
    piece = data.draw(st.sampled_from(pieces))
    text = text[: piece.start()] + data.draw(st.sampled_from(["", *VALUES])) + text[piece.end() :]
    found = problems(tmp_path_factory.mktemp("edit"), *((station, text) if wiring else (text,)))
    assert all(problem.file and problem.line for problem in found)
