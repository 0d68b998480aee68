"""The SQLite file of one box."""

import fcntl
import json
import os
import shutil
import sqlite3
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from blockwerk.interlocking.interlocking import Note
from blockwerk.interlocking.stored import Kept
from blockwerk.logic.text import LANGUAGES, Text, visible
from blockwerk.store.failures import cure, failure, lacks_index

FORMAT = 1
FILE = "state.sqlite"
ENTRIES_PER_HEADING = 2000  # so a flood of refusals cannot push out a broken seal
_ROWS_AT_ONCE = 16
_APPLICATION = int.from_bytes(b"Blkw")
_SCHEMA = f"""
PRAGMA application_id = {_APPLICATION};
PRAGMA user_version = {FORMAT};
CREATE TABLE owner (name TEXT NOT NULL);
CREATE TABLE apparatus (name TEXT PRIMARY KEY, kept TEXT NOT NULL, crc INTEGER NOT NULL) WITHOUT ROWID;
CREATE TABLE logbook (
    id INTEGER PRIMARY KEY, time REAL NOT NULL, heading TEXT NOT NULL, serial INTEGER NOT NULL,
    subject TEXT NOT NULL, en TEXT NOT NULL, de TEXT NOT NULL, UNIQUE (heading, serial)
);
"""
# Languages after the second stand apart, so that the file is still of format 1 to a Blockwerk without them.
_TRANSLATIONS = (
    "CREATE TABLE IF NOT EXISTS translations (entry INTEGER, language TEXT, words TEXT NOT NULL,"
    " PRIMARY KEY (entry, language)) WITHOUT ROWID",
    "CREATE TRIGGER IF NOT EXISTS forget AFTER DELETE ON logbook"
    " BEGIN DELETE FROM translations WHERE entry = old.id; END",
)


class StoreError(Exception):
    pass


class Entry(NamedTuple):
    time: float
    note: Note


@contextmanager
def lock_folder(folder: Path) -> Iterator[None]:
    """Keep a second controller out. The kernel lets go of the lock even after a kill."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        handle = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    except (OSError, ValueError) as error:
        raise StoreError(f"the state folder {folder} cannot be used: {cure(error)}") from None
    try:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise StoreError(f"another controller is running on the state folder {folder}") from None
        yield
    finally:
        os.close(handle)


@contextmanager
def _opened(path: Path, how: str) -> Iterator[sqlite3.Connection]:
    uri = f"{Path(os.path.realpath(path)).as_uri()}?{how}"
    with closing(sqlite3.connect(uri, uri=True)) as connection:
        connection.execute("PRAGMA application_id")  # only now does SQLite open its files
        yield connection


def _reader(path: Path, stack: ExitStack) -> sqlite3.Connection:
    try:
        return stack.enter_context(_opened(path, "mode=ro"))
    except sqlite3.Error as error:
        if not lacks_index(error):
            raise
    # Even to read, SQLite makes an index beside the file. Where it cannot, no controller is writing.
    log = path.with_name(f"{FILE}-wal")
    if not (log.exists() and log.stat().st_size):
        return stack.enter_context(_opened(path, "immutable=1"))
    scratch = Path(stack.enter_context(TemporaryDirectory()))
    for file in (path, log):
        shutil.copyfile(file, scratch / file.name)
    return stack.enter_context(_opened(scratch / FILE, "mode=ro"))


@contextmanager
def _reading(path: Path) -> Iterator[sqlite3.Connection]:
    """Read only, so that looking at a damaged file cannot change it."""
    try:
        with ExitStack() as stack:
            connection = _reader(path, stack)
            if connection.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION:
                raise ValueError("it is not a Blockwerk store")
            if (version := connection.execute("PRAGMA user_version").fetchone()[0]) != FORMAT:
                raise StoreError(f"{path} has format {version}; this Blockwerk reads format {FORMAT}")
            yield connection
    except (sqlite3.Error, OSError, ValueError, TypeError) as error:
        raise StoreError(failure(path, error, writing=False)) from None


def _crc(name: str, kept: str) -> int:
    return zlib.crc32(f"{name} {kept}".encode())


def read_logbook(folder: Path) -> list[Entry]:
    try:
        if not (folder / FILE).is_file():
            raise StoreError(f"there is no logbook in {folder}: no controller has run on it")
    except OSError as error:
        raise StoreError(failure(folder / FILE, error, writing=False)) from None
    with _reading(folder / FILE) as connection:
        columns = "time, heading, subject, en, de"
        further = LANGUAGES[2:] if _has_translations(connection) else ()
        translated = ", coalesce((SELECT words FROM translations WHERE entry = id AND language = ?), en)"
        query = f"SELECT {columns}{translated * len(further)} FROM logbook ORDER BY id"
        rows = connection.execute(query, further)
        return [Entry(time, Note(heading, subject, Text(*text))) for time, heading, subject, *text in rows]


def _has_translations(connection: sqlite3.Connection) -> bool:
    return bool(connection.execute("SELECT 1 FROM sqlite_master WHERE name = 'translations'").fetchone())


def _write_translations(connection: sqlite3.Connection, entry: int | None, text: Text) -> None:
    for language, words in list(text.by_language().items())[2:]:
        for statement in _TRANSLATIONS:
            connection.execute(statement)
        connection.execute("REPLACE INTO translations VALUES (?, ?, ?)", (entry, language, visible(words)))


class Database:
    def __init__(self, folder: Path, owner: str) -> None:
        self.path = folder / FILE
        with self._writing():
            if not os.path.lexists(self.path):
                self._create(owner)
        self.stored = self._load(owner)
        with self._writing():
            self.connection = sqlite3.connect(self.path, check_same_thread=False)
            self.connection.executescript(
                "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA wal_autocheckpoint = 200;"
            )
            self._secure()

    def _secure(self) -> None:
        """A killed controller may have left a commit that was never synced. One more commit syncs it too."""
        self.connection.execute(f"PRAGMA user_version = {FORMAT}")

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError) as error:
            raise StoreError(failure(self.path, error, writing=True)) from None

    def _create(self, owner: str) -> None:
        """Build it aside, so that a file under the real name is either whole or damaged, never half made."""
        if self.path.with_name(f"{FILE}-wal").exists():
            raise StoreError(f"{self.path} is gone but its log is left. Move the whole state folder away.")
        fresh = self.path.with_suffix(".new")
        for leftover in (fresh, fresh.with_suffix(".new-journal")):
            leftover.unlink(missing_ok=True)
        with closing(sqlite3.connect(fresh)) as connection:
            connection.executescript(f"BEGIN; {_SCHEMA}")
            connection.execute("INSERT INTO owner VALUES (?)", (owner,))
            connection.commit()
            connection.execute("PRAGMA journal_mode = WAL")
        fresh.rename(self.path)
        handle = os.open(self.path.parent, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)

    def _load(self, owner: str) -> dict[str, Kept]:
        with _reading(self.path) as connection:
            if (verdict := connection.execute("PRAGMA integrity_check(1)").fetchone()[0]) != "ok":
                raise ValueError(verdict)
            if (found := connection.execute("SELECT name FROM owner").fetchone()[0]) != owner:
                raise StoreError(f"{self.path} holds the state of {found}, not of {owner}")
            stored = {}
            for name, kept, crc in connection.execute("SELECT name, kept, crc FROM apparatus"):
                if crc != _crc(name, kept):
                    raise ValueError(f"the checksum of {name} is wrong")
                stored[name] = Kept(*json.loads(kept))
            return stored

    def commit(self, kept: Mapping[str, Kept | None], entries: Iterable[Entry]) -> None:
        """All of it is on disk when this returns, or none of it."""
        with self._writing(), self.connection as connection:
            values: list[str | int] = []
            for name, state in kept.items():
                if state is None:
                    connection.execute("DELETE FROM apparatus WHERE name = ?", (name,))
                else:
                    text = json.dumps(state)
                    values += (name, text, _crc(name, text))
            # Many to a statement, since after each this thread must wait its turn at the interpreter.
            for first in range(0, len(values), 3 * _ROWS_AT_ONCE):
                some = values[first : first + 3 * _ROWS_AT_ONCE]
                connection.execute(
                    f"REPLACE INTO apparatus VALUES {','.join(['(?,?,?)'] * (len(some) // 3))}", some
                )
            for time, (heading, subject, words) in entries:
                query = "SELECT coalesce(max(serial), 0) + 1 FROM logbook WHERE heading = ?"
                serial = connection.execute(query, (heading,)).fetchone()[0]
                row = (time, heading, serial, *map(visible, (subject, words.en, words.de)))
                added = connection.execute("INSERT INTO logbook VALUES (NULL, ?, ?, ?, ?, ?, ?)", row)
                _write_translations(connection, added.lastrowid, words)
                query = "DELETE FROM logbook WHERE heading = ? AND serial <= ?"
                connection.execute(query, (heading, serial - ENTRIES_PER_HEADING))

    def close(self) -> None:
        self.connection.close()
