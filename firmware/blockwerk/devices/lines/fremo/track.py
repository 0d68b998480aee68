"""The block of one track: what each message does to the fields, and each blocking to the line."""

from collections import deque
from math import inf

from blockwerk.apparatus.field import Report
from blockwerk.devices.lines.fremo.channel import Channel, Event, News
from blockwerk.devices.lines.fremo.direction import ANSWER, GREETING, PROMPT, BothWays, Direction, Inward
from blockwerk.devices.lines.fremo.messages import Acknowledged, Message, acknowledgement, packet
from blockwerk.devices.lines.fremo.pair_faults import ADVICE, Doubt
from blockwerk.devices.lines.fremo.partner import Deed, Partner
from blockwerk.logic.text import Text, phrase

_STRAY = phrase("{}: a Rückblock came for no train, and was ignored")
_ANNOUNCED = phrase("{} gets no current: a train has been announced")
_BY_HAND_ONLY = (Doubt.OPPOSED, Doubt.TWICE, Doubt.OURS_FORGOTTEN, Doubt.THEIRS_FORGOTTEN)


class TrackBlock:
    def __init__(
        self,
        channel: Channel,
        start: Partner | None,
        end: Partner | None,
        permission: Partner | None,
        reminders: bool,
    ) -> None:
        self.channel, self.start, self.end, self.permission = channel, start, end, permission
        self.open = False
        self.direction = Direction(channel, reminders)
        if permission:
            self.direction = BothWays(channel, reminders, permission)
        elif end:
            self.direction = Inward(channel, reminders, end)
        roles = ((start, Message.VORBLOCK), (end, Message.RUECKBLOCK), (permission, Message.ERLAUBNIS))
        self._messages = {partner: message for partner, message in roles if partner}
        self._writing: deque[Partner] = deque()
        self._announced = -inf  # when our last Vorblock left
        self._suspect = -inf  # until then a Rückblock is taken for part of a peer's start
        self._awaited = inf  # by then a Rückblock must have followed a permission that came during our train

    @property
    def due(self) -> float:
        """When something that is awaited is late."""
        return min(self._awaited, self.direction.due)

    @property
    def _clear(self) -> bool:
        """No train is on the line, as far as anything is known."""
        occupied = (self.start and not self.start.free) or (self.end and self.end.free)
        return not (occupied or any(p.doubt or p.sending for p in (self.start, self.end) if p))

    def see(self, partner: Partner, own: Report, now: float) -> None:
        pressed = own.key and not (partner.own and partner.own.key)
        deed = partner.see(own)
        if pressed and partner.free and (cause := self.obstacle(partner)):
            partner.note("refusal", cause)
        if deed is Deed.TURN and self.open:
            self.channel.write(packet(Message.KLICK_KLACK))
        elif deed is Deed.BLOCKING and not self.open:
            partner.lose()
        elif deed is Deed.BLOCKING:
            partner.sending = True
            self._writing.append(partner)
            self.channel.write(packet(self._messages[partner]), receipt=True)
        if partner is self.permission and deed in (Deed.BLOCKING, Deed.HAND):
            assert isinstance(self.direction, BothWays)
            self.direction.worked(deed, now)

    def obstacle(self, partner: Partner) -> Text | None:
        """Why the crank must get no current for a field."""
        if partner is not self.permission:
            return ADVICE.get(partner.doubt)
        return _ANNOUNCED if self.end and self.end.free else None

    def take(self, event: Event, now: float, known: bool) -> None:
        """`known`: the box can trust its own position."""
        if isinstance(event, Message):
            self.channel.write(acknowledgement(event))
            self.direction.heard = True
        match event:
            case News.OPENED:
                self.open = True
                self.direction.opened(now)
            case News.CLOSED:
                self.open = False
                while self._writing:
                    self._writing.popleft().lose()
            case News.WRITTEN if self._writing:
                (written := self._writing.popleft()).sending = False
                self._announced = now if written is self.start else self._announced
            case Acknowledged():
                self.direction.acknowledged(event.message, now)
            case Message.VORBLOCK:
                self._vorblock()
            case Message.RUECKBLOCK:
                self._rueckblock(now)
            case Message.ERLAUBNIS:
                self._erlaubnis(now)
            case Message.ANFRAGE:
                self.direction.anfrage(now, known and self._clear)

    def _vorblock(self) -> None:
        end, permission = self.end, self.permission
        if end is None:
            assert self.start is not None
            self.start.distrust(Doubt.OPPOSED)
            return
        twice = end.free or end.sending or end.doubt is Doubt.TWICE
        if not end.free:
            end.release()
        if twice:
            end.distrust(Doubt.TWICE)
        if permission and permission.free:
            permission.distrust(Doubt.OPPOSED)
        elif permission:
            permission.settle(Doubt.ERLAUBNIS_UNSENT)

    def _rueckblock(self, now: float) -> None:
        """One that cannot be used now is never kept: it would free the line behind the next train."""
        self._await_rueckblock(now)
        self._awaited = inf
        start = self.start
        if start and not start.free and now < self._suspect:
            self._forgotten(start, Doubt.OURS_FORGOTTEN)
        elif start and not (start.free or start.sending or start.doubt in _BY_HAND_ONLY):
            start.release()
        elif partner := start or self.end:
            partner.note("note", _STRAY)

    def _erlaubnis(self, now: float) -> None:
        """A peer that hands over while a train is on the line does not know of that train.

        Or it is an ln2block that is blocking back: it first answers the request that it has kept, and sends
        the Rückblock half a second later. hebelstellwerk starts with the same two, but acknowledges nothing.
        """
        start, end = self.start, self.end
        if start and not start.free:
            patient = self.direction.keeps_request
            self._suspect = now + (PROMPT if patient else GREETING)
            if not start.sending and now >= self._announced + 2 * ANSWER:  # or it has crossed the Vorblock
                self._awaited = min(self._awaited, now + 2 * ANSWER * patient)
                self._await_rueckblock(now)
        if end and end.free:
            self._forgotten(end, Doubt.THEIRS_FORGOTTEN)
        elif end and self.permission and self.direction.timely(now):
            end.settle(Doubt.RUECKBLOCK_UNSENT)  # or the neighbour could not have handed over
        self.direction.erlaubnis(now, self._clear)

    def _await_rueckblock(self, now: float) -> None:
        if now >= self._awaited:
            self._awaited = inf
            if self.start and not self.start.free:
                self._forgotten(self.start, Doubt.OURS_FORGOTTEN)

    @staticmethod
    def _forgotten(partner: Partner, doubt: Doubt) -> None:
        if partner.doubt not in _BY_HAND_ONLY:
            partner.distrust(doubt)

    def tick(self, now: float, known: bool) -> None:
        self._await_rueckblock(now)
        if self.open and known:
            self.direction.tick(now, self._clear)
        else:
            self.direction.rest()
