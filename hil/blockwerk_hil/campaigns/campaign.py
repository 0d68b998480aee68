"""What all campaigns share."""

from collections import Counter
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from random import Random
from typing import NamedTuple
from unittest.mock import patch

from blockwerk import templates
from blockwerk.catalog import STATION_FILE, shipped_names, station_file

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


def stations() -> dict[str, Path]:
    """The station file of each shipped installation and each template."""
    files = [*map(station_file, shipped_names()), *Path(templates.__file__).parent.glob(f"*/{STATION_FILE}")]
    return {file.parent.name: file for file in sorted(files, key=lambda file: file.parent.name)}
