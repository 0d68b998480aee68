"""A copy of the firmware gets one more catalogue and one changed line."""

import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

import blockwerk
from blockwerk.interlocking.interlocking import Note
from blockwerk.logic.text import Text
from blockwerk.store.database import ENTRIES_PER_HEADING, FILE, Database, Entry, read_logbook

CATALOGUE = """
msgid "{} has not been pulled"
msgstr "{} ne estas tirita"
"""
STATION = """
format = 1
name = "shed"
title = { en = "Shed", eo = "Remizo" }
[box.shed]
label = { de = "Schuppen" }
signal.signal-S = {}
route.out = { signal = "signal-S" }
"""


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    root = tmp_path_factory.mktemp("esperanto")
    copy = shutil.copytree(Path(blockwerk.__file__).parent, root / "blockwerk")
    (copy / "locale/eo.po").write_text(CATALOGUE)
    text = copy / "logic/text.py"
    text.write_text(text.read_text().replace(")\n# Controls", ', "eo")\n# Controls'))

    def run(*arguments):
        env = os.environ | {"PYTHONPATH": str(root), "LC_ALL": "eo"}
        done = subprocess.run([sys.executable, *map(str, arguments)], env=env, capture_output=True, text=True)
        return done.stdout + done.stderr

    return run


def test_reasons_and_labels_have_it_and_english_fills_the_gaps(python, station, tmp_path):
    file = station(STATION)
    (tmp_path / "a.scenario").write_text(f"installation {file}\npull S\n")
    assert "S is locked: out ne estas tirita" in python("-m", "blockwerk", "test", tmp_path)
    labels = f"from blockwerk.catalog import load; i = load('{file}'); "
    labels += "print(i.title.by_language()['eo'], i.title.de, i.boxes['shed'].label.say('eo'))"
    assert python("-c", labels) == "Remizo Shed Schuppen\n"


def test_the_logbook_has_it_and_still_opens_without_it(python, tmp_path):
    def write(*texts):
        with closing(Database(tmp_path, "i/a")) as store:
            store.commit({}, [Entry(1.0, Note("note", "", text)) for text in texts])

    write(Text("old", "alt"))
    script = f"""
from blockwerk.store.database import *
folder = Path('{tmp_path}')
new = Text(*("nova" if language == "eo" else "new" for language in LANGUAGES))
Database(folder, "i/a").commit({{}}, [Entry(2.0, Note("note", "", new))])
print(*(entry.note.text.say("eo") for entry in read_logbook(folder)))
"""
    assert python("-c", script) == "old nova\n"
    assert [entry.note.text.de for entry in read_logbook(tmp_path)] == ["alt", "new"]

    write(*[Text("later", "später")] * ENTRIES_PER_HEADING)
    with closing(sqlite3.connect(tmp_path / FILE)) as connection:
        assert not connection.execute("SELECT * FROM translations WHERE language = 'eo'").fetchall()
