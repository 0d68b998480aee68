"""What the controller asks of anything that has pins."""

from collections.abc import Callable, Iterable, Mapping
from typing import Protocol, runtime_checkable

# The pin, its new level, and when it changed by the controller's clock. May be called from any thread.
# A level of None says that edges of the pin were lost after that time.
EdgeHandler = Callable[[str, bool | None, float], None]


class HardwareError(Exception):
    """The hardware that a run asked for is not there."""


class ChipResetError(OSError):
    """A chip answers, but has forgotten how it was set up."""


class Chip(Protocol):
    """Levels are electrical: True is high. A chip that cannot be reached raises OSError.

    The loop calls it from one thread. A chip that must not hold the loop up, such as one on a network, may
    keep a thread of its own: then `write` only notes what is wanted, `read` gives what was last found,
    edges go to the handler of `watch`, and the next call raises what went wrong meanwhile.
    """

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
class EdgeSource(Protocol):
    """A chip whose edges the loop fetches itself, with no thread between the kernel and the locking."""

    def fileno(self) -> int:
        """Once it is watched: a descriptor that can be read while edges wait. Whoever asks must `fetch`."""

    def fetch(self) -> None:
        """Hand the waiting edges to the handler of `watch`. It must not wait for more."""


@runtime_checkable
class WordChip(Protocol):
    """For turnouts and masts, whose words are those of `buses.words`."""

    def claim_word(self, pin: str, word: int) -> None: ...

    def say(self, words: Mapping[str, int]) -> None: ...


@runtime_checkable
class LayoutChip(Protocol):
    """A layout's bus, which knows of more than its own inputs. Callbacks may come from any thread."""

    def subscribe(self, tell: Callable[[], None]) -> None:
        """`tell` is called when `track_power`, `astray`, `unreported` or `unproved` may have changed."""

    def track_power(self) -> tuple[bool, int]:
        """Whether there is any, and how often it has failed, so that no short circuit is missed."""

    def supply(self, on: bool, settled: bool) -> None:
        """What the box knows of the track power, from wherever. `settled`: the detectors have had time."""

    def catch_up(self, until: float, done: Callable[[float], None]) -> None:
        """Have the other side show that no edge from before `until` is still on its way.

        The stamps of its edges say only when they were heard, which may be late. `done` is called behind
        the edges, with the time up to which they are complete, and again until that has reached `until`.
        """

    def unreported(self) -> set[str]:
        """The inputs that have said nothing since the connection was made."""

    def unproved(self) -> set[str]:
        """The detectors that lost a train with the track power and have kept quiet. They are unknown."""

    def believe(self) -> None:
        """The operator vouches for what those detectors last said."""

    def astray(self) -> set[str]:
        """The turnouts that somebody else has thrown."""

    def travelling(self) -> set[str]:
        """The turnouts whose order is not out yet, or has not had its time."""

    def backlog(self) -> int:
        """How many orders have yet to go out."""

    def repeat(self, pins: Iterable[str]) -> None:
        """Give these their order once more."""

    def overhear(self, onlooker: Callable[[str, str], None]) -> None:
        """Before the first check: report every object that is operated, wired or not, with its state."""


@runtime_checkable
class PulseChip(Protocol):
    def pulse(self, widths: Mapping[str, int]) -> None:
        """Give pins a pulse of so many microseconds, fifty times a second; none for 0. They need no claim."""
