"""The port of a block line, whether it is a cable, a socket or a way over a bus."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from blockwerk.devices.model import LineSpec
from blockwerk.devices.runtime import Runtime

Deliver = Callable[[bytes], None]  # may be called from any thread


class Sender(Protocol):
    @property
    def fault(self) -> str | None: ...

    def send(self, data: bytes) -> None:
        """Never waits."""


class AnyPort(Sender, Protocol):
    def close(self) -> None: ...


class Passage(NamedTuple):
    """What a line asks of a bus that carries it."""

    spec: LineSpec
    box: str
    neighbour: str
    deliver: Deliver
    longest: int  # bytes in a frame
    stale: float  # seconds after which a frame that has not left is of no use
    runtime: Runtime
