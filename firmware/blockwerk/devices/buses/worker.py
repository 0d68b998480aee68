"""A thread that keeps a connection up, so that the controller's loop never waits for one."""

from collections.abc import Callable

from blockwerk.devices.runtime import Job, Runtime

GLANCE = 0.05  # seconds for which a bus waits at most before it looks at the time
_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 1.0
_FAREWELL = 3.0  # seconds that closing may take


class Worker:
    """`converse` connects and serves until `closing` is set. After an OSError it is called again."""

    def __init__(
        self, runtime: Runtime, name: str, converse: Callable[[], None], failed: Callable[[str], None]
    ) -> None:
        self.runtime, self.closing = runtime, runtime.event()
        self._name, self._converse, self._failed = name, converse, failed
        self._pause = _FIRST_PAUSE
        self._selector = selector = runtime.selector()
        self.wait, self.wake = selector.wait, selector.wake
        self._job: Job | None = None

    def start(self) -> None:
        self._job = self.runtime.start(self._name, self._run)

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

    def close(self, backlog: float = 0.0) -> None:
        """`backlog` is how many seconds the last orders may need."""
        self.closing.set()
        self.wake()
        if self._job:
            self._job.join(_FAREWELL + backlog)
        if not (self._job and self._job.is_alive()):
            self._selector.close()
