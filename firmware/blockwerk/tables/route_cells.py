"""The ways in which people write the lie of points, an aspect and a block in a table of routes."""

import re
from functools import lru_cache

from blockwerk.apparatus.signal import FORMS
from blockwerk.tables.cells import CellError, normal, says_nothing

_WORDS = {
    "+": "n nor normal plus grundstellung straight closed gerade",
    "-": "r rev reverse reversed minus umgestellt umgelegt diverging thrown abzweig abzweigend",
}
_LIES = {word: sign for sign, words in _WORDS.items() for word in (sign, *words.split())}
_SPELT = "|".join(sorted(filter(str.isalpha, _LIES), key=len, reverse=True))
# Brackets, stars and F mark flank protection, which is locked like any other points.
_MARKED = re.compile(r"[(\[*]* ?([+-]|[a-z]+?) ?[)\]*]*(?: ?\(?(?:f|fl|fs)\)?| ?\d\))?")
_LISTED = re.compile(
    r"(?:(?P<before>[+-])(?P<after>(?:W )?\w+(?:[-/]\w+)*)|(?P<name>(?:W )?\w[\w/-]*?)"
    rf"(?:[ :=]*(?P<sign>[+-])|(?:[ :=]+|(?<=\d))(?P<word>{_SPELT})))(?: |$|(?<=\+))",
    re.IGNORECASE,
)
_ASPECTS = range(1, len(FORMS["light"]))
_ASPECT_WORDS = {
    "1": "fahrt einflügelig einflüglig clear proceed off green grün",
    "2": "langsamfahrt zweiflügelig zweiflüglig",
}
_NAMED_ASPECTS = {word: number for number, words in _ASPECT_WORDS.items() for word in words.split()}
_PREFIX = r"(?:hp|fb|f|fahrbegriff|begriff|aspect)"
_DIRECTIONS = {
    "in": "in from entry arrival end ein einfahrt von endfeld",
    "out": "out to exit departure start aus ausfahrt nach anfang anfangsfeld",
}
_DIRECTION = {word: way for way, words in _DIRECTIONS.items() for word in words.split()}
_LONGEST = 200  # characters of one entry in a list
MARKS = ("+", "x", "\u00d7", "\u2022", "\u25cf", "\u2713", "\u2717", "*", "yes", "ja")


@lru_cache(256)
def lie(cell: str) -> str | None:
    """`+` or `-`; None if the cell is no lie."""
    match = _MARKED.fullmatch(normal(cell).lower()) if len(cell) < _LONGEST else None
    return match and _LIES.get(match[1])


def in_words(cell: str) -> bool:
    return lie(cell) is not None and not {"+", "-"} & set(normal(cell))


def points_name(text: str) -> str:
    return re.sub(r"\s*/\s*|\s+", "-", re.sub(r"^[Ww] ?(?=\d)", "W", normal(text)))


def listed_lies(cell: str) -> list[tuple[str, str]]:
    """`1+ 2-`, `+1 -2`, `1N, 2R` or `W1 normal`, each as a name and a sign."""
    text = " ".join(re.sub(r"[,;|()\[\]*]|(?<=[+-]) ?/", " ", normal(cell)).split())
    found, place = [], 0
    while place < len(text):
        piece = text[place : place + _LONGEST]
        if not (match := _LISTED.match(piece)):
            raise CellError(f"must give each points a + or -, as '1+ 2-'; '{piece.split()[0][:80]}' has none")
        sign = _LIES[(match["before"] or match["sign"] or match["word"]).lower()]
        found.append((points_name(match["after"] or match["name"]), sign))
        place += match.end()
    return found


def listed_points(cell: str) -> list[str]:
    return [points_name(name) for name in re.findall(r"(?:[Ww] )?[^\s,;|()\[\]*]+", normal(cell))]


def words(cell: str) -> list[str]:
    return [] if says_nothing(cell) else re.findall(r"[^\s,;/|]+", normal(cell))


def aspects(cell: str) -> list[int]:
    text = re.sub(r"(?i)(?<=\d)([.,]0+)?(e\+?0+)?\b", "", cell)
    text = re.sub(rf"(?i)\b{_PREFIX}[ .-]?(?=\d)", "", text)
    numbers = [_NAMED_ASPECTS.get(word.lower(), word) for word in words(text)]
    if not set(numbers) <= set(map(str, _ASPECTS)):
        raise CellError(f"must be an aspect from 1 to {_ASPECTS[-1]}, or Hp1 or Hp2")
    return list(map(int, numbers))


def signals(cell: str) -> tuple[list[str], list[int]]:
    """The names in `Signal A` or `A (Hp2)`, and the aspects if it gives them."""
    text = re.sub(r"(?i)\bsignal[ -](?=\w)", "", normal(cell))
    shown = re.compile(r"(?i)(?<=\w)[ :]+\(?Hp ?(\d)\)?(?!\w)")
    return words(shown.sub("", text)), aspects(" ".join(shown.findall(text)))


def lever(cell: str) -> tuple[str, str]:
    """The name and position in `e 1`; `a1/a2` is one name."""
    text = re.sub(r" ?/ ?", "-", re.sub(r"(?i)^(lever|hebel) |(?<=\d)[.,]0+$", "", normal(cell)))
    name, _, position = text.partition(" ")
    return name, position.replace(" ", "-")


def blocks(cell: str, start: str, goal: str) -> list[tuple[str, str]]:
    """`in West` or `Aus Ost`. A line alone will do if the route comes from it or goes to it."""
    found = []
    for text in filter(str.strip, re.split(r"[,;]", normal(cell))):
        said = re.findall(r"[^\s/:.()-]+", text)
        ways = {_DIRECTION[word.lower()] for word in said if word.lower() in _DIRECTION}
        if start != goal and text.strip() in (f"aus {start}", f"Aus {start}"):
            ways = {"in"}  # "aus Westheim", where the route begins
        line = "-".join(word for word in said if word.lower() not in _DIRECTION)
        ways = ways or {way for way, place in (("in", start), ("out", goal)) if place == text.strip()}
        if len(ways) != 1:
            raise CellError("must say which way the route uses which line, as 'in West' or 'out West'")
        way = ways.pop()
        found.append((way, line or "-".join(re.findall(r"\w+", start if way == "in" else goal))))
        if not found[-1][1]:
            raise CellError(f"must name the line too, as '{text.strip()[:20]} West'")
    return found
