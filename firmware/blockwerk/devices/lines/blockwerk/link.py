"""The conversation on one line, without any input or output of its own.

Each end keeps the other's copy of its items up to date. A frame counts only if it is newer than
the last one and echoes a frame that this end sent a moment ago, so nothing old can pass for news.
A wire travels as the count of its changes, so that lost frames cannot hide a drop.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from math import ceil, inf

from blockwerk.devices.lines.blockwerk.frame import (
    FULL,
    LIVE,
    VERSION,
    Decoder,
    Frame,
    address,
    encode,
    pack,
    unpack,
)
from blockwerk.devices.lines.conversation import TIME_OUT, Heard
from blockwerk.interlocking.installation import LinePlan
from blockwerk.interlocking.interlocking import Note
from blockwerk.interlocking.stored import Kept
from blockwerk.logic.part import Record
from blockwerk.logic.text import Text, phrase

HEARTBEAT = 0.4
_REPEAT = 0.15  # after a frame has left, until what it said is said again
_ANSWER = 0.02  # long enough for an answer to ride with the acknowledgement
_BITS_PER_BYTE = 10
_COUNTS = 128  # a wire's count wraps here, and so takes one byte
_OFF, _ON = (0,), (1,)
_ENVELOPE, _FIELD_BYTES, _WIRE_BYTES = 40, 10, 3  # of a frame, at most, in ordinary use

_OTHER_VERSION = phrase("the other end speaks protocol version {}")
_LOOPED = phrase("it carries this box's own frames back")
_STRANGER = phrase("it leads to another box or installation")
_OTHER_FILE = phrase("the other end has a different station file")
_TOO_SLOW = phrase("it has too many items for {} baud and needs {}")


def slowest_baud(plan: LinePlan) -> int:
    """A frame of all items may have to wait behind another, each way, before its echo is back."""
    size = 2 * (_ENVELOPE + _FIELD_BYTES * len(plan.shared)) + _WIRE_BYTES * len(plan.feeds + plan.wires)
    return ceil(2 * size * _BITS_PER_BYTE / TIME_OUT)


class Link:
    rows = ()

    def __init__(
        self, installation: str, box: str, plan: LinePlan, baud: float, session: int, now: float
    ) -> None:
        self._own, self._other = address(installation, box), address(installation, plan.neighbour)
        self._plan, self._baud, self._session = plan, baud, session
        self.decoder = Decoder()
        self.live = False
        self.fault: Text | None = None  # why frames that arrive are of no use
        if baud < slowest_baud(plan):
            self.fault = _TOO_SLOW.fill(int(baud), slowest_baud(plan))
        self._dies = now + TIME_OUT
        self._peer = (0, 0)  # the session and number of the last frame accepted
        self._met_at = 0  # how many frames had been sent when that session was first accepted
        self._counts: dict[int, int] = {}  # of the wires that are heard
        self._echo = (0, 0)
        self._peer_live = False
        self._items: dict[int, Record] = {}
        self._unacknowledged: dict[int, int] = {}  # each with the first frame that carried it
        self._number = 0
        self._sent: dict[int, float] = {}
        self._born = self._wanted = self._line_free = now
        self._answer_owed = False
        self._reckon()

    def put(self, number: int, record: Record) -> None:
        if number >= len(self._plan.shared):
            (count,) = self._items.get(number, _OFF)
            record = ((count + (count % 2 != record[0])) % _COUNTS,)
        if self._items.get(number) != record:
            self._items[number] = record
            self._unacknowledged[number] = self._number + 1
            self.hurry()

    def hurry(self) -> None:
        """Let the next frame go as soon as the line is free."""
        self._wanted = -inf
        self._reckon()

    @property
    def busy(self) -> bool:
        return self.live and (bool(self._unacknowledged) or not self._peer_live or self._answer_owed)

    def _reckon(self) -> None:
        """Keep `due` up to date, for a controller asks far more often than anything changes."""
        ready = len(self._items) == len(self._plan.shared) + len(self._plan.feeds)
        self._next_frame = max(self._wanted, self._line_free) if ready else inf
        self.due = min(self._dies, self._next_frame)

    def expire(self, now: float) -> bool:
        """Whether the line has just died."""
        if now < self._dies:
            return False
        self.live = self._peer_live = False
        self._dies = inf
        self._reckon()
        return True

    def receive(self, data: bytes, now: float) -> Iterator[Heard]:
        if self.expire(now):
            yield None
        for frame in self.decoder.feed(data):
            if fault := self._foreign(frame):
                self.fault = fault
            elif (items := unpack(frame.body, self._plan.widths)) is not None:
                yield from self._take(frame, items, now)

    def poll(self, now: float) -> Iterable[Heard]:
        return ()

    def unsaved(self) -> tuple[Mapping[str, Kept], Sequence[Note]]:
        return {}, ()

    def _foreign(self, frame: Frame) -> Text | None:
        if frame.version != VERSION:
            return _OTHER_VERSION.fill(frame.version)
        if frame.session == self._session:
            return _LOOPED
        if (frame.sender, frame.receiver) != (self._other, self._own):
            return _STRANGER
        return _OTHER_FILE if frame.digest != self._plan.digest else None

    def _take(self, frame: Frame, items: dict[int, Record], now: float) -> Iterator[Heard]:
        same = frame.session == self._peer[0]
        if same and frame.number <= self._peer[1]:
            return
        asked = self._sent.get(frame.echo_number, -inf) if frame.echo_session == self._session else -inf
        complete = bool(frame.flags & FULL) and len(items) == len(self._plan.widths)
        # Only a later session can have heard what was sent after the present one was found running.
        later = frame.echo_number > self._met_at
        continues = same and self.live
        if now - asked >= TIME_OUT or not (continues or (complete and (same or later))):
            if not self.live:
                self._echo = (frame.session, frame.number)
                self._answer(now)
            return
        if not same:
            self._met_at = self._number
            if self.live:
                yield None  # the other box has restarted
        if not continues:
            self._counts.clear()
        if items or not self.live:
            self._answer(now)
        self.live, self.fault = True, None
        self._peer = self._echo = (frame.session, frame.number)
        self._dies = asked + TIME_OUT
        self._reckon()
        self._peer_live = bool(frame.flags & LIVE)
        if self._peer_live:
            self._unacknowledged = {i: n for i, n in self._unacknowledged.items() if n > frame.echo_number}
        yield from self._unfold(items) if items else [items]

    def _unfold(self, items: dict[int, Record]) -> Iterator[Heard]:
        """Levels in place of counts. What was missed comes first: drops, then each pulse by itself."""
        counts = {number: record[0] for number, record in items.items() if number >= len(self._plan.shared)}
        changes = {n: (count - self._counts.get(n, count)) % _COUNTS for n, count in counts.items()}
        self._counts |= counts
        if any(times > 1 for times in changes.values()):
            yield {number: _OFF for number, times in changes.items() if times}
            for number, times in changes.items():
                if times > 1 and counts[number] % 2 == 0:
                    yield {number: _ON}
                    yield {number: _OFF}
        yield items | {number: (count % 2,) for number, count in counts.items()}

    def _answer(self, now: float) -> None:
        self._wanted = min(self._wanted, now + _ANSWER)
        self._answer_owed = True
        self._reckon()

    def _next_beat(self, now: float) -> float:
        """All lines of a box beat together, which wakes it less often."""
        return self._born + ceil((now - self._born) / HEARTBEAT + 0.75) * HEARTBEAT

    def send(self, now: float) -> bytes:
        """The frame that is due, if any. None is made while the last is still on the wire."""
        if now < self._next_frame:
            return b""
        self._number += 1
        self._sent = {number: at for number, at in self._sent.items() if now - at < TIME_OUT}
        self._sent[self._number] = now
        items = {i: self._items[i] for i in self._unacknowledged} if self._peer_live else self._items
        flags = LIVE * self.live | FULL * (not self._peer_live)
        head = (VERSION, flags, self._own, self._other, self._plan.digest, self._session, self._number)
        data = encode(Frame(*head, *self._echo, pack(items)))
        self._line_free = now + len(data) * _BITS_PER_BYTE / self._baud
        self._wanted = self._line_free + _REPEAT if self.live and items else self._next_beat(now)
        self._answer_owed = False
        self._reckon()
        return data
