"""Which routes cannot stand together, and what protects the others from each other's flanks."""

from collections.abc import Hashable, Iterable, Iterator
from functools import reduce
from itertools import chain
from operator import or_

from blockwerk.apparatus.indicator import DERAILER, Protection
from blockwerk.apparatus.points import MotorPoints
from blockwerk.derivation.rows import Report, Row, free_name, is_pattern, named
from blockwerk.derivation.survey import Survey, box_of, is_worked, local, signed
from blockwerk.logic.conditions import Is
from blockwerk.station.tracks.flanks import flanks_of
from blockwerk.trackplan.ways import contrary


class _Users:
    """For each thing, a bit for each route that uses it."""

    def __init__(self, used: Iterable[Iterable[Hashable]]) -> None:
        self.bits: dict[Hashable, int] = {}
        for number, things in enumerate(used):
            for thing in things:
                self.add(thing, number)

    def add(self, thing: Hashable, number: int) -> None:
        self.bits[thing] = self.bits.get(thing, 0) | 1 << number

    def of(self, things: Iterable[Hashable]) -> int:
        return reduce(or_, (self.bits.get(thing, 0) for thing in things), 0)


def _numbers(bits: int) -> Iterator[int]:
    while bits:
        yield (lowest := bits & -bits).bit_length() - 1
        bits ^= lowest


class Exclusions:
    def __init__(self, survey: Survey, rows: list[Row], report: Report) -> None:
        self.survey, self.rows, self.report = survey, rows, report
        for row in rows:
            named_parts = (survey.parts.get(survey.part(row.box, name)) for name in row.strings("shunting"))
            row.protections = [p.is_(p.protecting) for p in named_parts if isinstance(p, Protection)]
            row.open_flanks = row.strings("open_flanks")
        self._over = _Users(map(self._stretches, rows))
        self._holding = _Users(row.holds for row in rows)
        self._protected = _Users((at.part for at in row.protections) for row in rows)
        self._plain = _Users(plain := list(map(self._shared, rows)))
        self._plainly = [self._plain.of(each) for each in plain]
        self._meets = [self._over.of(self._stretches(row)) for row in rows]
        self._stated = self._read_stated()

    def _stretches(self, row: Row) -> list[str]:
        """Not the track that it starts from, and no fiddle yard, which takes any number of trains."""
        kinds = self.survey.tracks.stretches
        return [each.stretch for each in row.passages[1:] if kinds[each.stretch].kind != "fiddle-yard"]

    def _shared(self, row: Row) -> list[Hashable]:
        """What makes routes exclude each other with no word of it in the file."""
        stretches = self.survey.tracks.stretches
        sections = [stretches[each.stretch].section for each in row.passages[1:]] if row.electric else []
        lever = row.string("lever").partition(" ")[0]
        return [
            row.signal or row.name,
            *filter(None, sections),
            *[(row.box, lever)] * (lever not in ("", "none")),
        ]

    def _read_stated(self) -> list[int]:
        rows, stated = self.rows, [0] * len(self.rows)
        place = {row.name: number for number, row in enumerate(rows)}

        def bits(words: list[str]) -> int:
            names = named(words, place) if any(map(is_pattern, words)) else words
            return reduce(or_, (1 << place[name] for name in names if name in place), 0)

        cleared = _Users([row.signal] for row in rows)
        for number, row in enumerate(rows):
            others = bits(row.strings("excludes"))
            others |= cleared.of(self.survey.part(row.box, name) or "?" for name in row.strings("shunting"))
            stated[number] |= others
            for other in _numbers(others):
                stated[other] |= 1 << number
        together: dict[str, list[tuple[int, int]]] = {}
        for slot in self.survey.sheet.slots("together"):
            sides = bits(slot.strings("routes")), bits(slot.strings("with"))
            together.setdefault(slot.box, []).extend((sides, sides[::-1]))
        boxes = _Users([row.box] for row in rows)
        for number, row in enumerate(rows):
            if row.box in together:
                allowed = reduce(or_, (other for own, other in together[row.box] if own >> number & 1), 0)
                stated[number] |= boxes.of([row.box]) & ~allowed
        return stated

    def _derailed(self, row: Row) -> int:
        """The routes that need a derailer on which this one runs over, or off which protects it."""
        on = (at.part for at in row.protections if self.survey.parts[at.part].table is DERAILER)
        return self._over.of(on) | self._protected.of(self._derailers(row))

    def _derailers(self, row: Row) -> list[str]:
        return [
            name for name in self._stretches(row) if self.survey.tracks.stretches[name].kind == "derailer"
        ]

    def _apart(self, number: int) -> int:
        opposed = self._holding.of(map(contrary, self.rows[number].holds))
        return self._plainly[number] | self._stated[number] | opposed | 1 << number

    def close_flanks(self) -> None:
        survey = self.survey
        for number, row in enumerate(self.rows):
            for key in ("shunting", "open_flanks"):
                row.keep(key, lambda name: survey.part(row.box, name))  # noqa: B023
            self._take_derailers_off(row)
            rivals = self._apart(number) | self._meets[number] | self._derailed(row)
            while flanks := list(flanks_of(row, survey.parts, survey.tracks)):
                free = (
                    next((at for at in f.closers if self._is_free(row, at, rivals)), None) for f in flanks
                )
                closed = [at for at in free if at and self._close(row, number, at)]
                if not closed:
                    row.open_flanks += (local(row.box, flank.closers[0].part) for flank in flanks)
                    row.extend("open_flanks", row.open_flanks)
                    break
        self._give_levers()

    def _take_derailers_off(self, row: Row) -> None:
        for name in self._derailers(row) if row.path else ():
            slot = self.survey.slots[name]
            if lever := slot.string("lever").partition(" ")[0]:
                row.extend("locks", [f"{local(row.box, self.survey.part(slot.box, lever) or lever)} normal"])
            if "on" in slot:
                row.extend("needs", [f"{local(row.box, name)} off"])

    def _is_free(self, row: Row, closer: Is, rivals: int) -> bool:
        """Whether the route can work it, and no move that is possible beside it would be lost."""
        part = self.survey.parts[closer.part]
        if isinstance(part, Protection):
            return part.table is not DERAILER or not self._over.of([part.name]) & ~rivals
        if isinstance(part, MotorPoints) and not (row.electric and part.box == row.box):
            return False
        return not self._holding.of([contrary(closer)]) & ~rivals and contrary(closer) not in row.holds

    def _close(self, row: Row, number: int, closer: Is) -> bool:
        if closer in row.holds or closer in row.protections:
            return False
        if isinstance(self.survey.parts[closer.part], Protection):
            row.protections.append(closer)
            self._protected.add(closer.part, number)
            row.extend("shunting", [local(row.box, closer.part)])
        else:
            row.holds.add(closer)
            self._holding.add(closer, number)
            row.extend("points", [signed(row.box, closer)])
        return True

    def _give_levers(self) -> None:
        """To the shunting signals and derailers that no route works."""
        survey = self.survey
        for name, slot in survey.slots.items():
            idle = not is_worked(slot) and not self._protected.of([name])
            if isinstance(survey.parts[name], Protection) and idle and name in survey.tracks.stretches:
                lever = free_name(f"lever-{slot.name}", lambda n: f"{box_of(name)}.{n}" in survey.parts)  # noqa: B023
                survey.sheet.add(slot.box, "lever", lever)
                self.report.put(slot, "lever", lever)
                for number in _numbers(self._over.of([name])):
                    row = self.rows[number]
                    row.extend("locks", [f"{local(row.box, f'{slot.box}.{lever}')} normal"])

    def _collide(self, one: Row, other: Row) -> bool:
        """To pass the same signal the same way, into a fiddle yard, is no meeting."""
        stretches, alike = self.survey.tracks.stretches, set(one.passages).intersection(other.passages)
        harmless = {each.stretch for each in alike if not stretches[each.stretch].length}
        return bool(set(self._stretches(one)).intersection(self._stretches(other)) - harmless)

    def exclude(self, blocked: set[frozenset[str]]) -> None:
        """Each pair that meets and that nothing parts yet, once. The block parts the pairs in `blocked`."""
        numbered = list(enumerate(self.rows))
        # A new route takes the entry, so that the others stay as they are written.
        for number, row in chain((each for each in numbered if each[1].new), numbered):
            derailed = self._derailed(row)
            near = _numbers((self._meets[number] | derailed) & ~self._apart(number))
            meeting = (n for n in near if derailed >> n & 1 or self._collide(row, self.rows[n]))
            others = [n for n in meeting if frozenset((row.name, self.rows[n].name)) not in blocked]
            row.extend("excludes", (self.rows[other].name for other in others))
            for other in others:
                self._stated[number] |= 1 << other
                self._stated[other] |= 1 << number
