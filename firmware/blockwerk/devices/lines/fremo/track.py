"""The block of one track: what each message does to the fields, and each blocking to the line."""

from collections import deque
from math import inf

from blockwerk.apparatus.field import Report
from blockwerk.devices.lines.fremo.channel import Channel, Event, News
from blockwerk.devices.lines.fremo.messages import Message, acknowledgement, packet
from blockwerk.devices.lines.fremo.pair_faults import ADVICE, Doubt
from blockwerk.devices.lines.fremo.partner import Deed, Partner
from blockwerk.logic.text import Text, phrase

ANSWER = 0.5  # for a request to be answered; and after a hand-over, in which another has crossed it
GREETING = 3.0  # a reconnected peer may send the permission every 2 s without giving up its own

_ASKED = phrase("the neighbour asks for {}")
_STRAY = phrase("{}: a Rückblock came for no train, and was ignored")
_UNTIMELY = phrase(
    "{}: the permission came while the line was in use, just connected or being handed over, and was "
    "ignored. If the neighbour has given it up, it must be handed over again"
)
_ANNOUNCED = phrase("{} gets no current: a train has been announced")


class TrackBlock:
    def __init__(
        self, channel: Channel, start: Partner | None, end: Partner | None, permission: Partner | None
    ) -> None:
        self.channel, self.start, self.end, self.permission = channel, start, end, permission
        self.open = False
        self.due = inf  # when a request has gone unanswered
        roles = ((start, Message.VORBLOCK), (end, Message.RUECKBLOCK), (permission, Message.ERLAUBNIS))
        self._messages = {partner: message for partner, message in roles if partner}
        self._writing: deque[Partner] = deque()
        self._unsettled = False  # the direction is to be confirmed, once the line is clear
        self._greeted = self._crossed = -inf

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
            self._unsettled, self.due = False, inf
            self._crossed = now + ANSWER if deed is Deed.BLOCKING else self._crossed

    def obstacle(self, partner: Partner) -> Text | None:
        """Why the crank must get no current for a field."""
        if partner is not self.permission:
            return ADVICE.get(partner.doubt)
        return _ANNOUNCED if self.end and self.end.free else None

    def take(self, event: Event, now: float, known: bool) -> None:
        """`known`: the box can trust its own position."""
        if isinstance(event, Message):
            self.channel.write(acknowledgement(event))
        match event:
            case News.OPENED:
                self.open, self._unsettled, self._greeted = True, True, now + GREETING
            case News.CLOSED:
                self.open = False
                while self._writing:
                    self._writing.popleft().lose()
            case News.WRITTEN if self._writing:
                self._writing.popleft().sending = False
            case Message.VORBLOCK:
                self._vorblock()
            case Message.RUECKBLOCK:
                self._rueckblock()
            case Message.ERLAUBNIS:
                self._erlaubnis(now)
            case Message.ANFRAGE:
                self._anfrage(now, known)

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

    def _rueckblock(self) -> None:
        """One that cannot be used now is never kept: it would free the line behind the next train."""
        start = self.start
        if start and not (start.free or start.sending or start.doubt is Doubt.OPPOSED):
            start.release()
        elif partner := start or self.end:
            partner.note("note", _STRAY)

    def _erlaubnis(self, now: float) -> None:
        permission = self.permission
        if permission is None:
            # A one-way track: the receiving end hands it straight back, and the sending end keeps it.
            self._unsettled |= now >= self._crossed
            return
        timely = now >= max(self._greeted, self._crossed)
        if timely and self.end:
            self.end.settle(Doubt.RUECKBLOCK_UNSENT)  # or the neighbour could not have handed over
        if permission.free:
            self.due = inf
            permission.settle(Doubt.UNCONFIRMED, *([Doubt.OPPOSED] if timely and self._clear else []))
        elif timely and self._clear and not permission.sending:
            permission.release()
        else:
            permission.note("note", _UNTIMELY)

    def _anfrage(self, now: float, known: bool) -> None:
        permission = self.permission
        if permission is None:
            self._unsettled = True
        elif permission.free:
            permission.note("bell", _ASKED)  # only the crank can block a field
        elif known and self._clear and permission.doubt is not Doubt.MISSED:
            self._grant(now)
            permission.settle(Doubt.ERLAUBNIS_UNSENT)

    def _grant(self, now: float) -> None:
        self.channel.write(packet(Message.ERLAUBNIS))
        self._crossed = now + ANSWER

    def tick(self, now: float, known: bool) -> None:
        permission = self.permission
        if permission and now >= self.due:
            self.due = inf
            permission.distrust(permission.doubt or Doubt.UNCONFIRMED)
        if permission and known and not permission.free:
            self._unsettled = False
        # Not with a train on the line: one kind of peer takes any permission to mean that the line is free.
        if not (self._unsettled and self.open and known and self._clear):
            return
        self._unsettled = False
        if permission:
            self.channel.write(packet(Message.ANFRAGE))
            self.due = now + ANSWER
        elif self.end:
            self._grant(now)
