"""What the browsers are shown: topics of named values, of which each reader gets only the latest."""

import asyncio
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

Message = dict[str, Any]


class Reader:
    """However far it falls behind, it is owed no more than all the topics."""

    def __init__(self) -> None:
        self._unread: dict[str, Message] = {}
        self._news = asyncio.Event()

    def tell(self, topic: str, values: Mapping[str, object]) -> None:
        self._unread.setdefault(topic, {}).update(values)
        self._news.set()

    async def read(self, patience: float) -> dict[str, Message]:
        """All that is unread; nothing if there is no news for that long."""
        with suppress(TimeoutError):
            async with asyncio.timeout(patience):
                await self._news.wait()
        self._news.clear()
        unread, self._unread = self._unread, {}
        return unread


class Topics:
    def __init__(self) -> None:
        self.topics: dict[str, Message] = {}
        self._readers: set[Reader] = set()
        self.watched = asyncio.Event()  # once somebody has begun to read

    def post(self, topic: str, values: Mapping[str, object]) -> None:
        """None removes a value."""
        shown = self.topics.setdefault(topic, {})
        if changed := {name: value for name, value in values.items() if shown.get(name) != value}:
            shown |= changed
            for name in [name for name, value in changed.items() if value is None]:
                del shown[name]
            self.announce(topic, changed)

    def announce(self, topic: str, values: Mapping[str, object]) -> None:
        """Tell those who are reading now, and keep nothing."""
        for reader in self._readers:
            reader.tell(topic, values)

    @contextmanager
    def reading(self) -> Iterator[Reader]:
        reader = Reader()
        for topic, values in self.topics.items():
            reader.tell(topic, values)
        self._readers.add(reader)
        self.watched.set()
        try:
            yield reader
        finally:
            self._readers.remove(reader)
