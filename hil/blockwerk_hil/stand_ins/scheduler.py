"""A simulated clock, on which threads take turns in the same order at every run."""

import heapq
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from math import inf

from greenlet import getcurrent, greenlet

_TURN = 1e-5  # seconds that each turn takes, so that a loop which never waits still sees time pass


@dataclass
class _Wait:
    name: str
    until: float
    over: Callable[[], object]


class Scheduler:
    """Time passes only while its maker waits, and then it leaps to whatever is due next."""

    def __init__(self) -> None:
        self.now = 1000.0
        self.frozen: Callable[[str], bool] = lambda name: False
        self._maker = getcurrent()
        self._names: dict[greenlet, str] = {}
        self._waits: dict[greenlet, _Wait] = {}
        self._agenda: list[tuple[float, int, Callable[[], object]]] = []
        self._order = count()

    def start(self, name: str, work: Callable[[], None]) -> Callable[[], bool]:
        """Returns what tells whether the thread has ended."""
        thread = greenlet(work, self._maker)
        self._names[thread], self._waits[thread] = name, _Wait(name, self.now, bool)
        return lambda: bool(thread.dead)

    def later(self, seconds: float, work: Callable[[], object]) -> None:
        """`work` must not wait."""
        heapq.heappush(self._agenda, (self.now + seconds, next(self._order), work))

    def wait(self, seconds: float | None, over: Callable[[], object] = bool) -> bool:
        """Let the others run until `over` holds, or for `seconds` at most. Returns whether it holds."""
        until = inf if seconds is None else self.now + seconds
        if (thread := getcurrent()) in self._names:
            self._waits[thread] = _Wait(self._names[thread], until, over)
            self._maker.switch()
        else:
            while not over() and self.now < until:
                if not self._give_turns():
                    self._leap(until)
        return bool(over())

    def _give_turns(self) -> bool:
        busy = False
        while self._agenda and self._agenda[0][0] <= self.now:
            busy = True
            heapq.heappop(self._agenda)[2]()
        for thread, wait in list(self._waits.items()):
            if (wait.until <= self.now or wait.over()) and not self.frozen(wait.name):
                busy = True
                del self._waits[thread]
                self.now += _TURN
                thread.switch()
        return busy

    def _leap(self, until: float) -> None:
        waits = [wait.until for wait in self._waits.values() if not self.frozen(wait.name)]
        self.now = min(until, self._agenda[0][0] if self._agenda else inf, *waits)
        if self.now == inf:
            raise RuntimeError("every thread waits for another")

    def close(self) -> None:
        while self._waits:
            self._waits.popitem()[0].throw()
