"""The conversation on a FREMO-Block line. It plays the neighbour's side of every pair of fields."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from math import inf

from blockwerk.apparatus.field import Report
from blockwerk.apparatus.line import HISTORY, KNOWN
from blockwerk.devices.lines.conversation import TIME_OUT, Heard
from blockwerk.devices.lines.fremo.channel import Channel
from blockwerk.devices.lines.fremo.pair_faults import Doubt
from blockwerk.devices.lines.fremo.partner import Partner
from blockwerk.devices.lines.fremo.spec import Track
from blockwerk.devices.lines.fremo.track import TrackBlock
from blockwerk.interlocking.installation import Box
from blockwerk.interlocking.interlocking import Note
from blockwerk.interlocking.stored import Kept
from blockwerk.logic.part import Record
from blockwerk.logic.text import Text

_FAMILY = "fremo"
_UNSENT = (Doubt.VORBLOCK_UNSENT, Doubt.RUECKBLOCK_UNSENT, Doubt.ERLAUBNIS_UNSENT)  # as in a Track
# The peer cannot say whether it has worked with this box, so one without stored state must be confirmed.
_GREETING: Record = (KNOWN | HISTORY, 0, 0)
_ECHO = 10.0  # seconds for which a peer cannot put the same remark into the logbook again


class FremoLink:
    def __init__(
        self,
        box: Box,
        neighbour: str,
        tracks: Sequence[tuple[Track, Channel]],
        stored: Mapping[str, Kept],
        now: float,
        reminders: bool,
    ) -> None:
        self._box, self._shared, self._now = box, box.lines[neighbour].shared, now
        self._notes: list[Note] = []
        self._remarks: dict[Note, float] = {}
        self._tracks: list[TrackBlock] = []
        self._fields: dict[int, tuple[TrackBlock, Partner]] = {}
        self.rows: dict[str, Partner] = {}  # of the store, which are not the interlocking's
        for fields, channel in tracks:
            partners = [self._partner(*pair, stored) for pair in zip(fields, _UNSENT, strict=True)]
            start, end, permission = partners
            self._tracks.append(track := TrackBlock(channel, start, end, permission, reminders))
            for name, partner in zip(fields, partners, strict=True):
                if name and partner:
                    self._fields[self._shared.index(name)] = (track, partner)
        self._kept = {row: partner.memory() for row, partner in self.rows.items()}
        self._own: dict[int, Record] = {}
        self._fresh: set[int] = set()
        self._told: dict[int, Record] = {}
        self._opening = now + TIME_OUT  # from then on, a port that has not opened is a dead line

    def _partner(self, field: str | None, unsent: Doubt, stored: Mapping[str, Kept]) -> Partner | None:
        if field is None:
            return None
        kept = stored.get(row := f"{field}/{_FAMILY}")
        self.rows[row] = Partner(kept.memory if kept else {}, unsent, partial(self._note, field))
        return self.rows[row]

    def _note(self, field: str, heading: str, text: Text) -> None:
        note = Note(heading, field, text.fill(self._box.parts[field].title))
        if heading in ("alarm", "refusal") or self._now >= self._remarks.get(note, -inf):
            self._remarks[note] = self._now + _ECHO
            self._notes.append(note)

    @property
    def live(self) -> bool:
        return all(track.open for track in self._tracks)

    @property
    def fault(self) -> Text | None:
        return next((Text.plain(t.channel.fault) for t in self._tracks if t.channel.fault), None)

    @property
    def _ready(self) -> bool:
        return len(self._own) == len(self._shared)

    @property
    def _news(self) -> bool:
        return self._ready and bool(self._fresh or any(track.channel.events for track in self._tracks))

    @property
    def busy(self) -> bool:
        awaited = any(track.due < inf for track in self._tracks)
        return self._news or awaited or any(partner.sending for partner in self.rows.values())

    @property
    def due(self) -> float:
        if not self._ready:
            return inf
        times = (min(track.due, track.direction.reminder) for track in self._tracks)
        return -inf if self._news else min(self._opening, *times)

    def put(self, number: int, record: Record) -> None:
        """A record comes only once it is on disk. Steady currents go nowhere."""
        if number < len(self._shared):
            self._own[number] = record
            self._fresh.add(number)

    def expire(self, now: float) -> bool:
        """Silence means nothing here; a port that closes is reported by `poll`."""
        return False

    def send(self, now: float) -> bytes:
        """Each track writes to its own port."""
        return b""

    def receive(self, data: bytes, now: float) -> Iterable[Heard]:
        """Its ports deliver no bytes: they keep their messages for `poll`."""
        return ()

    def poll(self, now: float) -> Iterator[Heard]:
        if not self._ready:
            return
        self._now, known = now, bool(self._own[0][0] & KNOWN)
        if any(partner.own is None for partner in self.rows.values()):
            self._look(now)
        # Messages first: one that has crossed a blocking may keep that from going out.
        for track in self._tracks:
            for _ in range(len(track.channel.events)):
                track.take(track.channel.events.popleft(), now, known)
                yield from self._tell()
        self._look(now)
        for track in self._tracks:
            track.tick(now, known)
        if now >= self._opening:
            self._opening = inf
            if not self.live:
                self._told = {}
                yield None
        yield from self._tell()

    def _look(self, now: float) -> None:
        for number in sorted(self._fresh - {0}):
            track, partner = self._fields[number]
            track.see(partner, Report.unpack(self._own[number]), now)
        self._fresh.clear()

    def _tell(self) -> Iterator[Heard]:
        """With one of two tracks closed the line is dead, yet the other's field still hears its partner."""
        items = {0: _GREETING} if self.live else {}
        for number, (track, partner) in self._fields.items():
            if track.open:
                items[number] = partner.report(circuit=track.obstacle(partner) is None).pack()
        told, self._told = self._told, items
        if told.keys() - items.keys():
            told = {}
            yield None
        if news := {number: record for number, record in items.items() if told.get(number) != record}:
            yield news

    def unsaved(self) -> tuple[Mapping[str, Kept], Sequence[Note]]:
        """Both ends of a pair go to disk in one commit."""
        kept = {}
        for row, partner in self.rows.items():
            if (memory := partner.memory()) != self._kept[row]:
                self._kept[row] = memory
                kept[row] = Kept(_FAMILY, "", True, memory)
        notes, self._notes = self._notes, []
        return kept, notes
