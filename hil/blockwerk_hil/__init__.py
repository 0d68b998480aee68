"""The bench: simulated layout and operators, and the scenarios that drive them."""

from typing import TYPE_CHECKING

from blockwerk.reading.problems import InputError
from blockwerk_hil.outcome import RefusedError, StepError

if TYPE_CHECKING:
    from blockwerk_hil.bench import Bench

__all__ = ["Bench", "InputError", "RefusedError", "StepError"]


def __getattr__(name: str) -> object:
    """Every pytest run imports this package for its plugin, and most need no bench."""
    if name != "Bench":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from blockwerk_hil.bench import Bench

    return Bench
