import errno
import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from threading import Event

import pytest

from blockwerk.interlocking.interlocking import Note
from blockwerk.interlocking.stored import Kept
from blockwerk.logic.text import Text
from blockwerk.store import database
from blockwerk.store.database import FILE, Database, Entry, StoreError, lock_folder, read_logbook
from blockwerk.store.failures import failure
from blockwerk.store.writer import Writer

PRESSED = Kept("route-lock", "pressed", False, {"count": 3})


def entry(heading, words="x"):
    return Entry(1.0, Note(heading, "a.lock", Text.plain(words)))


@pytest.fixture
def folder(tmp_path):
    with closing(Database(tmp_path, "i/a")) as store:
        store.commit({"a.lock": PRESSED, "a.gone": PRESSED}, [entry("seal", "Plombe weg")])
        store.commit({"a.gone": None}, [])
    return tmp_path


def test_what_was_committed_comes_back(folder):
    with closing(Database(folder, "i/a")) as store:
        assert store.stored == {"a.lock": PRESSED}
    assert read_logbook(folder) == [entry("seal", "Plombe weg")]


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: b"not a database" * 100,
        lambda data: data[: len(data) // 2],
        lambda data: data[:4096] + bytes(len(data) - 4096),
        lambda data: data.replace(b"pressed", b"dressed"),
    ],
)
def test_a_damaged_file_is_named_and_left_as_it_is(folder, damage):
    damaged = damage((folder / FILE).read_bytes())
    (folder / FILE).write_bytes(damaged)
    with pytest.raises(StoreError, match=r"state\.sqlite is damaged"):
        Database(folder, "i/a")
    assert (folder / FILE).read_bytes() == damaged


def test_a_newer_format_is_refused(folder):
    with closing(sqlite3.connect(folder / FILE)) as connection:
        connection.execute("PRAGMA user_version = 2")
    with pytest.raises(StoreError, match="has format 2"):
        Database(folder, "i/a")


def test_another_box_cannot_take_the_state_over(folder):
    with pytest.raises(StoreError, match="state of i/a, not of i/b"):
        Database(folder, "i/b")


def test_a_second_controller_is_refused(tmp_path):
    with lock_folder(tmp_path), pytest.raises(StoreError, match="another controller"), lock_folder(tmp_path):
        pass


def test_the_logbook_is_bounded_and_refusals_push_out_no_seal(folder, monkeypatch):
    monkeypatch.setattr(database, "ENTRIES_PER_HEADING", 50)
    sizes = []
    for _ in range(3):
        with closing(Database(folder, "i/a")) as store:
            store.commit({}, [entry("refusal", str(n)) for n in range(1000)])
        sizes.append((folder / FILE).stat().st_size)
    assert sizes[1] == sizes[2]
    assert [e.note.text.en for e in read_logbook(folder)] == ["Plombe weg", *map(str, range(950, 1000))]


def test_a_full_disk_is_reported_and_the_old_state_stays(folder):
    store, woken = Database(folder, "i/a"), Event()
    store.connection.execute("PRAGMA max_page_count = 1")
    with closing(Writer(store, woken.set)) as writer:
        writer.submit({"a.lock": PRESSED._replace(state="free")}, [entry("note", "x" * 20000).note])
        assert woken.wait(10)
        with pytest.raises(StoreError, match="cannot be written: database or disk is full"):
            writer.saved()
    with closing(Database(folder, "i/a")) as again:
        assert again.stored == {"a.lock": PRESSED}


def test_a_revision_counts_as_saved_only_after_its_commit(folder):
    store, go, woken = Database(folder, "i/a"), Event(), Event()
    commit = store.commit
    store.commit = lambda *batch: go.wait(10) and commit(*batch)
    with closing(Writer(store, woken.set)) as writer:
        revision = writer.submit({"a.new": PRESSED}, [])
        assert writer.saved() < revision
        go.set()
        assert woken.wait(10)
        assert writer.saved() == revision


def test_no_more_entries_wait_for_a_stalled_disk_than_the_logbook_keeps(folder):
    store, go, busy, batches = Database(folder, "i/a"), Event(), Event(), []
    store.commit = lambda kept, entries: busy.set() or (go.wait(10) and batches.append(entries))
    with closing(Writer(store, lambda: None)) as writer:
        writer.submit({"a.new": PRESSED}, [])
        assert busy.wait(10)
        writer.submit({}, [entry("seal", "first").note])
        writer.submit({}, [entry("refusal", str(n)).note for n in range(5000)])
        writer.submit({}, [entry("seal", "last").note])
        go.set()
    assert [e.note.text.en for e in batches[1]] == ["first", *map(str, range(3000, 5000)), "last"]


LOOK = """
import sys, pathlib
from blockwerk.store.database import Database, StoreError, read_logbook
for attempt in (read_logbook, lambda folder: Database(folder, "i/a")):
    try:
        print(attempt(pathlib.Path(sys.argv[1])))
    except StoreError as error:
        print(error)
"""


def as_a_user(folder):
    """What reading the logbook and opening the store say to somebody whom modes bind, as they do not root."""
    rights = "-dac_override,-dac_read_search"
    bound = ["setpriv", f"--bounding-set={rights}", f"--inh-caps={rights}"] if os.getuid() == 0 else []
    command = [*bound, sys.executable, "-c", LOOK, folder]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()


@pytest.mark.parametrize("killed", [False, True])
def test_a_read_only_store_is_read_and_not_called_damaged(folder, killed):
    copy = folder / "copy"
    copy.mkdir()
    with closing(Database(folder, "i/a")) as store:
        store.commit({}, [entry("note", "latest")])
        if killed:
            for name in (FILE, f"{FILE}-wal"):
                shutil.copy(folder / name, copy)
    if not killed:
        shutil.copy(folder / FILE, copy)
    for path in (*copy.iterdir(), copy):
        path.chmod(0o555)
    read, opened = as_a_user(copy)
    copy.chmod(0o755)
    assert "Plombe weg" in read
    assert "latest" in read
    assert "cannot be written: Permission denied. Give this user the right" in opened


def test_a_store_that_may_not_be_read_is_not_called_damaged(folder):
    (folder / FILE).chmod(0)
    assert ["cannot be read: Permission denied" in line for line in as_a_user(folder)] == [True, True]


def test_a_locked_store_is_not_called_damaged(folder, monkeypatch):
    connect = sqlite3.connect
    monkeypatch.setattr(sqlite3, "connect", lambda *given, **named: connect(*given, **named, timeout=0))
    with closing(connect(folder / FILE)) as other:
        other.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE")
        with pytest.raises(StoreError, match=r"database is locked\. Close the other program"):
            Database(folder, "i/a")


@pytest.mark.parametrize("writing", [False, True])
@pytest.mark.parametrize(
    ("code", "cure"), [(sqlite3.SQLITE_IOERR_READ, "Check the card"), (sqlite3.SQLITE_FULL, "Make room")]
)
def test_a_failing_disk_gets_its_own_cure(folder, code, cure, writing):
    error = sqlite3.OperationalError("it failed")
    error.sqlite_errorcode = code
    assert f"it failed. {cure}" in failure(folder / FILE, error, writing)
    assert "Mount it for writing" in failure(folder / FILE, OSError(errno.EROFS, "read-only"), writing)


def test_the_logbook_spells_out_what_is_no_text(folder):
    with closing(Database(folder, "i/a")) as store:
        store.commit({}, [entry("alarm", "/dev/\udcff\x1b\n")])
    assert read_logbook(folder)[-1].note.text.en == r"/dev/\udcff\x1b\n"
