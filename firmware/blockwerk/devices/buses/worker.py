"""A thread that keeps a connection up, so that the controller's loop never waits for one."""

import select
import socket
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress

GLANCE = 0.05  # seconds for which a bus waits at most before it looks at the time
_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 1.0
_FAREWELL = 3.0  # seconds that closing may take


class Worker:
    """`converse` connects and serves until `closing` is set. After an OSError it is called again."""

    def __init__(self, name: str, converse: Callable[[], None], failed: Callable[[str], None]) -> None:
        self.closing = threading.Event()
        self._converse, self._failed = converse, failed
        self._pause = _FIRST_PAUSE
        self._woken, self._wake = socket.socketpair()
        self._wake.setblocking(False)
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)

    def start(self) -> None:
        self._thread.start()

    def _run(self) -> None:
        while not self.closing.is_set():
            try:
                self._converse()
            except Exception as error:  # a thread that ended would leave the inputs as they were
                self._failed(getattr(error, "strerror", None) or str(error) or type(error).__name__)
                self.closing.wait(self._pause)
                self._pause = min(2 * self._pause, _LONGEST_PAUSE)

    def connected(self) -> None:
        self._pause = _FIRST_PAUSE

    def wake(self) -> None:
        with suppress(OSError):
            self._wake.send(b".")

    def wait(self, seconds: float, reading: Iterable[int], writing: Iterable[int] = ()) -> set[int]:
        """Until it is woken at the latest. Returns the descriptors that have something to read."""
        poll = select.poll()
        for descriptor in (self._woken.fileno(), *reading):
            poll.register(descriptor, select.POLLIN)
        for descriptor in writing:
            poll.register(descriptor, select.POLLIN | select.POLLOUT)
        ready = {descriptor for descriptor, events in poll.poll(1000 * seconds) if events & ~select.POLLOUT}
        if self._woken.fileno() in ready:
            self._woken.recv(4096)
        return ready

    def close(self, backlog: float = 0.0) -> None:
        """`backlog` is how many seconds the last orders may need."""
        self.closing.set()
        self.wake()
        if self._thread.is_alive():
            self._thread.join(_FAREWELL + backlog)
        if not self._thread.is_alive():
            self._woken.close()
            self._wake.close()
