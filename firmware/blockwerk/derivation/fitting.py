"""Gives each way on the plan a route: the one that the file has for it, or else a new one."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import islice

from blockwerk.apparatus.lever import Lever
from blockwerk.apparatus.points import MotorPoints
from blockwerk.apparatus.signal import FORMS, ShuntingSignal, Signal
from blockwerk.derivation.paths import Path, Paths, junctions
from blockwerk.derivation.rows import Report, Row, free_name, matches, rows_of
from blockwerk.derivation.source import inline
from blockwerk.derivation.survey import Survey, box_of, local, signed
from blockwerk.logic.conditions import Is
from blockwerk.logic.text import phrase
from blockwerk.reading.limits import ROUTES
from blockwerk.trackplan.graph import REVERSED, A, B, C, D, Passage
from blockwerk.trackplan.ways import TooManyWaysError, contrary, leaving, lies_of, ways

# The names that routes have had, by their signal and their first and last track.
Names = Mapping[tuple[str, ...], list[str]]
NO_NAMES: Names = {}
_STRAIGHT = ({A, B}, {C, D})


def known_as(signal: str, passages: Sequence[Passage]) -> tuple[str, ...]:
    return tuple(name.rpartition(".")[2] for name in (signal, passages[0].stretch, passages[-1].stretch))


class Fitting:
    def __init__(self, survey: Survey, report: Report, former: Names = NO_NAMES) -> None:
        self.survey, self.report, self.tracks = survey, report, survey.tracks
        self.rows = rows_of(survey.sheet, report)
        self._shared = survey.sheet.slots("table")
        self._names = {row.name for row in self.rows}
        self._former, self._reserved = former, {name for names in former.values() for name in names}

    def fit(self, adding: bool) -> list[Row]:
        """Without `adding`, the routes of the file are only found on the plan."""
        for row in self.rows:
            row.signal = self.survey.part(row.box, row.string("signal"))
        paths = self._paths()
        free = {signal: list(each) for signal, each in paths.items()}
        lost = [row for row in self.rows if not self._settle(row, paths.get(row.signal, []), free, adding)]
        if adding:
            for row in self.rows:
                for signal in (name for name in self._further_signals(row) if name in free):
                    over = set(row.passages)
                    free[signal] = [path for path in free[signal] if not over.issuperset(path.passages[1:])]
            self._refit(lost, free)
            for signal, each in free.items():
                self.rows += [self._add(path, paths[signal]) for path in each if self._is_usable(path)]
            for row in self.rows:
                self._list_points(row, paths.get(row.signal, []))
        for row in self.rows:
            lies = row.path.lies if row.path else lies_of(row.passages)
            row.holds = {*self._listed(row), *(lie for lie in lies if lie.part not in self.tracks.by_hand)}
        return self.rows

    def _paths(self) -> dict[str, list[Path]]:
        tracks, parts = self.tracks, self.survey.parts
        signals = [n for n in self.survey.slots if isinstance(parts[n], Signal) and n in tracks.stretches]
        unmarked = {name for name in signals if name not in tracks.faces}
        for row in self.rows:
            cleared = {row.signal, *self._further_signals(row)}
            for passage in self._laid(row) if cleared & unmarked else ():
                if passage.stretch in cleared & unmarked:
                    tracks.faces.setdefault(passage.stretch, set()).add(passage.entry)
        for name in (name for name in signals if name not in tracks.faces):
            self.report.doubt(name, phrase("{0} faces no way: write {0}> or <{0} in its run"), name)
        unsignalled = (
            row for row in self.rows if row.signal not in tracks.stretches and not self._is_gone(row)
        )
        search = Paths(tracks, parts, {start for row in unsignalled for start in self._laid(row)[:1]})
        paths = {name: search.of(name) for name in signals}
        if sum(map(len, paths.values())) > ROUTES:
            raise TooManyWaysError
        for name, each in paths.items():
            if not each and name in tracks.faces and not tracks.ends_track(name):
                self.report.doubt(name, phrase("no train can get from {} to another track"), name)
        return paths

    def _is_out_of_reach(self, box: str, lie: Is) -> bool:
        return isinstance(self.survey.parts[lie.part], MotorPoints) and box_of(lie.part) != box

    def _is_usable(self, path: Path) -> bool:
        first, last = (self.tracks.stretches[path.passages[end].stretch] for end in (0, -1))
        if path.against:
            text = phrase("{} needs a signal: beyond it, {} lie against a train")
            self.report.doubt(last.name, text, last.name, path.against)
        elif foreign := [at.part for at in path.lies if self._is_out_of_reach(box_of(path.signal), at)]:
            text = phrase("{} cannot call {}, whose motor belongs to another box")
            self.report.doubt(path.signal, text, path.signal, foreign[0])
        elif last.section and last.section == first.section:
            text = phrase("{} leads back into {}, where its own train stands: the ring needs another signal")
            self.report.doubt(path.signal, text, path.signal, last.name)
        else:
            return True
        return False

    def _further_signals(self, row: Row) -> list[str]:
        tables = (slot.inner("signals").values for slot in (row.slot, *row.shared))
        names = (name for table in tables for key in table for name, _ in self.survey.sheet.expand(key))
        return [self.survey.part(row.box, name) for name in names]

    def _is_gone(self, row: Row) -> bool:
        return "signal" in row and box_of(row.signal) != row.box

    def _listed(self, row: Row) -> list[Is]:
        return [lie for word in row.strings("points") if (lie := self.survey.lie(row.box, word))]

    def _ends(self, row: Row) -> tuple[str, str]:
        return self.survey.stretch(row.box, row.string("from")), self.survey.stretch(
            row.box, row.string("to")
        )

    def _laid(self, row: Row) -> list[Passage]:
        """The way that its entry describes, past its own signal."""
        tracks, (first, last) = self.tracks, self._ends(row)
        wrong = set(map(contrary, self._listed(row)))

        def passes(way: list[Passage]) -> bool:
            own = (each for each in way if each.stretch == row.signal)
            return row.signal not in tracks.stretches or any(
                tracks.governs(p) or row.signal not in tracks.faces for p in own
            )

        found = (
            list(islice(filter(passes, ways(tracks, leaving(tracks, first), last, wrong)), 8)) if last else []
        )
        return min(found, key=lambda way: (sum(map(tracks.governs, way)), len(way)), default=[])

    def _settle(self, row: Row, paths: list[Path], free: dict[str, list[Path]], adding: bool) -> bool:
        """Whether a route still fits the plan. One that ends short of the next signal is made to reach it."""
        if self._is_gone(row):
            return False
        wrong, ends = set(map(contrary, self._listed(row))), self._ends(row)
        fitting = [path for path in paths if wrong.isdisjoint(path.lies)]
        same = [path for path in fitting if ends == (path.passages[0].stretch, path.passages[-1].stretch)]
        if not same:
            row.passages = self._laid(row)
            crossed = junctions(self.tracks, row.passages)
            same = [
                path for path in fitting if row.passages and junctions(self.tracks, path.passages) == crossed
            ]
        if same:
            path = next((each for each in same if each in free[row.signal]), same[0])
            if not set(row.passages) > set(path.passages[1:]):
                if adding and path.passages[-1] not in row.passages:
                    row.put("to", self.survey.track_word(row.box, path.passages[-1].stretch))
                row.path, row.passages = path, list(path.passages)
            elif row.passages[-1] == path.passages[-1]:
                row.path = path
            elif adding and "signals" not in row and path.ahead in {p.stretch for p in row.passages}:
                return False  # a signal now stands on its way
            same = [path]
        elif not paths:
            return bool(row.passages) or not row.signal or row.signal not in self.tracks.stretches
        else:
            # It is longer than a way from signal to signal, and that is meant if it clears the others too.
            same = [path for path in fitting if set(path.passages[1:]) <= set(row.passages)]
            if not same or (
                adding and "signals" not in row and same[0].ahead in {p.stretch for p in row.passages}
            ):
                return False
        free[row.signal] = [path for path in free[row.signal] if path not in same]
        return True

    def _refit(self, lost: list[Row], free: dict[str, list[Path]]) -> None:
        """Each route that no longer fits takes the way that is most like it, or goes."""
        offers = [
            (likeness, row, path)
            for row in lost
            for path in free.get(row.signal, ())
            if not self._is_gone(row) and (likeness := self._likeness(row, path))
        ]
        for _, row, path in sorted(offers, key=lambda offer: offer[0], reverse=True):
            if row.path is None and path in free[row.signal]:
                free[row.signal].remove(path)
                self._lay(row, path)
        for row in lost:
            if row.path is None:
                entry = f"{row.name} = {inline(row.slot.alone())}"
                self.report.changes.append(
                    phrase("removed, since the tracks have no such way: {}").fill(entry)
                )
                row.slot.remove()
                self.rows.remove(row)

    def _likeness(self, row: Row, path: Path) -> tuple[int, ...]:
        over, lies = {each.stretch for each in path.passages}, set(path.lies)
        (first, last), listed = self._ends(row), self._listed(row)
        against = sum(contrary(lie) in lies for lie in listed)
        if last not in over and (against or (last and not set(path.passages[1:]) <= set(row.passages))):
            return ()
        turns = sum(REVERSED in lie.states for lie in lies.difference(listed))
        return last in over, first in over, -against, len(lies.intersection(listed)), -turns

    def _lay(self, row: Row, path: Path) -> None:
        row.path, row.passages = path, list(path.passages)
        for key, passage in (("from", path.passages[0]), ("to", path.passages[-1])):
            if self.survey.stretch(row.box, row.string(key)) != passage.stretch:
                row.put(key, self.survey.track_word(row.box, passage.stretch))
        row.put("over", None)

    def _add(self, path: Path, siblings: list[Path]) -> Row:
        box, signal = box_of(path.signal), self.survey.parts[path.signal]
        own = [each for each in self._shared if each.box == box]
        strangers = [
            word
            for each in own
            if any(key in each for key in ("signal", "from", "to", "lever"))
            for word in each.strings("routes")
        ]
        wanted = self._name(path, siblings)
        wanted = f"r{wanted}x" if matches(wanted, strangers) else wanted
        former = self._former.get(known_as(path.signal, path.passages), ())
        taken = self._names.__contains__
        name = next((name for name in former if not taken(name)), "") or free_name(
            wanted, lambda n: taken(n) or n in self._reserved or f"{box}.{n}" in self.survey.parts
        )
        self._names.add(name)
        row = Row(self.survey.sheet.add(box, "route", name), own, self.report, True, signal=path.signal)
        row.put("signal", signal.local)
        if {each.string("lever") for each in self.rows if each.signal == path.signal} == {"none"}:
            row.put("lever", "none")
        self._lay(row, path)
        self._aspect(row)
        return row

    def _name(self, path: Path, siblings: list[Path]) -> str:
        """After its signal and the track that tells it from the others of that signal: `a-1`, `c2`."""

        def short(passage: Passage) -> str:
            return re.sub(r"(?i)^(track|platform|gleis|to|from)-", "", passage.stretch.rpartition(".")[2])

        ends = [end for end in (0, -1) if len({each.passages[end].stretch for each in siblings}) > 1] or [-1]
        lever = self.survey.parts[path.signal].local.removeprefix("signal-")
        if (stem := lever.lower()) != lever and stem[-1].isdigit() and len(siblings) == 1:
            return stem
        return "-".join([stem[:20].strip("-"), *(short(path.passages[end])[:18].strip("-") for end in ends)])

    def _aspect(self, row: Row) -> None:
        """The second aspect, for a low speed, wherever the way leaves the straight."""
        signal, slot = self.survey.parts[row.signal], self.survey.slots[row.signal]
        assert isinstance(signal, Signal)
        ends = ({each.entry, each.exit} for each in junctions(self.tracks, row.passages))
        turns = any(REVERSED in each or (each <= {A, B, C, D} and each not in _STRAIGHT) for each in ends)
        able = 2 in FORMS[signal.form] and slot.get("aspects") != 1
        if not able or (turns and "aspect" not in row):
            row.put("aspect", 2 if able else None)
        if int(row.string("aspect") or 1) > (slot.get("aspects") or 1):
            self.report.put(slot, "aspects", int(row.string("aspect")))

    def _list_points(self, row: Row, siblings: list[Path]) -> None:
        """A route that lists the points of its way lists them all. Another needs only those that decide."""
        lie = self.survey.lie
        lies = [at for at in row.path.lies if at.part not in self.tracks.by_hand] if row.path else []
        wrong = set(map(contrary, lies))
        row.keep(
            "points",
            lambda word: (
                (at := lie(row.box, word)) and at not in wrong and not self._is_out_of_reach(row.box, at)
            ),
        )
        if row.path:
            listed = set(self._listed(row))
            ends = Counter(known_as(each.signal, each.passages) for each in siblings)
            rivals = ends[known_as(row.signal, row.passages)] > 1
            if row.new or rivals or row.path.further or not listed.isdisjoint(lies):
                row.extend("points", (signed(row.box, at) for at in lies if at not in listed))
        if "overlap" in row and not self.survey.stretch(row.box, row.string("overlap")):
            row.put("overlap", None)

    def give_levers(self) -> None:
        """A signal brings its own lever only if it is called `signal-X`, and X is free."""
        parts, made = self.survey.parts, dict[str, str]()
        for row in self.rows:
            if "signal_lever" in row:
                made.setdefault(row.signal, row.string("signal_lever"))
        for row in self.rows:
            if (
                not row.path
                or row.electric
                or "signal_lever" in row
                or isinstance(parts[row.signal], ShuntingSignal)
            ):
                continue
            name = local(row.box, row.signal)
            usual = parts.get(f"{row.box}.{name.removeprefix('signal-')}")
            lacking = usual and (usual.name == row.signal or (row.new and type(usual) is not Lever))
            if lacking and row.signal not in made:
                made[row.signal] = free_name(f"lever-{name}", lambda n: f"{row.box}.{n}" in parts)  # noqa: B023
                self.survey.sheet.add(row.box, "lever", made[row.signal])
            if row.signal in made and (row.new or not name.startswith("signal-")):
                row.put("signal_lever", made[row.signal])
