"""Keeps control characters in files, paths and arguments from acting on the terminal."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import TextIO, cast

from blockwerk.logic.text import visible


class _Filtered:
    def __init__(self, stream: TextIO) -> None:
        self.stream = stream

    def write(self, text: str) -> int:
        self.stream.write(visible(text, lines=True))
        return len(text)

    def __getattr__(self, name: str) -> object:
        return getattr(self.stream, name)


@contextmanager
def filtered_output() -> Iterator[None]:
    out, err = (cast(TextIO, stream and _Filtered(stream)) for stream in (sys.stdout, sys.stderr))
    with redirect_stdout(out), redirect_stderr(err):
        yield


def unfiltered(stream: object) -> TextIO:
    """For colours and the like of our own. Whoever writes here makes the rest `visible` first."""
    return stream.stream if isinstance(stream, _Filtered) else cast(TextIO, stream)
