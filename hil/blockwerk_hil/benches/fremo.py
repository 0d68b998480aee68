"""The virtual bench, with one box that faces scripted FREMO block boxes."""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from blockwerk.devices.lines.conversation import LineEnd
from blockwerk.devices.lines.fremo.channel import Channels, Event, News
from blockwerk.devices.lines.fremo.messages import Decoder
from blockwerk.devices.lines.fremo.spec import tracks
from blockwerk.devices.model import BAUD, Wiring
from blockwerk.interlocking.installation import Installation
from blockwerk_hil.benches.fremo_boxes import Peer
from blockwerk_hil.benches.interface import Levels
from blockwerk_hil.benches.virtual import Card, VirtualRunner


class Wire:
    """The port and the cable of one track. `mangle` may change what either end sends."""

    def __init__(self, stand: "FremoRunner", peer: Peer) -> None:
        self.stand, self.peer, self.open = stand, peer, False
        self.fault: str | None = None
        self.events: deque[Event] = deque()
        self.swallows = False  # what is written sticks in the port
        self.mangle: Callable[[bytes], bytes] = lambda data: data
        self._decoder = Decoder()
        peer.later = lambda seconds, task: stand.at(stand.now() + seconds, task)
        peer.say = lambda data: peer.later(0.003, partial(self._arrive, self.mangle(data)))
        peer.reboot()

    def plug(self, plugged: bool) -> None:
        self.open, self._decoder = plugged, Decoder()
        self.tell(News.OPENED if plugged else News.CLOSED)
        if plugged:
            self.peer.connected()

    def tell(self, *events: Event) -> None:
        self.events.extend(events)
        if self.stand.box in self.stand.controllers:
            self.stand.wake(self.stand.box)

    def _arrive(self, data: bytes) -> None:
        if self.open:
            self.tell(*self._decoder.feed(data))

    def write(self, data: bytes, receipt: bool = False) -> None:
        if self.open and not self.swallows:
            self.stand.moment()
            self.peer.hear(self.mangle(data))
            self.stand.moment()
            self.events.extend([News.WRITTEN] * receipt)


class _WatchedCard(Card):
    def __init__(self, runner: "FremoRunner") -> None:
        super().__init__()
        self._runner = runner

    def saved(self) -> int:
        revision = super().saved()
        self._runner.moment()
        return revision


class FremoRunner(VirtualRunner):
    """`box` speaks FREMO-Block to `neighbour`, whose own controller is to be switched off."""

    def __init__(
        self,
        box: str,
        neighbour: str,
        peers: Sequence[Peer],
        installation: Installation,
        wirings: Mapping[str, Wiring],
        reminders: bool = True,
    ) -> None:
        super().__init__(installation, wirings)
        self.box, self.neighbour, self._reminders = box, neighbour, reminders
        self.tracks = tracks(installation.boxes[box], neighbour, len(peers))
        self.wires = [Wire(self, peer) for peer in peers]
        # Called wherever a power cut would leave something different behind.
        self.moment: Callable[[], object] = lambda: None
        self.cards[box] = _WatchedCard(self)

    def _line_end(self, box: str, other: str) -> LineEnd:
        if (box, other) != (self.box, self.neighbour):
            return super()._line_end(box, other)
        return LineEnd(Channels(zip(self.tracks, self.wires, strict=True), self._reminders), BAUD, "fremo")

    def power_on(self, boxes: Mapping[str, Levels]) -> None:
        super().power_on(boxes)
        for wire in self.wires if self.box in boxes else ():
            wire.events.clear()
            wire.plug(True)

    def quiet(self, lines: Mapping[str, Mapping[str, str]]) -> bool:
        """Nothing says in advance whether a FREMO line should count as alive."""
        if self._agenda and self._agenda[0][0] < self.now() + 0.005:
            return False
        return super().quiet({box: self._as_found(box, wanted) for box, wanted in lines.items()})

    def _as_found(self, box: str, wanted: Mapping[str, str]) -> dict[str, str]:
        states, ends = self.controllers[box].interlocking.states, {self.box, self.neighbour}
        return {n: states[f"{box}.line.{n}"] if {box, n} == ends else state for n, state in wanted.items()}
