"""Plants a mistake or two in a station file, of the kinds that authors make."""

import re
import tomllib
from collections.abc import Callable, Iterator
from copy import deepcopy
from fnmatch import fnmatchcase
from random import Random
from typing import Any, NamedTuple

import tomlkit

from blockwerk.interlocking.installation import Installation

_PROSE = ("format", "name", "title", "regulation", "label", "text", "source")
# Nothing that keeps trains apart depends on these, so a mistake there would only fill the count.
_ORNAMENTS = ("bell", "bell-key", "repeater", "distant", "window", "places")
_WORD = re.compile(r"(?:[\w.*-]|\{[^{}]*\})+[+]?")
_STATES = (
    ("normal", "reversed", "either"),
    ("red", "white"),
    ("on", "off"),
    ("up", "down"),
    ("stop", "proceed"),
    ("clear", "busy", "passed"),
    ("clear", "occupied"),
    ("free", "blocked"),
    ("and", "or"),
)
_FLIPPED = {"+": "-", "-": "+"}


class Mutant(NamedTuple):
    mistake: str
    text: str


class _Site(NamedTuple):
    """One value of the file."""

    path: tuple[str | int, ...]
    holder: Any

    @property
    def value(self) -> Any:
        return self.holder[self.path[-1]]

    def put(self, value: object) -> str:
        said = f"{self}: {self.value!r} becomes {value!r}"
        self.holder[self.path[-1]] = value
        return said

    def __str__(self) -> str:
        return ".".join(map(str, self.path))


def _sites(holder: Any, path: tuple[str | int, ...] = ()) -> Iterator[_Site]:
    for key, value in holder.items() if isinstance(holder, dict) else enumerate(holder):
        if key not in (*_PROSE, *_ORNAMENTS):
            yield _Site((*path, key), holder)
            if isinstance(value, dict | list):
                yield from _sites(value, (*path, key))


class Author:
    """Each slip changes the file and says how, or gives None if it finds nothing to get wrong."""

    def __init__(self, installation: Installation, chance: Random) -> None:
        self.installation, self.chance = installation, chance
        self._original = tomllib.loads(installation.file.read_text(encoding="utf-8"))
        self._sites: list[_Site] = []
        kinds: dict[str, set[str]] = {"route": set(installation.routes)}
        for part in installation.parts.values():
            kinds.setdefault(type(part).__name__ + part.table.kind, set()).add(part.local)
        for stretch in installation.tracks.stretches.values():
            kind = "place" if stretch.kind == "section" else stretch.kind
            kinds.setdefault(f"track {kind}", set()).add(stretch.name.rpartition(".")[2])
        self._kinds = [*map(sorted, kinds.values()), *map(list, _STATES)]
        self._slips: dict[Callable[[], str | None], int] = {
            self._drop_key: 5,
            self._drop_name: 3,
            self._other_name: 8,
            self._exchange: 3,
            self._flip_sign: 2,
            self._move: 5,
            self._flip_mark: 1,
            self._swap_ends: 1,
        }

    def mutants(self) -> Iterator[Mutant]:
        """All different. After one that has been made before, a further mistake is added to it."""
        seen = {repr(self._original)}
        while True:
            data, mistakes = deepcopy(self._original), list[str]()
            wanted = self.chance.choice((1, 1, 1, 2))
            while len(mistakes) < wanted or repr(data) in seen:
                self._sites = list(_sites(data))
                (slip,) = self.chance.choices(list(self._slips), list(self._slips.values()))
                before = repr(data)
                if (mistake := slip()) and repr(data) != before:
                    mistakes.append(mistake)
            seen.add(repr(data))
            yield Mutant("; ".join(mistakes), tomlkit.dumps(data))

    def _words(
        self, fits: Callable[[str], object], in_runs: bool | None = None
    ) -> tuple[_Site, re.Match[str]] | None:
        found = [
            (site, match)
            for site in self._sites
            if isinstance(site.value, str) and in_runs in (None, "runs" in site.path)
            for match in _WORD.finditer(site.value)
            if fits(match[0])
        ]
        return self.chance.choice(found) if found else None

    def _drop_key(self) -> str:
        """Or a row. Not a whole box, or the apparatus in it, which `check` would only refuse."""
        site = self.chance.choice(self._sites)
        if site.path[0] == "box" and len(site.path) < (4 if isinstance(site.holder, list) else 5):
            return ""
        del site.holder[site.path[-1]]
        return f"{site} is dropped"

    def _drop_name(self) -> str | None:
        """From a list of names, or with its term from a condition."""
        sites = [site for site in self._sites if isinstance(site.value, str) and " " in site.value]
        if not sites:
            return None
        site = self.chance.choice(sites)
        terms = re.split(r"\s+(and|or)\s+", site.value)
        if len(terms) == 1:
            terms = site.value.split()
            del terms[self.chance.randrange(len(terms))]
        else:
            at = max(0, self.chance.randrange(0, len(terms), 2) - 1)
            del terms[at : at + 2]
        return site.put(" ".join(terms))

    def _others(self, word: str) -> list[str]:
        """Names of the same kind. For a pattern: one of those that it stands for."""
        box, dot, name = word.rpartition(".")
        if name[-1:] in _FLIPPED and len(name) > 1:
            return [other + name[-1] for other in self._others(word[:-1])]
        pattern = re.sub(r"\{[^{}]*\}", "*", name)
        kinds = [kind for kind in self._kinds if any(fnmatchcase(each, pattern) for each in kind)]
        others = [each for kind in kinds for each in kind if each != name]
        if "*" in pattern and self.chance.random() < 0.7:
            others = [each for each in others if fnmatchcase(each, pattern)]
        return [box + dot + other for other in others]

    def _other_name(self) -> str | None:
        if not (found := self._words(bool, in_runs=False)) or not (others := self._others(found[1][0])):
            return None
        return _rewrite(*found, self.chance.choice(others))

    def _exchange(self) -> str | None:
        """Two names of one kind change places, in two entries or on the tracks."""
        in_runs = self.chance.random() < 0.4
        if not (first := self._words(bool, in_runs)):
            return None
        site, one = first[0], first[1][0].rstrip("+-")
        if not (others := self._others(one)):
            return None
        if in_runs:
            names = {one: (other := self.chance.choice(others)), other: one}
            self._in_all_runs(lambda name, sign: names.get(name, name) + sign)
            return f"{one} and {other} change places on the tracks"
        alike = [s for s in self._sites if s.path[-1] == site.path[-1] and s.value != site.value]
        if not alike or isinstance(site.holder, list):
            return None
        partner, value = self.chance.choice(alike), site.value
        return f"{site.put(partner.value)}; {partner.put(value)}"

    def _in_all_runs(self, change: Callable[[str, str], str]) -> None:
        def changed(match: re.Match[str]) -> str:
            name = match[0].rstrip("+-")
            return change(name, match[0][len(name) :])

        for site in self._sites:
            if "runs" in site.path and isinstance(site.value, str):
                site.put(_WORD.sub(changed, site.value))

    def _flip_sign(self) -> str | None:
        """On the tracks both legs change, since points with two legs alike are refused."""
        if not (found := self._words(lambda word: word[-1] in _FLIPPED)):
            return None
        points, sign = found[1][0][:-1], found[1][0][-1]
        if "runs" not in found[0].path:
            return _rewrite(*found, points + _FLIPPED[sign])
        self._in_all_runs(lambda name, sign: name + (_FLIPPED.get(sign, "") if name == points else sign))
        return f"the legs of {points} change places"

    def _beside_the_track(self, *kinds: str) -> tuple[_Site, list[str], int] | None:
        stretches = self.installation.tracks.stretches.values()
        names = {each for s in stretches if s.kind in kinds for each in (s.name, s.name.rpartition(".")[2])}
        if not (found := self._words(names.__contains__, in_runs=True)):
            return None
        site, match = found
        return site, site.value.split(), len(site.value[: match.end()].split()) - 1

    def _move(self) -> str | None:
        if not (found := self._beside_the_track("contact", "signal", "derailer")):
            return None
        site, words, at = found
        to = at + self.chance.choice([-4, -3, -2, -2, -1, -1, 1, 1, 2, 2, 3, 4])
        if not 0 <= to < len(words):
            return None
        words.insert(to, words.pop(at))
        site.put(" ".join(words))
        return f"{words[to]} is moved: {' '.join(words[max(0, to - 1) : to + 2])}"

    def _flip_mark(self) -> str | None:
        """A signal without a mark gets one, either way."""
        if not (found := self._beside_the_track("signal")):
            return None
        site, words, at = found
        name = words[at].strip("<>")
        words[at] = self.chance.choice([each for each in (f"<{name}", f"{name}>") if each != words[at]])
        site.put(" ".join(words))
        return f"{name} is written {words[at]}"

    def _swap_ends(self) -> str | None:
        """Of a block, or of a route."""
        sites = [site for site in self._sites if site.path[-1] == "from" and "to" in site.holder]
        blocks = [site for site in sites if site.path[0] == "block"]
        if not sites:
            return None
        site = self.chance.choice(blocks if blocks and self.chance.random() < 0.7 else sites)
        site.holder["from"], site.holder["to"] = site.holder["to"], site.holder["from"]
        return f"{site} changes places with its 'to'"


def _rewrite(site: _Site, match: re.Match[str], word: str) -> str:
    return site.put(site.value[: match.start()] + word + site.value[match.end() :])
