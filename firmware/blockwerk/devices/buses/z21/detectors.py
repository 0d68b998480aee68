"""What can be believed of detectors whose reports get lost, come twice, or overtake each other."""

from collections.abc import Callable, Iterable
from math import inf

from blockwerk.devices.buses.z21 import records
from blockwerk.devices.buses.z21.spec import module_of
from blockwerk.logic.part import Level

_OVERTAKING = 0.08  # seconds by which one datagram may overtake another
_ASK_CAN = 0.5  # each module answers with a dozen messages or more
_STALE = 2.0
_UNNOTICED = 0.25  # a detector may miss the voltage so much sooner than the station, or see it so much later


class Detectors:
    """Active is believed at once, and anything else when it is said again a moment later."""

    def __init__(
        self, wired: Iterable[str], everything: bool, hear: Callable[[str, Level, bool], None]
    ) -> None:
        self._wired = {pin for pin in wired if pin.startswith(("sensor/", "can/"))}
        self._on_can = {pin for pin in self._wired if pin.startswith("can/")}
        groups = {(module_of(pin) - 1) // records.GROUP for pin in self._wired - self._on_can}
        self._rbus = b"".join(map(records.ask_rbus, (0, 1) if everything else sorted(groups)))
        self._hear, self._everything = hear, everything
        self._levels: dict[str, Level] = {}
        self._heard_at: dict[str, float] = {}  # of those that are wired
        self._doubts: dict[str, tuple[Level, float]] = {}  # what is not believed yet, and since when
        self._network_ids: dict[str, int] = {}
        self._can_asked = -inf
        self._owed: set[str] = set()  # their next report is passed on, even if it is the same

    @property
    def complete(self) -> bool:
        return len(self._heard_at) == len(self._wired)

    @property
    def heard_until(self) -> float:
        """Each that is known has reported since then."""
        return min(self._heard_at.values(), default=inf)

    def tell_afresh(self) -> None:
        self._owed = set(self._wired)

    def take(self, report: records.Detector, now: float, live: bool) -> None:
        """`live` is what the station says of the track power."""
        pin, level, network_id = report
        if pin in self._wired:
            self._heard_at[pin], self._network_ids[pin] = now, network_id
            before, since = self._levels.get(pin), self._doubts.pop(pin, (level, now))
            if level is None and not live:  # the box knows what a detector is worth on dead track
                level = bool(before)
            elif level is not before and (level is None or before):
                since = since if since[0] is level else (level, now)
                if now < since[1] + (_UNNOTICED if level is None else _OVERTAKING):
                    self._doubts[pin] = since
                    return
        if pin in self._wired or self._everything:
            self._believe(pin, level)

    def _believe(self, pin: str, level: Level) -> None:
        if level is not self._levels.get(pin) or pin in self._owed:
            self._owed.discard(pin)
            self._hear(pin, level, pin in self._levels or bool(level))
            self._levels[pin] = level

    def questions(self, now: float, urgent: bool) -> bytes:
        """What has gone unanswered for too long is unknown."""
        for pin in [pin for pin, at in self._heard_at.items() if now > at + _STALE]:
            self._believe(pin, None)
            del self._heard_at[pin]
        due = self._on_can & self._doubts.keys()
        if urgent or now >= self._can_asked + _ASK_CAN:
            self._can_asked, due = now, self._on_can
        asked = {self._network_ids.get(pin) or records.ALL_DETECTORS for pin in due}
        if records.ALL_DETECTORS in asked:
            asked = {records.ALL_DETECTORS}
        return self._rbus + b"".join(map(records.ask_can, sorted(asked)))
