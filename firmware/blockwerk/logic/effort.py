"""A bound on the work that one file may cause.

A short file can ask for a locking of any size: a thousand routes that exclude each other are a million
terms. So whatever can grow faster than the file reports its steps here. They are counted, not timed, so a
file fares the same on every machine. A step stands for about 70 ns on a PC, or 10 bytes.
"""

from contextvars import ContextVar, Token


class ExhaustedError(Exception):
    pass


class Effort:
    """Within a `with`, which may be nested, all steps are taken from this."""

    def __init__(self, steps: int) -> None:
        self.left = steps
        self._outer: list[Token[Effort | None]] = []

    def __enter__(self) -> None:
        self._outer.append(_EFFORT.set(self))

    def __exit__(self, *error: object) -> None:
        _EFFORT.reset(self._outer.pop())


_EFFORT: ContextVar[Effort | None] = ContextVar("effort", default=None)


def spend(steps: int) -> None:
    if effort := _EFFORT.get():
        effort.left -= steps
        if effort.left < 0:
            raise ExhaustedError
