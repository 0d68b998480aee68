"""What all campaigns share."""

from collections import Counter
from collections.abc import Callable
from contextlib import AbstractContextManager
from random import Random
from typing import NamedTuple
from unittest.mock import patch

Figures = Counter[str]


class BreachError(AssertionError):
    """The system under trial has done something unsafe, or has not recovered."""


def seeded_sessions(seed: int) -> AbstractContextManager[object]:
    """A session's bytes decide how much of a frame is escaped, and so when it arrives."""
    return patch("blockwerk.devices.lines.blockwerk.randbits", Random(f"sessions {seed}").getrandbits)


class Campaign(NamedTuple):
    run: Callable[[int, int], Figures]  # given a size and a seed
    full_size: int
    unit: str
