"""Goes round a group of chips: in the loop itself, or for a bus, in a thread that may wait for it."""

import errno
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from math import inf
from operator import attrgetter
from queue import Empty, SimpleQueue
from typing import NamedTuple

from blockwerk.controller.chip_in_service import ChipInService
from blockwerk.devices.chips.i2c import JAMMED, Bus
from blockwerk.devices.model import Pin
from blockwerk.logic.text import Text

Task = Callable[[], object]
Levels = Mapping[str, bool] | None  # None: the chip is lost

_DUE = attrgetter("due")
_LOOK = 0.04  # seconds at least between two looks at a bus
_STUCK_LOOKS = 5  # counted and not timed, so that a pause of the whole process is no jam
_UNSUSPECTING = 0.1  # seconds at most between two looks


class Reports(NamedTuple):
    """`post` and `visited` are called from any thread, the rest in the loop's."""

    post: Callable[[Task], None]
    edge: Callable[[Pin, bool, float, float], None]  # with the earliest and latest time of the change
    found: Callable[[ChipInService, Levels], None]
    fault: Callable[[ChipInService, Text | None], None]
    back: Callable[[ChipInService], None]
    visited: Callable[[Pin, float], None]  # the chips on this interrupt line


class Patrol:
    """Its chips answer at once, so an order is carried out when it is given."""

    jammed = False

    def __init__(self, chips: list[ChipInService], reports: Reports) -> None:
        self.chips, self._reports = chips, reports
        self.clock, self.scan = time.monotonic, inf
        self._faults: dict[ChipInService, Text | None] = dict.fromkeys(chips)
        for chip in chips:
            chip.on_loss = self._lost

    def order(self, job: Task) -> None:
        job()

    def write(self, chip: ChipInService, values: Mapping[str, int]) -> None:
        chip.write(values)

    def has_read(self, chip: ChipInService, since: float) -> bool:
        """Whether `read` would give levels from after that time. If not, they are sent for."""
        return True

    def read(self, chip: ChipInService, pins: list[str]) -> Levels:
        # Reading a silent chip ends its interrupt, so its other changes must be taken along.
        levels = chip.read(chip.inputs if chip.silent else pins)
        if chip.silent and levels is not None:
            self._find_edges(chip, levels)
        return levels

    def read_all(self, found: dict[str, Levels]) -> None:
        """A job for the start: what it finds makes no edges."""
        for chip in self.chips:
            found[chip.name] = levels = chip.read(chip.inputs)
            chip.levels, chip.read_at = levels or {}, self.clock()

    def hasten(self, chips: Iterable[ChipInService], due: float) -> None:
        for chip in chips:
            if not chip.lost:
                chip.due = min(chip.due, due)

    def go_round(self, now: float, undisturbed: Callable[[], bool]) -> None:
        """Visit the most overdue chip, and the next ones for as long as there is nothing else to do."""
        for chip in sorted([chip for chip in self.chips if chip.due <= now], key=_DUE):
            if self._visit(chip, now) and chip.spec.interrupt:
                self._reports.visited(chip.spec.interrupt, now)
            if not undisturbed():
                break

    @property
    def due(self) -> float:
        """When `go_round` must next be called."""
        due: float = min(map(_DUE, self.chips))
        return due

    def _tell(self, task: Task) -> None:
        task()

    def _post(self, task: Task) -> None:
        self._reports.post(task)

    def _visit(self, chip: ChipInService, now: float) -> bool:
        was_lost = chip.lost
        levels = chip.visit(now, self.scan)
        if chip.fault is not self._faults[chip]:
            self._tell_fault(chip)
        if levels is None:
            return False
        if was_lost:
            chip.read_at = now
            self._tell(partial(self._reports.back, chip))
        if chip.silent:
            self._find_edges(chip, levels)
        elif levels != chip.levels:
            chip.levels = levels
            self._tell(partial(self._reports.found, chip, levels))
        return True

    def _find_edges(self, chip: ChipInService, levels: dict[str, bool]) -> None:
        now = self.clock()
        if levels != chip.levels:
            self._changed(chip, levels, now)
        chip.levels, chip.read_at = levels, now

    def _changed(self, chip: ChipInService, levels: dict[str, bool], now: float) -> None:
        for name, level in levels.items():
            if chip.levels.get(name) != level:
                self._post(partial(self._reports.edge, Pin(chip.name, name), level, chip.read_at, now))

    def _tell_fault(self, chip: ChipInService) -> None:
        self._faults[chip] = chip.fault
        self._tell(partial(self._reports.fault, chip, chip.fault))

    def _lost(self, chip: ChipInService) -> None:
        self._tell_fault(chip)
        self._post(partial(self._reports.found, chip, None))  # behind the edges that are on their way


class BusPatrol(Patrol):
    """The kernel may keep a caller of a jammed bus for seconds, so only this thread ever calls it.

    It wakes the loop only with news. The loop in turn looks whether it still gets on.
    """

    def __init__(self, chips: list[ChipInService], reports: Reports, bus: Bus) -> None:
        super().__init__(chips, reports)
        self._bus = bus
        self._orders: SimpleQueue[Task] = SimpleQueue()
        self._news: deque[Task] = deque()
        self._wakes = inf  # when the thread means to be at work again
        self.writing = self._give_up = self._ended = False
        # The thread's own. A chip is held until the loop has made safe what it will come back with.
        self._held = set(chips)
        self._done = 0
        # The loop's own.
        self._to_release = list(chips)
        self._seen: dict[ChipInService, Levels] = {}
        self._seen_at = dict.fromkeys(chips, -inf)
        self._asked: set[ChipInService] = set()
        self._writes = self._stuck = self._progress = 0
        self._looked = -inf
        threading.Thread(target=self._run, name="bus", daemon=True).start()

    # In the loop

    def order(self, job: Task) -> None:
        self._wakes = -inf
        self._orders.put(job)

    def wait(self) -> None:
        """Until all orders are carried out, or the bus is jammed."""
        self.order((done := threading.Event()).set)
        while not self.jammed and not done.wait(_LOOK):
            self.look(time.monotonic())

    def hear(self) -> None:
        while self._news:
            self._news.popleft()()

    def write(self, chip: ChipInService, values: Mapping[str, int]) -> None:
        def written() -> None:
            self._writes -= 1
            self.writing = bool(self._writes) and not self.jammed

        def write() -> None:
            chip.write(values)
            self._tell(written)

        self.order(write)
        self._writes += 1
        self.writing = not self.jammed

    def has_read(self, chip: ChipInService, since: float) -> bool:
        if self.jammed or self._seen_at[chip] >= since:
            return True
        if chip not in self._asked:
            self._asked.add(chip)
            self.order(partial(self._answer, chip))
        return False

    def read(self, chip: ChipInService, pins: list[str]) -> Levels:
        return None if self.jammed else self._seen.get(chip)

    def hasten(self, chips: Iterable[ChipInService], due: float) -> None:
        if not self.jammed:
            self.order(partial(super().hasten, chips, due))

    def go_round(self, now: float, undisturbed: Callable[[], bool]) -> None:
        if self._to_release:
            self.order(partial(self._held.difference_update, self._to_release))
            self._to_release = []

    @property
    def due(self) -> float:
        return -inf if self._to_release else inf

    def close(self) -> None:
        self.order(self._end)

    def look(self, now: float) -> float:
        """Whether the thread gets on. Returns when to look again at the latest."""
        if now <= self._wakes:
            self._stuck = 0
            return now + _UNSUSPECTING
        if now >= self._looked + _LOOK:
            progress = self._bus.transfers + self._done
            self._stuck = self._stuck + 1 if progress == self._progress else 0
            self._looked, self._progress = now, progress
        if self._stuck >= _STUCK_LOOKS and not self.jammed:
            self.jammed, self.writing, self._give_up = True, False, True
            self.order(lambda: None)
            self._tell(self._jam)
        return self._looked + _LOOK

    def _jam(self) -> None:
        for chip in self.chips if self.jammed else ():
            self._reports.fault(chip, chip.fault or chip.describe(OSError(errno.ETIMEDOUT, JAMMED)))
            self._reports.found(chip, None)

    def _freed(self) -> None:
        self.jammed, self.writing = False, bool(self._writes)

    def _answered(self, chip: ChipInService, levels: Levels, at: float) -> None:
        self._seen[chip], self._seen_at[chip] = levels, at
        self._asked.discard(chip)

    # In the thread

    def _run(self) -> None:
        while not self._ended:
            due = min([chip.due for chip in self.chips if chip not in self._held], default=inf)
            job: Task = self._round
            self._wakes = due if self._orders.empty() else -inf
            with suppress(Empty):
                job = self._orders.get(timeout=None if due == inf else max(0.0, due - time.monotonic()))
            self._wakes = -inf
            try:
                if self._give_up:
                    self._lose_all()
                job()
            except Exception as error:
                self._tell(partial(_throw, error))
            self._done += 1

    def _round(self) -> None:
        now, lines = time.monotonic(), set()
        for chip in sorted([c for c in self.chips if c.due <= now and c not in self._held], key=_DUE):
            if self._visit(chip, now):
                lines.add(chip.spec.interrupt)
            if self._give_up or not self._orders.empty():
                break
        for line in filter(None, lines):
            self._reports.visited(line, now)

    def _answer(self, chip: ChipInService) -> None:
        began = time.monotonic()
        self._tell(partial(self._answered, chip, super().read(chip, chip.inputs), began))

    def _lose_all(self) -> None:
        """The loop has given the bus up. What was ordered before is out of date, and must not be sent."""
        self._give_up = False
        for chip in self.chips:
            chip.lose(OSError(errno.ETIMEDOUT, JAMMED))
        self._tell(self._freed)

    def _tell(self, task: Task) -> None:
        self._news.append(task)
        self._reports.post(self.hear)

    _post = _tell

    def _changed(self, chip: ChipInService, levels: dict[str, bool], now: float) -> None:
        self._news.append(partial(self._seen.update, {chip: levels}))
        super()._changed(chip, levels, now)

    def _lost(self, chip: ChipInService) -> None:
        self._held.add(chip)
        self._news.append(partial(self._seen.update, {chip: None}))
        super()._lost(chip)
        self._tell(lambda: self._to_release.append(chip))

    def _end(self) -> None:
        self._ended = True
        self._bus.close()


def _throw(error: Exception) -> None:
    raise error
