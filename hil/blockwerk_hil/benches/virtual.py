"""Every controller in this process, on gpiozero's mock pins, by a simulated clock."""

import heapq
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import count
from math import inf
from queue import SimpleQueue
from typing import Any

from blockwerk.controller.control import ControlError
from blockwerk.controller.controller import Controller
from blockwerk.controller.heartbeat import STALL
from blockwerk.controller.requests import answer
from blockwerk.controller.terminals import Terminals
from blockwerk.devices.driver import Chip
from blockwerk.devices.lines.conversation import LineEnd
from blockwerk.devices.mock import MockChip
from blockwerk.devices.model import BAUD, Pin, Wiring
from blockwerk.interlocking.installation import Installation
from blockwerk.interlocking.interlocking import Note
from blockwerk.interlocking.stored import Kept
from blockwerk_hil.benches.interface import Levels


class Card:
    """A store in memory. While it is `stalled` it saves nothing, and a power cut loses what waits."""

    def __init__(self) -> None:
        self.stored: dict[str, Kept] = {}
        self.logbook: list[Note] = []
        self.stalled = False
        self.waiting: list[tuple[Mapping[str, Kept | None], Sequence[Note]]] = []
        self._saved = 0

    def submit(self, kept: Mapping[str, Kept | None], notes: Sequence[Note]) -> int:
        self.waiting.append((kept, notes))
        return self._saved + len(self.waiting)

    def saved(self) -> int:
        while self.waiting and not self.stalled:
            kept, notes = self.waiting.pop(0)
            for name, state in kept.items():
                if state is None:
                    del self.stored[name]
                else:
                    self.stored[name] = state
            self.logbook += notes
            self._saved += 1
        return self._saved


class Cable:
    """One direction of a line at 9600 baud. `mangle` may lose, change, repeat or delay each frame."""

    fault = None

    def __init__(self, runner: "VirtualRunner", sender: str, receiver: str) -> None:
        self.stand, self.sender, self.receiver = runner, sender, receiver
        self.connected = True
        self.mangle: Callable[[bytes], Iterable[tuple[float, bytes]]] = lambda data: [(0.0, data)]

    def send(self, data: bytes) -> None:
        for delay, piece in self.mangle(data) if self.connected else ():
            self.stand.at(self.stand.now() + delay + len(data) * 10 / BAUD, partial(self.deliver, piece))

    def deliver(self, data: bytes) -> None:
        controller = self.stand.controllers.get(self.receiver)
        if self.connected and controller and self.receiver not in self.stand.hung:
            news = controller.receive(self.sender, data)
            self.stand.wake(self.receiver, -inf if news else controller.links[self.sender].due)


class VirtualRunner:
    scan = 5.0  # mock pins lose no edge, so scanning them often only costs time
    beat = 0.9 * STALL  # and so does a quick heartbeat

    def __init__(self, installation: Installation, wirings: Mapping[str, Wiring]) -> None:
        self.installation, self.wirings = installation, wirings
        self.controllers: dict[str, Controller] = {}
        self.chips: dict[str, dict[str, MockChip]] = {}
        self.cards = {name: Card() for name in installation.boxes}
        self.cables = {(a, b): Cable(self, a, b) for a, box in installation.boxes.items() for b in box.lines}
        self.hung: set[str] = set()  # boxes whose loop stands still
        self._now = 0.0
        self._due: dict[str, float] = {}
        self._agenda: list[tuple[float, int, Callable[[], None]]] = []
        self._order = count()
        self._changes: list[tuple[str, Pin, int]] = []

    def now(self) -> float:
        return self._now

    def at(self, time: float, task: Callable[[], None]) -> None:
        heapq.heappush(self._agenda, (time, next(self._order), task))

    def wake(self, box: str, at: float = -inf) -> None:
        self._due[box] = max(self._now, min(at, self._due.get(box, inf)))

    def pause(self, seconds: float) -> None:
        until, told = self._now + seconds, len(self._changes)
        while len(self._changes) == told:
            box = min(self._due, key=self._due.__getitem__, default=None)
            due = inf if box is None else self._due[box]
            next_task = self._agenda[0][0] if self._agenda else inf
            if min(due, next_task) > until:
                self._now = until
                return
            self._now = max(self._now, min(due, next_task))
            if box is None or next_task <= due:
                heapq.heappop(self._agenda)[2]()
            elif box in self.hung:
                self._due[box] = inf
            else:
                self._due[box] = self.controllers[box].step()

    def power_on(self, boxes: Mapping[str, Levels]) -> None:
        for name, levels in boxes.items():
            box, wiring = self.installation.boxes[name], self.wirings[name]
            terminals = Terminals(box, wiring, self._fit_chips(name, levels), self.beat)
            terminals.claim()
            ends = {other: self._line_end(name, other) for other in box.lines}
            self.controllers[name] = Controller(
                self.installation.name, terminals, self.cards[name], ends, self.now, SimpleQueue(), self.scan
            )
            self.wake(name)

    def _line_end(self, box: str, other: str) -> LineEnd:
        return LineEnd(self.cables[box, other], BAUD)

    def _fit_chips(self, box: str, levels: Levels) -> Mapping[str, Chip]:
        self.chips[box] = {chip: MockChip(spec.type) for chip, spec in self.wirings[box].chips.items()}
        for chip, mock in self.chips[box].items():
            mock.on_write = partial(self._written, box, chip)
        for pin, level in levels.items():
            self.chips[box][pin.chip].drive(pin.name, level)
        return self.chips[box]

    def _written(self, box: str, chip: str, levels: Mapping[str, int]) -> None:
        self._changes += [(box, Pin(chip, pin), level) for pin, level in levels.items()]

    def power_off(self, box: str) -> None:
        del self.controllers[box], self.chips[box], self._due[box]
        self.cards[box].waiting.clear()
        self.hung.discard(box)

    def erase(self, box: str) -> None:
        self.cards[box] = Card()

    def connect(self, a: str, b: str, connected: bool) -> None:
        self.cables[a, b].connected = self.cables[b, a].connected = connected

    def drive(self, box: str, pin: Pin, level: bool) -> None:
        self.chips[box][pin.chip].drive(pin.name, level, self._now)
        self.wake(box)

    def changes(self) -> list[tuple[str, Pin, int]]:
        changes, self._changes = self._changes, []
        return changes

    def ask(self, box: str, ask: str, **arguments: object) -> dict[str, Any]:
        reply = answer(self.controllers[box], {"ask": ask, **arguments})
        if ask not in ("states", "notes"):
            self.wake(box)
        if "error" in reply:
            raise ControlError(reply["error"])
        return reply

    def quiet(self, lines: Mapping[str, Mapping[str, str]]) -> bool:
        for box, wanted in lines.items():
            controller = self.controllers[box]
            if self._due[box] <= self._now or controller.busy:
                return False
            states = controller.interlocking.states
            if any(states[line.shared[0]] != wanted[name] for name, line in controller.box.lines.items()):
                return False
        return True

    def close(self) -> None:
        self.controllers.clear()
