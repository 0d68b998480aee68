"""What every kind of bench provides."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Protocol, runtime_checkable

from blockwerk.devices.model import Pin, Wiring
from blockwerk.interlocking.installation import Installation

Levels = Mapping[Pin, bool]


class Change(NamedTuple):
    box: str
    pin: Pin
    level: int  # for a servo, its pulse width in microseconds
    at: float


class Runner(Protocol):
    """Runs the controllers of a bench. It deals in pins and levels, and knows nothing of railways."""

    def now(self) -> float: ...

    def pause(self, seconds: float) -> None:
        """Let time pass. It may return early, and should when an output has changed."""

    def power_on(self, boxes: Mapping[str, Levels]) -> None:
        """Start boxes, with these levels on their inputs."""

    def power_off(self, box: str) -> None:
        """Kill a box, with no clean-up."""

    def erase(self, box: str) -> None:
        """Take away the stored state of a box that is off."""

    def connect(self, a: str, b: str, connected: bool) -> None: ...

    def drive(self, box: str, pin: Pin, level: bool) -> None: ...

    def changes(self) -> list[tuple[str, Pin, int]]:
        """What has been written to the outputs since the last call."""

    def ask(self, box: str, ask: str, **arguments: object) -> dict[str, Any]: ...

    def quiet(self, lines: Mapping[str, Mapping[str, str]]) -> bool:
        """Whether the boxes named have nothing left to do, and see their lines as given."""

    def close(self) -> None: ...


@runtime_checkable
class Stamping(Protocol):
    """A runner in real time, where a change is older than the call that fetches it."""

    def stamped_changes(self) -> list[Change]:
        """Instead of `changes`."""


RunnerMaker = Callable[[Installation, Mapping[str, Wiring]], Runner]
