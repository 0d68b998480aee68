"""The one place that works the garbage collector."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def building() -> Iterator[None]:
    """Keep it from going over a station again and again while that is being built."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def sweep() -> None:
    """Collect once, in the midst of `building`."""
    gc.collect()


def built() -> None:
    """End `building` for good, and leave all that exists now out of every collection.

    A full one would otherwise go over the whole station while a signal waits to drop.
    """
    gc.freeze()
    gc.enable()
