"""What every load has in common. None has a thread: the controller's loop tells it the time."""

from collections.abc import Iterable
from math import inf

from blockwerk.devices.model import Pin
from blockwerk.logic.part import Level, Mechanism
from blockwerk.logic.text import Text

Drive = dict[Pin, int]  # levels, pulse widths or words


class Load:
    senses: tuple[Pin, ...] = ()  # inputs of its own
    follows: tuple[str, ...] = ()  # parts of which it shows more than their outputs tell
    parks: Pin | None = None  # a pin that may take its safe value only in its turn, once no longer `queued`
    queued = False

    def __init__(self, terminals: Iterable[str]) -> None:
        self.wanted = dict.fromkeys(terminals, False)
        self.due = inf  # when `drive` must be called again
        self.busy = False  # something will be over by then
        self.starting = False  # points that have yet to be led from wherever they were found
        self.fault: Text | None = None

    def drive(self, now: float) -> Drive:
        """What all its pins must show now. It is called after every change, and when it is due."""
        raise NotImplementedError

    def sense(self, pin: Pin, level: Level, at: float) -> None:
        pass

    def follow(self, mechanism: Mechanism) -> None:
        pass

    def moving(self) -> Iterable[str]:
        """The outputs that the thing itself has not caught up with."""
        return ()

    def resume(self, chip: str) -> None:
        """A chip is back, and what it was told meanwhile may not have been done."""
