"""Reads a table that has a row for each lever."""

import re
from pathlib import Path

from blockwerk.apparatus.lever import NORMAL, REVERSED, frame_order
from blockwerk.logic.effort import spend
from blockwerk.reading.problems import unknown
from blockwerk.station.draft import EITHER
from blockwerk.tables.cells import CellError, normal, says_nothing
from blockwerk.tables.grid import Column, Grid
from blockwerk.tables.grid_reader import UNREAD, GridReader, spelt
from blockwerk.tables.lever_cells import LockParser, numbers
from blockwerk.tables.lever_table import LeverRow, LeverTable, Lock, lock

_LOCKS = {
    "released by": (REVERSED, "levers that must be reversed first"),
    "reversed": (REVERSED, "levers that must be reversed first"),
    "locks": (NORMAL, "levers that it locks normal"),
    "normal": (NORMAL, "levers that it locks normal"),
    "both ways": (EITHER, "levers that it locks as they lie"),
    "releases": (REVERSED, "levers that it releases"),
}
_SINGLE = {
    "lever": "the lever",
    "description": "its label",
    "works": "what it works",
    "when": "the condition for the locks in its row",
}
# The first that fits decides: an "FPL for 7 points" works no points, and a "disc over 7 points" is a signal.
_WORKS = {
    "": "spare space f.?p.?l locks? bolt bar release gates? wickets? detonators? riegel blue blau",
    "signal": r"\w*signal home start(er|ing) distant disc dummy shunt advanced? red yellow rot gelb",
    "points": r"points? crossover traps? slips? turnout derailer \w*weichen? gleissperre black schwarz",
}
_WORDS = ("when", "either", NORMAL, REVERSED)


class LeverReader(GridReader):
    def __init__(self, path: Path, grid: Grid) -> None:
        super().__init__(path, grid)
        self.levers: dict[str, LeverRow] = {}
        self.lists: list[Column] = []
        self.crossed: list[Column] = []  # a column for each lever
        self.releases: list[tuple[str, Lock]] = []
        self.lines: dict[str, int] = {}
        self.parser = LockParser(self.levers, self._find)
        means = {column.means for column in grid.columns}
        self.same = {"number": "lever"} if "lever" not in means else {}
        self.same |= {"name": "description"} if "description" not in means else {}
        self.own = next(c for c in grid.columns if self.same.get(c.means or "", c.means) == "lever")

    def read(self) -> LeverTable:
        if not self.rows:
            self.fail("there is no lever below the headings")
        self.read_columns()
        owners = self._rows()
        self.done()
        for column in (*self.lists, *self.crossed):
            for number in self.filled(column):
                with self.at(column, number) as cell:
                    for each in self._locks(column, number, cell):
                        for row in owners[number]:
                            self._add(row, each, column.means == "releases")
        self.done()
        self._converses()
        for row in self.levers.values():
            with self.at(self.own):
                self._check(row)
        self.done()
        return LeverTable(sorted(self.levers.values(), key=lambda row: frame_order(row.lever)), self.account)

    def take(self, column: Column) -> str:
        means = self.same.get(column.means or "", column.means or "")
        if column is not self.own and column.heading in self.own.cells:
            self.crossed.append(column)
            return "how it locks that lever"
        if means in _LOCKS:
            self.lists.append(column)
            return _LOCKS[means][1]
        if means in _SINGLE:
            self.only(means, column)
            return _SINGLE[means]
        if means == "name":
            return UNREAD
        return self.leave(
            column, "locks stand under 'released by', 'locks', 'locks both ways' and 'releases'"
        )

    def _rows(self) -> list[list[LeverRow]]:
        """The levers of each row. One without a lever continues the row above."""
        owners: list[list[LeverRow]] = []
        for number in self.rows:
            owners.append(owners[-1] if owners else [])
            with self.at(self.own, number) as cell:
                text = re.sub(r"(?i)^(no|nr|lever|hebel)\.? ?(?=\d)|(?<=\d)([.,]0+|\.)$", "", normal(cell))
                several = re.findall(r"\d+", text) if re.fullmatch(r"\d+(?: ?[,&] ?\d+)+", text) else []
                if cell:
                    owners[-1] = [self._lever(name) for name in numbers(text) or several or [spelt(text)]]
                elif not number:
                    self.fail("this row has no lever")
                said = self.cell("description", number)
                for row in owners[-1]:
                    spend(300 + 100 * len(said))
                    row.description = row.description or said
                    row.works = row.works or _works(
                        self.cell("works", number) if "works" in self.columns else said
                    )
        return owners

    def _lever(self, name: str) -> LeverRow:
        name = str(int(name)) if name.isdecimal() and len(name) < 9 else name
        if name in _WORDS:
            self.fail(f"'{name}' cannot name a lever: Blockwerk uses that word itself")
        self.lines.setdefault(self.name(name, "lever"), self.number)
        return self.levers.setdefault(name, LeverRow(name))

    def _find(self, word: str) -> str:
        """Tables leave out levers that have no locks of their own, but not beyond the end of the frame."""
        name = str(int(word)) if word.isdecimal() and len(word) < 9 else word
        if name not in self.levers:
            spend(5 * len(self.levers))
            known = [int(each) for each in self.levers if each.isdecimal() and len(each) < 9]
            if not (name.isdecimal() and len(name) < 9 and known and min(known) < int(name) < max(known)):
                raise CellError(f"names an {unknown('lever', word[:80], self.levers)}")
            self.note(f"lever {name} has no row, but line {self.number} names it")
            self._lever(name)
        return name

    def _locks(self, column: Column, number: int, cell: str) -> list[Lock]:
        when = "" if says_nothing(when := self.cell("when", number)) else when
        if cell.lower() in ("spare", "space", "reserve"):  # often written across the whole row
            return []
        if column.means not in _LOCKS:
            if column.heading == self.own.cells[number]:
                return []
            if not re.match(r"(?i)(n|r|b|bw|b/w|normal|reversed?|both ways)\b|\+", cell):
                raise CellError("must be N, R, B for both ways, or nothing")
            return self.parser.locks(f"{column.heading} {cell}", NORMAL, when)
        if (decimal := re.fullmatch(r"\d+[.,](\d)", cell)) and f"{decimal[1]}0" in self.levers:
            self.note(f"check '{cell}' in line {self.number}: a spreadsheet makes the same of '{cell}0'")
        return self.parser.locks(cell, _LOCKS[column.means][0], when, loose=column.means == "releases")

    def _add(self, row: LeverRow, each: Lock, converse: bool) -> None:
        spend(400 + 20 * len(each.when))
        named = [*each.levers, *(lie.lever for lie in each.when)]
        if row.lever in named or len(set(named)) < len(named):
            raise CellError(f"names lever {row.lever} itself, or another twice in one lock")
        if converse:
            self.releases += ((name, lock([row.lever], REVERSED, each.when)) for name in each.levers)
        else:
            row.locks.add(each)

    def _converses(self) -> None:
        """A table may give a release from both sides: under "releases", or even under "locks"."""
        for name, each in self.releases:
            spend(3 * len(self.levers[name].locks))
            stated = (own for own in self.levers[name].locks if own.position == REVERSED)
            if not any(each.levers[0] in own.levers for own in stated):
                self.levers[name].locks.add(each)
        pairs = []
        for row in self.levers.values():
            for each in row.ordered():
                releaser, converse = self.levers[each.levers[0]], lock([row.lever], NORMAL)
                if each == lock([releaser.lever], REVERSED) and converse in releaser.locks:
                    releaser.locks.remove(converse)
                    pairs.append(f"{releaser.lever} and {row.lever}")
        # A signal goes back to stop only for a fault in the levers that its own row names.
        for row in self.levers.values():
            for each in row.ordered():
                if each.position == NORMAL and self.levers[each.levers[0]].works == "signal":
                    self.levers[each.levers[0]].locks.add(lock([row.lever], NORMAL, each.when))
        if pairs:
            self.note(
                "a lever is said to lock one that it releases, which could then never move; "
                f"it was taken to lock it only while normal: {', '.join(pairs)}"
            )

    def _check(self, row: LeverRow) -> None:
        """Follow the releases: the lever must not need another both normal and reversed."""
        self.number = self.lines[row.lever]
        pulled, seen = [row.lever], {row.lever}
        held: dict[str, str] = {}
        for name in pulled:
            spend(20 * len(self.levers[name].locks))
            for each in self.levers[name].locks:
                other = each.levers[0]
                if each.when or len(each.levers) > 1:
                    continue
                if each.position == NORMAL:
                    held[other] = name
                elif each.position == REVERSED and other == row.lever:
                    self.fail(f"levers {row.lever} and {name} each wait for the other's release")
                elif each.position == REVERSED and other not in seen:
                    pulled.append(other)
                    seen.add(other)
        for name in sorted(seen & held.keys()):
            self.fail(
                f"lever {row.lever} could never be pulled: it needs {name} reversed, which {held[name]} locks"
            )


def _works(text: str) -> str:
    said = re.findall(r"\w+(?:\.\w)*", text.lower())
    fitting = (
        kind for kind, words in _WORKS.items() if any(re.fullmatch(words.replace(" ", "|"), w) for w in said)
    )
    return next(fitting, "")
