"""Translates what a command is about to print, by the pattern that it was made from.

The source writes its messages as plain English f-strings. `locale/messages/` has each with `{}` for what
varies. A translation copies that with `{}`, or has it translated in turn with `{~}`.
"""

import re
from collections.abc import Callable, Iterator
from functools import cache, lru_cache, partial
from itertools import count, islice
from typing import NamedTuple

from blockwerk.logic.catalogue import FOLDER, parse

MESSAGES = FOLDER / "messages"
Say = Callable[[str], str]

_PLACE = re.compile(r"\{(\d?)(~?)\}")
_PROSE = re.compile(r"\b[a-z]+ [a-z]+\b")
_TELLING = 14  # letters of its own, with fewer of which a pattern might fit any sentence
_LONGEST, _DEEPEST, _MOST_CUTS = 2000, 5, 4  # a file with long or odd names must not take long


class _Pattern(NamedTuple):
    pieces: list[str]  # the English around what varies
    translation: str


def speaking(language: str) -> Say:
    """What is not in the catalogue stays English, for which nothing is loaded."""
    return str if language == "en" else partial(_say, language)


def places(translation: str) -> list[tuple[int, bool]]:
    """Which of the varying parts each place takes, and whether it is translated."""
    turn = count()
    return [(int(number or next(turn)), bool(mark)) for number, mark in _PLACE.findall(translation)]


def fits_message(english: str, translation: str) -> bool:
    return sorted(number for number, _ in places(translation)) == list(range(english.count("{}")))


@cache
def _catalogue(language: str) -> tuple[dict[str, str], list[_Pattern]]:
    file = MESSAGES / f"{language}.po"
    entries = parse(file.read_text(encoding="utf-8-sig"), fits_message) if file.exists() else {}
    whole = {english: said for (english, _), said in entries.items() if "{}" not in english}
    return whole, [_Pattern(en.split("{}"), said) for (en, _), said in entries.items() if "{}" in en]


def _say(language: str, message: str) -> str:
    return _best(language, message, _DEEPEST)[1] if len(message) <= _LONGEST else message


@lru_cache(maxsize=4096)
def _best(language: str, message: str, depth: int) -> tuple[int, str]:
    """The translation that accounts for most letters of the English, and their number."""
    whole, patterns = _catalogue(language)
    if message in whole:
        return len(message), whole[message]
    found = [(0, message)]
    for pattern in patterns if depth else ():
        first, *between, last = pattern.pieces
        if message.startswith(first) and (rest := message.removeprefix(first)).endswith(last):
            for values in islice(_cuts(rest.removesuffix(last), between), _MOST_CUTS):
                found += _filled(language, pattern, values, depth - 1)
    return max(found, key=lambda each: each[0])


def _cuts(text: str, between: list[str]) -> Iterator[list[str]]:
    if not between:
        yield [text]
        return
    for match in islice(re.finditer(re.escape(between[0]), text), _MOST_CUTS):
        yield from ([text[: match.start()], *rest] for rest in _cuts(text[match.end() :], between[1:]))


def _filled(language: str, pattern: _Pattern, values: list[str], depth: int) -> Iterator[tuple[int, str]]:
    own = sum(map(len, pattern.pieces))
    parts = [
        _best(language, values[number], depth) if translated else (0, values[number])
        for number, translated in places(pattern.translation)
    ]
    if own >= _TELLING or all(letters or not _PROSE.search(part) for letters, part in parts):
        said = (part for _, part in parts)
        yield (
            own + sum(letters for letters, _ in parts),
            _PLACE.sub(lambda _: next(said), pattern.translation),
        )
