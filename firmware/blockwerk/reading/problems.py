"""Mistakes in what the user gave us, each with its place."""

import difflib
from bisect import bisect
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from blockwerk.logic.effort import spend
from blockwerk.logic.text import visible

_COMPARED = 100_000  # pairs of letters that one suggestion may take before only the nearest names are tried
_NEAR = 4


class Problem(NamedTuple):
    file: Path | None
    line: int | None
    message: str

    def said(self, say: Callable[[str], str]) -> "Problem":
        return self._replace(message=say(self.message))

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.file, self.line) if part)
        return visible(f"{place}: {self.message}" if place else self.message)


class InputError(Exception):
    """A file or argument cannot be used. `problems` holds every mistake that was found."""

    def __init__(self, *problems: Problem | str) -> None:
        found = (Problem(None, None, p) if isinstance(p, str) else p for p in problems)
        self.problems = sorted(dict.fromkeys(found), key=lambda p: (str(p.file), p.line or 0))
        super().__init__("\n".join(map(str, self.problems)))


def likeliest(name: str, known: list[str], cutoff: float = 0.6) -> str | None:
    spend(4 * len(known))
    name, known = name[:80], [each for each in known if len(each) <= 200]
    if len(name) * sum(map(len, known)) > _COMPARED:
        # One slip leaves the beginning or the end of a name as it was.
        backwards = _beside(name[::-1], [each[::-1] for each in known])
        known = [*_beside(name, known), *(each[::-1] for each in backwards)]
    spend(len(name) * sum(map(len, known)) // 4)
    return next(iter(difflib.get_close_matches(name, known, 1, cutoff)), None)


def _beside(name: str, known: list[str]) -> list[str]:
    known = sorted(known)
    place = bisect(known, name)
    return known[max(0, place - _NEAR) : place + _NEAR]


def unknown(what: str, name: str, known: Iterable[str]) -> str:
    """The message for a name that does not exist, with the likeliest one that does."""
    known, lower = list(dict.fromkeys(known)), name.lower()
    spend(6 * len(known) + len(name))
    if close := next((each for each in known if each.lower() == lower), None) or likeliest(name, known):
        return f"unknown {what} '{name}'; did you mean '{close}'?"
    if 0 < len(known) <= 12:
        return f"unknown {what} '{name}'; choose from {', '.join(known)}"
    return f"unknown {what} '{name}'"
