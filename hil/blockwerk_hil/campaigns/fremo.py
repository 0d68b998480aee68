"""A FREMO-Block line whose far end restarts, and whose cable is pulled, noisy or loses bytes.

Both signalmen do whatever their apparatus lets them. The judge knows the trains, our signal and the peer.
"""

from collections import Counter
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from random import Random

from blockwerk.catalog import load
from blockwerk_hil import Bench, RefusedError
from blockwerk_hil.benches.fremo import FremoRunner
from blockwerk_hil.benches.fremo_boxes import (
    RUECKBLOCK,
    EbhLnBlock3,
    Hebelstellwerk,
    Ln2Block,
    OldLn2Block,
    Peer,
)
from blockwerk_hil.campaigns.campaign import BreachError, Figures

SINGLE_TRACK = Path(__file__).with_name("single-track.toml")
_PEERS = (Peer, Ln2Block, OldLn2Block, Hebelstellwerk, EbhLnBlock3)
# The station, our box and the neighbour; our start field, end field and rail contact.
_LINES: dict[str, tuple[str | Path, str, str, str, str, str]] = {
    "single track": (SINGLE_TRACK, "here", "there", "start", "end", "K"),
    "outward track": ("starter", "west", "east", "start-field", "", ""),
    "inward track": ("starter", "east", "west", "", "end-field", "K-end"),
}
_DEEDS = 16  # in a round
_SETTLED = 7.0  # seconds after a fault, by when the reminders have done their work
# The protocol has no checksum, so noise that spells a message is that message.
_NOISE = bytes(byte for byte in range(256) if not 0x2A <= byte <= 0x2D)
_station = cache(load)


class _Round:
    def __init__(self, bench: Bench, line: str, peer: Peer, chance: Random, figures: Figures) -> None:
        assert isinstance(bench.stand, FremoRunner)
        self.bench, self.stand, self.wire, self.peer = bench, bench.stand, bench.stand.wires[0], peer
        self.chance, self.figures = chance, figures
        self.box, _, self.start, self.end, self.contact = _LINES[line][1:]
        self.story = [f"{type(peer).__name__} on {line}"]
        self.ours = self.theirs = 0  # trains on the line
        self.faulted: float | None = None
        self.lossy = False  # a message may have been lost
        self.forgot = False  # the peer has restarted
        self.unannounced = False  # one of its trains may be unknown here

    def breach(self, what: str) -> BreachError:
        return BreachError(f"{what}, after: {', '.join(self.story)}")

    @property
    def settled(self) -> bool:
        return self.faulted is None or self.stand.now() > self.faulted + _SETTLED

    def tries(self, steps: str) -> bool:
        try:
            self.bench.do(steps)
        except RefusedError:
            return False
        return True

    def depart(self) -> None:
        if not self.tries("pull A"):
            return
        cleared = self.bench.world.outputs[f"{self.box}.signal-A.arm-1"]
        if cleared and self.ours:
            raise self.breach("our signal clears behind our train")
        if cleared and self.theirs and not self.unannounced:
            raise self.breach("our signal clears against an announced train")
        if cleared and self.end and self.peer.may_send and self.peer.answers and self.settled:
            raise self.breach("both ends may send a train")
        self.bench.do("restore A")
        if cleared:
            self.ours += 1
            self.figures["trains sent"] += 1
            self.tries(f"block {self.start}")

    def arrive_there(self) -> None:
        if self.ours:
            self.ours = 0
            if self.peer.expects:
                self.peer.take_train()
            elif self.faulted is None:
                raise self.breach("the peer does not show our train")

    def depart_there(self) -> None:
        if not self.peer.may_send or (self.theirs and self.faulted is None):
            return
        silent = not self.peer.holds
        if silent and not self.start and self.settled and not (self.theirs or self.lossy or self.alarm):
            raise self.breach("the peer sends a train without a Vorblock")
        self.unannounced |= silent or self.wire.mangle is not bytes
        self.theirs += 1
        self.figures["trains received"] += 1
        self.peer.send_train()

    def arrive(self) -> None:
        if self.theirs and self.tries(f"pull B\naxles 2 {self.contact}\nwait 5s\nrestore B"):
            self.theirs -= 1
            self.tries(f"block {self.end}")

    def hand_over(self) -> None:
        self.figures["hand-overs"] += self.tries("block permission")

    def hand_over_there(self) -> None:
        if self.peer.holds and not (self.peer.sent or self.peer.expects):
            self.peer.hand_over()

    def pause(self) -> None:
        self.bench.world.wait(_SETTLED)

    def restart_there(self) -> None:
        self.forgot = True
        self.peer.reboot()

    def restart(self) -> None:
        self.bench.do(f"power off {self.box}\npower on {self.box}")

    def replug(self) -> None:
        """A serial port stays open meanwhile, and a socket does not."""
        serial = self.chance.random() < 0.5
        self.wire.mangle = lambda data: b""
        if not serial:
            self.wire.plug(False)
        self._during()
        if serial:
            self.peer.connected()
        else:
            self.wire.plug(True)

    def noise(self) -> None:
        def noisy(data: bytes) -> bytes:
            at = self.chance.randint(0, len(data))
            return data[:at] + bytes(self.chance.choices(_NOISE, k=self.chance.randint(1, 40))) + data[at:]

        self.wire.mangle = noisy
        self._during()

    def lost_bytes(self) -> None:
        self.wire.mangle = lambda data: bytes(byte for byte in data if self.chance.random() > 0.3)
        self._during()

    def _during(self) -> None:
        self.lossy = True
        self.do(self.chance.choice(self.work))
        self.wire.mangle = bytes

    @property
    def alarm(self) -> bool:
        return self.bench.world.outputs[f"{self.box}.alarm"]

    @property
    def work(self) -> list[Callable[[], None]]:
        outward, inward = [self.depart, self.arrive_there], [self.depart_there, self.arrive]
        if self.start and self.end:
            return [*outward, *inward, *outward, *inward, self.hand_over, self.hand_over_there, self.pause]
        return [*(outward if self.start else inward), self.pause]

    def do(self, deed: Callable[[], None]) -> None:
        self.story.append(deed.__name__.replace("_", " "))
        deed()
        self.bench.world.wait(self.chance.uniform(0.6, 2.5))

    def play(self, faults: int) -> None:
        self.wire.mangle = bytes
        if self.start and self.end and self.alarm:  # hebelstellwerk confirms nothing
            self.do(self.hand_over)
        kinds = [
            self.restart_there,
            self.restart_there,
            self.restart,
            self.replug,
            self.noise,
            self.lost_bytes,
        ]
        times = self.chance.sample(range(_DEEDS), faults)
        for time in range(_DEEDS):
            if time in times:
                fault = self.chance.choice(kinds)
                self.figures[f"faults ({fault.__name__.replace('_', ' ')})"] += 1
                self.faulted = float("inf")
                self.do(fault)
                self.faulted = self.stand.now()
            self.do(self.chance.choice(self.work))
            if self.faulted is None and self.alarm:
                raise self.breach("the alarm is on without a fault")
            kept = isinstance(self.peer, Ln2Block) and RUECKBLOCK in self.peer.latched
            if kept and not self.forgot:
                raise self.breach("the peer keeps a Rückblock for its next train")
        self.figures["rounds that end in an alarm"] += self.alarm


def run(size: int, seed: int) -> Figures:
    chance, figures = Random(seed), Counter[str]()
    for number in range(size):
        line = list(_LINES)[number % len(_LINES)]
        station, box, neighbour = _LINES[line][:3]
        peer = _PEERS[number % len(_PEERS)](receiver=line == "outward track")
        with Bench(_station(station), partial(FremoRunner, box, neighbour, [peer])) as bench:
            bench.do(f"power off {neighbour}\nconfirm {box}\nwait 4s")
            _Round(bench, line, peer, chance, figures).play(faults=chance.randint(0, 3))
    return figures
