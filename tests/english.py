"""Finds English in what should be German or French. Its list owes nothing to the catalogues."""

import re

_ENGLISH = """
the and or not is are has have no of to from with for by at it its this that must may cannot only while
until when each any give put set use lever levers route routes track tracks key keys field fields lamp bell
box line lines points release mains supply north south east west start end open order request call lock
entry exit arrival departure up down out wiring input output inputs outputs ground unknown warning file
"""
# What a station's names hold that is the same word in the language.
_SHARED = {
    "de": {"in"},
    "fr": {"local", "traction", "position", "signal", "station", "route", "zettler", "or"},
}
_WORD = re.compile(r"\b[^\W\d_]{2,}\b")


def english_in(texts, language, names=()):
    """The English words, each with a text that has it. All small words of the `names` count as English."""
    words = {word for name in names for word in _WORD.findall(name) if word.islower() and len(word) > 2}
    words = (words | set(_ENGLISH.split())) - _SHARED[language]
    return {word: text for text in texts for word in _WORD.findall(text) if word in words}
