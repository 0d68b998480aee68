"""Parses TOML, within the limits and with a line for its mistakes."""

import re
import tomllib
from pathlib import Path
from typing import Any

from blockwerk.logic.effort import spend
from blockwerk.reading.limits import TOML_DEPTH
from blockwerk.reading.problems import InputError, Problem

# Strings and comments are matched only to be passed over. One that is not closed ends with its line.
_PIECE = re.compile(
    r'''"""(?:[^"\\]+|\\.|"(?!""))*+(?:"{3,5}|\\?\Z)|\'\'\'.*?(?:\'{3,5}|\Z)|"(?:\\.|[^"\\\n])*+"?|\'[^\'\n]*\'?|#[^\n]*'''
    r"|=[ \t]*(?i:true|false)\b|[\[\]{}=,.]|\n\s*",
    re.DOTALL,
)
_STEPS = {".": 110, "[": 110, "{": 70, "=": 70, ",": 60}
_CURLY = re.compile("[\u2018\u2019\u201c\u201d\u201e\xab\xbb]")


def parse_toml(path: Path, text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(prepared(path, text))
    except ValueError as error:
        cause, lines = str(error), text.rstrip().split("\n")
        place = re.search(r" \(at line (\d+), column (\d+)\)", cause)
        line = int(place[1]) if place else len(lines)
        cause = cause.replace(place[0], "") if place else cause
        if _CURLY.search("".join(lines[line - 1 : line])):
            cause += '; a text needs straight quotes (")'
        raise InputError(Problem(path, line, f"not valid TOML: {cause}")) from None


def prepared(path: Path, text: str) -> str:
    """Reads `True` as `true`, and refuses a depth that would take the parser minutes."""
    brackets = dots = heading = 0

    def look(match: re.Match[str]) -> str:
        nonlocal brackets, dots, heading
        first = match[0][0]
        if first in "\"'#":
            return match[0]
        brackets += (first in "[{") - (first in "]}")
        heading = max(heading, dots) if first == "]" else heading
        dots = dots + 1 if first == "." else 0
        if first != "\n":  # the parser walks down to each key, and a new table takes it a kilobyte
            spend(_STEPS.get(first, 0) + 5 * (dots + heading + brackets))
        if max(brackets, dots) > TOML_DEPTH:
            line = text.count("\n", 0, match.start()) + 1
            raise InputError(Problem(path, line, f"nested too deeply: the limit is {TOML_DEPTH} levels"))
        return match[0].lower()

    return _PIECE.sub(look, text)
