"""Which end of a track may send trains, and how a peer that stores nothing is kept in mind of it.

ln2block starts without a word and with the permission on neither side, and then lets trains leave
unannounced. Only a message cures that, and nothing says when it is needed. Hence the reminders.
"""

from math import inf

from blockwerk.devices.lines.fremo.channel import Channel
from blockwerk.devices.lines.fremo.messages import Message, packet
from blockwerk.devices.lines.fremo.pair_faults import Doubt
from blockwerk.devices.lines.fremo.partner import Deed, Partner
from blockwerk.logic.text import phrase

ANSWER = 0.5  # for a request to be answered; and after a hand-over, in which another has crossed it
PROMPT = 0.25  # a box that acknowledges a request and can answer it does so within this time
_HANDING_OVER = 0.6  # ln2block looks at no request for 0.5 s after it has sent the permission
_REPEAT = 2.0  # after a replug, ln2block repeats the permission at this pace until it is acknowledged
GREETING = 3.0  # a reconnected peer may send the permission every 2 s without giving up its own
REMINDER = 2.0
_MOST_UNANSWERED = 2  # so that one lost byte drops no signal

_ASKED = phrase("the neighbour asks for {}")
_UNTIMELY = phrase(
    "{}: the permission came while the line was in use, just connected or being handed over, and was "
    "ignored. If the neighbour has given it up, it must be handed over again"
)
_KEPT = phrase("{}: the neighbour sent the permission, but did not confirm that it has given it up")


class Direction:
    """By itself, that of the sending end of a one-way track, which just keeps the permission."""

    def __init__(self, channel: Channel, reminders: bool) -> None:
        self.due = inf  # when something that is awaited is late
        self.reminder = inf
        self.heard = self.acknowledges = False  # what the peer has shown of itself on this connection
        self._channel, self._interval = channel, REMINDER if reminders else inf
        self._unsettled = False  # the direction is to be confirmed, once the line is clear
        self._greeted = self._crossed = self._asked = self._granted = -inf
        self._noted = -inf  # when the peer last acknowledged a request
        self._sent = 0  # messages that a peer which acknowledges would have acknowledged

    def opened(self, now: float) -> None:
        self.heard = self.acknowledges = False
        self._sent = 0
        self._unsettled, self._greeted = True, now + GREETING

    def acknowledged(self, message: Message, now: float) -> None:
        self.heard = self.acknowledges = True
        if message is Message.ANFRAGE:
            self._noted = now

    @property
    def keeps_request(self) -> bool:
        """Whether the peer may have put a request by, to answer it once our train is in."""
        return self.acknowledges and self._asked > -inf

    def rest(self) -> None:
        """In place of `tick`, while the port is closed or the box does not know its position."""
        self.reminder = inf

    def timely(self, now: float) -> bool:
        """Whether a permission that comes now can be a hand-over."""
        return now >= max(self._greeted, self._crossed)

    def erlaubnis(self, now: float, clear: bool) -> None:
        pass

    def anfrage(self, now: float, clear: bool) -> None:
        pass

    def tick(self, now: float, clear: bool) -> None:
        pass

    def _grant(self, now: float) -> None:
        self._channel.write(packet(Message.ERLAUBNIS))
        self._granted = now
        self._sent += 1

    def _ask(self, now: float) -> None:
        self._channel.write(packet(Message.ANFRAGE))
        self._asked, self.reminder = now, now + self._interval
        self._sent += 1


class Inward(Direction):
    """The receiving end of a one-way track, which hands the permission straight back."""

    def __init__(self, channel: Channel, reminders: bool, end: Partner) -> None:
        super().__init__(channel, reminders)
        self._end, self._owed = end, False

    def erlaubnis(self, now: float, clear: bool) -> None:
        if now < self._asked + ANSWER:
            self._owed = True  # not at once: a peer discards what crosses its hand-over
        elif now >= self._granted + ANSWER:
            self._unsettled = True

    def anfrage(self, now: float, clear: bool) -> None:
        self._unsettled = True

    def tick(self, now: float, clear: bool) -> None:
        if not (now >= self.reminder or (self._unsettled and clear)):
            return
        self.reminder = now + self._interval
        # hebelstellwerk takes any permission to mean that the line is free, and acknowledges nothing.
        if clear and (self._unsettled or self._owed or self.acknowledges):
            self._unsettled = self._owed = False
            self._grant(now)
        elif clear and not self.heard:
            self._ask(now)  # it may have been off; this draws it out, and hebelstellwerk ignores it
        elif self._end.free and self.acknowledges and not self._end.doubt:
            self._ask(now)  # only a peer that has forgotten its train answers before the Rückblock


class BothWays(Direction):
    """A track with a permission field. The field is freed only once the peer, asked, hands over again."""

    def __init__(self, channel: Channel, reminders: bool, permission: Partner) -> None:
        super().__init__(channel, reminders)
        self._permission = permission
        self._offered = False
        self._unanswered = 0
        self._volunteered = -inf  # when a permission last came that was no answer

    def opened(self, now: float) -> None:
        super().opened(now)
        if self._interval < inf:
            self.reminder = (
                now  # ln2block may still keep a request from before, so find out whether it is one
            )

    def rest(self) -> None:
        super().rest()
        if self._permission.free and self.due < inf:
            self._distrust()
        self._forget()

    def _forget(self) -> None:
        self._offered, self._unanswered, self.due = False, 0, inf

    def _distrust(self) -> None:
        self._permission.distrust(self._permission.doubt or Doubt.UNCONFIRMED)

    def worked(self, deed: Deed, now: float) -> None:
        """The field has been blocked, or changed by hand."""
        self._forget()
        self._unsettled = False
        if deed is Deed.BLOCKING:
            self._crossed = now + ANSWER
            self._sent += 1
        else:
            self.acknowledges, self._sent = False, 0  # the operator's word stands, though the peer be dead

    def erlaubnis(self, now: float, clear: bool) -> None:
        permission, timely = self._permission, self.timely(now)
        # ln2block also sends the permission without giving it up. Only its answer follows an acknowledgement.
        answers = now < self._noted + PROMPT or not self.acknowledges
        if permission.free and answers:
            self._forget()
            permission.settle(Doubt.UNCONFIRMED, *([Doubt.OPPOSED] if timely and clear else []))
        elif permission.free:
            self._volunteered = now
            if self.due < inf and self._unanswered == 1 and not self._unsettled:
                self.due = (
                    self._time_to_ask(now) + ANSWER
                )  # it may be a late answer, so it gets one more chance
            self._unsettled |= bool(permission.doubt) or self.due < inf
        elif not (timely and clear) or permission.sending:
            permission.note("note", _UNTIMELY)
        elif self._offered and self._unanswered and answers:
            self._forget()
            permission.release()
        else:
            # A permission of ours that has crossed the hand-over must take effect before the request does.
            self._offered, self._volunteered = True, now
            self.due = self._time_to_ask(max(now, self._granted + 2 * ANSWER))

    def _time_to_ask(self, earliest: float) -> float:
        """Not while the peer is handing over, nor when a repeated permission could pass for the answer."""
        if not self.acknowledges or self._volunteered == -inf:
            return earliest
        phase = (earliest - self._volunteered) % _REPEAT
        if ANSWER + 0.05 < phase < _REPEAT - ANSWER:
            return earliest
        return earliest + (_HANDING_OVER - phase) % _REPEAT

    def anfrage(self, now: float, clear: bool) -> None:
        permission = self._permission
        if permission.free or self._offered:
            permission.note("bell", _ASKED)  # only the crank can block a field
        elif clear and permission.doubt is not Doubt.MISSED:
            self._grant(now)
            permission.settle(Doubt.ERLAUBNIS_UNSENT)

    def tick(self, now: float, clear: bool) -> None:
        if self._offered and not clear:
            self._forget()
        if self._offered:
            self._follow_up(now)
        elif self._permission.free:
            self._hold(now, clear)
        else:
            self._unsettled = False
            self._remind(now, clear)

    def _ask(self, now: float) -> None:
        super()._ask(now)
        self._unanswered += 1

    def _follow_up(self, now: float) -> None:
        self.reminder = inf
        if now < self.due:
            return
        # hebelstellwerk never answers, and never pretends. One silence alone may be a message that was lost.
        if self._unanswered and not self.acknowledges and self._sent > 1:
            self._forget()
            self._permission.release()
        elif self._unanswered > _MOST_UNANSWERED:
            self._forget()
            self._permission.note("alarm", _KEPT)
        elif (later := self._time_to_ask(now)) > now:
            self.due = later
        else:
            self._ask(now)
            self.due = now + 2 * ANSWER
        self.reminder = now + self._interval

    def _hold(self, now: float, clear: bool) -> None:
        if now >= self.due:
            self.due = inf
            self._distrust()
        if self._unsettled and clear:
            self.reminder = self._time_to_ask(now)
            if self.reminder == now:
                self._unsettled = False
                self._ask(now)
                self.due = now + ANSWER
        elif self._reminder_due(now):
            if not clear:
                self._unanswered = 0  # with a train on the line, only a peer that knows of none answers
            elif self._unanswered >= _MOST_UNANSWERED and self.acknowledges and not self._permission.doubt:
                self._distrust()
            self._ask(now)

    def _remind(self, now: float, clear: bool) -> None:
        if self._reminder_due(now) and clear and self.acknowledges and not self._permission.doubt:
            self._grant(now)

    def _reminder_due(self, now: float) -> bool:
        """Not while the field is being worked: a peer discards a permission that crosses its answer."""
        due = now >= self.reminder
        if due or self.reminder == inf:
            self.reminder = now + self._interval
        own = self._permission.own
        return due and not (own and (own.key or own.step))
