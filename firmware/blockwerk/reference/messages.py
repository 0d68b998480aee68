"""Finds in the source the messages that commands translate as they print them."""

import ast
import re
from collections.abc import Iterator
from html import unescape
from pathlib import Path
from typing import NamedTuple

_READERS = ("reading/", "station/", "wiring/", "devices/", "catalog.py")
_SPEAKERS = ("sheets/", "cli/check.py", "cli/wiring.py", "cli/pintest.py", "controller/pintest.py", "prover/")
# What a device says while its box runs is quoted in the logbook as it is.
_AT_RUN_TIME = re.compile(r"devices/.*/(driver|broker|remote|\w*port|\w*factory|link|channel)\.py")
_NO_MESSAGES = ("phrase", "add_argument", "compile", "search", "split", "fullmatch", "sub")
_MANUAL = re.compile(r"^[A-Z][a-z ]|\.$")  # in a reader, a whole sentence explains a key
_SENTENCE = re.compile(r"[a-z]{2}\b.* | .*\b[a-z]{2}")
_CODE = re.compile(r"""<\w+[ >]|\w==?"|^#|#  ?\w|^[\w"{}]+ = |^\[|^\w+\[|^restore """)
_STEP = re.compile(
    r"(axles|block|drive|expect|fail|hand|installation|jam|line|occupy|power|press|restore|send|vacate|wait) "
)
_LETTERING = re.compile(r">([^<>]+)</(?:text|title)>")
# From `tomllib` and the operating system; and what joins two messages.
_FOREIGN = (
    "Cannot declare {} twice",
    "Cannot mutate immutable namespace {}",
    "Cannot overwrite a value",
    "Duplicate inline table key {}",
    "Expected '=' after a key in a key/value pair",
    "Expected ']' at the end of a table declaration",
    "Expected ']]' at the end of an array declaration",
    "Expected newline or end of document after a statement",
    "Illegal character {}",
    "Invalid initial character for a key part",
    "Invalid statement",
    "Invalid value",
    "Unclosed array",
    "Unclosed inline table",
    "Unescaped '\\' in a string",
    "Unterminated string",
    "{} (at end of document)",
    "No such file or directory",
    "Permission denied",
    "{}; {}",
    "{}. {}",
)


class Messages(NamedTuple):
    needed: set[str]  # what is surely a message
    possible: set[str]  # all that may be one, such as a single word


def messages(root: Path) -> Messages:
    found = Messages(set(_FOREIGN), set(_FOREIGN))
    for package in (root / "firmware/blockwerk", root / "hil/blockwerk_hil"):
        for path in package.rglob("*.py"):
            if (name := path.relative_to(package).as_posix()).startswith((*_READERS, *_SPEAKERS)):
                for written, required in _texts(ast.parse(path.read_bytes())):
                    text = _pattern(written)
                    found.possible.add(text)
                    if required or _is_message(name, text):
                        found.needed.add(text)
    for path in root.glob("wiring/circuits/*.svg"):
        for text in map(unescape, _LETTERING.findall(path.read_text(encoding="utf-8"))):
            found.possible.add(text)
            found.needed.update([text] if re.search("[a-z]{3}", text) else [])
    return found


def _pattern(text: str) -> str:
    """What joins two things stands between them, and what is added after a semicolon stands alone."""
    if text in (" and ", " or ", ", or "):
        return f"{{}}{text}{{}}"
    return re.sub(r"\{[a-z]+\}", "{}", text.removeprefix("; "))


def _is_message(file: str, text: str) -> bool:
    if _AT_RUN_TIME.match(file) or (file.startswith(_READERS) and _MANUAL.search(text)):
        return False
    if file.startswith("prover/") and _STEP.match(text):
        return False
    return bool(_SENTENCE.search(text)) and not _CODE.search(text)


def _texts(node: ast.AST) -> Iterator[tuple[str, bool]]:
    """Each string, with `{}` for what an f-string fills in; and whether it explains a required key."""
    match node:
        case ast.Expr(ast.Constant()) | ast.Assert():
            return
        case ast.Call(ast.Name(name) | ast.Attribute(attr=name)) if name in _NO_MESSAGES:
            return
        case ast.Call(ast.Name("Key"), [kind, doc, *more], keywords):
            yield from _texts(kind)
            third = ast.unparse(more[0]) if more else ""
            if third == "True" or any(keyword.arg == "required" for keyword in keywords):
                yield from ((text, True) for text, _ in _texts(doc))
        case ast.Constant(str(text)):
            yield text, False
        case ast.JoinedStr(values):
            yield (
                "".join(str(each.value) if isinstance(each, ast.Constant) else "{}" for each in values),
                False,
            )
            for each in values:
                yield from _texts(each) if isinstance(each, ast.FormattedValue) else ()
        case _:
            for child in ast.iter_child_nodes(node):
                yield from _texts(child)
