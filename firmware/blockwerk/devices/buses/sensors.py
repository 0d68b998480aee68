"""What a bus has reported of a box's inputs, and how much of that can be believed."""

from collections import Counter
from collections.abc import Iterable, Mapping
from math import inf

from blockwerk.logic.part import Level

_MOST_EDGES, _MOST_IN_ALL = 100, 2000  # in a second, of one input and of all; more is a flood


class Sensors:
    """`detectors` are the inputs that see trains, each with the level that it has under one."""

    def __init__(self, detectors: Mapping[str, bool]) -> None:
        self.wired: set[str] = set()
        self.reported: set[str] = set()  # since the connection was made
        self.unproved: set[str] = set()  # they lost a train with the track power, and have kept quiet since
        self._detectors = detectors
        self._levels: dict[str, bool] = {}
        self._doubted: set[str] = set()  # unknown until the controller has read them so
        self._edges: Counter[str] = Counter()
        self._flooded: set[str] = set()
        self._counted_until = -inf
        self._freed_at: dict[str, float] = {}
        self._owing: set[str] = set()  # they held a train when the power failed, and owe a report

    def read(self, pins: Iterable[str]) -> dict[str, bool]:
        """Those that are unknown are left out."""
        pins = set(pins)
        known = (pins - self._doubted - self._flooded - self.unproved) & self._levels.keys()
        self._doubted -= pins
        return {pin: self._levels[pin] for pin in known}

    def note(self, pin: str, level: Level, now: float) -> Level:
        """Keep what a wired input reports, and return its level before."""
        self.reported.add(pin)
        before = self._levels.pop(pin, None)
        if level is not None:
            self._levels[pin] = level
        if before is not None and before is self._detectors.get(pin):
            self._freed_at[pin] = now
        return before

    def is_edge(self, pin: str, before: Level, news: bool) -> bool:
        """Count a change, and tell whether it may pass for an axle or a press."""
        self._edges.update((pin, ""))
        if self._edges[pin] > _MOST_EDGES or self._edges[""] > _MOST_IN_ALL:
            self._flooded.add(pin)
        if before is not None and (pin not in self._levels or not news or pin in self._flooded):
            self._doubted.add(pin)
        return before is not None and pin not in self._doubted and pin not in self.unproved

    def count_afresh(self, now: float) -> None:
        """An input that has flooded is unknown until it has been calm for a second."""
        if now >= self._counted_until:
            self._flooded = {pin for pin in self._flooded if self._edges[pin] > 1}
            self._edges.clear()
            self._counted_until = now + 1

    def forget(self) -> None:
        """The connection is lost. A detector that owed a report still does."""
        self._levels.clear()
        self.reported.clear()

    # The track power

    def _holds_train(self, pin: str) -> bool:
        return self._levels.get(pin) is self._detectors[pin]

    def power_failed(self, since: float) -> None:
        """A detector that has fallen since then, or falls from now on, may only have lost its supply."""
        self._owing |= {
            pin for pin in self._detectors if self._holds_train(pin) or self._freed_at.get(pin, -inf) >= since
        }

    def prove(self, pin: str, now: float) -> None:
        """A detector has reported what it sees on live track."""
        if pin in self._owing or pin in self.unproved:
            self._owing.discard(pin)
            self.unproved.discard(pin)
            self._freed_at[pin] = now  # the power may just have failed again

    def power_settled(self) -> None:
        self.unproved |= {pin for pin in self._owing if not self._holds_train(pin)}
        self._owing.clear()
