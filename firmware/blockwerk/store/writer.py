"""Writes beside the controller's loop, so that a slow card delays only what is permissive."""

import threading
import time
from collections import defaultdict, deque
from collections.abc import Callable, Mapping, Sequence
from heapq import merge
from itertools import count

from blockwerk.interlocking.interlocking import Note
from blockwerk.interlocking.stored import Kept
from blockwerk.store.database import ENTRIES_PER_HEADING, Database, Entry, StoreError

_PATIENCE = 5.0  # seconds to wait for the disk at exit


class Writer:
    def __init__(self, database: Database, wake: Callable[[], None]) -> None:
        self.stored = database.stored
        self._database, self._wake = database, wake
        self._work = threading.Condition()
        self._kept: dict[str, Kept | None] = {}
        # While the disk stalls, no more waits than the logbook would keep.
        self._entries: dict[str, deque[tuple[int, Entry]]] = defaultdict(
            lambda: deque(maxlen=ENTRIES_PER_HEADING)
        )
        self._order = count()
        self._submitted = self._saved = 0
        self._error: Exception | None = None
        self._closing = False
        self._thread = threading.Thread(target=self._run, name="store", daemon=True)
        self._thread.start()

    def submit(self, kept: Mapping[str, Kept | None], notes: Sequence[Note]) -> int:
        with self._work:
            self._kept |= kept
            for note in notes:
                self._entries[note.heading].append((next(self._order), Entry(time.time(), note)))
            self._submitted += 1
            self._work.notify()
            return self._submitted

    def saved(self) -> int:
        if self._error is not None:
            raise self._error
        return self._saved

    def _run(self) -> None:
        while True:
            with self._work:
                self._work.wait_for(lambda: self._closing or self._submitted > self._saved)
                if self._submitted == self._saved:
                    break
                kept, headings, revision = self._kept, list(self._entries.values()), self._submitted
                self._kept = {}
                self._entries.clear()
            try:
                self._database.commit(kept, [entry for _, entry in merge(*headings)])
                self._saved = revision
            except Exception as error:
                self._error = error
                break
            finally:
                self._wake()
        self._database.close()

    def close(self) -> None:
        with self._work:
            self._closing = True
            self._work.notify()
        self._thread.join(_PATIENCE)
        if self._thread.is_alive():
            raise StoreError(f"{self._database.path} cannot be written: the disk does not answer")
