"""Rail contacts and track circuits, as the wheels of the trains work them."""

from collections.abc import Iterable
from math import inf

from blockwerk_hil.simulation.train import Leg, Train
from blockwerk_hil.simulation.world import World, box_of

_MARGIN = 0.004  # seconds beyond a contact's debouncing


class Detection:
    """Drives the inputs of the detectors. With clean wheels; a subclass may make them dirty."""

    def __init__(self, world: World, trains: list[Train]) -> None:
        self.world, self._trains = world, trains
        self.standing: set[str] = set()  # sections with vehicles that are going nowhere
        self._steady_at: dict[str, float] = {}

    def roll(self, seconds: float) -> None:
        """Let time pass while wheels turn."""
        self.world.wait(seconds)

    def halt(self) -> None:
        """A train has come to a stand."""

    # Contacts

    def follow_wheels(self, contact: str) -> None:
        self.wheel(contact, any(train.wheels[contact] for train in self._trains))

    def wheel(self, contact: str, closed: bool) -> None:
        """A wheel comes or goes. It waits where the wiring's debouncing would swallow it."""
        world = self.world
        if closed != world.inputs[contact]:
            self.steady(contact)
            self._switch(contact, closed)
            pin = world.wirings[box_of(contact)].inputs[contact]
            self._steady_at[contact] = world.stand.now() + (pin.on if closed else pin.off) + _MARGIN

    def _switch(self, contact: str, closed: bool) -> None:
        self.world.set({contact: closed})

    def steady(self, contact: str) -> None:
        """Wait until the box can have taken in the last wheel."""
        self.roll(self._steady_at.get(contact, -inf) - self.world.stand.now())

    # Track circuits

    def show(self, legs: Iterable[Leg]) -> None:
        for section in dict.fromkeys(leg.stretch.section for leg in legs):
            if section:
                self.detect(section)

    def covered(self, section: str) -> bool:
        return any(train.shows_on(section) for train in self._trains)

    def detect(self, section: str) -> None:
        self.world.set({section: not self.covered(section) and section not in self.standing})
