"""The keys that a table of a file may have, and the types of their values."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from blockwerk.logic.text import LANGUAGES

_DURATION = re.compile(r"(\d{1,7}(?:\.\d{1,6})?) ?(ms|s)")
_LARGEST = 10_000_000
NAME = re.compile(r"\w(?:[\w-]{0,62}\w)?")


def seconds(text: str) -> float | None:
    match = _DURATION.fullmatch(" ".join(text.lower().split()))
    return match and float(match[1]) / (1000 if match[2] == "ms" else 1)


def keyword(written: str, known: Iterable[str]) -> str:
    """The one known word that was meant, whatever its case; failing that, the word as written."""
    meant = [word for word in known if word.lower() == written.strip().lower()]
    return meant[0] if len(meant) == 1 else written


Schema = Mapping[str, object]


class Type(NamedTuple):
    name: str
    accepts: Callable[[object], bool]
    schema: Schema | None = None  # the same in JSON Schema


def _string(value: object) -> bool:
    return isinstance(value, str) and bool(value.strip())


def _strings(value: object) -> bool:
    return _string(value) or (isinstance(value, list) and all(map(_string, value)))


def _cell(value: object) -> bool:
    return (
        isinstance(value, list) and len(value) == 2 and all(type(n) is int and abs(n) < 10_000 for n in value)
    )


def _table_of(accepts: Callable[[object], bool]) -> Callable[[object], bool]:
    return lambda value: isinstance(value, dict) and bool(value) and all(map(accepts, value.values()))


def _whole(value: object) -> bool:
    return type(value) is int and 0 <= value <= _LARGEST


def _label(value: object) -> bool:
    if isinstance(value, dict) and _table_of(_string)(value):
        return len(set(map(str.lower, value)).intersection(LANGUAGES)) == len(value)
    return _string(value)


_TEXT: Schema = {"type": "string", "pattern": r"\S"}
_TEXTS: Schema = {"anyOf": [_TEXT, {"type": "array", "items": _TEXT}]}
_NUMBER: Schema = {"type": "integer", "minimum": 0, "maximum": _LARGEST}
_FILLED: Schema = {"type": "object", "minProperties": 1}
_LANGUAGES: Schema = {**_FILLED, "properties": dict.fromkeys(LANGUAGES, _TEXT), "additionalProperties": False}

STRING = Type("a text", _string, _TEXT)
STRINGS = Type("a text or a list of texts", _strings, _TEXTS)
CONDITION = Type("a condition or a list of conditions", _strings, _TEXTS)
LABEL = Type('a text, or { en = "...", de = "..." }', _label, {"anyOf": [_TEXT, _LANGUAGES]})
LABEL_BY_NAME = Type(
    'a table of texts, or of { de = "..." }',
    _table_of(_label),
    {**_FILLED, "additionalProperties": {"anyOf": [_TEXT, _LANGUAGES]}},
)
FLAG = Type("true or false", lambda value: isinstance(value, bool), {"type": "boolean"})
WHOLE = Type("a whole number", _whole, _NUMBER)
DURATION = Type(
    'a time such as "2s" or "50ms"',
    lambda value: isinstance(value, str) and seconds(value) is not None,
    {"type": "string", "pattern": f"^{_DURATION.pattern}$"},
)
TABLE = Type("a table", lambda value: isinstance(value, dict), {"type": "object"})
TABLES = Type(
    "a list of tables",
    lambda value: isinstance(value, list) and all(isinstance(item, dict) for item in value),
    {"type": "array", "items": {"type": "object"}},
)
STRINGS_BY_NAME = Type(
    "texts, or a table of them",
    lambda value: _strings(value) or _table_of(_strings)(value),
    {"anyOf": [_TEXTS, {**_FILLED, "additionalProperties": _TEXTS}]},
)
WHOLE_BY_NAME = Type(
    "a table of whole numbers", _table_of(_whole), {**_FILLED, "additionalProperties": _NUMBER}
)
CELL_BY_NAME = Type(
    "a table of pairs of whole numbers from -9999 to 9999, as { main = [4, 0] }",
    lambda value: isinstance(value, dict) and all(map(_cell, value.values())),
    {
        "type": "object",
        "additionalProperties": {"type": "array", "items": {"type": "integer"}, "minItems": 2, "maxItems": 2},
    },
)


@dataclass(frozen=True)
class Key:
    type: Type
    doc: str
    required: bool = False
    choices: tuple[str, ...] = ()


Keys = Mapping[str, Key]
