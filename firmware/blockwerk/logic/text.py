"""Words for the operator, in English and German."""

import re
from collections.abc import Iterable
from typing import NamedTuple

LANGUAGES = ("en", "de")
# Controls, line separators, overrides of the writing direction, and what UTF-8 or XML cannot hold.
CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def visible(text: str, lines: bool = False) -> str:
    """With each control character spelt out, as `\\x1b`. With `lines`, line ends and tabs stay."""
    return CONTROL.sub(
        lambda match: match[0] if lines and match[0] in "\n\t" else ascii(match[0])[1:-1], text
    )


def one_line(text: str) -> str:
    """For words that people wrote: a line end or a tab is a space."""
    return visible(re.sub(r"[\t\n\r]+", " ", text))


class Text(NamedTuple):
    en: str
    de: str

    @classmethod
    def plain(cls, words: str) -> "Text":
        return cls(words, words)

    def say(self, language: str) -> str:
        return self.de if language == "de" else self.en

    def fill(self, *values: object) -> "Text":
        """Fill each `{}`, taking every `Text` in the matching language."""
        texts = [value if isinstance(value, Text) else Text.plain(str(value)) for value in values]
        return Text(self.en.format(*(t.en for t in texts)), self.de.format(*(t.de for t in texts)))

    def join(self, texts: Iterable["Text"]) -> "Text":
        distinct = dict.fromkeys(texts)
        return Text(self.en.join(t.en for t in distinct), self.de.join(t.de for t in distinct))
