"""The inputs of a box as the locking sees them: debounced, and with a crank's button or encoder as turns."""

from collections.abc import Callable

from blockwerk.controller.debounce import Contact, Debouncer
from blockwerk.controller.terminals import Terminals
from blockwerk.logic.part import Level


class Inputs:
    def __init__(self, terminals: Terminals, sense: Callable[[str, Level, float], None]) -> None:
        box, pins = terminals.box, terminals.wiring.inputs
        contacts = {t: Contact(p.on, p.off, box.input(t).restless) for t, p in pins.items() if not p.encoder}
        for terminal, contact in contacts.items():
            if pins[terminal].pin.chip in terminals.layout_buses:
                contact.unstamped = box.input(terminal).at_rest
        has_read = self._has_read if terminals.layout_buses else terminals.has_read
        self.debouncer = Debouncer(contacts, terminals.read, self._accept, has_read)
        self._terminals, self._pins, self._sense = terminals, pins, sense
        self.repeats: dict[str, float] = {}

    def _has_read(self, terminal: str, since: float) -> bool:
        if self.debouncer.contacts[terminal].needs_proof:
            return self._terminals.heard_until(self._pins[terminal].pin.chip, since) >= since
        return self._terminals.has_read(terminal, since)

    def found(self, terminal: str, level: Level, now: float) -> None:
        if level is not self.debouncer.contacts[terminal].raw:
            self.debouncer.compare(terminal, level, now)

    def turned(self, crank: str, at: float) -> None:
        self._accept(crank, True, at)
        self._accept(crank, False, at)

    def repeat(self, now: float) -> None:
        for terminal in [terminal for terminal, due in self.repeats.items() if due <= now]:
            self._accept(terminal, False, now)
            self._accept(terminal, True, now)

    def _accept(self, terminal: str, level: Level, at: float) -> None:
        self._sense(terminal, level, at)
        self.repeats.pop(terminal, None)
        if level and (repeat := self._pins[terminal].repeat):
            self.repeats[terminal] = at + repeat

    @property
    def due(self) -> float:
        return min(self.debouncer.due, *self.repeats.values()) if self.repeats else self.debouncer.due
