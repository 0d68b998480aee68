"""Where the loop waits: for tasks from other threads, and for the chips and ports that it reads itself."""

import os
import select
from collections.abc import Callable
from queue import SimpleQueue
from typing import Protocol

from blockwerk.devices.driver import EdgeSource

Task = Callable[[], object]
NO_NEWS = object()  # what a task returns if it has changed nothing but when a line is due
_MOST_READY = 32


class Inbox(Protocol):
    """As much of a `SimpleQueue` as the loop needs. If it is `empty`, every edge so far has been handled."""

    def put(self, task: Task, /) -> None: ...

    def get(self, *, timeout: float | None = None) -> Task:
        """Raises `queue.Empty` when the time is up."""

    def empty(self) -> bool: ...

    def qsize(self) -> int: ...


class AttendingInbox:
    """`put` may be called from any thread and from a signal handler; all else only by the loop."""

    def __init__(self) -> None:
        self._tasks: SimpleQueue[Task] = SimpleQueue()
        self._sources: dict[int, Callable[[], object]] = {}
        self._poll = select.epoll()
        self._asleep = False
        self._bell = os.eventfd(0, os.EFD_NONBLOCK | os.EFD_CLOEXEC)
        self._poll.register(self._bell, select.EPOLLIN)

    def attend(self, source: EdgeSource) -> None:
        self._sources[source.fileno()] = source.fetch
        self._poll.register(source.fileno(), select.EPOLLIN)

    def put(self, task: Task, /) -> None:
        self._tasks.put(task)
        if self._asleep:
            os.eventfd_write(self._bell, 1)

    def get(self, *, timeout: float | None = None) -> Task:
        if not self._sources:
            return self._tasks.get(timeout=timeout)
        self._asleep = True  # first, or a task that comes now would wake nobody
        if self._tasks.empty():
            self._fetch(timeout)
        self._asleep = False
        return self._tasks.get_nowait()

    def empty(self) -> bool:
        if self._sources and self._tasks.empty():
            self._fetch(0)
        return self._tasks.empty()

    def qsize(self) -> int:
        return self._tasks.qsize()

    def _fetch(self, seconds: float | None) -> None:
        ready = self._poll.poll(seconds, _MOST_READY)
        self._asleep = False
        for descriptor, _ in ready:
            if fetch := self._sources.get(descriptor):
                fetch()
            else:
                os.eventfd_read(self._bell)

    def close(self) -> None:
        self._asleep = False
        self._poll.close()
        os.close(self._bell)
