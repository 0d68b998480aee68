"""What a DCC-EX command station says."""

import re
from collections.abc import Iterator
from itertools import chain, repeat
from math import inf

_LONGEST_REPLY = 4096
# Diagnostics and descriptions may quote anything. Whatever has not ended yet waits for more.
_WORDS = rb'(?:"[^"\n]*"|[^<>"])*'
_REPLY = re.compile(rb'<\*.*?\*>|(<\*.*|<%b(?:"[^"\n]*)?)\Z|<(%b)>' % (_WORDS, _WORDS), re.DOTALL)
_RECOVERED = 0.3  # seconds; between two pauses for an overload the station tries the track for a moment


class Replies:
    """Cuts a stream into replies, each as its words."""

    def __init__(self) -> None:
        self._rest = b""

    def feed(self, data: bytes) -> Iterator[list[str]]:
        text, end, replies = self._rest + data, 0, []
        for match in _REPLY.finditer(text):
            if match[1]:
                break
            end = match.end()
            if match[2] and (words := match[2].decode("ascii", "replace").split()):
                replies.append(words)
        self._rest = text[end:][-_LONGEST_REPLY:]
        return iter(replies)


class Tracks:
    """Its outputs A to H. The layout has power while all that feed it have."""

    def __init__(self) -> None:
        self.off: set[str] = set()
        self.limits: list[str] = []  # in milliamps, if the firmware tells them
        self._feeding = {"A"}
        self._told_singly = False
        self._overloaded_at = -inf

    def mode(self, track: str, mode: str) -> None:
        (self._feeding.discard if mode in ("PROG", "NONE") else self._feeding.add)(track)

    def switched(self, on: bool, what: str) -> None:
        """`<p1 MAIN>` speaks only for the first such track, so it yields to what is said of each."""
        self._told_singly |= len(what) == 1
        if len(what) == 1:
            tracks = {what}
        elif not what or (what in ("MAIN", "JOIN") and not self._told_singly):
            tracks = set("ABCDEFGH")
        elif what == "PROG" and on and not self._told_singly:  # older firmware: only that has power
            tracks, on = set(self._feeding), False
        else:
            return
        self.off = self.off - tracks if on else self.off | tracks

    def currents(self, milliamps: list[str], now: float) -> None:
        """A short circuit shows -1 while the station pauses, and its limit or more in between."""
        for track, current, limit in zip("ABCDEFGH", milliamps, chain(self.limits, repeat("")), strict=False):
            above = current.isdecimal() and limit.isdecimal() and 0 < int(limit) <= int(current)
            if track in self._feeding and (current == "-1" or above):
                self._overloaded_at = now

    def overloaded(self, now: float) -> bool:
        return now < self._overloaded_at + _RECOVERED

    def live(self, now: float) -> bool:
        return self.off.isdisjoint(self._feeding) and not self.overloaded(now)
