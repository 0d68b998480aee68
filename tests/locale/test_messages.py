"""What the commands print, in each language."""

import re
import shutil
import subprocess
import sys
from html import unescape

import polib
import pytest

from blockwerk.catalog import load, load_wiring, shipped_folder, shipped_names
from blockwerk.cli.language import preferred
from blockwerk.logic.messages import MESSAGES, places, speaking
from blockwerk.logic.text import LANGUAGES
from blockwerk.reading.problems import InputError
from command_line import blockwerk as blockwerk
from english import english_in

OTHERS = pytest.mark.parametrize("language", LANGUAGES[1:])
# What the user types: in quotes, as a flag or path, or among the choices.
TYPED = re.compile(r"""(?<!\w)'[^' ]*'|"[^"]*"|`.*?`|\S*[-_./\[]\w\S*|(Wahl stehen|choisir parmi) .*""")


def english(text, language):
    return english_in([TYPED.sub("", line) for line in text.splitlines()], language)


@pytest.mark.parametrize(
    ("environment", "language"),
    [
        ("", "en"),
        ("LANG=de_CH.UTF-8", "de"),
        ("LANG=de_CH LC_MESSAGES=en_GB", "en"),
        ("LC_MESSAGES=en_GB LC_ALL=de_DE@euro", "de"),
        ("LANG=en_GB LANGUAGE=rm:de_CH:en", "de"),
        ("LANG=de_CH LANGUAGE=en", "en"),
        ("LANG=de_CH LANGUAGE=rm LC_ALL=", "de"),
        ("LANG=de_CH LANGUAGE=de LC_ALL=C", "en"),
        ("LANG=C.UTF-8 LANGUAGE=de", "en"),
        ("LANG=POSIX LANGUAGE=de", "en"),
        ("LANG=den_CA", "en"),
    ],
)
def test_the_environment_chooses_the_language(environment, language):
    assert preferred(dict(each.split("=") for each in environment.split())) == language


def test_the_flag_comes_before_the_environment(blockwerk, monkeypatch):
    monkeypatch.setenv("LC_ALL", "de_CH.UTF-8")
    assert blockwerk("check", "starter").endswith("starter: keine Fehler gefunden\n")
    assert blockwerk("check", "starter", "--language", "en").endswith("starter: no mistakes found\n")
    assert blockwerk("check", "startr", status=2) == "Anlage 'startr' ist unbekannt; ist 'starter' gemeint?\n"


def test_a_box_on_its_own_is_not_said_to_have_lines(blockwerk):
    blockwerk("new", "loop", "--template", "passing-loop")
    assert re.match(r"cabin: 8 routes, [^\n]*(wired|wiring file)\n", blockwerk("check", "loop"))


def test_english_loads_no_messages():
    script = (
        "from blockwerk.cli import main; from blockwerk.logic import messages; main(['check', 'starter'])"
    )
    script += "; print(messages._catalogue.cache_info().misses)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).endswith("found\n0\n")


@pytest.mark.parametrize(
    ("message", "german"),
    [
        # What is typed stays, even where it is a word of the catalogue.
        (
            "unknown key 'lever'; choose from signal",
            "Schlüssel 'lever' ist unbekannt; zur Wahl stehen signal",
        ),
        ("'key' must be a whole number", "für 'key' wird verlangt: eine ganze Zahl"),
        ("warning: '{0}' is given twice", "Warnung: '{0}' steht zweimal da"),
        ("steady; on at rest; active low; TIMED", "dauernd; in Ruhe ein; aktiv bei Low; TIMED"),
        # No short pattern mangles a sentence that the catalogue lacks.
        ("use what is at hand or wait", "use what is at hand or wait"),
        ("a; " * 600, "a; " * 600),
    ],
    ids=lambda text: text[:20],
)
def test_a_message_is_translated_by_its_pattern(message, german):
    assert speaking("de")(message) == german


@OTHERS
def test_no_pattern_takes_the_messages_of_another(language):
    for entry in polib.pofile(MESSAGES / f"{language}.po").translated_entries():
        values = (f"X{n}" for n in range(9))
        message = re.sub("{}", lambda _, values=values: next(values), entry.msgid)
        order = (f"X{number}" for number, _ in places(entry.msgstr))
        assert speaking(language)(message) == re.sub(r"\{\d?~?\}", lambda _, o=order: next(o), entry.msgstr)


@pytest.mark.parametrize("file", ["station.toml", "wiring/west.toml"])
def test_no_mistake_in_a_file_is_told_in_english(tmp_path, file):
    shutil.copytree(shipped_folder() / "wiring/starter", tmp_path / "wiring")
    shutil.copy(shipped_folder() / "stations/starter/station.toml", tmp_path)
    text, messages = re.sub("#.*", "", (tmp_path / file).read_text()), set()
    for word in re.finditer(r'"[^"]*"|[\w-]+|\S', text):
        for other in ("", "1", '"x"', f"{word[0]}x"):
            (tmp_path / file).write_text(text[: word.start()] + other + text[word.end() :])
            try:
                load_wiring(load(tmp_path))
            except InputError as error:
                messages |= {problem.message for problem in error.problems}
    assert len(messages) > 40
    for language in LANGUAGES[1:]:
        assert english("\n".join(map(speaking(language), messages)), language) == {}


@pytest.mark.long
@OTHERS
@pytest.mark.parametrize("name", shipped_names())
def test_the_sheets_and_parts_lists_have_no_english(blockwerk, tmp_path, name, language):
    told = blockwerk("wiring", name, "--out", "sheets", "--language", language)
    boxes = "|".join(load(name).boxes)
    for file in (tmp_path / "sheets").iterdir():
        text = file.read_text()
        assert file.suffix == ".csv" or f'<html lang="{language}">' in text
        # The column of terminals, their list and the legs of the chips bear the names of the wiring file.
        text = re.sub(r"(<td>☐</td><td>.*?</td>)<td>.*?</td>|>(IN|OUT|PULSE) [^<]*", r"\1>", text)
        text = re.sub(r"(?s)<(style|pre)>.*?</\1>|<p>[^<]*(Pult|pupitre) ?:[^<]*", "", text)
        told += re.sub(rf"\b({boxes})\b", "", unescape(re.sub("<[^>]*>", "\n", text)))
    assert english(told, language) == {}


@OTHERS
def test_pintest_asks_in_the_language_and_takes_its_yes(tmp_path, language):
    command = [sys.executable, "-m", "blockwerk", "pintest", "starter", "west", "--state", str(tmp_path)]
    command += ["--pins", "mock", "--language", language, "--seconds", "0.01"]
    yes, on = {"de": ("j", "ein"), "fr": ("oui", "actif")}[language]
    told = subprocess.check_output([*command, "--outputs", "A.lock"], input=f"{yes}\n", text=True)
    assert f"A.lock: {on}\n" in told
    assert english(told + subprocess.check_output(command, input="\n", text=True), language) == {}


@OTHERS
@pytest.mark.parametrize(
    ("change", "status"),
    [
        (("", ""), 0),
        (('contact = "K-end"', 'released = "B normal"'), 1),  # a second train can be sent
        (('signal = "signal-A"', 'signal = "signal-A", needs = "A reversed"'), 1),  # the route is stuck
    ],
    ids=["proved", "unsafe", "stuck"],
)
def test_the_prover_speaks_it(blockwerk, station, change, status, language):
    file = station((shipped_folder() / "stations/starter/station.toml").read_text().replace(*change))
    told = blockwerk("prove", file, "--seconds", 600, "--language", language, status=status)
    steps_aside = re.sub(r"(?m)^    .*|blockwerk .*|\b(departure|arrival)\b", "", told)
    assert english(steps_aside, language) == {}
