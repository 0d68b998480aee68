"""A locking table in the British form: for each lever, those that release it and those that it locks."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from blockwerk.apparatus.lever import NORMAL, REVERSED, frame_order
from blockwerk.logic.text import Text, phrase
from blockwerk.station.draft import EITHER
from blockwerk.tables.model import HEADINGS, Account

OTHER = {NORMAL: REVERSED, REVERSED: NORMAL}
LEVERS = phrase("Lever against lever")
_COLUMNS = {REVERSED: phrase("released by"), NORMAL: phrase("locks"), EITHER: phrase("locks both ways")}
_LEVER, _WORKS, _OR, _WHEN = phrase("lever"), phrase("works"), phrase("or"), phrase("when")
_WORKED: dict[str, Text] = {"signal": HEADINGS["signal"], "points": phrase("points"), "": Text.plain("")}


class Lie(NamedTuple):
    lever: str
    position: str

    def __str__(self) -> str:
        return f"{self.lever} {self.position}"


class Lock(NamedTuple):
    """While all of `when` lie so, one of `levers` is needed in `position`, and held there."""

    levers: tuple[str, ...]
    position: str
    when: tuple[Lie, ...] = ()


def lock(levers: Iterable[str], position: str, when: Iterable[Lie] = ()) -> Lock:
    """In one order, so that the same locks compare equal."""
    conditions = sorted(set(when), key=lambda lie: (frame_order(lie.lever), lie))
    return Lock(
        tuple(sorted(set(levers), key=lambda name: (frame_order(name), name))), position, (*conditions,)
    )


@dataclass
class LeverRow:
    lever: str
    works: str = ""  # `signal`, `points` or nothing
    description: str = ""
    locks: set[Lock] = field(default_factory=set)
    box: str = ""

    def ordered(self) -> list[Lock]:
        return sorted(self.locks, key=lambda each: (bool(each.when), frame_order(each.levers[0]), each))


@dataclass
class LeverTable:
    rows: list[LeverRow]
    account: Account = field(default_factory=Account, compare=False)

    def cells(self, language: str) -> list[list[str]]:
        """The headings and the rows, as `import` reads them."""
        headings = [_LEVER, _WORKS, *_COLUMNS.values(), HEADINGS["description"]]
        return [
            [heading.say(language) for heading in headings],
            *(
                [
                    row.lever,
                    _WORKED[row.works].say(language),
                    *(_cell(row, position, language) for position in _COLUMNS),
                    row.description,
                ]
                for row in self.rows
            ),
        ]


def _cell(row: LeverRow, position: str, language: str) -> str:
    def written(each: Lock) -> str:
        text = f" {_OR.say(language)} ".join(each.levers)
        if each.position not in _COLUMNS:
            text += f":{each.position}"
        if each.when:
            text += f" {_WHEN.say(language)} {' '.join(map(_condition, each.when))}"
        return f"({text})" if each.when or len(each.levers) > 1 else text

    own = (e for e in row.ordered() if position == (e.position if e.position in _COLUMNS else REVERSED))
    return " ".join(map(written, own))


def _condition(lie: Lie) -> str:
    if lie.position not in OTHER:
        return f"{lie.lever}:{lie.position}"
    return lie.lever + lie.position[0].upper() if lie.lever.isdecimal() else str(lie)
