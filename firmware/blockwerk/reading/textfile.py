"""Reads a text file however an editor has saved it."""

import codecs
import os
import re
import unicodedata
from pathlib import Path
from typing import Literal

from blockwerk.reading.limits import FILE_BYTES
from blockwerk.reading.problems import InputError, Problem

_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
# The mark, accented letters and dashes of UTF-8: in Windows-1252 nobody writes these.
_SURELY_UTF8 = re.compile(rb"\xef\xbb\xbf|[\xc2\xc3][\x80-\xbf]|\xe2[\x80\x88][\x80-\xbf]")
_MOST_ACCENTS = 31  # Unicode's own bound for text that is safe to stream
_UNSEEN = re.compile("[\ufeff\u200b\u2060\xad]")
_SPACES = re.compile("[\xa0\u2000-\u200a\u202f\u3000]")


def real_path(path: Path) -> Path:
    """Unlike `Path.resolve`, it leaves a loop of links for whoever opens the file to report."""
    return Path(os.path.realpath(path))


def read_bytes(path: Path) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise InputError(Problem(path, None, "this is not a file"))
        with path.open("rb") as file:
            raw = file.read(FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        raise InputError(Problem(path, None, f"cannot be read: {cause}")) from None
    if len(raw) > FILE_BYTES:
        raise InputError(Problem(path, None, f"is larger than the limit of {FILE_BYTES >> 20} MiB"))
    return raw


def read_text(path: Path) -> str:
    return decode(path, read_bytes(path))


def decode(path: Path, raw: bytes) -> str:
    encoding = encoding_of(raw)
    try:
        text = tidy(raw.decode(encoding))
    except UnicodeDecodeError as error:
        line = tidy(raw[: error.start].decode(encoding, "replace")).count("\n") + 1
        cause = (
            f"mixes UTF-8 with another encoding (byte {raw[error.start]:#x})"
            if encoding == "utf-8"
            else "is not text in UTF-8, UTF-16 or Windows-1252"
        )
        raise InputError(Problem(path, line, f"{cause}: save it as UTF-8")) from None
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(Problem(path, line, "is not text in UTF-8, UTF-16 or Windows-1252: it holds a NUL"))
    return text.removesuffix("\x1a")  # the end-of-file mark that `copy` leaves on Windows


def tidy(text: str) -> str:
    """What looks the same in an editor becomes the same."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return normalised("NFC", _SPACES.sub(" ", _UNSEEN.sub("", text)))


def normalised(form: Literal["NFC", "NFKC"], text: str) -> str:
    """Sorting the accents of one letter takes the square of their number, so a heap of them is left alone."""
    if text.isascii():
        return text
    accents = "".join(c for c in set(text) if unicodedata.combining(unicodedata.normalize("NFKD", c)[0]))
    heaped = accents and len(text) > _MOST_ACCENTS
    pieces = re.split(f"([{accents}]{{{_MOST_ACCENTS},}})", text) if heaped else [text]
    return "".join(piece if n % 2 else unicodedata.normalize(form, piece) for n, piece in enumerate(pieces))


def encoding_of(raw: bytes) -> str:
    for marks, encoding in _MARKS:
        if raw.startswith(marks):
            return encoding
    if 0 in raw[:2]:
        return "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        raw.decode("utf-8")
    except UnicodeDecodeError:
        return "utf-8" if _SURELY_UTF8.search(raw) else "cp1252"
    return "utf-8"
