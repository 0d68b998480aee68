"""LocoNet keeps no state and repeats no report. Eight questions make the modules tell their inputs again."""

from collections import deque
from math import inf

from blockwerk.devices.buses.loconet.messages import QUESTIONS

_LULL = 0.08  # seconds without a report, after which the answers to a question are in
_LONGEST = 0.5  # for the answers to one question, however busy the layout is
_AFTER_DAMAGE = 3.0  # seconds from the end of one round to the next, on a noisy bus


class Interrogator:
    def __init__(self) -> None:
        self._questions = deque(QUESTIONS)
        self._asked = self._reported = -inf
        self._damaged = False
        self._levels: dict[str, bool] = {}

    def begin(self) -> None:
        self._questions, self._damaged = deque(QUESTIONS), False

    def damaged(self) -> None:
        """A report may have been lost."""
        self._damaged = True

    def asked(self, now: float) -> None:
        """By this box or by anybody else."""
        self._asked = self._reported = now

    def answering(self, now: float) -> bool:
        return now < min(self._reported + _LULL, self._asked + _LONGEST)

    def over(self, now: float) -> bool:
        return not (self._questions or self.answering(now))

    def question(self, now: float) -> bytes | None:
        """The one that is due. It stays so until it is `done`."""
        if self._damaged and not self._questions and now > self._asked + _AFTER_DAMAGE:
            self.begin()
        return self._questions[0] if self._questions and not self.answering(now) else None

    def done(self, question: bytes) -> None:
        if self._questions and self._questions[0] == question:  # or it has begun again meanwhile
            self._questions.popleft()

    def is_news(self, pin: str, level: bool, now: float) -> bool:
        """Whether a report tells of a change, rather than answers a question."""
        before = self._levels.get(pin, level if now < self._asked + _LONGEST else None)
        self._levels[pin], self._reported = level, now
        return level is not before
