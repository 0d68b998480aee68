"""Trains whose wheels lose contact all the time, and under which rail contacts bounce."""

from math import inf
from random import Random

from blockwerk_hil.simulation.detection import Detection
from blockwerk_hil.simulation.train import Train
from blockwerk_hil.simulation.trains import Trains
from blockwerk_hil.simulation.world import World

LONGEST_GAP = 0.4  # seconds
_SHORTEST_TOUCH = 0.004
_FLUTTER = 1.5  # seconds for which a first wheel may do little else
_BOUNCE = (0.00005, 0.00025)


class DirtyDetection(Detection):
    """Track circuits that flutter under rolling wheels, and contacts that bounce."""

    def __init__(self, world: World, trains: list[Train], chance: Random) -> None:
        super().__init__(world, trains)
        self.gaps = 0
        self._chance = chance
        self._next: dict[str, float] = {}  # when each section under a train loses contact, or finds it again
        self._flutters_until: dict[str, float] = {}

    def _spell(self, longest: float) -> float:
        return float(max(_SHORTEST_TOUCH, longest * self._chance.random() ** 2))

    def detect(self, section: str) -> None:
        super().detect(section)
        now = self.world.stand.now()
        if not self.covered(section):
            self._next.pop(section, None)
            return
        if section not in self._next:
            self._flutters_until[section] = now + self._chance.choice([0, 0.2, _FLUTTER])
        self._next[section] = now + self._spell(0.14)

    def roll(self, seconds: float) -> None:
        world = self.world
        until = world.stand.now() + seconds
        rolling = {leg.stretch.section for train in self._trains if not train.parked for leg in train.legs}
        for section in [each for each in self._next if each not in rolling]:
            del self._next[section]
            super().detect(section)
        while (at := min(self._next.values(), default=inf)) < until:
            world.wait(at - world.stand.now())
            section = min(self._next, key=self._next.__getitem__)
            gap, now = not world.inputs[section], world.stand.now()
            world.set({section: gap})
            self.gaps += gap
            touch = 0.05 if now < self._flutters_until[section] else 2.0
            self._next[section] = now + self._spell(LONGEST_GAP if gap else touch)
        world.wait(until - world.stand.now())

    def halt(self) -> None:
        self.world.set(dict.fromkeys(self._next, False))

    def _switch(self, contact: str, closed: bool) -> None:
        for each in (closed, not closed) * self._chance.randint(0, 3):
            self.world.set({contact: each})
            self.world.wait(self._chance.uniform(*_BOUNCE))
        self.world.set({contact: closed})


class DirtyTrains(Trains):
    """The bench's trains with dirty wheels."""

    detection: DirtyDetection

    def __init__(self, world: World, chance: Random) -> None:
        super().__init__(world)
        self.detection = DirtyDetection(world, self.all, chance)
        self.speed = 20.0  # slow enough to stay on a short section through the longest flutter

    @property
    def gaps(self) -> int:
        return self.detection.gaps
