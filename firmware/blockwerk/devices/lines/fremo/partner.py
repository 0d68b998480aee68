"""The partner that one of our fields believes in. The real one tells nothing of its state."""

from collections.abc import Callable
from enum import Enum, auto

from blockwerk.apparatus.field import Report
from blockwerk.devices.lines.fremo.pair_faults import ADVICE, Doubt
from blockwerk.logic.part import Memory
from blockwerk.logic.text import Text

_SHUT = ("blocked", "freeing")


class Deed(Enum):
    TURN = auto()
    BLOCKING = auto()
    HAND = auto()


class Partner:
    """It shows the other colour than our field; in doubt the same, so that the field disputes it."""

    def __init__(self, memory: Memory, unsent: Doubt, note: Callable[[str, Text], None]) -> None:
        """`unsent` is what a blocking of our field leaves in doubt if its message may not have left."""
        self.note = note
        self.own: Report | None = None  # our field, as it is on disk
        self.doubt = Doubt(memory.get("doubt", 0))
        self.sending = bool(memory.get("sending"))
        self._unsent = unsent
        self._count = memory.get("count", 0)  # the changes of our field that have been dealt with
        self._changes = memory.get("changes", 0)
        self._offering = False
        self._unseen = False  # our field has not yet shown that it knows of the doubt

    def memory(self) -> Memory:
        return {
            "count": self._count,
            "changes": self._changes,
            "sending": int(self.sending),
            "doubt": int(self.doubt),
        }

    @property
    def free(self) -> bool:
        """Whether our field is free, or about to be."""
        return self._offering or (self.own is not None and self.own.state not in _SHUT)

    def see(self, own: Report) -> Deed | None:
        """Take in our field's record, and say what the operator has done since the last."""
        before, self.own = self.own, own
        changed, self._count = own.changes != self._count, own.changes
        self._changes = max(self._changes, own.target)
        if before is None:
            # Nothing is ever sent for what was found at a start: that is why nothing is sent twice.
            if self.sending or (changed and own.giving):
                self.lose()
            elif self.doubt:
                self.advise()
            return None
        deed = self._changed(own) if changed else Deed.TURN if own.step > before.step else None
        self._unseen &= own.target < self._changes
        return deed

    def _changed(self, own: Report) -> Deed | None:
        if self._offering:
            self._offering = False
            if own.state in _SHUT:
                self.distrust(Doubt.MISSED)
            return None
        self._changes += 1
        if self._unseen:
            return None  # it was done in ignorance, so it neither settles the doubt nor goes out
        self.doubt = Doubt.NONE
        return Deed.BLOCKING if own.giving else Deed.HAND

    def release(self) -> None:
        """The neighbour has blocked its field."""
        self._offering, self.doubt = True, Doubt.NONE
        self._changes += 1

    def lose(self) -> None:
        """The message for the last blocking may never have left."""
        self.sending = False
        self.distrust(self._unsent)
        self._unseen = False  # on a dead line the field could not learn of it

    def distrust(self, doubt: Doubt) -> None:
        self._changes += 1
        self._unseen = True
        if doubt is not self.doubt:
            self.doubt = doubt
            self.advise()

    def settle(self, *doubts: Doubt) -> None:
        if self.doubt in doubts:
            self.doubt, self._unseen = Doubt.NONE, False

    def advise(self) -> None:
        self.note("alarm", ADVICE[self.doubt])

    def report(self, circuit: bool) -> Report:
        assert self.own is not None
        shut = self._offering or self.free != bool(self.doubt)
        state = "blocked" if shut else "free"
        return Report(state, self._offering, False, circuit, self.own.step, self._changes, self._count)
