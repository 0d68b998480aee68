"""Reads the gettext catalogues in `locale/`, one for each language but English."""

import json
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path

FOLDER = Path(__file__).parents[1] / "locale"
Key = tuple[str, str]  # the English, and a context if it has more than one meaning

_STRINGS = r'((?:"[^\n]*"\s*)+)'
_ENTRY = re.compile(
    rf"^(#,.*fuzzy.*\n(?:#\|.*\n)*)?(?:msgctxt {_STRINGS})?msgid {_STRINGS}msgstr {_STRINGS}", re.MULTILINE
)
_BRACES = re.compile(r"\{[^{}]*\}|[{}]")


def _unquoted(strings: str) -> str:
    pieces = (line.strip() for line in strings.split("\n"))
    return "".join(json.loads(piece, strict=False) if "\\" in piece else piece[1:-1] for piece in pieces)


def fits(english: str, translated: str) -> bool:
    """Whether it has a `{}` for each of the English, or `{0}`, `{1}` and so on in an order of its own."""
    wanted, found = _BRACES.findall(english), _BRACES.findall(translated)
    return found == wanted or sorted(found) == [f"{{{n}}}" for n in range(len(wanted))]


def parse(source: str, fits: Callable[[str, str], bool] = fits) -> dict[Key, str]:
    """Without what is unfinished or could not be filled in: a translation must never stop a controller."""
    found = {}
    for fuzzy, *strings in _ENTRY.findall(source):
        context, english, translated = map(_unquoted, strings)
        if english and translated and not fuzzy and fits(english, translated):
            found[english, context] = translated
    return found


@cache
def translations(language: str) -> dict[Key, str]:
    """Empty for English, or for a new language whose catalogue `make words` is about to write."""
    file = FOLDER / f"{language}.po"
    return parse(file.read_text(encoding="utf-8-sig")) if file.exists() else {}
