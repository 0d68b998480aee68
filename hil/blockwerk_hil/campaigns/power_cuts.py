"""Kills and power cuts before any write or sync of the real store, one after another on the same files.

A controller shows and tells what it loads at start, and what a commit has returned from.
Neither may ever be taken back, and a commit must never be seen in part.
"""

import tempfile
from collections import Counter
from contextlib import closing
from pathlib import Path
from random import Random

from blockwerk.interlocking.interlocking import Note
from blockwerk.interlocking.stored import Kept
from blockwerk.logic.text import Text
from blockwerk.store.database import Database, Entry, StoreError
from blockwerk_hil.campaigns.campaign import BreachError, Figures
from blockwerk_hil.campaigns.disk import Disk, Image, after_power_cut

_LIVES_PER_STORE = 25  # then a new one is made, so that its making is cut short too
Stored = dict[str, Kept]


class _Life:
    """One run of a box. It is let run to its end, and then counts as having ended at a random operation."""

    def __init__(self, disk: Disk, chance: Random, allowed: list[Stored]) -> None:
        self.disk, self.chance, self.allowed = disk, chance, allowed
        self.end: tuple[Image, list[Stored]] = ({}, [])
        self._instants = 0
        disk.before_operation = self.instant

    def instant(self) -> None:
        self._instants += 1
        if self.chance.randrange(self._instants) == 0:  # so that every instant is as likely
            self.end = (self.disk.image(), self.allowed)

    def live(self) -> None:
        chance = self.chance
        with self.disk.mounted(), closing(Database(self.disk.folder, "pair/office")) as database:
            stored = database.stored
            if stored not in self.allowed:
                raise BreachError("the store has lost or mixed up what had been shown")
            self.allowed = [stored]
            self.instant()
            for _ in range(chance.choice([0, 0, 1, 1, 2, 5, 80])):
                names = (f"office.field-{chance.randrange(60)}" for _ in range(chance.randint(1, 4)))
                kept = {
                    name: Kept("field", "free", True, {"count": chance.getrandbits(30)}) for name in names
                }
                notes = [Note("note", "office", Text.plain("x" * chance.randrange(200)))] * chance.randrange(
                    2
                )
                self.allowed = [stored, stored := stored | kept]
                database.commit(kept, [Entry(0.0, note) for note in notes])
                self.allowed = [stored]
                self.instant()


def _restart(image: Image, allowed: list[Stored], chance: Random) -> tuple[Image, list[Stored]]:
    with tempfile.TemporaryDirectory(prefix="blockwerk-") as scratch:
        life = _Life(Disk(Path(scratch, "state"), image), chance, allowed)
        try:
            life.live()
        except StoreError as error:
            raise BreachError(f"the box cannot start: {error}") from None
    return life.end


def run(size: int, seed: int) -> Figures:
    chance, figures = Random(seed), Counter[str]()
    for first in range(0, size, _LIVES_PER_STORE):
        image, allowed = _restart({}, [{}], chance)
        for _ in range(min(_LIVES_PER_STORE, size - first)):
            figures["with unsynced writes"] += any(file.waiting for file in image.values())
            cut = chance.random() < 0.6
            figures["power cuts" if cut else "kills"] += 1
            image, allowed = _restart(after_power_cut(image, chance) if cut else image, allowed, chance)
    return figures
