"""Turns time-stamped edges into levels that can be believed."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import inf

from blockwerk.logic.part import Level

_CHATTER = 0.25  # seconds of restlessness after which an input is unknown, and of calm until it is back
_CHATTER_EDGES = 12
QUIET = 0.1  # a pause this long ends a spell of restlessness
_EDGE_ON_ITS_WAY = 0.02  # a level can be read before its edge has been delivered


@dataclass(slots=True)
class Contact:
    on: float
    off: float
    restless: bool = False  # a level that lasts long enough to count ends a spell of chatter
    unstamped: Level = None  # on a bus, the level at rest: the stamps cannot show that it has lasted
    raw: Level = None
    accepted: Level = None
    last_edge: float = -inf
    restless_since: float = -inf
    edges: int = 0
    doubted: bool = False  # the pin was read at another level than its last edge told

    @property
    def hold(self) -> float:
        return self.on if self.raw else self.off

    @property
    def needs_proof(self) -> bool:
        return self.unstamped is not None and self.raw is self.unstamped and self.hold > 0


class Debouncer:
    def __init__(
        self,
        contacts: Mapping[str, Contact],
        read: Callable[[str], Level],
        accept: Callable[[str, Level, float], None],
        has_read: Callable[[str, float], bool] = lambda terminal, since: True,
    ) -> None:
        self.contacts, self._read, self._accept, self._has_read = contacts, read, accept, has_read
        self.pending: dict[str, float] = {}
        self._unread: dict[str, float] = {}  # ripe since then, but their bus has not answered yet

    @property
    def due(self) -> float:
        if self._unread:
            return min((due for t, due in self.pending.items() if self._unread.get(t) != due), default=inf)
        return min(self.pending.values(), default=inf)

    def start(self, levels: Mapping[str, Level]) -> None:
        for terminal, level in levels.items():
            self.contacts[terminal].raw = self.contacts[terminal].accepted = level

    def edge(self, terminal: str, level: bool, at: float) -> None:
        # The stamp proves that all levels until then have lasted, however late the edge is handled.
        for other in self._ripe(at) if self.pending else ():
            if not (self.contacts[other].doubted or self.contacts[other].needs_proof):
                self._settle(other, self.pending.pop(other))
        contact = self.contacts[terminal]
        if level is contact.raw:
            return
        if contact.doubted and contact.accepted is not None and at - contact.last_edge >= contact.hold:
            self._settle(terminal, at)  # the pulse was whole; it was only over when the pin was read
        if at - contact.last_edge >= QUIET:
            contact.edges = 0
        if not contact.edges:
            contact.restless_since = at
        contact.raw, contact.last_edge, contact.doubted = level, at, False
        contact.edges += 1
        longest = max(_CHATTER, 2 * contact.on, 2 * contact.off)
        if contact.edges >= _CHATTER_EDGES and at - contact.restless_since >= longest:
            self._change(terminal, None, at)
        self.pending[terminal] = at + (longest if contact.accepted is None else contact.hold)

    def edge_within(self, terminal: str, level: bool, earliest: float, latest: float) -> None:
        """An edge between two reads. A level gets credit only for the time that it was seen."""
        contact = self.contacts[terminal]
        self.edge(terminal, level, latest if contact.raw is contact.accepted else earliest)

    def ripen(self, now: float) -> None:
        """Accept each level whose time is up, if the pin still shows it."""
        self._unread = {}
        for terminal in self._ripe(now) if self.pending else ():
            if not self._has_read(terminal, self.pending[terminal]):
                self._unread[terminal] = self.pending[terminal]
                continue
            contact, due = self.contacts[terminal], self.pending.pop(terminal)
            level = self._read(terminal)
            if level is contact.raw:
                self._settle(terminal, due)
            elif contact.doubted and level is not None:
                contact.doubted = False
                self.edge(terminal, level, now)  # its edge was lost
            else:
                self.compare(terminal, level, now)

    def compare(self, terminal: str, level: Level, now: float) -> None:
        """Hold what the edges have told against a level that was read."""
        contact = self.contacts[terminal]
        if level is None:
            contact.raw = None
            self.pending.pop(terminal, None)
            self._change(terminal, None, now)
        elif level is not contact.raw and terminal not in self.pending:
            contact.doubted = True
            self.pending[terminal] = now + _EDGE_ON_ITS_WAY

    def _ripe(self, now: float) -> list[str]:
        ripe = [terminal for terminal, due in self.pending.items() if due <= now]
        return ripe if len(ripe) < 2 else sorted(ripe, key=self.pending.__getitem__)

    def _settle(self, terminal: str, at: float) -> None:
        contact = self.contacts[terminal]
        contact.doubted = False
        if contact.restless:
            contact.edges = 0
        self._change(terminal, contact.raw, at)

    def _change(self, terminal: str, level: Level, at: float) -> None:
        contact = self.contacts[terminal]
        if level is not contact.accepted:
            contact.accepted = level
            self._accept(terminal, level, at)
