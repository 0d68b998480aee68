"""What a bus says of its turnouts, held against what it was told. Most of it is only an echo."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf

from blockwerk.devices.buses.words import NOTHING

ECHO = 1.0  # seconds for which an order may come back, or an answer from before it may come


@dataclass
class Turnout:
    heard: int = NOTHING
    heard_at: float = -inf
    arrives: float = -inf  # the blades, after what was heard
    told: int = NOTHING
    told_at: dict[int, float] = field(default_factory=dict)  # when each word was last sent
    echoed: bool = False
    commanded: int = NOTHING  # the last side that was heard, by whomever
    foreign_at: float = -inf  # when somebody else last commanded it
    missed: bool = False  # its decoder may not have got that command, so nobody knows how the blades lie

    def astray_from(self, travel: float) -> float:
        """From when on the last thing heard can only be somebody else's doing."""
        if self.missed and self.told != NOTHING:
            return -inf
        if NOTHING in (self.heard, self.told) or self.heard == self.told:
            return inf
        if self.heard_at < (told_at := self.told_at[self.told]):
            return inf
        return self.told_at.get(self.heard, -inf) + ECHO if self.echoed else told_at + ECHO + travel


class Turnouts:
    def __init__(self, travel: Mapping[str, float]) -> None:
        self._travel = travel
        self.each: dict[str, Turnout] = {}
        self.unsettled: set[str] = set()  # time alone may yet change what is made of them
        self.astray: set[str] = set()

    def tell(self, pin: str, word: int, now: float) -> None:
        turnout = self.each.setdefault(pin, Turnout())
        turnout.told, turnout.told_at[word], turnout.echoed = word, now, turnout.heard == word
        turnout.foreign_at, turnout.missed = -inf, False
        self.unsettled.add(pin)

    def hear_command(self, pin: str, word: int, now: float, powered: bool, news: bool) -> None:
        """To be called before `hear`. A station notes a command on dead track like any other."""
        turnout = self.each.setdefault(pin, Turnout())
        if word == NOTHING:
            return
        own = word == turnout.told and not turnout.echoed
        changed = word != turnout.commanded and turnout.heard_at > -inf
        if not own and (changed or (news and turnout.missed)):
            turnout.foreign_at, turnout.missed = now, not powered
        turnout.commanded = word

    def missed(self, pin: str, since: float) -> None:
        """What somebody else has commanded since then may not have been done."""
        if (turnout := self.each.get(pin)) and turnout.foreign_at >= since:
            turnout.missed = True
            self.unsettled.add(pin)

    def power_failed(self, since: float) -> None:
        for pin in self.each:
            self.missed(pin, since - self._travel.get(pin, 0.0))

    def hear(self, pin: str, word: int, now: float) -> None:
        turnout = self.each.setdefault(pin, Turnout())
        if word != turnout.heard and turnout.heard_at > -inf:
            # Counted from the order, if it answers one: a device may report only once it has arrived.
            ordered = word == turnout.told and not turnout.echoed
            turnout.arrives = (turnout.told_at[word] if ordered else now) + self._travel.get(pin, 0.0)
        turnout.heard, turnout.heard_at = word, now
        turnout.echoed |= word == turnout.told
        self.unsettled.add(pin)

    def judge(self, pin: str, now: float) -> int:
        """Where the blades may be taken to lie."""
        turnout, travel = self.each[pin], self._travel.get(pin, 0.0)
        astray_from = turnout.astray_from(travel)
        told_at = turnout.told_at.get(turnout.told, -inf)
        over = max(turnout.arrives, told_at + travel if pin in self.astray else -inf)
        if now >= astray_from:
            self.astray.add(pin)
        elif now >= over and astray_from == inf and (turnout.heard != NOTHING or turnout.heard_at < told_at):
            self.astray.discard(pin)
        if now >= over and not now < astray_from < inf:
            self.unsettled.discard(pin)
        return turnout.heard if now >= turnout.arrives and not turnout.missed else NOTHING

    def forget(self) -> None:
        for each in (self.each, self.unsettled, self.astray):
            each.clear()
