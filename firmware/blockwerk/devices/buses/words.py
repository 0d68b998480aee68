"""What loads and buses say to each other of turnouts and masts."""

from collections.abc import Mapping
from typing import Protocol, runtime_checkable

# The words on their objects. A mast counts on from AT_STOP through its aspects, and then comes dark.
NOTHING, CLOSED, THROWN = 0, 1, 2
AT_STOP = 1

TURNOUTS = ("turnout", "accessory")  # the objects that can be one
REPORTS = ("closed", "thrown")  # the inputs that follow what a turnout reports


@runtime_checkable
class Aspects(Protocol):
    """The load on a mast."""

    def aspect(self, word: int) -> tuple[str | int, bool]:
        """What the layout calls it, and whether it is lit."""


Masts = Mapping[str, Aspects]  # by object, as `mast/12`
