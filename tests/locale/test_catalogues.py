from functools import cache
from pathlib import Path

import polib
import pytest

from blockwerk.logic.catalogue import FOLDER, parse, translations
from blockwerk.logic.messages import MESSAGES, fits_message
from blockwerk.logic.text import LANGUAGES
from blockwerk.reference.catalogues import faults, key_of, messages_for, phrases, update
from blockwerk.reference.messages import messages

ROOT = Path(__file__).parents[2]
found_messages = cache(messages)


@pytest.mark.parametrize("language", LANGUAGES[1:])
def test_a_catalogue_has_each_phrase_and_no_other(language):
    catalogue = polib.pofile(FOLDER / f"{language}.po")
    assert list(faults(catalogue, phrases(ROOT))) == [], "run `make words`"
    assert translations(language) == {key_of(entry): entry.msgstr for entry in catalogue}


@pytest.mark.parametrize("language", LANGUAGES[1:])
def test_a_catalogue_of_messages_has_each_message_and_no_other(language):
    catalogue = polib.pofile(MESSAGES / f"{language}.po")
    used = messages_for(catalogue, found_messages(ROOT))
    assert list(faults(catalogue, used, fits_message)) == [], "run `make words`"


def test_messages_are_told_from_the_other_strings_of_the_source(tmp_path):
    (folder := tmp_path / "firmware/blockwerk/station").mkdir(parents=True)
    (folder / "a.py").write_text('''
"""a docstring says nothing"""
KEYS = Key(FLAG, "Is optional."), Key(FLAG, "Must be given.", required=True)
fail(f"'{name}' lies {'on top' if high else 'below'}" + "; mend it", "key", phrase("a reason"), "a = {b}")
''')
    found = messages(tmp_path)
    own = found.needed - messages(tmp_path / "empty").needed
    assert own == {"Must be given.", "'{}' lies {}", "on top", "mend it"}
    assert {"below", "key"} <= found.possible


def test_each_catalogue_is_a_listed_language():
    assert {path.stem for path in FOLDER.glob("*.po")} == set(LANGUAGES[1:])


def source(root, name, text):
    (root / "firmware").mkdir(exist_ok=True)
    (root / "firmware" / name).write_text(text)


def test_each_kind_of_fault_is_found_in_python_and_in_the_panel(tmp_path):
    source(tmp_path, "a.py", 'phrase("{} of {}"), phrase("lock", "lever"), phrase("bell")')
    source(tmp_path, "a.js", 'word(\n  "Pull {}", x); wordIn(other, "Sound"); word("Close")')
    pairs = [("{} of {}", "{} von"), ("lock", "Sperre"), ("bell", ""), ("Pull {}", "Umlegen")]
    pairs += [("Close", "Zu"), ("Close", "Schliessen")]
    assert list(faults([polib.POEntry(msgid=a, msgstr=b) for a, b in pairs], phrases(tmp_path))) == [
        "other placeholders than the English: ('{} of {}', '')",
        "unused: ('lock', '')",
        "not translated: ('bell', '')",
        "other placeholders than the English: ('Pull {}', '')",
        "twice: ('Close', '')",
        "missing: ('Sound', '')",
        "missing: ('lock', 'lever')",
    ]


@pytest.mark.parametrize(
    ("name", "text"), [("a.py", 'phrase(f"{x} is red")'), ("a.js", "word(x)"), ("a.js", 'word("a" + x)')]
)
def test_a_phrase_that_is_not_written_out_is_refused(tmp_path, name, text):
    source(tmp_path, name, f"\n{text}")
    with pytest.raises(ValueError, match=f"{name}:2: write the English out"):
        phrases(tmp_path)


def test_updating_keeps_translations_adds_phrases_and_drops_the_unused(tmp_path):
    path = tmp_path / "fr.po"
    path.write_text('msgid "red"\nmsgstr "rouge"\nmsgid "gone"\nmsgstr "parti"\n' * 2)
    update(path, {("red", ""), ("lock", "lever")})
    entries = [(*key_of(entry), entry.msgstr) for entry in polib.pofile(path)]
    assert entries == [("lock", "lever", ""), ("red", "", "rouge")]


def test_what_a_translators_tool_writes_is_read_and_what_is_unfit_is_left_out():
    long = 'un "très" long\ttexte \\ ' * 9 + "\n"
    catalogue = polib.POFile(wrapwidth=30)
    catalogue += [
        polib.POEntry(msgid="long " * 20, msgstr=long, msgctxt="a", occurrences=[("a.py", "1")]),
        polib.POEntry(msgid="unsure", msgstr="douteux", flags=["fuzzy"], previous_msgid="sure"),
        polib.POEntry(msgid="{} of {}", msgstr="{1}: {0}", flags=["python-brace-format"]),
        polib.POEntry(msgid="{} is red", msgstr="{} est {}"),
        polib.POEntry(msgid="{} is white", msgstr="{} est {blanc"),
        polib.POEntry(msgid="empty"),
        polib.POEntry(msgid="old", msgstr="vieux", obsolete=True),
    ]
    assert parse(str(catalogue)) == {("long " * 20, "a"): long, ("{} of {}", ""): "{1}: {0}"}
