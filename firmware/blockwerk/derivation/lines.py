"""The block on each line from one box to another: its routes at both ends, and its end contact."""

from dataclasses import dataclass, field
from itertools import combinations, product

from blockwerk.derivation.releases import stretches
from blockwerk.derivation.rows import Report, Row, free_name, matches, named
from blockwerk.derivation.sheet import Slot, one_or_list, spelt
from blockwerk.derivation.survey import Survey, box_of, local
from blockwerk.logic.text import phrase
from blockwerk.trackplan.graph import Passage


@dataclass(eq=False)
class Line:
    """One direction of a track between two boxes."""

    last: Passage  # before the home signal
    home: str
    departures: list[Row] = field(default_factory=list)
    arrivals: list[Row] = field(default_factory=list)
    block: Slot | None = None

    @property
    def boxes(self) -> tuple[str, str]:
        return self.departures[0].box, box_of(self.home)


def _boxes(block: Slot) -> tuple[str, str]:
    first, second = (
        block.inner(end).string("field") or block.inner(end).string("lever") for end in ("from", "to")
    )
    return box_of(first), box_of(second)


def _kind(block: Slot) -> str:
    return block.string("type").lower()


class Lines:
    def __init__(self, survey: Survey, rows: list[Row], report: Report) -> None:
        self.survey, self.rows, self.report = survey, rows, report
        self.blocks = survey.sheet.blocks()
        found: dict[Passage, Line] = {}
        for row in rows:
            if row.path and row.path.ahead:
                line = found.setdefault(row.passages[-1], Line(row.passages[-1], row.path.ahead))
                line.departures.append(row)
        for row in rows:
            if row.path and row.path.passages[0] in found:
                found[row.path.passages[0]].arrivals.append(row)
        # Where trains of several boxes come onto one track, no pair of fields can guard it.
        self.lines = [
            line
            for line in found.values()
            if len({row.box for row in line.departures}) == len({row.box for row in line.arrivals}) == 1
            and line.boxes[0] != line.boxes[1]
        ]
        self._find_blocks()

    def _find_blocks(self) -> None:
        free = [block for block in self.blocks if _kind(block) == "line"]
        for by_routes in (True, False):
            for line, block in product(self.lines, list(free)):
                listed = [*block.inner("from").strings("routes"), *block.inner("to").strings("routes")]
                own = (*line.departures, *line.arrivals) if by_routes else self.rows
                fits = bool(named(listed, (row.name for row in own))) == by_routes
                if fits and not line.block and block in free and _boxes(block) == line.boxes:
                    line.block = block
                    free.remove(block)

    def guard(self) -> None:
        for block in self.blocks:
            self._join_siblings(block)
        others = {
            frozenset(_boxes(block)) for block in self.blocks if _kind(block) not in ("line", "permission")
        }
        for line in self.lines:
            if not line.block and frozenset(line.boxes) not in others:
                self._add_block(line)
            if line.block:
                self._complete(line, line.block)
        for one, other in self._single_lines():
            if one.block and other.block and not self._permission(one) and frozenset(one.boxes) not in others:
                self._add_permission(one, other)

    def _join_siblings(self, block: Slot) -> None:
        """A new route onto a line is guarded like the others of its box that end there."""
        end = block.inner("from" if _kind(block) == "line" else "to")
        guarded = {
            (r.box, r.passages[-1])
            for r in self.rows
            if r.passages and matches(r.name, end.strings("routes"))
        }
        if _kind(block) in ("line", "consent"):
            self._list(end, [row for row in self.rows if row.new and (row.box, row.passages[-1]) in guarded])

    def _list(self, end: Slot, rows: list[Row]) -> None:
        if missing := [row.name for row in rows if not matches(row.name, end.strings("routes"))]:
            end.extend("routes", missing)
            self.report.changed(end.string("field"), "routes", end.get("routes"))

    def _end_contact(self, line: Line) -> str:
        """The first that all its trains pass beyond the home signal."""
        ways = [
            [each.contact for each in stretches(self.survey, row, past_signal=True)] for row in line.arrivals
        ]
        box = line.boxes[1]
        contact = next((n for n in ways[0] if n and box_of(n) == box and all(n in way for way in ways)), "")
        watched = all(
            self.survey.tracks.stretches[row.passages[-1].stretch].section for row in line.departures
        )
        if not contact and (line.block or not watched):
            text = phrase("the block from {} needs a contact just beyond {}")
            self.report.doubt(line.home, text, line.boxes[0], line.home)
        return local(box, contact)

    def _field(self, box: str, wanted: str) -> str:
        fields = {block.inner(end).string("field") for block in self.blocks for end in ("from", "to")}
        return f"{box}." + free_name(
            wanted, lambda n: f"{box}.{n}" in fields or f"{box}.{n}" in self.survey.parts
        )

    def _append(self, kind: str, first: dict[str, object], second: dict[str, object]) -> Slot:
        data = self.survey.sheet.data
        data.setdefault(spelt(data, "block"), []).append({"type": kind, "from": first, "to": second})
        self.blocks.append(self.survey.sheet.blocks()[-1])
        text = phrase("a new {} block joins {} and {}")
        self.report.changes.append(text.fill(kind, first["field"], second["field"]))
        return self.blocks[-1]

    def _add_block(self, line: Line) -> None:
        here, there = line.boxes
        if contact := self._end_contact(line):
            departures, arrivals = (
                one_or_list(r.name for r in rows) for rows in (line.departures, line.arrivals)
            )
            line.block = self._append(
                "line",
                {"field": self._field(here, f"start-{there}"), "routes": departures},
                {"field": self._field(there, f"end-{here}"), "routes": arrivals, "contact": contact},
            )

    def _complete(self, line: Line, block: Slot) -> None:
        start, end = block.inner("from"), block.inner("to")
        self._list(start, line.departures)
        self._list(end, line.arrivals)
        contact = self.survey.part(line.boxes[1], end.string("contact"))
        passed = box_of(contact) == line.boxes[1] and all(
            contact in (p.stretch for p in row.passages) for row in line.arrivals
        )
        if "released" not in end and not passed and (better := self._end_contact(line)):
            self.report.put(end, "contact", better, end.string("field"))

    def _single_lines(self) -> list[tuple[Line, Line]]:
        def over(line: Line) -> set[str]:
            return {each.stretch for row in line.departures for each in row.passages[1:]}

        pairs = [
            (a, b) for a, b in combinations(self.lines, 2) if a.boxes == b.boxes[::-1] and over(a) & over(b)
        ]
        once = [line for pair in pairs for line in pair]
        return [pair for pair in pairs if all(once.count(line) == 1 for line in pair)]

    def _permission(self, line: Line) -> bool:
        start = line.block.inner("from").string("field") if line.block else ""
        ends = (b.inner(end) for b in self.blocks if _kind(b) == "permission" for end in ("from", "to"))
        return any(f"{box_of(end.string('field'))}.{end.string('start')}" == start for end in ends)

    def _add_permission(self, *lines: Line) -> None:
        first, second = (
            dict[str, object](
                field=self._field(line.boxes[0], f"permission-{line.boxes[1]}"),
                start=local(line.boxes[0], line.block.inner("from").string("field")),
            )
            for line in lines
            if line.block
        )
        self._append("permission", first, second)

    def parted(self) -> set[frozenset[str]]:
        """The pairs of routes in two boxes that a permission, or the author's own block, keeps apart."""
        pairs = [
            pair
            for one, other in self._single_lines()
            if self._permission(one)
            for pair in product(one.departures, other.departures)
        ]
        others = {
            frozenset(_boxes(block)) for block in self.blocks if _kind(block) not in ("line", "permission")
        }
        if others:
            old = [row for row in self.rows if not row.new]
            pairs += [(a, b) for a, b in combinations(old, 2) if frozenset((a.box, b.box)) in others]
        return {frozenset((a.name, b.name)) for a, b in pairs}
