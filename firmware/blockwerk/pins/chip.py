"""What the controller asks of anything that has pins."""

from collections.abc import Callable, Iterable, Mapping
from typing import Protocol, runtime_checkable

# The pin, its new level, and when it changed by `time.monotonic`. May be called from any thread.
EdgeHandler = Callable[[str, bool, float], None]


class HardwareError(Exception):
    """The hardware that a run asked for is not there."""


class ChipResetError(OSError):
    """A chip answers, but has forgotten how it was set up."""


class Chip(Protocol):
    """Levels are electrical: True is high. A chip that cannot be reached raises OSError."""

    lag: float  # seconds for which an edge may be on its way, through another thread or over a network

    def claim_output(self, pin: str, level: bool) -> None:
        """Make a pin an output that never shows any other level on the way."""

    def claim_input(self, pin: str, pull: str) -> None:
        """`pull` is "up", "down" or "none"."""

    def watch(self, handler: EdgeHandler) -> bool:
        """Report the edges of all inputs from now on. False if it cannot, and must be read to find them."""

    def check(self) -> None:
        """Raise OSError if the chip has gone or was reset.

        Only a later check sets it up again, with the levels last written, so make those safe first.
        """

    def read(self, pins: Iterable[str]) -> dict[str, bool]:
        """A pin whose level is not known is left out."""

    def write(self, levels: Mapping[str, bool]) -> None: ...

    def close(self) -> None: ...


@runtime_checkable
class WordChip(Protocol):
    """For turnouts and masts, whose words are those of `installation.remote_loads`."""

    def claim_word(self, pin: str, word: int) -> None: ...

    def say(self, words: Mapping[str, int]) -> None: ...


@runtime_checkable
class ServoChip(Protocol):
    def pulse(self, widths: Mapping[str, int]) -> None:
        """Give pins a pulse of so many microseconds, fifty times a second; none for 0. They need no claim."""
