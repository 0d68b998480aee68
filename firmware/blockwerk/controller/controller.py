"""One signal box: edge or frame -> debounce -> interlocking -> store -> relays and line."""

import secrets
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from math import inf
from queue import Empty, SimpleQueue
from typing import NamedTuple, Protocol

from blockwerk.controller.debounce import Contact, Debouncer
from blockwerk.controller.gate import Gate
from blockwerk.controller.lookout import LATE, Lookout
from blockwerk.controller.terminals import Listener, Terminals
from blockwerk.interlocking.interlocking import Changes, Interlocking, Note
from blockwerk.interlocking.stored import Kept
from blockwerk.link.fremo.channel import Channel
from blockwerk.link.fremo.link import FremoLink
from blockwerk.link.link import Link
from blockwerk.logic.part import Level, Record
from blockwerk.logic.text import Text, phrase
from blockwerk.pins.chip import HardwareError
from blockwerk.wiring.fremo import Track

SCAN = 0.1  # seconds between two readings of a chip that has only its interrupt line to speak for it
_ROUND = 0.5  # seconds between two looks at the faults of the lines
_LONGEST_PATROL = 0.002  # seconds; then the timers get their turn
_MOST_PER_STEP = 256  # events; then the outputs get their turn
MOST_WAITING = 10_000  # events; a box that is further behind no longer knows its layout
_LINE_FAULT = phrase("the line to {} is of no use: {}")

Inbox = SimpleQueue[Callable[[], object]]


class Store(Protocol):
    @property
    def stored(self) -> Mapping[str, Kept]: ...

    def submit(self, kept: Mapping[str, Kept | None], notes: Sequence[Note]) -> int:
        """Begin to write, and return the revision that this will be."""

    def saved(self) -> int:
        """The last revision that is on disk. Raises if writing has failed."""


class Sender(Protocol):
    @property
    def fault(self) -> str | None: ...

    def send(self, data: bytes) -> None: ...


class LineEnd(NamedTuple):
    sender: Sender
    baud: int
    fremo: Sequence[tuple[Track, Channel]] = ()  # if it is a FREMO-Block line: each track with its port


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
        now = clock()
        self._fremo = {
            n: FremoLink(box, n, end.fremo, store.stored, now) for n, end in ends.items() if end.fremo
        }
        rows = {row for link in self._fremo.values() for row in link.rows}
        self.interlocking = Interlocking(box, {n: k for n, k in store.stored.items() if n not in rows}, now)
        self.links: dict[str, Link | FremoLink] = {
            name: self._fremo.get(name)
            or Link(installation, box.name, plan, ends[name].baud, secrets.randbits(32) or 1, now)
            for name, plan in box.lines.items()
        }
        pins = terminals.wiring.inputs
        contacts = {t: Contact(p.on, p.off, box.input(t).restless) for t, p in pins.items() if not p.encoder}
        self._debouncer = Debouncer(contacts, terminals.read, self._accept)
        self._lookout = Lookout(terminals, self._debouncer)
        self.interlocking.vouched = self._lookout.vouches
        self._outputs: Gate[str, bool] = Gate()
        self._items: Gate[tuple[str, int], Record] = Gate()
        self._revision = self._submitted = 0
        self._repeats: dict[str, float] = {}
        self._line_faults: dict[str, Text] = {}
        self._faults: dict[str, Text] = {}  # of the hardware, as the interlocking knows them
        self._behind = False
        self._stepped, self._expected = now, inf
        self._round = max(scan, _ROUND)
        self._next_round = now + self._round
        terminals.watch(clock, scan, Listener(inbox.put, self._lookout.edge, self._found, self._turned))
        self.interlocking.on_drop = self._drop
        levels = terminals.scan()
        self._debouncer.start(levels)
        self.interlocking.start(levels)

    def receive(self, neighbour: str, data: bytes) -> bool:
        """Whether there was news for the interlocking. Most frames only say that the line is alive."""
        news = False
        for heard in self.links[neighbour].receive(data, self.clock()):
            if heard:
                self.catch_up()
            if heard is None or heard:
                news = True
                self.interlocking.hear(neighbour, heard)
        return news

    def catch_up(self) -> None:
        """Bring the interlocking's clock up to now, unless edges from before now may still be waiting."""
        if self.inbox.empty():
            self._heed_lateness(now := self.clock())
            self._keep_time(now)

    def run(self, stopped: Callable[[], bool], alive: Callable[[float], None] = lambda now: None) -> None:
        while not stopped():
            due = self.step()
            alive(self.clock())
            try:
                task = self.inbox.get(timeout=max(0.0, due - self.clock()))
            except Empty:
                continue
            self._heed_lateness(self.clock())
            task()

    def step(self) -> float:
        """Do all that is due, and return when the next thing will be."""
        now = self.clock()
        self._heed_lateness(now)
        for _ in range(_MOST_PER_STEP):
            if self.inbox.empty():
                self._keep_time(now)
                break
            self.inbox.get()()
        else:
            self._fall_behind(now)
        for name in self._fremo:
            self.receive(name, b"")
        self.flush()
        for name, link in self.links.items():
            if link.due <= now and (data := link.send(now)):
                self.ends[name].sender.send(data)
        # Last, because a bus is slow, and because a chip that comes back must find its outputs safe.
        terminals = self.terminals
        if self.inbox.empty():
            terminals.patrol(now, lambda: self.inbox.empty() and self.clock() - now < _LONGEST_PATROL)
        timer = self.interlocking.next_due()
        if timer is not None and timer <= now and self._lookout.due < inf:
            timer = self._lookout.due
        due = min(
            terminals.tick(),
            terminals.beat(),
            max(now, terminals.next_visit),
            self._next_round if self.inbox.empty() and terminals.faults == self._faults else now,
            self._next_round if timer is None else timer,
            *self._debouncer.pending.values(),
            *self._repeats.values(),
            *[link.due for link in self.links.values()],
        )
        self._stepped, self._expected = now, max(now, due)
        return due

    def _heed_lateness(self, now: float) -> None:
        """Before the clock moves on: no timer may run out on a level that nobody has looked at."""
        if now - self._expected > LATE:
            self._expected = inf
            self.terminals.distrust(self._stepped)

    def _fall_behind(self, now: float) -> None:
        """An inbox that never empties must stop neither the clock nor the reading of the chips."""
        if self.inbox.qsize() > MOST_WAITING:
            contacts = self._debouncer.contacts
            worst = max(contacts, key=lambda terminal: contacts[terminal].edges, default="none")
            raise HardwareError(f"inputs change faster than they can be handled; the most restless: {worst}")
        if not self._behind:
            self._behind = True
            self.inbox.put(partial(self._reached, now))

    def _reached(self, then: float) -> None:
        self._behind = False
        self._keep_time(then)
        self.flush()  # a chip that comes back must find its outputs safe
        self.terminals.patrol(self.clock())

    def _keep_time(self, now: float) -> None:
        """Only with every edge up to now handled may a level count as having lasted."""
        for name, link in self.links.items():
            if link.due <= now and link.expire(now):
                self.interlocking.hear(name, None)
        if self.interlocking.timers:
            self._lookout.look(self.interlocking.ripe(now), now)
        self._debouncer.ripen(now)
        if now >= self._next_round:
            self._next_round = now + self._round
            self._note_line_faults()
        for terminal in [terminal for terminal, due in self._repeats.items() if due <= now]:
            self._accept(terminal, False, now)
            self._accept(terminal, True, now)
        self.interlocking.advance(now)

    def _drop(self, outputs: dict[str, bool]) -> None:
        self.terminals.write(outputs)
        for terminal in outputs:
            self._outputs.waiting.pop(terminal, None)

    def _found(self, terminal: str, level: Level, now: float) -> None:
        if level is not self._debouncer.contacts[terminal].raw:
            self._debouncer.compare(terminal, level, now)

    def _turned(self, crank: str, at: float) -> None:
        self._accept(crank, True, at)
        self._accept(crank, False, at)

    def _accept(self, terminal: str, level: Level, at: float) -> None:
        self.activity += 1
        self.interlocking.advance(at)
        self.interlocking.sense(terminal, level)
        self._repeats.pop(terminal, None)
        if level and (repeat := self.terminals.wiring.inputs[terminal].repeat):
            self._repeats[terminal] = at + repeat

    def _note_line_faults(self) -> None:
        for name, link in self.links.items():
            port = self.ends[name].sender.fault
            fault = Text.plain(port) if port else link.fault
            if link.live:
                self._line_faults.pop(name, None)
            elif fault and self._line_faults.get(name) != fault:
                self._line_faults[name] = fault
                self.interlocking.note("alarm", self.box.lines[name].shared[0], _LINE_FAULT.fill(name, fault))

    def _heed_faults(self) -> None:
        faults = self.terminals.faults
        if faults != self._faults:
            for name in faults | self._faults:  # the new first, so that there is no moment without any
                self.interlocking.fault(name, faults.get(name))
            self._faults = dict(faults)

    def flush(self) -> None:
        """Send the changes on their way: the restrictive at once, the permissive behind the store."""
        self._heed_faults()
        changes = self.interlocking.take() if self.interlocking.has_news or self._fremo else None
        if changes:
            self._hand_on(changes)
        saved = self.store.saved()
        # If a write has just failed, the interlocking must hear of that first.
        if self._outputs.waiting and self.terminals.faults == self._faults:
            self.terminals.write(self._outputs.release(saved))
        if self._items.waiting:
            for (neighbour, number), record in self._items.release(saved).items():
                self.links[neighbour].put(number, record)
        if changes and (changes.touched or changes.notes):
            for listener in self.listeners:
                listener(changes)

    def _hand_on(self, changes: Changes) -> None:
        for link in self._fremo.values():
            link.keep(changes)
        restrictive = {t: v for t, v in changes.outputs.items() if self.box.outputs[t].restricts(v)}
        self.terminals.follow(self.interlocking.mechanisms, changes.touched)
        self.terminals.write(restrictive)
        if changes.kept or changes.notes:
            self._submitted = self.store.submit(changes.kept, changes.notes)
            self._revision = self._submitted if changes.kept else self._revision
        for terminal, value in changes.outputs.items():
            if terminal in restrictive:
                self._outputs.waiting.pop(terminal, None)
            else:
                self._outputs.offer(terminal, value, self._revision)
        for neighbour, number in changes.breaks:
            self.links[neighbour].put(number, (0,))
            changes.items.setdefault((neighbour, number), (1,))  # it has risen again since
        for slot, record in changes.items.items():
            wire_drops = slot[1] >= len(self.box.lines[slot[0]].shared) and record == (0,)
            self._items.offer(slot, record, 0 if wire_drops else self._revision)
        self.activity += len(changes.outputs) + len(changes.items) + len(changes.kept)
        for note in changes.notes:
            self.notes.append((self.notes[-1][0] + 1 if self.notes else 1, note))

    @property
    def busy(self) -> bool:
        """Whether something is still settling."""
        return bool(
            self._debouncer.pending
            or self._outputs.waiting
            or self._items.waiting
            or not self.inbox.empty()
            or self.terminals.busy
            or self.terminals.faults != self._faults
            or self.store.saved() < self._submitted
            or self.interlocking.next_due(brief_only=True) is not None
            or any(link.busy for link in self.links.values())
        )
