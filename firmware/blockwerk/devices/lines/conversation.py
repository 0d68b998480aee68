"""What the controller's loop asks of a line, whatever its protocol."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple, Protocol

from blockwerk.devices.model import OWN_PROTOCOL
from blockwerk.devices.port import Sender
from blockwerk.interlocking.interlocking import Note
from blockwerk.interlocking.stored import Kept
from blockwerk.logic.part import Record
from blockwerk.logic.text import Text

TIME_OUT = 2.0  # seconds after which a line counts as dead
UNPLUGGED = "none"  # in place of a port

Heard = dict[int, Record] | None  # the items that have changed; None: the line has died


class Conversation(Protocol):
    """It has no clock and no thread of its own. Items are numbered as in the `LinePlan`."""

    @property
    def live(self) -> bool: ...

    @property
    def fault(self) -> Text | None:
        """Why it is of no use."""

    @property
    def busy(self) -> bool:
        """Whether something is still on its way."""

    @property
    def due(self) -> float:
        """From when on `expire`, `poll` and `send` have anything to do."""

    @property
    def rows(self) -> Collection[str]:
        """The rows of the store that are its own."""

    def put(self, number: int, record: Record) -> None:
        """An item of this box, once it may be told."""

    def receive(self, data: bytes, now: float) -> Iterable[Heard]:
        """What its port has delivered."""

    def expire(self, now: float) -> bool:
        """Whether it has just died of silence. All that arrived by `now` has been received."""

    def poll(self, now: float) -> Iterable[Heard]:
        """What it finds out by itself, at ports of its own or by the time."""

    def unsaved(self) -> tuple[Mapping[str, Kept], Sequence[Note]]:
        """After `poll`: what must go to disk in one commit with what the box makes of the news."""

    def send(self, now: float) -> bytes:
        """What is to go out by its `Sender`, if anything."""


class LineEnd(NamedTuple):
    sender: Sender
    baud: int
    protocol: str = OWN_PROTOCOL


class NoPort:
    fault = None

    def send(self, data: bytes) -> None:
        pass
