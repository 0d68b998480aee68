"""What the train does to its route: the sections that must be clear, the signal that falls, the release."""

import re
from collections.abc import Iterator
from itertools import groupby

from blockwerk.apparatus.key import Key
from blockwerk.apparatus.lever import Lever
from blockwerk.apparatus.points import MotorPoints
from blockwerk.apparatus.signal import ShuntingSignal, Signal
from blockwerk.derivation.paths import junctions
from blockwerk.derivation.rows import Report, Row, free_name, matches, named
from blockwerk.derivation.sheet import Slot, one_or_list, spelt
from blockwerk.derivation.survey import Survey, box_of, local
from blockwerk.logic.text import phrase
from blockwerk.station.entries.routes import RELEASES, section_to_release_in
from blockwerk.trackplan.graph import JUNCTIONS, Passage, Stretch

_CLEAR, _PASSED = (re.compile(rf"([\w.-]+) {state}") for state in ("clear", "passed"))


def stretches(survey: Survey, row: Row, past_signal: bool = False) -> list[Stretch]:
    way = [survey.tracks.stretches[each.stretch] for each in row.passages]
    names = [each.name for each in way]
    return way[names.index(row.signal) + 1 if past_signal and row.signal in names else 1 :]


class Releases:
    def __init__(self, survey: Survey, rows: list[Row], report: Report) -> None:
        self.survey, self.report = survey, report
        self.rows = [row for row in rows if row.path]
        self._all = rows
        self._bypasses = survey.sheet.slots("bypass")

    def make_electric(self) -> None:
        """In a box with point motors, each route that a section can release."""
        parts = self.survey.parts
        electric = {part.box for part in parts.values() if isinstance(part, MotorPoints)}
        for row in self.rows:
            motors = [at.part for at in row.holds if isinstance(parts[at.part], MotorPoints)]
            given = next((self.survey.part(row.box, row.string(key)) for key in RELEASES if key in row), None)
            sections = {each.section for each in stretches(self.survey, row)}
            stale = given is not None and (given not in sections or self._lets_go_unseen(row, given))
            if stale or (given is None and (motors or (row.new and row.box in electric))):
                key, section = self._release(row)
                for each in RELEASES:
                    row.put(each, local(row.box, section) if each == key else None)
                row.put("signal_lever" if key else "emergency", None)
                if key and "emergency" not in row:
                    row.put("emergency", self._emergency_key(row.box))
            for stretch in stretches(self.survey, row) if row.new or not row.electric else ():
                if stretch.points in motors and not stretch.section:
                    text = phrase("{} have a motor, and need a section to hold them under a train")
                    self.report.doubt(stretch.name, text, stretch.name)
        self._share_emergency_key()
        self._leave_gaps_to_sight()

    def _leave_gaps_to_sight(self) -> None:
        """An electric route cannot see a train on a track without a circuit that it only runs through."""
        tracks = self.survey.sheet.top.inner("tracks")
        for row in (row for row in self.rows if row.new and row.electric):
            for place in (each.name for each in stretches(self.survey, row)[:-1] if each.kind == "place"):
                if place not in self.survey.tracks.by_sight:
                    self.survey.tracks.by_sight.add(place)
                    tracks.extend("by_sight", [place])
                    text = phrase("{} has no track circuit, so the signalman must watch its trains: by_sight")
                    self.report.changes.append(text.fill(place))

    def _share_emergency_key(self) -> None:
        """Said once, where it holds for all."""
        keys = {(row.box, row.slot.string("emergency") if row.new else "") for row in self._all}
        if len(keys) == 1 and len(self._all) > 2 and all(only := min(keys)):
            for row in self._all:
                row.slot.put("emergency", None)
            box = self.survey.sheet.box(only[0])
            box.setdefault(spelt(box, "table"), []).append({"routes": "*", "emergency": only[1]})

    def _goal(self, row: Row) -> str | None:
        """The section in which the route should see its train before it lets go."""
        survey = self.survey
        bypassed = {
            survey.part(key.box, name)
            for key in self._bypasses
            if matches(row.name, key.strings("routes"))
            for name in key.strings("sections")
        }
        return section_to_release_in(
            [survey.tracks.stretches[p.stretch] for p in row.passages], row.box, bypassed
        )

    def _lets_go_unseen(self, row: Row, given: str) -> bool:
        """Whether the written release could wait for better evidence. One with a `source` is prescribed."""
        sections = [each.section for each in stretches(self.survey, row) if each.section]
        goal = self._goal(row)
        giving = (each for each in (row.slot, *row.shared) if any(key in each for key in RELEASES))
        if any("source" in each for each in giving):
            return False
        if "released_in" in row:
            return given != goal
        return goal is not None and sections.index(goal) >= sections.index(given)

    def _release(self, row: Row) -> tuple[str, str]:
        """In its last section; failing that, by the last axle off its last points that a section watches."""
        if goal := self._goal(row):
            return "released_in", goal
        way = stretches(self.survey, row)
        beyond = len(way) - len(stretches(self.survey, row, past_signal=True))
        last = max((n for n, each in enumerate(way) if each.kind in JUNCTIONS), default=0)
        followed: list[str] = []
        for number, stretch in enumerate(way):
            if stretch.section and box_of(stretch.section) == row.box:
                followed.append(stretch.section)
                if number >= max(last, beyond):
                    break
            elif stretch.section or (stretch.length and followed):
                break
        in_turn = [name for name, _ in groupby(each.section for each in way if each.section)]
        if followed and len(set(in_turn)) < len(in_turn):
            return "released_at", followed[0]  # round a figure of eight, it stands until all are clear
        if passed := [name for name in followed if name != way[-1].section]:
            # Released by the first axle, its signal needs every track that it runs through to stay clear.
            through = any(each.kind == "section" for each in way[:-1])
            early = through and not any(each.section for each in way[:beyond])
            return "released_at" if early else "released_after", passed[-1]
        return ("released_at", followed[0]) if followed else ("", "")

    def _emergency_key(self, box: str) -> str:
        if used := next((row for row in self._all if row.box == box and "emergency" in row), None):
            return used.string("emergency")
        parts = self.survey.parts
        if isinstance(key := parts.get(f"{box}.emergency"), Key) and key.seal:
            return key.local
        name = free_name("emergency", lambda name: f"{box}.{name}" in parts)
        self.survey.sheet.add(box, "key", name, sealed=True)
        return name

    def ask_for_clear_track(self) -> None:
        """An electric route watches its sections by itself. Any route waits for the barriers on its way."""
        survey, crossings = self.survey, self.survey.sheet.top.inner("tracks").inner("level_crossings")
        for row in self.rows:
            row.keep("needs", lambda text: not (m := _CLEAR.fullmatch(text)) or survey.part(row.box, m[1]))  # noqa: B023
            asked = " ".join(
                [*row.strings("needs"), *row.strings("locks"), *survey.slots[row.signal].strings("needs")]
            )
            known = {survey.part(row.box, word) for word in re.findall(r"[\w.-]+", asked)}
            ahead = (
                [] if row.electric else [each.section for each in stretches(survey, row, past_signal=True)]
            )
            row.extend(
                "needs", (f"{local(row.box, name)} clear" for name in ahead if name and name not in known)
            )
            for stretch in stretches(survey, row):
                written = (key for key in crossings.values if survey.stretch("", key) == stretch.name)
                for text in crossings.strings(next(written, "")) if stretch.kind == "level-crossing" else ():
                    closed = re.sub(r"[\w.-]+", lambda word: self._seen_from(row.box, word[0]), text)  # noqa: B023
                    part = survey.parts.get(survey.part(row.box, closed.partition(" ")[0]))
                    if not part or part.name not in known:
                        held = isinstance(part, Lever) and len(closed.split()) == 2
                        row.extend("locks" if held else "needs", [closed])

    def _seen_from(self, box: str, word: str) -> str:
        owners = [each for each in self.survey.sheet.boxes if f"{each}.{word}" in self.survey.parts]
        return local(box, f"{owners[0]}.{word}") if len(owners) == 1 else word

    def drop_signals(self) -> None:
        """Each falls at the first contact or section that all its trains come over."""
        by_signal: dict[str, list[Row]] = {}
        for row in self.rows:
            by_signal.setdefault(row.signal, []).append(row)
        for signal, slot in self.survey.slots.items():
            rows, given = by_signal.get(signal, []), self.survey.part(slot.box, slot.string("falls_at"))
            ways = [list(self._detectors(row)) for row in rows]
            sound = box_of(given) == slot.box if "falls_at" in slot else True
            served = not any(row.new for row in rows) or all(given in way for way in ways)
            if type(self.survey.parts[signal]) is Signal and not (sound and served):
                common = (name for first in ways[:1] for name in first if all(name in way for way in ways))
                self.report.put(slot, "falls_at", local(slot.box, next(common, "")))

    def _detectors(self, row: Row) -> Iterator[str]:
        ahead = stretches(self.survey, row, past_signal=True)
        behind = {self.survey.tracks.stretches[p.stretch].section for p in row.passages[: -len(ahead)]}
        names = (each.contact or each.section for each in ahead)
        return (name for name in names if name and name not in behind and box_of(name) == row.box)

    def lock_routes(self) -> None:
        """A route lock for each contact beyond the last points, if it can be had by all that run that way."""
        survey = self.survey
        rows = [row for row in self.rows if not row.electric and junctions(survey.tracks, row.passages[1:])]
        safe = {row: self._contacts_beyond(row) for row in rows}
        locks = survey.sheet.slots("route-lock")
        freed = [row for lock in locks for row in self._free_from_unsafe(lock, safe)]
        locked = {row for row in rows if any(matches(row.name, lock.strings("routes")) for lock in locks)}
        able = [row for row in rows if safe[row] and (row.new or row in freed) and row not in locked]
        over = {
            row: {(p.stretch, end) for p in self._held(row) for end in (p.entry, f"{p.exit}>")}
            for row in rows
        }
        while True:
            loose = {end for row in set(rows).difference(able, locked) for end in over[row]}
            if all(loose.isdisjoint(over[row]) for row in able):
                break
            able = [row for row in able if loose.isdisjoint(over[row])]
        for row in able:
            self._lock(row, safe[row], locks)
        for lock in locks:
            if "routes" not in lock:
                lock.remove()

    def _held(self, row: Row) -> list[Passage]:
        return [each for each in row.passages[1:] if each.lies]

    def _contacts_beyond(self, row: Row) -> list[str]:
        found: list[str] = []
        for stretch in stretches(self.survey, row, past_signal=True):
            if stretch.kind in JUNCTIONS:
                found = []
            elif stretch.contact and box_of(stretch.contact) == row.box:
                found.append(stretch.contact)
        return [] if row.string("lever").lower() == "none" else found

    def _contact(self, lock: Slot) -> str | None:
        """The contact that releases a route lock, if that is all there is to it."""
        found = _PASSED.fullmatch(lock.string("released"))
        return found and f"{lock.box}.{local(lock.box, found[1])}"

    def _free_from_unsafe(self, lock: Slot, safe: dict[Row, list[str]]) -> list[Row]:
        contact, held = self._contact(lock), named(lock.strings("routes"), (row.name for row in self._all))
        gone = contact is not None and contact not in self.survey.parts
        freed = [
            row
            for row in self._all
            if contact
            and row.name in held
            and (gone or row.electric or contact not in safe.get(row, [contact]))
        ]
        if freed:
            left = [name for name in held if name not in {row.name for row in freed}]
            self.report.put(lock, "routes", one_or_list(left))
        return freed

    def _lock(self, row: Row, contacts: list[str], locks: list[Slot]) -> None:
        """Routes that pass one contact never stand together, so they can share its lock."""
        lock = next((each for each in locks if self._contact(each) in contacts), None)
        if lock is None:
            contact, taken = local(row.box, contacts[0]), {*self.survey.parts, *(each.full for each in locks)}
            name = free_name(f"lock-{contact}", lambda name: f"{row.box}.{name}" in taken)
            lock = self.survey.sheet.add(row.box, "route-lock", name, routes=[], released=f"{contact} passed")
            locks.append(lock)
        lock.extend("routes", [row.name])
        if isinstance(self.survey.parts[row.signal], ShuntingSignal) and "signal_lever" not in row:
            # The lock is pressed between two levers, so its route lever can no longer clear the signal.
            lever = free_name(
                f"lever-{local(row.box, row.signal)}", lambda n: f"{row.box}.{n}" in self.survey.parts
            )
            self.survey.sheet.add(row.box, "lever", lever)
            row.put("signal_lever", lever)
        self.report.changes.append(
            phrase("{} holds route {} until the train has passed").fill(lock.name, row.name)
        )
