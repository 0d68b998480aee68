"""What loads and buses say to each other of turnouts and masts."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol, runtime_checkable

# The words on their objects. A mast counts on from AT_STOP through its aspects, and then comes dark.
NOTHING, CLOSED, THROWN = 0, 1, 2
AT_STOP = 1

TURNOUTS = ("turnout", "accessory")  # the objects that can be one
REPORTS = ("closed", "thrown")  # the inputs that follow what a turnout reports


class Step(NamedTuple):
    """One command to an accessory address, as part of an aspect."""

    address: str
    thrown: bool

    def __str__(self) -> str:
        return f"{self.address} {REPORTS[self.thrown]}"


Aspect = str | int | tuple[Step, ...]


@runtime_checkable
class Aspects(Protocol):
    """The load on a mast."""

    def aspect(self, word: int) -> tuple[Aspect, bool]:
        """What the layout calls it, and whether it is lit."""


Masts = Mapping[str, Aspects]  # by object, as `mast/12`
