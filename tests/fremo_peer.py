"""A scripted FREMO block box, and benches on which one of our boxes faces it."""

from collections import deque
from functools import partial
from queue import SimpleQueue

from blockwerk.controller.controller import Controller
from blockwerk.controller.terminals import Terminals
from blockwerk.devices.lines.conversation import LineEnd
from blockwerk.devices.lines.fremo.channel import Channels, News
from blockwerk.devices.lines.fremo.messages import Decoder
from blockwerk.devices.lines.fremo.spec import tracks
from blockwerk.devices.model import BAUD
from blockwerk_hil.benches.virtual import Card, VirtualRunner

# Written out from the documentation, so that they do not depend on the code under test.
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


class Peer:
    """One end of one track. It obeys the specification, stores nothing, and hands over when asked."""

    acknowledges = answers = True

    def __init__(self):
        self.say = lambda data: None
        self.heard = self._unread = b""
        self.reboot()

    def reboot(self):
        self.holds = self.sent = self.expects = False  # the permission, a train sent, a train announced

    def connected(self):
        pass

    def two_seconds(self):
        pass

    def take(self):
        heard, self.heard = self.heard, b""
        return heard

    def hear(self, data):
        self.heard += data
        self._unread += data
        while len(self._unread) >= 3:
            frame, self._unread = self._unread[:3], self._unread[3:]
            assert frame in (KLICK, *ACK, *ACK.values()), frame
            if self.acknowledges and frame in ACK:
                self.say(ACK[frame])
            self.obey(frame)

    def obey(self, frame):
        self.expects |= frame == VORBLOCK
        self.sent &= frame != RUECKBLOCK
        self.holds |= frame == ERLAUBNIS
        if frame == ANFRAGE and self.answers and not (self.sent or self.expects):
            self.hand_over()

    def hand_over(self):
        self.holds = False
        self.say(ERLAUBNIS)

    def send_train(self):
        assert self.holds
        assert not self.sent
        self.sent = True
        self.say(KLICK + VORBLOCK)

    def take_train(self):
        assert self.expects
        self.expects = False
        self.say(KLICK + RUECKBLOCK)


class LatchingPeer(Peer):
    """Keeps a Rückblock that it cannot use, and after a reconnection offers a permission that it keeps."""

    def reboot(self):
        super().reboot()
        self.latched = self.insists = False

    def connected(self):
        self.insists = True

    def two_seconds(self):
        if self.insists:
            self.say(ERLAUBNIS)

    def obey(self, frame):
        self.insists &= frame != ACK[ERLAUBNIS]
        self.latched |= frame == RUECKBLOCK and not self.sent
        super().obey(frame)

    def send_train(self):
        super().send_train()
        self.sent, self.latched = not self.latched, False


class PresumingPeer(Peer):
    """Starts with the permission, never answers, and takes any permission to mean that the line is free."""

    acknowledges = answers = False

    def reboot(self):
        super().reboot()
        self.holds = True

    def obey(self, frame):
        super().obey(frame)
        self.sent &= frame != ERLAUBNIS


class Wire:
    """The port of one track on the virtual bench."""

    fault = None

    def __init__(self, stand, peer):
        self.stand, self.peer, self.open = stand, peer, False
        self.events = deque()
        self.swallows = False  # what is written sticks in the port

    def plug(self, plugged):
        self.open, self.decoder = plugged, Decoder()
        self.peer.say = lambda data: self.stand.at(self.stand.now() + 0.003, partial(self.arrive, data))
        self.tell(News.OPENED if plugged else News.CLOSED)
        if plugged:
            self.peer.connected()

    def tell(self, *events):
        self.events.extend(events)
        if self.stand.box in self.stand.controllers:
            self.stand.wake(self.stand.box)

    def arrive(self, data):
        if self.open:
            self.tell(*self.decoder.feed(data))

    def write(self, data, receipt=False):
        if self.open and not self.swallows:
            self.stand.moment()
            self.peer.hear(data)
            self.stand.moment()
            self.events.extend([News.WRITTEN] * receipt)


class _WatchedCard(Card):
    def __init__(self, moment):
        super().__init__()
        self.moment = moment

    def saved(self):
        revision = super().saved()
        self.moment()
        return revision


class FremoRunner(VirtualRunner):
    """`box` speaks FREMO-Block to `neighbour`, whose own controller is to be switched off."""

    def __init__(self, box, neighbour, peers, second_fields, installation, wirings):
        super().__init__(installation, wirings)
        self.box, self.neighbour = box, neighbour
        self.tracks = tracks(installation.boxes[box], neighbour, len(peers), second_fields)
        self.wires = [Wire(self, peer) for peer in peers]
        self.moment = lambda: None  # called wherever a power cut would leave something different behind
        self.cards[box] = _WatchedCard(lambda: self.moment())

    def power_on(self, boxes):
        super().power_on({name: levels for name, levels in boxes.items() if name != self.box})
        if self.box not in boxes:
            return
        box = self.installation.boxes[self.box]
        terminals = Terminals(
            box, self.wirings[self.box], self._fit_chips(self.box, boxes[self.box]), self.beat
        )
        terminals.claim()
        ends = {other: LineEnd(self.cables[self.box, other], BAUD) for other in box.lines}
        ends[self.neighbour] = LineEnd(Channels(zip(self.tracks, self.wires, strict=True)), BAUD, "fremo")
        self.controllers[self.box] = Controller(
            self.installation.name, terminals, self.cards[self.box], ends, self.now, SimpleQueue(), self.scan
        )
        for wire in self.wires:
            wire.events.clear()
            wire.plug(True)

    def quiet(self, lines):
        """Nothing says in advance whether a FREMO line should count as alive."""
        if self._agenda and self._agenda[0][0] < self.now() + 0.005:
            return False
        found = {box: self.ask(box, "states")["states"] for box in lines}
        return super().quiet(
            {
                box: {n: found[box][f"{box}.line.{n}"] for n in wanted} | self._ours(box, wanted)
                for box, wanted in lines.items()
            }
        )

    def _ours(self, box, wanted):
        return {n: state for n, state in wanted.items() if {box, n} != {self.box, self.neighbour}}
