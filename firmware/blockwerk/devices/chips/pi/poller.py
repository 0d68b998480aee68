"""Makes edges for a chip that reports none, by looking at it often."""

import threading
import time
from collections.abc import Callable

from blockwerk.devices.driver import EdgeHandler


class Poller:
    def __init__(self, read: Callable[[], dict[str, bool]], handler: EdgeHandler, interval: float) -> None:
        self._read, self._handler, self._interval = read, handler, interval
        self._levels = read()
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._run, name="poller", daemon=True)
        self._thread.start()

    def _run(self) -> None:
        while not self._stopped.wait(self._interval):
            try:
                levels, now = self._read(), time.monotonic()
            except OSError:
                continue  # the controller's own scan notices, and reports it
            for pin, level in levels.items() - self._levels.items():
                self._handler(pin, level, now)
            self._levels = levels

    def stop(self) -> None:
        self._stopped.set()
        self._thread.join()
