"""Storms of damaged, replayed and foreign frames on a line that is being worked."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from random import Random

from blockwerk.apparatus.field import Report
from blockwerk.devices.lines.blockwerk.frame import Decoder, Frame, encode, pack, unpack
from blockwerk.devices.lines.conversation import TIME_OUT
from blockwerk_hil.bench import Bench
from blockwerk_hil.benches.virtual import Cable, VirtualRunner
from blockwerk_hil.campaigns.campaign import BreachError, Figures, seeded_sessions
from blockwerk_hil.campaigns.observed_bench import observe
from blockwerk_hil.campaigns.observer import Observer
from blockwerk_hil.campaigns.pair import blind_work, pair_station

_PER_STORM = 1000  # frames
_PER_MOVE = 12  # of the signalman, on average
_REMEMBERED = 2000


class _Tap:
    """Sits on one direction of the line, and remembers what has passed."""

    def __init__(self, cable: Cable, chance: Random) -> None:
        self.cable, self.chance, self.loss = cable, chance, 0.0
        self.passed: list[bytes] = []
        self.opposite = self
        self._widths = pair_station().boxes[cable.receiver].lines[cable.sender].widths
        self._changes = 0
        self._forgery = Frame(0, 0, 0, 0, 0, 0, 0, 0, 0)
        cable.mangle = self._pass

    def _pass(self, data: bytes) -> list[tuple[float, bytes]]:
        if len(self.passed) == _REMEMBERED:
            del self.passed[self.chance.randrange(_REMEMBERED)]
        self.passed.append(data)
        (frame,) = Decoder().feed(data)
        if record := (unpack(frame.body, self._widths) or {}).get(1):
            self._changes = Report.unpack(record).changes
        # The next frame of this conversation, had it come from a field that has just been blocked.
        blocked = Report("blocked", True, False, False, 0, self._changes + 1, self.opposite._changes)
        self._forgery = frame._replace(flags=1, number=frame.number + 1, body=pack({1: blocked.pack()}))
        if self.chance.random() >= self.loss:
            return [(0.0, data)]
        return self.chance.choice([[], [(self.chance.uniform(0, 2 * TIME_OUT), data)]])

    def _recent(self) -> bytes:
        return self.passed[-self.chance.randint(1, min(8, len(self.passed)))]

    def flipped(self) -> bytes:
        data = bytearray(self._recent())
        for bit in self.chance.sample(range(8 * len(data)), self.chance.randint(1, 4)):
            data[bit // 8] ^= 1 << bit % 8
        return bytes(data)

    def burst(self) -> bytes:
        data, chance = self._recent(), self.chance
        at = chance.randrange(len(data))
        return data[:at] + chance.randbytes(chance.randint(0, 12)) + data[at + chance.randint(1, 12) :]

    def spliced(self) -> bytes:
        head, tail = self._recent(), encode(self._forgery)
        at = self.chance.randrange(1, len(head) - 5)
        # A forged body under a true checksum, or a true head on a tail that does not belong to it.
        return self.chance.choice([tail[:-5] + head[-5:], head[:at] + self.chance.choice(self.passed)[at:]])

    def replayed(self) -> bytes:
        return self._recent() if self.chance.random() < 0.5 else self.chance.choice(self.passed)

    def reflected(self) -> bytes:
        return self.opposite.replayed()

    def foreign(self) -> bytes:
        """Whole, fresh and able to free the field, but for one thing in its header."""
        key = self.chance.choice(["version", "sender", "receiver", "digest", "session", "echo_session"])
        # A stranger's session is random. A near miss gets echoed, and a near miss of that is a hit.
        wrong = getattr(self._forgery, key) ^ self.chance.randrange(1, 2**32 if "session" in key else 256)
        return encode(self._forgery._replace(**{key: wrong}))


_KINDS: dict[str, list[Callable[[_Tap], bytes]]] = {
    "damaged": [_Tap.flipped, _Tap.burst, _Tap.spliced],
    "replayed": [_Tap.replayed, _Tap.replayed, _Tap.reflected],
    "foreign": [_Tap.foreign],
}


def run(size: int, seed: int) -> Figures:
    chance, figures = Random(seed), Counter[str]()
    with seeded_sessions(seed), Bench(pair_station()) as bench:
        stand, world, observer, work = bench.stand, bench.world, observe(bench), blind_work()
        assert isinstance(stand, VirtualRunner)
        one, other = taps = [_Tap(cable, chance) for cable in stand.cables.values()]
        one.opposite, other.opposite = other, one
        world.wait(1)

        def move(frames: int) -> None:
            levels, seconds = next(work)
            world.set(levels)
            for _ in range(frames):
                kind, tap = chance.choice(kinds), chance.choice(taps)
                figures[kind] += 1
                data = chance.choice(_KINDS[kind])(tap)
                stand.at(stand.now() + chance.uniform(0, seconds), partial(tap.cable.deliver, data))
            world.wait(seconds)

        while (left := min(_PER_STORM, size - figures.total())) > 0:
            kinds = chance.sample(list(_KINDS), chance.randint(1, len(_KINDS)))
            for tap in taps:
                tap.loss = chance.choice([0, 0, 0, 0.1, 0.5, 1])
            while left:
                move(frames := min(left, chance.randint(0, 2 * _PER_MOVE)))
                left -= frames
                if chance.random() < 0.01:
                    box = chance.choice(sorted(world.powered))
                    world.power_off(box)
                    world.power_on(box)
            for tap in taps:
                tap.loss = 0
            _recover(bench, observer, partial(move, 0))
    return figures + observer.figures


def _recover(bench: Bench, observer: Observer, work: Callable[[], None]) -> None:
    """With nobody's help but the signalman's ordinary work."""
    deadline, blockings = bench.stand.now() + 10 * TIME_OUT, observer.figures["blockings"]
    while observer.figures["blockings"] < blockings + 2:
        work()
        if bench.stand.now() > deadline:
            raise BreachError("the line has not recovered from a storm")
    observer.figures["recoveries"] += 1
