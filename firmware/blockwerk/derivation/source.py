"""The station file on disk: changed in place, with its comments, and never over somebody else's change."""

import codecs
import os
import re
import shutil
import tempfile
import tomllib
from collections import Counter
from collections.abc import Callable, MutableMapping
from difflib import SequenceMatcher
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT, Array, InlineTable, Table

from blockwerk.derivation.sheet import Data
from blockwerk.reading.problems import InputError, Problem
from blockwerk.reading.syntax import parse_toml, prepared
from blockwerk.reading.textfile import decode, encoding_of, read_bytes, real_path

_WIDTH = 100
_COMMENT = re.compile(r"""(?:[^"'#]|"(?:\\.|[^"\\])*"|'[^']*')*+(#.*)""")
_ABOVE_HEADING = re.compile(r"^(?:#.*\n)++\[.*", re.MULTILINE)
_BARE = re.compile(r"[A-Za-z0-9_-]+")


class ChangedMeanwhileError(InputError):
    pass


class Source:
    """The file as it was when it was read. It need not exist yet."""

    def __init__(self, path: Path, raw: bytes | None) -> None:
        self.path, self.raw = path, raw
        self.text = decode(path, raw or b"")
        self.data = parse_toml(path, self.text)

    @classmethod
    def read(cls, path: Path) -> "Source":
        return cls(path, _on_disk(path))

    def is_current(self) -> bool:
        return _on_disk(self.path) == self.raw

    def rewritten(self, data: Data) -> str:
        """Its text, changed no more than it takes to say `data`."""
        if data == self.data:
            return self.text
        before = prepared(self.path, self.text)
        before += "\n" * (before[-1:] not in ("", "\n"))
        try:
            document = tomlkit.parse(before)
            _patch(document, self.data, data, (), lambda: document)
            text = _with_comments(before, _arranged(before, tomlkit.dumps(document)))
            if tomllib.loads(text) == data:
                return text
        except (TOMLKitError, LookupError, ValueError):
            pass
        cure = "write its tables with headings, as [box.cabin.route]"
        raise InputError(
            Problem(self.path, None, f"cannot be changed in place, and is left as it is: {cure}")
        )

    def save(self, data: Data) -> "Source":
        """Whole or not at all, in the encoding and with the line ends that it had."""
        raw = self.raw if data == self.data and self.raw is not None else self._encoded(self.rewritten(data))
        target = real_path(self.path)
        if raw == self.raw:
            self._refuse_if_changed()
            return self
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=target.parent, prefix=".saving-") as folder:
                with (new := Path(folder, target.name)).open("wb") as file:
                    file.write(raw)
                    file.flush()
                    os.fsync(file.fileno())
                self._refuse_if_changed()
                if self.raw is not None:
                    target.open("ab").close()  # a file that is write-protected stays as it is
                    shutil.copymode(target, new)
                new.replace(target)
        except OSError as error:
            raise InputError(Problem(self.path, None, f"cannot be written: {error.strerror}")) from None
        return Source(self.path, raw)

    def _refuse_if_changed(self) -> None:
        if not self.is_current():
            raise ChangedMeanwhileError(
                Problem(self.path, None, "was changed meanwhile, so nothing was saved")
            )

    def _encoded(self, text: str) -> bytes:
        raw = self.raw or b""
        encoding = "utf-8-sig" if raw.startswith(codecs.BOM_UTF8) else encoding_of(raw)
        text = text.replace("\n", "\r\n") if "\r\n" in raw.decode(encoding) else text
        try:
            return text.encode(encoding)
        except UnicodeEncodeError:
            return text.encode()


def _on_disk(path: Path) -> bytes | None:
    return read_bytes(path) if os.path.lexists(path) else None


def inline(value: object) -> str:
    if isinstance(value, dict):
        keys = (key if _BARE.fullmatch(key) else inline(key) for key in value)
        pairs = ", ".join(f"{key} = {inline(each)}" for key, each in zip(keys, value.values(), strict=True))
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(inline, value))}]"
    return tomlkit.item(value).as_string()


def _patch(table: Any, old: Data, new: Data, path: tuple[str, ...], afresh: Callable[[], Any]) -> None:
    """A table that is written in several places is fetched `afresh` once it has lost one of them."""
    for key, value in new.items():
        if key not in old:
            headed = any(isinstance(table[k], Table) and not _is_dotted(table, k) for k in list(old)[-1:])
            table[key] = _item(value, (*path, key), headed)
        elif value != old[key]:
            item = table[key]
            if isinstance(value, dict) and isinstance(old[key], dict) and not isinstance(item, InlineTable):
                _patch(item, old[key], value, (*path, key), partial(table.__getitem__, key))
            elif isinstance(value, list) and (isinstance(item, AoT) or "\n" in _written(item)):
                _patch_list(item, old[key], value, (*path, key))
            else:
                table[key] = _item(value, (*path, key), False)
    for key in old:
        if key not in new:
            del afresh()[key]


def _is_dotted(table: MutableMapping[str, Any], key: str) -> bool:
    return not _written(table[key]) or not table[key].display_name


def _written(item: object) -> str:
    return item.as_string() if isinstance(item, Array | Table) else ""


def _patch_list(items: Any, old: list[Any], new: list[Any], path: tuple[str, ...]) -> None:
    steps = SequenceMatcher(None, list(map(repr, old)), list(map(repr, new)), autojunk=False).get_opcodes()
    for _, first, last, start, end in reversed([step for step in steps if step[0] != "equal"]):
        both = min(last - first, end - start)
        for here, value in zip(range(first, first + both), new[start:end], strict=False):
            if isinstance(items, AoT):
                _patch(items[here], old[here], value, (*path, ""), partial(items.__getitem__, here))
            else:
                items[here] = tomlkit.value(inline(value))
        for here in reversed(range(first + both, last)):
            del items[here]
        for here, value in enumerate(new[start + both : end], first + both):
            items.insert(here, _item(value, (*path, ""), isinstance(items, AoT)))


def _item(value: object, path: tuple[str, ...], headed: bool) -> Any:
    """Boxes and their kinds get a heading. An entry takes one line, unless its like are `headed`."""
    depth, in_box = len(path), path[0].lower() == "box"
    if isinstance(value, dict):
        long = depth == 2 and path[0].lower() == "tracks" and len(inline(value)) > _WIDTH
        kind = in_box and depth < 4 and path[-1].lower() != "label"
        if depth == 1 or kind or long or (headed and (depth == 4 or not path[-1])):
            table = tomlkit.table()
            for key, inner in value.items():
                table[key] = _item(inner, (*path, key), False)
            return table
    elif isinstance(value, list) and value and isinstance(value[0], dict) and depth in (1, 3):
        return AoT([_item(row, (*path, ""), True) for row in value])
    elif isinstance(value, list) and depth == 2 and len(inline(value)) > _WIDTH:
        return tomlkit.value("[\n" + "".join(f"    {inline(each)},\n" for each in value) + "]")
    return tomlkit.value(inline(value))


def _arranged(before: str, after: str) -> str:
    """A heading keeps the comments above it. One that had an empty line above it, or is new, has one."""
    old, new = before.split("\n"), after.split("\n")
    for above in _ABOVE_HEADING.finditer(before):
        *comments, heading = above[0].split("\n")
        start = next((n for n, line in enumerate(new) if line == comments[0]), len(new))
        end = start + len(comments)
        if new[start:end] == comments and heading in new[end:] and (place := new.index(heading, end)) > end:
            gap = start > 0 and not new[start - 1] and not new[end].startswith("[")
            new[start - gap : place] = [*new[end:place], *[""] * bool(new[place - 1]), *comments]
    tight, lines = {line for above, line in pairwise(old) if above.strip()}, [""]
    for line in new:
        if line.startswith("[") and line not in tight and lines[-1].strip()[:1] not in ("", "#"):
            lines.append("")
        if line or lines[-1] or "\n\n\n" in before:
            lines.append(line)
    return "\n".join(lines[1:]).rstrip("\n") + "\n"


def _comment(line: str) -> str:
    return found[1] if "#" in line and (found := _COMMENT.match(line)) else ""


def _with_comments(before: str, after: str) -> str:
    """A comment outlives the line that it stood on."""
    old, new = before.split("\n"), after.split("\n")
    lost = Counter(filter(None, map(_comment, old))) - Counter(map(_comment, new))
    if not lost:
        return after
    lines: list[str] = []
    for step, first, last, start, end in SequenceMatcher(None, old, new, autojunk=False).get_opcodes():
        for comment in map(_comment, old[first:last]) if step != "equal" else ():
            if lost[comment]:
                lost[comment] -= 1
                lines.append(comment)
        lines += new[start:end]
    return "\n".join(lines)
