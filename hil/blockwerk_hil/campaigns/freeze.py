"""A controller that stands still, while the edges of its chips wait in another thread."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from blockwerk_hil.bench import Bench

_LAG = 0.02  # seconds that a chip allows its edges
_HEAD_START = 0.01  # of the loop, over the thread that brings the edges


@contextmanager
def frozen(bench: Bench, box: str, stale_reads: bool = False) -> Iterator[None]:
    """With `stale_reads` it is as on a network, where a read sees only what that thread has brought."""
    stand: Any = bench.stand
    waiting: list[Callable[[], object]] = []

    def delayed(deed: Callable[..., object]) -> Callable[..., None]:
        return lambda *arguments: waiting.append(partial(deed, *arguments))

    chips = stand.chips[box].values()
    for chip in chips:
        chip.lag = _LAG
        if stale_reads:
            chip.drive = delayed(chip.drive)
    terminals = stand.controllers[box].terminals
    listener = terminals._listener
    terminals._listener = listener._replace(post=delayed(listener.post))
    stand.hung.add(box)
    yield
    stand.hung.remove(box)
    stand.wake(box)
    bench.world.wait(_HEAD_START)
    terminals._listener = listener
    for chip in chips:
        vars(chip).pop("drive", None)
    for deliver in waiting:
        deliver()
    stand.wake(box)
    bench.world.wait(0.2)
