"""The watch on lateness: no timer may run out on a level that nobody has read since.

After a freeze the clock is far ahead of the edges, which may still wait in the kernel or in another thread.
Those of a layout's bus may be held up anywhere and at any time, so it must show that it has caught up.
"""

from collections.abc import Callable
from math import inf

from blockwerk.apparatus.track_power import track_power_of
from blockwerk.controller.debounce import Debouncer
from blockwerk.controller.inbox import Inbox
from blockwerk.controller.terminals import Terminals
from blockwerk.devices.driver import HardwareError

LATE = 0.25  # seconds behind time, after which the loop counts as having stood still
MOST_WAITING = 10_000  # events; a box that is further behind no longer knows its layout
_AFTER_FREEZE = 5  # times as long as usual, for the edges that have piled up
_AGAIN = 0.005  # seconds until a chip that contradicts its edges is read again
_BUS_AGAIN = 0.02  # the answer of a bus wakes the loop, but its loss does not


class Lookout:
    def __init__(self, terminals: Terminals, debouncer: Debouncer, inbox: Inbox, now: float) -> None:
        self._terminals, self._debouncer, self._inbox = terminals, debouncer, inbox
        self._stepped, self._expected = now, inf
        self._behind = False
        self._heard = dict.fromkeys(terminals.chips, -inf)  # all edges until then have been handled
        self._awaited: dict[str, tuple[float, float]] = {}  # from and until when a chip's edges get time
        self._chips: dict[str, set[str]] = {}  # that each timed part depends on
        self._due = inf

    def expect(self, now: float, due: float) -> None:
        """The loop has made a step, and means to make the next by `due`."""
        self._stepped, self._expected = now, max(now, due)

    def heed(self, now: float) -> bool:
        """Whether the loop is late. To be called before the clock moves on."""
        if late := now - self._expected > LATE:
            self._expected = inf
            self._terminals.distrust(self._stepped)
        return late

    def fall_behind(self, now: float, reached: Callable[[float], None]) -> None:
        """The inbox does not empty. `reached` is called with `now` when all before it has been handled."""
        if self._inbox.qsize() > MOST_WAITING:
            contacts = self._debouncer.contacts
            worst = max(contacts, key=lambda terminal: contacts[terminal].edges, default="none")
            raise HardwareError(f"inputs change faster than they can be handled; the most restless: {worst}")

        def mark() -> None:
            self._behind = False
            reached(now)

        if not self._behind:
            self._behind = True
            self._inbox.put(mark)

    def defer(self, timer: float, now: float) -> float:
        """A timer that has run out may have to wait for a chip to be read."""
        return self._due if timer <= now and self._due < inf else timer

    def edge(self, terminal: str, level: bool, earliest: float, latest: float) -> None:
        """A chip's edges come in order, so each proves that no earlier one waits; but a bus's may be late."""
        chip = self._terminals.wiring.inputs[terminal].pin.chip
        if chip not in self._terminals.layout_buses:
            self._heard[chip] = max(self._heard[chip], earliest)
        self._debouncer.edge_within(terminal, level, earliest, latest)

    def vouches(self, name: str, due: float) -> bool:
        return all(self._heard[chip] >= due for chip in self._chips_of(name))

    def _chips_of(self, name: str) -> set[str]:
        if name not in self._chips:
            box, pins = self._terminals.box, self._terminals.wiring.inputs
            names = box.rules.cone(name) | {name}
            parts = [box.parts[each] for each in names]
            terminals = [t for part in parts for t in (*map(part.terminal, part.inputs), *part.listens)]
            self._chips[name] = {pins[terminal].pin.chip for terminal in terminals if terminal in pins}
            if track_power_of(box.name) in names:
                self._chips[name].update(self._terminals.layout_buses)
        return self._chips[name]

    def look(self, ripe: list[tuple[float, str]], now: float) -> None:
        """Read the chips that these timers wait for. Every edge delivered by `now` has been handled."""
        wanted: dict[str, float] = {}
        for due, name in sorted(ripe):
            wanted |= {chip: due for chip in self._chips_of(name) if self._heard[chip] < due}
        self._awaited = {chip: times for chip, times in self._awaited.items() if chip in wanted}
        self._due = min((self._look_at(chip, due, now) for chip, due in wanted.items()), default=inf)

    def _look_at(self, chip: str, due: float, now: float) -> float:
        if chip in self._terminals.layout_buses:
            heard = self._terminals.heard_until(chip, due)
            if heard > self._heard[chip] and self._agrees(chip, now):
                self._heard[chip] = heard
            return inf if self._heard[chip] >= due else now + _BUS_AGAIN
        since, until = self._awaited.get(chip, (-inf, -inf))
        if now - until > LATE:
            # Only while the loop runs can the thread that brings the edges be taken to run.
            lag = self._terminals.chips[chip].lag * (_AFTER_FREEZE if now - due > LATE else 1)
            since, until = self._awaited[chip] = now, now + lag
        if now < until:
            return until
        if not (self._terminals.has_read_chip(chip, until) and self._agrees(chip, now)):
            return now + _AGAIN
        self._heard[chip] = max(self._heard[chip], since)
        del self._awaited[chip]
        return inf

    def _agrees(self, chip: str, now: float) -> bool:
        """Whether a chip reads as its edges have told. The debouncer hears of whatever does not."""
        contacts, levels = self._debouncer.contacts, self._terminals.read_chip(chip)
        news = {terminal: level for terminal, level in levels.items() if level is not contacts[terminal].raw}
        for terminal, level in news.items():
            self._debouncer.compare(terminal, level, now)
        return not news
