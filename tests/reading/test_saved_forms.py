"""Other case and stray spaces change nothing, and what is beyond a limit is refused."""

import re

import pytest

from blockwerk.catalog import load, load_wiring, shipped_folder
from blockwerk.reading.problems import InputError
from blockwerk_hil.scenarios.file import Reader

TOP = 'format = 1\nname = "x"\n[box.b]\n'
STARTER = (shipped_folder() / "stations/starter/station.toml").read_text()
WEST = (shipped_folder() / "wiring/starter/west.toml").read_text()


def station(folder, text):
    (folder / "station.toml").write_text(text)
    return load(folder)


def locking(installation):
    return {name: (part.initial, part.guards, part.delays) for name, part in installation.parts.items()}


def refusal(folder, text):
    with pytest.raises(InputError) as raised:
        station(folder, text)
    return raised.value.problems


@pytest.mark.parametrize(
    ("clean", "saved"),
    [
        (
            'signal.signal-A = { form = "light", proved = true }',
            'Signal.signal-A = { FORM = " Light", Proved = True }',
        ),
        (
            'route.a = { signal = "signal-A", lever = "none", points = "W- V+" }',
            'ROUTE.a = { signal = "signal-A", lever = "None", points = "W \u2014 V +" }',
        ),
        (
            'lamp.L = { on = "not W normal or route a and (V normal)" }',
            'lamp.L = { On = "NOT W Normal Or Route a AND (V NORMAL)" }',
        ),
        (
            'latch.M = { set = "NOT on", reset = "not NOT on", set_after = "2s" }',
            'latch.M = { set = "NOT On", reset = "Not NOT on", set_after = " 2 S" }',
        ),
        (
            'lock = [{ steps = "pull W", needs = "V normal" }]',
            'Lock = [{ steps = "Pull W", needs = "V normal" }]',
        ),
    ],
)
def test_keywords_read_the_same_in_other_case(tmp_path, clean, saved):
    entries = [
        'points."{V,W}" = {}',
        "sensor.NOT = {}",
        "signal.signal-A = {}",
        'route.a = { signal = "signal-A" }',
    ]
    rest = "".join(f"{entry}\n" for entry in entries if entry.split()[0] != clean.split()[0])
    assert locking(station(tmp_path, TOP + rest + saved)) == locking(station(tmp_path, TOP + rest + clean))


def test_headings_in_mixed_case_are_joined(tmp_path):
    text = (shipped_folder() / "stations/schoenbuehl/station.toml").read_text()
    mixed = text.replace('\ntype = "permission"', '\nType = "Permission"').replace("[tracks]", "[TRACKS]")
    mixed = mixed.replace("[box.schoenbuehl.repetition-lock", "[Box.schoenbuehl.Repetition-Lock")
    assert locking(station(tmp_path, mixed)) == locking(station(tmp_path, text))


def test_a_mistake_under_a_respelt_key_has_its_line(tmp_path):
    text = TOP + 'lever.R = {}\n[[Never]]\nWhen = "b.R up"\n'
    text += '[[never]]\nwhen = "b.R normal"\n[BOX.b.lamp.L]\nON = "Q on"'
    assert [problem.line for problem in refusal(tmp_path, text)] == [6, 10]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('lever.R = { label = "a", Label = "b" }', "given twice"),
        ('lever.R = {}\nlamp.L = { on = "r normal" }', "did you mean 'R'?"),
        ("label = \u201cBiel\u201d", "straight quotes"),
        ("a = " + "[" * 101, "the limit is 100 levels"),
        ("a" + ".a" * 500_000 + " = 1", "the limit is 100 levels"),
        ('a = "' + '\\"' * 500_000, "not valid TOML"),
        (f'lamp.L = {{ on = "{"(" * 51}L on{")" * 51}" }}', "more than 50 deep"),
        ("".join(f'sensor."s{n}-{{1..2000}}" = {{}}\n' for n in range(11)), "limit of 20000"),
        ('route."{a,b}{1..1000}" = {}\nroute.c = {}', "limit of 2000"),
        ('lever.R = { positions = "p{1..201}" }', "up to 200 positions"),
        (f'lever."R{"{1..1}" * 101}" = {{}}', "up to 100 pairs"),
        (f'lever."{"R" * 5000}{{1..2000}}" = {{}}', "limit of 8000000 characters"),
        ("".join(f"k{n} = 1\n" for n in range(5000)), "stopped after 200 mistakes"),
        ("#" * (4 << 20), "limit of 4 MiB"),
    ],
    ids=lambda value: value[:24],
)
def test_what_is_ambiguous_or_too_large_is_refused(tmp_path, text, message):
    assert any(message in problem.message for problem in refusal(tmp_path, TOP + text))


def test_a_german_inscription_leaves_the_name_in_english(tmp_path):
    assert station(tmp_path, TOP + 'key.ask = { label.DE = "Ruf" }').parts["b.ask"].label == (
        "ask",
        "Ruf",
        "demande",
    )


def test_a_wiring_file_reads_the_same_in_other_case(tmp_path):
    (tmp_path / "wiring").mkdir()
    clean = WEST.replace('"A.lock" = "pi:10"', "") + '[loads]\nA.lock = { type = "magnet", pin = "pi:10" }'
    wirings = []
    for text in (
        clean,
        re.sub(r"\b(format|lines|inputs|loads|pin?|repeat|type|magnet)\b", lambda m: m[0].upper(), clean),
    ):
        (tmp_path / "wiring/west.toml").write_text(text)
        wirings.append(load_wiring(station(tmp_path, STARTER)))
    assert wirings[0] == wirings[1]


def test_a_scenario_reads_the_same_in_other_case(tmp_path):
    path = tmp_path / "a.scenario"
    steps = (
        "Installation starter\r\n PULL A \r\nExpect signal-A Aspect 1\r\nRestore A Halfway\r\nRestore A\r\n"
        "Line Cut west east\r\nWait 1S\r\nBlock start-field Turns 8\r\n"
        "REFUSE Pull A\r\nExpect Route arrival FREE\r\n"
    )
    path.write_bytes(steps.encode("utf-16"))
    assert Reader().read(path).run() is None
    path.write_text("installation starter\npull a")
    with pytest.raises(InputError, match="did you mean 'A'"):
        Reader().read(path)
