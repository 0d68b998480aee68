"""Words for the operator, in every language."""

import re
from collections.abc import Iterable
from functools import cache

from blockwerk.logic.catalogue import translations

# A new one goes last, since a `Text` crosses the control socket as a list.
LANGUAGES: tuple[str, ...] = ("en", "de", "fr")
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


class Text(tuple[str, ...]):
    """The same words in each of `LANGUAGES`, in that order. English stands in for those not given."""

    __slots__ = ()

    def __new__(cls, en: str, *translated: str) -> "Text":
        return tuple.__new__(cls, (en, *translated, *(en,) * len(LANGUAGES))[: len(LANGUAGES)])

    def __getnewargs__(self) -> tuple[str, ...]:
        return tuple(self)

    @classmethod
    def plain(cls, words: str) -> "Text":
        """What is not translated, such as a name."""
        return cls(words)

    @property
    def en(self) -> str:
        return self[0]

    @property
    def de(self) -> str:
        return self[1]

    def say(self, language: str) -> str:
        return self[LANGUAGES.index(language) if language in LANGUAGES else 0]

    def by_language(self) -> dict[str, str]:
        return dict(zip(LANGUAGES, self, strict=True))

    def fill(self, *values: object) -> "Text":
        """Fill each `{}`, taking every `Text` in the matching language."""
        texts = [value if isinstance(value, Text) else (str(value),) * len(self) for value in values]
        return Text(*map(str.format, self, *texts))

    def literal(self) -> "Text":
        """To fill into a text that will be filled again."""
        return Text(*(each.replace("{", "{{").replace("}", "}}") for each in self))

    def join(self, texts: Iterable["Text"]) -> "Text":
        distinct = dict.fromkeys(texts)
        return Text(*(glue.join(text[n] for text in distinct) for n, glue in enumerate(self)))


def translated(english: str, context: str) -> Text:
    return Text(*(translations(language).get((english, context), english) for language in LANGUAGES))


@cache
def phrase(english: str, context: str = "") -> Text:
    """With its translations from the catalogues. A `context` tells two meanings of the same English apart."""
    return translated(english, context)
