"""A station file as plain data, with its families spelt out only where a member is changed."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from blockwerk.reading.document import Document, Entry
from blockwerk.reading.keys import keyword
from blockwerk.reading.locate import KeyPath
from blockwerk.reading.problems import Problem
from blockwerk.station.file import FORMAT

Data = dict[str, Any]


class Unwritten(Document):
    """Data that has no lines yet. It remembers under which key each mistake was found."""

    def __init__(self, path: Path, data: Data, places: dict[str, KeyPath]) -> None:
        self.places = places
        super().__init__(path, FORMAT, data)

    def problem(self, path: KeyPath, message: str) -> Problem:
        self.places.setdefault(message, path)
        return Problem(self.path, None, message)


def filled(value: Any, item: str = "") -> Any:
    """A deep copy, for the member of a family if there is an `item`."""
    if isinstance(value, dict):
        return {filled(key, item): filled(inner, item) for key, inner in value.items()}
    if isinstance(value, list):
        return [filled(inner, item) for inner in value]
    return value.replace("{}", item) if item and isinstance(value, str) else value


def spelt(table: Data, key: str) -> str:
    """Keys read the same in any case."""
    return key if key in table else keyword(key, table)


def one_or_list(texts: Iterable[str]) -> str | list[str]:
    listed = list(dict.fromkeys(texts))
    return listed[0] if len(listed) == 1 else listed


class Sheet:
    def __init__(self, path: Path, data: Data) -> None:
        self.path = path
        self.data: Data = filled(data)
        self.places: dict[str, KeyPath] = {}
        self._braces = Entry(Unwritten(path, {}, self.places), (), {}, {})
        lists = self.top.inner("lists")
        self._braces.document.lists = {name: lists.strings(name) for name in lists.values}

    def document(self) -> Document:
        return Unwritten(self.path, self.data, self.places)

    def expand(self, text: str) -> list[tuple[str, str]]:
        return self._braces.expand(text) if "{" in text else [(text, "")]

    @property
    def top(self) -> "Slot":
        return Slot(self, {"": self.data}, "")

    def _boxes(self) -> Iterator[tuple[str, Data]]:
        for key, boxes in self.data.items():
            if key.lower() == "box" and isinstance(boxes, dict):
                yield from ((name, box) for name, box in boxes.items() if isinstance(box, dict))

    @property
    def boxes(self) -> list[str]:
        return list(dict.fromkeys(name for name, _ in self._boxes()))

    def slots(self, kind: str) -> list["Slot"]:
        """The entries of one kind in all boxes, with every member of a family."""
        found: list[Slot] = []
        for box, values in self._boxes():
            for table in (table for key, table in values.items() if key.lower() == kind):
                if isinstance(table, list):
                    found += (Slot(self, {"": row}, "", box=box, among=table) for row in table)
                elif isinstance(table, dict):
                    for key in table:
                        found += (Slot(self, table, key, *member, box) for member in self.expand(key))
        return [slot for slot in found if isinstance(slot.values, dict)]

    def blocks(self) -> list["Slot"]:
        tables = (each for key, each in self.data.items() if key.lower() == "block")
        rows = ((row, table) for table in tables if isinstance(table, list) for row in table)
        return [Slot(self, {"": row}, "", among=table) for row, table in rows if isinstance(row, dict)]

    def box(self, name: str) -> Data:
        known = (values for box, values in self._boxes() if box == name)
        found = next(known, None)
        return (
            self.data.setdefault(spelt(self.data, "box"), {}).setdefault(name, {}) if found is None else found
        )

    def add(self, box: str, kind: str, name: str, **values: object) -> "Slot":
        own = self.box(box)
        table = own.setdefault(spelt(own, kind), {})
        table[name] = values
        return Slot(self, table, name, name, box=box)

    def drop_empty(self, was: Data) -> None:
        """The headings that have lost their last entry."""
        before = dict(Sheet(self.path, was)._boxes())
        for values, old in ((self.data, was), *((box, before.get(name, {})) for name, box in self._boxes())):
            for key in [key for key, table in values.items() if table in ({}, []) and old.get(key, True)]:
                del values[key]


class Slot:
    """One entry. Where it is a member of a family, changing it gives each member an entry of its own."""

    def __init__(
        self,
        sheet: Sheet,
        table: Data,
        key: str,
        name: str = "",
        item: str = "",
        box: str = "",
        among: list[Data] | None = None,
    ) -> None:
        self.sheet, self.name, self.box = sheet, name, box
        self._table, self._key, self._item, self._among = table, key, item, among

    @property
    def full(self) -> str:
        return f"{self.box}.{self.name}"

    @property
    def values(self) -> Data:
        if self._key not in self._table:
            self._key, self._item = self.name, ""
        values: Data = self._table[self._key]
        return values

    def __contains__(self, key: str) -> bool:
        return self.get(key) not in (None, [])

    def get(self, key: str) -> Any:
        values = self.values
        value = values.get(key)
        if value is None and not "".join(values).islower():
            value = next((each for written, each in values.items() if written.lower() == key), None)
        return filled(value, self._item) if self._item else value

    def string(self, key: str) -> str:
        return value.strip() if isinstance(value := self.get(key), str) else ""

    def strings(self, key: str) -> list[str]:
        if (value := self.get(key)) is None:
            return []
        texts = (text for text in (value if isinstance(value, list) else [value]) if isinstance(text, str))
        return [name for text in texts for name, _ in self.sheet.expand(text.strip())]

    def inner(self, key: str) -> "Slot":
        value = self.get(key)
        return Slot(self.sheet, {"": value if isinstance(value, dict) else {}}, "", box=self.box)

    def put(self, key: str, value: object) -> None:
        """Nothing, or an empty text or list, takes the key away."""
        if (value or None) != self.get(key):
            values = self.alone()
            if value:
                values[spelt(values, key)] = value
            else:
                del values[spelt(values, key)]

    def extend(self, key: str, texts: Iterable[str]) -> None:
        before = self.get(key) or []
        self.put(key, one_or_list([*([before] if isinstance(before, str) else before), *texts]))

    def alone(self) -> Data:
        values = self.values
        if self._item:
            members = {name: filled(values, item) for name, item in self.sheet.expand(self._key)}
            self._replace(members)
        return self.values

    def _replace(self, entries: Data) -> None:
        before = dict(self._table)
        self._table.clear()
        for key, values in before.items():
            self._table.update(entries if key == self._key else {key: values})

    def rename(self, name: str) -> None:
        self._replace({name: self.alone()})
        self.name = self._key = name

    def remove(self) -> None:
        values = self.alone()
        if self._among is None:
            del self._table[self._key]
            self._table = {self._key: values}
        else:
            self._among[:] = [row for row in self._among if row is not values]
