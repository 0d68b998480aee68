"""The pin that tells a hardware timer that the controller's loop is alive."""

from math import inf

from blockwerk.logic.text import Text, phrase

BEAT = 0.05  # seconds from one change of level to the next
STALL = 0.5  # the timer must bridge this much, and no more than twice as much
_SHOWN = 1.0
_STALLED = phrase("the controller's loop stood still for {} s, so the heartbeat on {} failed")


class Heartbeat:
    def __init__(self, pin: str, interval: float) -> None:
        self.pin, self._interval = pin, interval
        self.level = False
        self.due = -inf
        self.fault: Text | None = None
        self._last = self._mends_at = inf

    def beat(self, now: float, withheld: bool) -> None:
        if now < self.due:
            return
        still, self._last = now - self._last, now
        if still > STALL:
            # The timer may have dropped the signals. They must be at stop before it feeds them again.
            self.fault, self._mends_at = _STALLED.fill(f"{still:.1f}", self.pin), now + _SHOWN
        elif not withheld:
            self.level = not self.level
        if now >= self._mends_at:
            self.fault, self._mends_at = None, inf
        self.due = now + self._interval
