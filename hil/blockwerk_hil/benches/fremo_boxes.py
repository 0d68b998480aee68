"""Scripted FREMO block boxes: one that obeys the specification, and two with the habits of real ones.

Written from the documentation and from the sources of ln2block and hebelstellwerk, with nothing of ours.
"""

from collections.abc import Callable

KLICK, VORBLOCK, RUECKBLOCK, ERLAUBNIS, ANFRAGE = (
    bytes.fromhex(frame) for frame in ("C0 28 C0", "C0 2A C0", "C0 2B C0", "C0 2C C0", "C0 2D C0")
)
ACK = {
    VORBLOCK: bytes.fromhex("C0 8E C0"),
    RUECKBLOCK: bytes.fromhex("C0 8F C0"),
    ERLAUBNIS: bytes.fromhex("C0 90 C0"),
    ANFRAGE: bytes.fromhex("C0 91 C0"),
}
CRANKED = KLICK * 7  # the eighth turn is the message itself
_END = b"\xc0"


class Peer:
    """One end of one track. It obeys the specification, stores nothing, and hands over when asked."""

    acknowledges = answers = True

    def __init__(self, receiver: bool = False) -> None:
        """`receiver`: it is set up as the end of a one-way track at which trains arrive."""
        self.receiver = receiver
        self.say: Callable[[bytes], None] = lambda data: None
        self.later: Callable[[float, Callable[[], None]], None] = lambda seconds, task: None
        self.heard = self._unread = b""
        self.reboot()

    def reboot(self) -> None:
        self.holds = self.sent = self.expects = False  # the permission, a train sent, a train announced

    def connected(self) -> None:
        """Its line detect has found the cable again."""

    @property
    def may_send(self) -> bool:
        """Whether it lets its exit signal clear."""
        return self.holds and not self.sent

    def take(self) -> bytes:
        heard, self.heard = self.heard, b""
        return heard

    def hear(self, data: bytes) -> None:
        self.heard += data
        *packets, self._unread = (self._unread + data).split(_END)
        for frame in (_END + packet + _END for packet in packets if packet):
            if self.acknowledges and frame in ACK:
                self.say(ACK[frame])
            self.obey(frame)

    def obey(self, frame: bytes) -> None:
        self.expects |= frame == VORBLOCK
        self.sent &= frame != RUECKBLOCK
        self.holds |= frame == ERLAUBNIS
        if frame == ANFRAGE and self.answers and not (self.sent or self.expects):
            self.hand_over()

    def hand_over(self) -> None:
        self.holds = False
        self.say(ERLAUBNIS)

    def send_train(self) -> None:
        assert self.may_send
        self.sent = True
        self.say(KLICK + VORBLOCK)

    def take_train(self) -> None:
        assert self.expects
        self.expects = False
        self.say(KLICK + RUECKBLOCK)


class Ln2Block(Peer):
    """It keeps each message until it can use it, and runs a field only with the permission on the right side.

    After a start the permission is on neither: it then lets trains leave, but announces and shows none.
    """

    offers = False  # after any reconnection it sends the permission, and keeps its own

    def reboot(self) -> None:
        super().reboot()
        self.latched: set[bytes] = set()
        self.leaving = self.insists = False  # its exit signal is clear; it awaits an acknowledgement
        self._permission = "none"
        self._owes = False  # a Rückblock, which waits while the permission is being handed over
        self._boot = object()
        if self.receiver:
            self._after(1.0, self.hand_over)
            self.connected()

    def _after(self, seconds: float, task: Callable[[], None]) -> None:
        boot = self._boot
        self.later(seconds, lambda: task() if boot is self._boot else None)

    def connected(self) -> None:
        if self.offers or self.receiver:
            self.insists = True
            self._after(2.0, self._insist)

    def _insist(self) -> None:
        if self.insists:
            self.say(ERLAUBNIS)
            self._after(2.0, self._insist)

    @property
    def may_send(self) -> bool:
        return self._permission in ("none", "held") and not self.sent

    def obey(self, frame: bytes) -> None:
        self.insists &= frame != ACK[ERLAUBNIS]
        if frame == ERLAUBNIS and self.receiver:
            self.say(ERLAUBNIS)
        elif frame in ACK:
            self.latched.add(frame)
        self.work()

    def _uses(self, frame: bytes) -> bool:
        found = frame in self.latched
        self.latched.discard(frame)
        return found

    def work(self) -> None:
        if self._permission == "giving":
            return
        if not (self.sent or self.expects or self.leaving) and self._uses(ANFRAGE):
            self.hand_over()
        elif self._uses(ERLAUBNIS):
            self._permission, self.holds = "held", True
        if self._permission == "held" and self.sent and self._uses(RUECKBLOCK):
            self.sent = False
            self.work()
        elif self._permission == "given" and not self.expects:
            self.expects = self._uses(VORBLOCK)

    def hand_over(self) -> None:
        super().hand_over()
        self._permission = "giving"
        self._after(0.5, self._given)

    def _given(self) -> None:
        """The end field has its turn before a further request is looked at."""
        self._permission = "given"
        if self._owes:
            self._owes = False
            self.say(RUECKBLOCK)
        else:
            self.expects = self._uses(VORBLOCK)
        self.work()

    def send_train(self) -> None:
        assert self.may_send
        self.leaving = False
        if self.holds:
            super().send_train()
        self.work()

    def take_train(self) -> None:
        """A request that it has kept is answered first, and the Rückblock follows half a second later."""
        if ANFRAGE in self.latched:
            assert self.expects
            self.expects, self._owes = False, True
        else:
            super().take_train()
        self.work()


class OldLn2Block(Ln2Block):
    """As it was in January 2024."""

    offers = True


class Hebelstellwerk(Peer):
    """It starts with the permission and never answers. Each message sets its whole state."""

    acknowledges = answers = False

    def reboot(self) -> None:
        super().reboot()
        self.holds = True

    def obey(self, frame: bytes) -> None:
        if frame in (VORBLOCK, RUECKBLOCK, ERLAUBNIS):
            self.sent, self.expects, self.holds = False, frame == VORBLOCK, frame != VORBLOCK


class EbhLnBlock3(Hebelstellwerk):
    """One station's hebelstellwerk, which hands over and sends a Rückblock at every start."""

    def reboot(self) -> None:
        super().reboot()
        self.hand_over()
        self.say(RUECKBLOCK)
