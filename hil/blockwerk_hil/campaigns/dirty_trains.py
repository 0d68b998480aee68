"""Trains as they really are: their wheels lose contact all the time, and rail contacts bounce under them."""

from math import inf
from random import Random

from blockwerk_hil.simulation.trains import Trains
from blockwerk_hil.simulation.world import World, box_of

LONGEST_GAP = 0.4  # seconds
_SHORTEST_TOUCH = 0.004
_FLUTTER = 1.5  # seconds for which a first wheel may do little else
_BOUNCE = (0.00005, 0.00025)


class DirtyTrains(Trains):
    def __init__(self, world: World, chance: Random) -> None:
        super().__init__(world)
        self.speed = 20.0  # slow enough to stay on a short section through the longest flutter
        self.gaps = 0
        self._chance = chance
        self._next: dict[str, float] = {}  # when each section under a train loses contact, or finds it again
        self._flutters_until: dict[str, float] = {}

    def _spell(self, longest: float) -> float:
        return float(max(_SHORTEST_TOUCH, longest * self._chance.random() ** 2))

    def _detect(self, section: str) -> None:
        super()._detect(section)
        now = self.world.stand.now()
        if not self._covered(section):
            self._next.pop(section, None)
            return
        if section not in self._next:
            self._flutters_until[section] = now + self._chance.choice([0, 0.2, _FLUTTER])
        self._next[section] = now + self._spell(0.14)

    def _roll(self, seconds: float) -> None:
        world = self.world
        until = world.stand.now() + seconds
        self._next = {section: at for section, at in self._next.items() if self._covered(section)}
        while (at := min(self._next.values(), default=inf)) < until:
            world.wait(at - world.stand.now())
            section = min(self._next, key=self._next.__getitem__)
            gap, now = not world.inputs[section], world.stand.now()
            world.set({section: gap})
            self.gaps += gap
            touch = 0.05 if now < self._flutters_until[section] else 2.0
            self._next[section] = now + self._spell(LONGEST_GAP if gap else touch)
        world.wait(until - world.stand.now())

    def _halt(self) -> None:
        self.world.set(dict.fromkeys(self._next, False))
        super()._halt()

    def axle(self, contact: str) -> None:
        self._bounce(contact, True)
        pin = self.world.wirings[box_of(contact)].inputs[contact]
        self._roll(pin.on + _SHORTEST_TOUCH)
        self._bounce(contact, False)
        self._roll(pin.off + _SHORTEST_TOUCH)

    def _bounce(self, contact: str, level: bool) -> None:
        for each in (level, not level) * self._chance.randint(0, 3):
            self.world.set({contact: each})
            self.world.wait(self._chance.uniform(*_BOUNCE))
        self.world.set({contact: level})
