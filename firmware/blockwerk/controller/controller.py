"""One signal box: edge or frame -> debounce -> interlocking -> store -> relays and line."""

from collections import deque
from collections.abc import Callable, Iterable, Mapping
from math import inf
from queue import Empty

from blockwerk.controller.faults import FaultBook
from blockwerk.controller.gate import Gatekeeper, Store
from blockwerk.controller.inbox import NO_NEWS, Inbox
from blockwerk.controller.inputs import Inputs
from blockwerk.controller.layout import Layout
from blockwerk.controller.lines import Lines
from blockwerk.controller.lookout import Lookout
from blockwerk.controller.terminals import Listener, Terminals
from blockwerk.devices.lines.conversation import Heard, LineEnd
from blockwerk.interlocking.interlocking import Changes, Interlocking, Note
from blockwerk.logic.part import Level

SCAN = 0.1  # seconds between two readings of a chip that has only its interrupt line to speak for it
_LONGEST_PATROL = 0.002  # seconds; then the timers get their turn
_MOST_PER_STEP = 256  # events; then the outputs get their turn


class Controller:
    """One thread owns it and calls `step`; all others hand their work in through `inbox`."""

    def __init__(
        self,
        installation: str,
        terminals: Terminals,
        store: Store,
        ends: Mapping[str, LineEnd],
        clock: Callable[[], float],
        inbox: Inbox,
        scan: float = SCAN,
    ) -> None:
        self.box = box = terminals.box
        self.terminals, self.store, self.ends, self.clock, self.inbox = terminals, store, ends, clock, inbox
        self.notes: deque[tuple[int, Note]] = deque(maxlen=200)  # the latest, each with its number
        self.listeners: list[Callable[[Changes], None]] = []  # told last, and must never wait
        self.activity = 0  # grows with every change, for those who wait for quiet
        self._work_due = now = clock()
        self._lines = lines = Lines(installation, box, ends, store.stored, now)
        self.links = lines.links
        stored = {name: kept for name, kept in store.stored.items() if name not in lines.rows}
        self.interlocking = Interlocking(box, stored, now)
        self._inputs = inputs = Inputs(terminals, self._sense)
        self._lookout = Lookout(terminals, inputs.debouncer, inbox, now)
        self._gate = Gatekeeper(box, store, self.links)
        self._faults = FaultBook(self.interlocking, terminals, lines, scan, now)
        self.interlocking.vouched, self.interlocking.on_drop = self._lookout.vouches, self._drop
        terminals.watch(clock, scan, Listener(inbox.put, self._lookout.edge, inputs.found, inputs.turned))
        self.layout = Layout(self.interlocking, terminals, inbox, clock)
        levels = terminals.scan()
        inputs.debouncer.start(levels)
        self.interlocking.start(levels)

    def run(self, stopped: Callable[[], bool], alive: Callable[[float], None] = lambda now: None) -> None:
        while not stopped():
            due = self.step()
            alive(self.clock())
            self._wait(due)

    def _wait(self, due: float) -> None:
        """Until there is cause for a step. A heartbeat is none, nor a frame that only says it is alive."""
        now = self.clock()
        while True:
            try:
                task = self.inbox.get(timeout=max(0.0, due - now))
            except Empty:
                task = None
            late = self._lookout.heed(now := self.clock())
            if task:
                if task() is not NO_NEWS:
                    return
                self._work_due = min(self._work_due, self._lines.due)
            if late or now >= self._work_due:
                return
            due = min(self._work_due, self.terminals.beat())
            if self._faults.untold:
                return
            self._lookout.expect(now, due)

    # From an edge to a relay

    def step(self) -> float:
        """Do all that is due, and return when the next thing will be."""
        now = self.clock()
        self._take_in(now)  # edges, through the debouncer to `_sense`
        self._lines.poll(now, self._hear)
        self.flush()
        self._lines.send(now)
        # Last, because a bus is slow, and because a chip that comes back must find its outputs safe.
        if self.inbox.empty():
            self.terminals.patrol(now, lambda: self.inbox.empty() and self.clock() - now < _LONGEST_PATROL)
        return self._next_due(now)

    def _sense(self, terminal: str, level: Level, at: float) -> None:
        """A level has lasted. The locking follows it, and calls `_drop` if a signal must."""
        self.activity += 1
        self.interlocking.advance(at)
        self.interlocking.sense(terminal, level)

    def _drop(self, outputs: dict[str, bool]) -> None:
        """What restricts waits for nothing."""
        self.terminals.write(outputs)
        self._gate.withdraw(outputs)

    def flush(self) -> None:
        """Send the changes on their way: the restrictive at once, the permissive behind the store."""
        gate, changes = self._gate, None
        self._faults.tell()
        if self.interlocking.has_news or self._lines.unsaved:
            changes = self.interlocking.take()
            self._lines.keep(changes)
            restrictive = {t: v for t, v in changes.outputs.items() if self.box.outputs[t].restricts(v)}
            self.terminals.follow(self.interlocking.mechanisms, changes.touched)
            self._drop(restrictive)
            self.layout.follow(changes.touched)
            gate.hold(changes, written=restrictive)
        saved = self.store.saved()
        # The locking must hear first of a write that has failed, or may still fail.
        if gate.outputs.waiting and not self._faults.untold and not self.terminals.writing:
            self.terminals.write(gate.outputs.release(saved))
        if gate.items.waiting:
            gate.release_items(saved)
        if changes:
            self._report(changes)

    # What comes in

    def _take_in(self, now: float) -> None:
        self._lookout.heed(now)
        for _ in range(_MOST_PER_STEP):
            if self.inbox.empty():
                self._keep_time(now)
                return
            self.inbox.get()()
        self._lookout.fall_behind(now, self._reached)

    def receive(self, neighbour: str, data: bytes) -> bool:
        """Whether there was news for the interlocking. Most frames only say that the line is alive."""
        return self._hear(neighbour, self.links[neighbour].receive(data, self.clock()))

    def _hear(self, neighbour: str, reports: Iterable[Heard]) -> bool:
        news = False
        for heard in reports:
            if heard:
                self.catch_up()
            if heard is None or heard:
                news = True
                self.interlocking.hear(neighbour, heard)
        return news

    # Time

    def catch_up(self) -> None:
        """Bring the interlocking's clock up to now, unless edges from before now may still be waiting."""
        if self.inbox.empty():
            self._lookout.heed(now := self.clock())
            self._keep_time(now)

    def _reached(self, then: float) -> None:
        """An inbox that never empties must stop neither the clock nor the reading of the chips."""
        self._keep_time(then)
        self.flush()  # a chip that comes back must find its outputs safe
        self.terminals.patrol(self.clock())

    def _keep_time(self, now: float) -> None:
        """Only with every edge up to now handled may a level count as having lasted."""
        self._lines.expire(now, self.interlocking.hear)
        if self.interlocking.timers:
            self._lookout.look(self.interlocking.ripe(now), now)
        self._inputs.debouncer.ripen(now)
        if now >= self._faults.next_round:
            self._faults.look_at_lines(now)
        if self._inputs.repeats:
            self._inputs.repeat(now)
        self.interlocking.advance(now)

    def _next_due(self, now: float) -> float:
        terminals, timer = self.terminals, self.interlocking.next_due()
        loads, beat = terminals.tick(), terminals.beat()
        self._work_due = min(
            loads,
            max(now, terminals.next_visit),
            self._faults.next_round if self.inbox.empty() and not self._faults.untold else now,
            inf if timer is None else self._lookout.defer(timer, now),
            self._inputs.due,
            self._lines.due,
        )
        self._lookout.expect(now, due := min(self._work_due, beat))
        return due

    # For onlookers

    def _report(self, changes: Changes) -> None:
        self.activity += len(changes.outputs) + len(changes.items) + len(changes.kept)
        for note in changes.notes:
            self.notes.append((self.notes[-1][0] + 1 if self.notes else 1, note))
        if changes.touched or changes.notes:
            for listener in self.listeners:
                listener(changes)

    @property
    def busy(self) -> bool:
        """Whether something is still settling."""
        return bool(
            self._inputs.debouncer.pending
            or self._gate.busy
            or not self.inbox.empty()
            or self.terminals.busy
            or self._faults.untold
            or self.interlocking.next_due(brief_only=True) is not None
            or self._lines.busy
        )
