"""What the link needs of the port of a track."""

from collections import deque
from collections.abc import Iterable
from enum import Enum, auto
from typing import Protocol

from blockwerk.devices.lines.conversation import NoPort
from blockwerk.devices.lines.fremo.messages import Acknowledged, Message
from blockwerk.devices.lines.fremo.spec import Track


class News(Enum):
    OPENED = auto()
    WRITTEN = auto()  # the oldest packet that asked for a receipt has left
    CLOSED = auto()


Event = News | Message | Acknowledged


class Channel(Protocol):
    events: deque[Event]  # in order; the link takes them from the left
    fault: str | None

    def write(self, data: bytes, receipt: bool = False) -> None:
        """Never waits. The data leaves on the present connection or not at all."""


class Channels(NoPort):
    """The ports of a line. Each track writes to its own, so the loop has nothing to send."""

    def __init__(self, tracks: Iterable[tuple[Track, Channel]], reminders: bool = True) -> None:
        self.tracks, self.reminders = list(tracks), reminders


class Unplugged:
    def __init__(self) -> None:
        self.events: deque[Event] = deque()
        self.fault: str | None = None

    def write(self, data: bytes, receipt: bool = False) -> None:
        pass
