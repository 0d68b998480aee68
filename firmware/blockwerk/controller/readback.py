"""A relay whose spare contact tells whether it has followed its coil."""

from math import inf

from blockwerk.devices.loads.load import Drive, Load
from blockwerk.devices.model import OutputPin, Pin, Readback
from blockwerk.logic.part import Level
from blockwerk.logic.text import phrase

# The fault itself puts a signal to stop, and a relay that would not pick up then agrees again.
_SHOWN = 5.0
_STUCK = {
    True: phrase("the relay of {} on {} has not switched off, says its contact on {}"),
    False: phrase("the relay of {} on {} has not switched on, says its contact on {}"),
}


class Relay(Load):
    def __init__(self, terminal: str, out: OutputPin, readback: Readback) -> None:
        super().__init__([terminal])
        self.terminal, self._out, self._readback = terminal, out, readback
        self.senses = (readback.pin,)
        self.on: Level = None  # as the contact says; a chip that cannot be read is a fault of its own
        self._fails_at = self._mends_at = inf

    def sense(self, pin: Pin, level: Level, at: float) -> None:
        self.on = None if level is None else (not level) == self._readback.closed_when_on

    def drive(self, now: float) -> Drive:
        wanted = self.wanted[self.terminal]
        if self.on is None:
            self._fails_at = self._mends_at = inf
        elif self.on == wanted:
            self._fails_at = inf
            self._mends_at = min(self._mends_at, now + _SHOWN) if self.fault else inf
            if now >= self._mends_at:
                self.fault, self._mends_at = None, inf
        else:
            self._fails_at = min(self._fails_at, now + self._readback.within)
            if now >= self._fails_at:
                name = self.terminal.partition(".")[2]
                self.fault = _STUCK[self.on].fill(name, str(self._out.pin), str(self._readback.pin))
                self._mends_at = inf
        self.busy = now < self._fails_at < inf
        # While it disagrees, only the time limit or its contact can bring anything new.
        self.due = self._fails_at if self.busy else self._mends_at
        return {self._out.pin: wanted == self._out.active_high}
