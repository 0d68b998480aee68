"""Holds back what is permissive until the state that justifies it is on disk."""

from collections.abc import Container, Iterable, Mapping, Sequence
from typing import Generic, Protocol, TypeVar

from blockwerk.devices.lines.conversation import Conversation
from blockwerk.interlocking.installation import Box
from blockwerk.interlocking.interlocking import Changes, Note
from blockwerk.interlocking.stored import Kept
from blockwerk.logic.part import Record

K = TypeVar("K")
V = TypeVar("V")


class Gate(Generic[K, V]):
    def __init__(self) -> None:
        self.waiting: dict[K, tuple[int, V]] = {}

    def offer(self, key: K, value: V, revision: int) -> None:
        """Let a value through once `revision` is saved; 0 needs nothing. It replaces one that still waits."""
        self.waiting[key] = (revision, value)

    def release(self, saved: int) -> dict[K, V]:
        through = {key: value for key, (revision, value) in self.waiting.items() if revision <= saved}
        for key in through:
            del self.waiting[key]
        return through


class Store(Protocol):
    @property
    def stored(self) -> Mapping[str, Kept]: ...

    def submit(self, kept: Mapping[str, Kept | None], notes: Sequence[Note]) -> int:
        """Begin to write, and return the revision that this will be."""

    def saved(self) -> int:
        """The last revision that is on disk. Raises if writing has failed."""


class Gatekeeper:
    """Hands changes to the store, and lets outputs and the items of the lines follow when it has them."""

    def __init__(self, box: Box, store: Store, links: Mapping[str, Conversation]) -> None:
        self._box, self._store, self._links = box, store, links
        self.outputs: Gate[str, bool] = Gate()
        self.items: Gate[tuple[str, int], Record] = Gate()
        self._revision = self._submitted = 0

    def withdraw(self, terminals: Iterable[str]) -> None:
        """These have been restricted, so what waits for them is out of date."""
        for terminal in terminals:
            self.outputs.waiting.pop(terminal, None)

    def hold(self, changes: Changes, written: Container[str]) -> None:
        """All but the outputs that are `written` already."""
        if changes.kept or changes.notes:
            self._submitted = self._store.submit(changes.kept, changes.notes)
            self._revision = self._submitted if changes.kept else self._revision
        for terminal, value in changes.outputs.items():
            if terminal not in written:
                self.outputs.offer(terminal, value, self._revision)
        for neighbour, number in changes.breaks:
            self._links[neighbour].put(number, (0,))
            changes.items.setdefault((neighbour, number), (1,))  # it has risen again since
        for slot, record in changes.items.items():
            wire_drops = slot[1] >= len(self._box.lines[slot[0]].shared) and record == (0,)
            self.items.offer(slot, record, 0 if wire_drops else self._revision)

    def release_items(self, saved: int) -> None:
        for (neighbour, number), record in self.items.release(saved).items():
            self._links[neighbour].put(number, record)

    @property
    def busy(self) -> bool:
        return bool(self.outputs.waiting or self.items.waiting or self._store.saved() < self._submitted)
