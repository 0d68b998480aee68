"""Tells the interlocking what is wrong with the hardware and the lines, and each thing only once."""

from blockwerk.controller.lines import Lines
from blockwerk.controller.terminals import Terminals
from blockwerk.interlocking.interlocking import Interlocking
from blockwerk.logic.text import Text, phrase

_ROUND = 0.5  # seconds between two looks at the faults of the lines
_LINE_FAULT = phrase("the line to {} is of no use: {}")


class FaultBook:
    def __init__(
        self, interlocking: Interlocking, terminals: Terminals, lines: Lines, scan: float, now: float
    ) -> None:
        self._interlocking, self._terminals, self._lines = interlocking, terminals, lines
        self._of_hardware: dict[str, Text] = {}  # as the interlocking knows them
        self._of_lines: dict[str, Text] = {}
        self._round = max(scan, _ROUND)
        self.next_round = now + self._round

    @property
    def untold(self) -> bool:
        return self._terminals.faults != self._of_hardware

    def tell(self) -> None:
        faults = self._terminals.faults
        if faults != self._of_hardware:
            for name in faults | self._of_hardware:  # the new first, so that there is no moment without any
                self._interlocking.fault(name, faults.get(name))
            self._of_hardware = dict(faults)

    def look_at_lines(self, now: float) -> None:
        self.next_round = now + self._round
        for name, link in self._lines.links.items():
            if link.live:
                self._of_lines.pop(name, None)
            elif (fault := self._lines.fault(name)) and self._of_lines.get(name) != fault:
                self._of_lines[name] = fault
                subject = self._interlocking.box.lines[name].shared[0]
                neighbour = self._interlocking.box.parts[subject].title
                self._interlocking.note("alarm", subject, _LINE_FAULT.fill(neighbour, fault))
