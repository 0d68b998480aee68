"""LocoNet keeps no state and repeats no report. Eight questions make the modules tell their inputs again."""

from collections import deque
from collections.abc import Iterable
from math import inf

from blockwerk.devices.buses.loconet.messages import QUESTIONS

# Seconds without a report, after which the answers to a question are in: JMRI's least, and its default.
_LULL, _LONG_LULL = 0.5, 1.25
_BUSY = 1.0  # seconds more for one question at most, however busy the layout is
_AFTER_DAMAGE = 3.0  # seconds from the end of one round to the next, on a noisy bus
LONGEST_ROUND = len(QUESTIONS) * (_LULL + _BUSY)


class Interrogator:
    """A round that leaves a wired input unanswered is followed by a slow one, which nothing waits for."""

    def __init__(self, wired: Iterable[str]) -> None:
        self._wired = set(wired)
        self._asked = self._reported = self._ended = -inf
        self._levels: dict[str, bool] = {}
        self._doubted_at = self._damaged_at = inf  # from when this round makes good, and the next one
        self.begin(-inf)

    def begin(self, now: float) -> None:
        self._questions, self._lull, self._unanswered = deque(QUESTIONS), _LULL, set(self._wired)
        self._doubted_at, self._damaged_at = min(self._doubted_at, self._damaged_at, now), inf

    def damaged(self, now: float) -> None:
        """A report may have been lost."""
        self._damaged_at = min(self._damaged_at, now)

    @property
    def sure_until(self) -> float:
        """No report before this time is missing."""
        return min(self._doubted_at, self._damaged_at)

    def asked(self, now: float) -> None:
        """By this box or by anybody else."""
        self._asked = self._reported = now

    def answering(self, now: float) -> bool:
        return now < min(self._reported, self._asked + _BUSY) + self._lull

    def question(self, now: float) -> bytes | None:
        """The one that is due. It stays so until it is `done`."""
        if self.answering(now):
            return None
        if self._doubted_at < inf and not self._questions:
            self._doubted_at, self._ended = inf, now
            if self._unanswered:
                self._questions, self._lull = deque(QUESTIONS), _LONG_LULL
        if self._doubted_at == inf and self._damaged_at < inf and now > self._ended + _AFTER_DAMAGE:
            self.begin(now)
        return self._questions[0] if self._questions else None

    def done(self, question: bytes) -> None:
        if self._questions and self._questions[0] == question:  # or it has begun again meanwhile
            self._questions.popleft()

    def is_news(self, pin: str, level: bool, now: float) -> bool:
        """Whether a report tells of a change, rather than answers a question."""
        before = self._levels.get(pin, level if self.answering(now) else None)
        self._levels[pin], self._reported = level, now
        self._unanswered.discard(pin)
        return level is not before
