"""A TOML file, read strictly: every key is known and typed, and every mistake has a line."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, NoReturn

from blockwerk.logic.effort import Effort, ExhaustedError, spend
from blockwerk.logic.text import LANGUAGES, Text, one_line
from blockwerk.reading import limits
from blockwerk.reading.keys import Keys, keyword, seconds
from blockwerk.reading.locate import KeyPath, locate
from blockwerk.reading.problems import InputError, Problem, unknown
from blockwerk.reading.syntax import parse_toml
from blockwerk.reading.textfile import read_text

_BRACES = re.compile(r"\{([^{}]+)\}")
_RANGE = re.compile(r"(\d{1,4}) *\.\. *(\d{1,4})")
_TOO_MUCH = "reading it takes more than the limit of work"


class LimitError(InputError):
    """Ends the reading at once, where other mistakes are collected."""


def raw_keyword(table: object, key: str) -> str | None:
    """A keyword that decides how its table is read, and so is needed before the table is an `Entry`."""
    items = table.items() if isinstance(table, dict) else ()
    value = next((value for written, value in items if keyword(written, [key]) == key), None)
    return value.strip().lower() if isinstance(value, str) else None


class Document:
    def __init__(self, path: Path, newest_format: int, data: dict[str, Any] | None = None) -> None:
        """With `data`, it stands for a file that has not been written yet."""
        self.path = path
        self.text = read_text(path) if data is None else ""
        self.problems: list[Problem] = []
        self.lists: dict[str, list[str]] = {}
        self.entries = self.expanded = 0
        self._spellings: dict[KeyPath, dict[str, int]] = {}
        self._effort = Effort(limits.STEPS)
        try:
            with self._effort:
                self.data = parse_toml(path, self.text) if data is None else data
        except ExhaustedError:
            raise InputError(Problem(path, None, f"has too many keys and values: {_TOO_MUCH}")) from None
        for key, version in self.data.items():
            if key.lower() == "format" and type(version) is int and not 1 <= version <= newest_format:
                shown = version if abs(version) < 10**9 else "of that size"
                message = f"format {shown} is not known; this Blockwerk reads up to format {newest_format}"
                raise InputError(self.problem((key,), message))

    @cached_property
    def _written(self) -> dict[KeyPath, int]:
        return locate(self.text)

    def respell(self, path: KeyPath, key: str, earlier: int) -> None:
        """What is written at `path` is read as `key`; a list's items come after `earlier` others."""
        self._spellings.setdefault((*path[:-1], key), {}).setdefault(str(path[-1]), earlier)

    def problem(self, path: KeyPath, message: str) -> Problem:
        """At the first line that has the path, or as much of it as is written, in any spelling."""
        places: list[tuple[KeyPath, int]] = [((), 0)]
        for depth, part in enumerate(path, 1):
            if isinstance(part, int):
                deeper = [((*at, part - earlier), 0) for at, earlier in places]
            else:
                spellings = {part: 0} | self._spellings.get(path[:depth], {})
                deeper = [((*at, key), earlier) for at, _ in places for key, earlier in spellings.items()]
            if not (deeper := [place for place in deeper if place[0] in self._written]):
                break
            places = deeper
        return Problem(self.path, min(self._written.get(at, 1) for at, _ in places), message)

    def refuse(self, path: KeyPath, message: str) -> NoReturn:
        raise LimitError(*self.problems, self.problem(path, message))

    @contextmanager
    def collecting(self, place: KeyPath = ()) -> Iterator[None]:
        """Note a mistake and go on with the next entry, so that one run finds them all.

        The work done meanwhile counts towards the limit; `place` is where to say that it was reached.
        """
        try:
            with self._effort:
                yield
                spend(15)
        except ExhaustedError:
            if self.problems:
                self.refuse(place, "reading stopped here: mend the other mistakes first")
            self.refuse(place, f"too much in this file depends on too much else: {_TOO_MUCH}")
        except LimitError:
            raise
        except InputError as error:
            self.problems = list(dict.fromkeys([*self.problems, *error.problems]))
            if len(self.problems) > limits.PROBLEMS:
                self.refuse((), f"reading stopped after {limits.PROBLEMS} mistakes")
        except RecursionError:
            self.refuse((), "nested too deeply: too long a chain of entries depend on one another")

    def done(self) -> None:
        if self.problems:
            raise InputError(*self.problems)


class Entry:
    """One table of a document. In a family such as `"K{6..11}"`, `{}` in a value stands for `item`."""

    def __init__(
        self, document: Document, path: KeyPath, values: object, keys: Keys, box: str = "", item: str = ""
    ) -> None:
        self.document, self.path, self.box, self.item = document, path, box, item
        document.entries += 1
        if document.entries > limits.ENTRIES:
            document.refuse(path, f"the file has more entries than the limit of {limits.ENTRIES}")
        if not isinstance(values, dict):
            self.fail(f"'{path[-1]}' must be a table")
        spend(100 + 10 * len(values))
        # An empty list says nothing, as if its key were not there.
        spelt = self._spelt(values, keys).items()
        values = {k: v for k, v in spelt if v != [] or k not in keys or not keys[k].type.accepts(v)}
        self.values: dict[str, Any] = {}
        for key, value in values.items():
            with document.collecting():
                self.values[key] = self._checked(key, value, keys)
        for key, spec in keys.items():
            if spec.required and key not in self.values:
                if key in values:
                    raise InputError  # reported above
                self.fail(f"'{key}' is missing: {spec.doc}")

    def _spelt(self, values: dict[str, Any], keys: Keys) -> dict[str, Any]:
        """Keys in other case. To TOML, `[Box.a]` and `[box.b]` lie in different tables."""
        spelt = {key: value for key, value in values.items() if key in keys}
        for written, value in values.items():
            if written not in keys:
                key = keyword(written, keys)
                before = spelt.get(key)
                if isinstance(before, list) and isinstance(value, list) and _tables([*before, *value]):
                    spelt[key] = [*before, *value]
                else:
                    spelt[key] = self._joined(before, value, written)
                if key != written:
                    earlier = len(before) if isinstance(before, list) else 0
                    self.document.respell((*self.path, written), key, earlier)
        return spelt

    def _joined(self, before: object, value: object, *path: str) -> object:
        if before is None:
            return value
        if not isinstance(before, dict) or not isinstance(value, dict):
            self.fail(f"'{'.'.join(path)}' is given twice, once in other case", *path)
        return before | {key: self._joined(before.get(key), value[key], *path, key) for key in value}

    def _checked(self, key: str, value: object, keys: Keys) -> object:
        if key not in keys:
            self.fail(unknown("key", key, keys), key)
        spec = keys[key]
        spend(20 + (2 * len(value) if isinstance(value, list | dict) else 0))
        if not spec.type.accepts(value):
            self.fail(f"'{key}' must be {spec.type.name}", key)
        if spec.choices:
            value = keyword(str(value), spec.choices)
            if value not in spec.choices:
                self.fail(unknown(key, value, spec.choices), key)
        return value

    def fail(self, message: str, *key: str | int) -> NoReturn:
        raise InputError(self.document.problem((*self.path, *key), message))

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def one_of(self, *keys: str) -> str | None:
        given = [key for key in keys if key in self]
        if len(given) > 1:
            self.fail(f"give '{given[0]}' or '{given[1]}', not both", given[1])
        return given[0] if given else None

    def string(self, key: str, default: str = "") -> str:
        return self._fill(self.values.get(key, default))

    def flag(self, key: str, default: bool = False) -> bool:
        return bool(self.values.get(key, default))

    def whole(self, key: str, default: int, least: int = 0, most: int = 10_000_000) -> int:
        value = int(self.values.get(key, default))
        if not least <= value <= most:
            self.fail(f"'{key}' must be from {least} to {most}", key)
        return value

    def seconds(self, key: str, default: float) -> float:
        return (seconds(self.values[key]) or 0.0) if key in self else default

    def span(self, key: str, default: float, least: float, most: float) -> float:
        """A time that must lie within bounds."""
        value = self.seconds(key, default)
        if not least <= value <= most:
            self.fail(f"'{key}' must be from {least * 1000:g}ms to {most:g}s", key)
        return value

    def label(self, key: str, name: Text | None = None) -> Text | None:
        """A language that is not given has the English, or else the `name`, or else one that is given."""
        value = self.values.get(key)
        if isinstance(value, dict):
            value = {language.lower(): text for language, text in value.items()}
            given = Text.plain(value.get("en") or next(iter(value.values())))
            otherwise = (name if name and "en" not in value else given).by_language()
            return Text(*(self._words(value.get(language, otherwise[language])) for language in LANGUAGES))
        return None if value is None else Text.plain(self._words(value))

    def _words(self, text: str) -> str:
        spend(len(text) // 8)
        return one_line(self._fill(text))

    def strings(self, key: str) -> list[str]:
        return self._strings(self.values.get(key, []), key)

    def strings_by_name(self, key: str) -> dict[str, list[str]]:
        """A value that is not a table comes back under the name ""."""
        value = self.values.get(key, {})
        table: Mapping[str, Any] = value if isinstance(value, dict) else {"": value}
        return {self._fill(name): self._strings(inner, key) for name, inner in table.items()}

    def whole_by_name(self, key: str) -> dict[str, int]:
        table = self.values.get(key, {})
        return {name: value for written, value in table.items() for name in self._strings(written, key)}

    def inner(self, key: str, keys: Keys, *index: int) -> "Entry":
        value = self.values[key][index[0]] if index else self.values[key]
        return Entry(self.document, (*self.path, key, *index), value, keys, self.box, self.item)

    def _fill(self, text: str) -> str:
        spend(len(text) // 64 + (len(text) // 4 + text.count("{}") * len(self.item) if "{}" in text else 0))
        return (text.replace("{}", self.item) if self.item else text).strip()

    def _strings(self, value: str | list[str], key: str) -> list[str]:
        texts = [value] if isinstance(value, str) else value
        spend(4 + 15 * len(texts))
        return [name for text in texts for name, _ in self.expand(self._fill(text), key)]

    def expand(self, text: str, *key: str) -> list[tuple[str, str]]:
        """Spell out `{a,b}`, `{1..3}` and `{list}`; each result comes with its first item."""
        results = [(text, "")]
        if text.count("{") > limits.BRACES:
            self.fail(f"a text may have up to {limits.BRACES} pairs of braces", *key)
        while match := _BRACES.search(results[0][0]):
            items = self._items(match[1], key)
            if len(results) * len(items) > limits.EXPANSIONS:
                self.fail(f"'{text[:80]}' stands for more than {limits.EXPANSIONS} names", *key)
            rest = len(results[0][0]) - len(match[0])
            self.document.expanded += len(results) * sum(rest + len(item) for item in items)
            if self.document.expanded > limits.EXPANDED_CHARACTERS:
                message = (
                    f"the braces stand for more than the limit of {limits.EXPANDED_CHARACTERS} characters"
                )
                self.document.refuse((*self.path, *key), message)
            spend(len(results) * (3 * len(items) + 1))
            results = [(r.replace(match[0], i, 1), first or i) for r, first in results for i in items]
        return results

    def _items(self, written: str, key: tuple[str, ...]) -> list[str]:
        items: list[str] = []
        for word in (word.strip() for word in written.split(",")):
            if (span := _RANGE.fullmatch(word)) and int(span[1]) <= int(span[2]):
                items += map(str, range(int(span[1]), int(span[2]) + 1))
            elif word in self.document.lists:
                items += self.document.lists[word]
            elif "," in written:
                items.append(word)
            else:
                self.fail(unknown("list", word, self.document.lists), *key)
            if len(items) > limits.EXPANSIONS:
                break
        return items


def _tables(items: list[object]) -> bool:
    return all(isinstance(item, dict) for item in items)
