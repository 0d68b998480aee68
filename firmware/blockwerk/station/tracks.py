"""The tracks of an installation, what joins what, and the way of each route over them."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice, pairwise
from typing import NamedTuple

from blockwerk.apparatus.contact import Contact
from blockwerk.apparatus.indicator import Protection
from blockwerk.apparatus.lever import Lever
from blockwerk.apparatus.points import Points
from blockwerk.apparatus.section import Section
from blockwerk.apparatus.signal import Signal
from blockwerk.interlocking.installation import Joint, Stretch, Tracks
from blockwerk.logic.conditions import Is
from blockwerk.logic.effort import spend
from blockwerk.logic.part import Part
from blockwerk.reading.document import Entry
from blockwerk.reading.keys import STRINGS, WHOLE_BY_NAME, Key, Keys
from blockwerk.reading.problems import unknown
from blockwerk.station.draft import SOURCE, Draft, check_name
from blockwerk.station.entries.levers import SIGNS, blade_sections, signed_words
from blockwerk.station.route_draft import RouteDraft

TRACKS: Keys = {
    "places": Key(WHOLE_BY_NAME, "Pieces of plain track, each with its length in metres."),
    "runs": Key(STRINGS, "Chains of places, points, sections, contacts and signals, left to right.", True),
    **SOURCE,
}
_POINTS, _CONTACT, _SECTION, _PLAIN = 25, 15, 200, 100  # metres
_MOST_STEPS = 100_000


def _stretch(draft: Draft, part: Part) -> Stretch:
    if isinstance(part, Contact):
        return Stretch(part.name, _CONTACT, contact=part.name)
    if isinstance(part, Section):
        return Stretch(part.name, draft.entries[part.name].whole("length", _SECTION, 1), section=part.name)
    return Stretch(part.name, 0)


class _Way(NamedTuple):
    stretches: list[Stretch]
    points: list[Is]


@dataclass
class Layout:
    draft: Draft
    tracks: Tracks = field(default_factory=Tracks)
    _names: dict[str, list[Stretch]] = field(default_factory=dict)
    _onward: dict[tuple[str, bool], list[Joint]] = field(default_factory=dict)  # by stretch and rightwards

    def read(self, entry: Entry) -> None:
        self._gather(entry)
        runs = entry.values["runs"]
        for index, written in enumerate([runs] if isinstance(runs, str) else runs):
            with self.draft.document.collecting():
                for run, _ in entry.expand(written, "runs"):
                    self._join([self._token(entry, word, index) for word in signed_words(run)])
        for name, stretch in self.tracks.stretches.items():
            with self.draft.document.collecting():
                self._check(entry, name, stretch)

    def _gather(self, entry: Entry) -> None:
        stretches = []
        for name, length in entry.whole_by_name("places").items():
            spend(50)
            check_name(entry, name)
            stretches.append(Stretch(name, length))
        for part in self.draft.parts.values():
            if isinstance(part, Points):
                sections = blade_sections(self.draft, self.draft.entries[part.name], part.blades)
                for blade in part.blades:
                    section = sections[blade].name if blade in sections else None
                    stretches.append(Stretch(f"{part.box}.{blade}", _POINTS, None, section, part.name))
            elif isinstance(part, Contact | Section | Signal | Protection):
                stretches.append(_stretch(self.draft, part))
        for stretch in stretches:
            for name in {stretch.name, stretch.name.rpartition(".")[2]}:
                self._names.setdefault(name, []).append(stretch)

    def _find(self, entry: Entry, name: str, *key: str | int) -> Stretch:
        found = self._names.get(f"{entry.box}.{name}") or self._names.get(name)
        if not found:
            entry.fail(unknown("piece of track", name, self._names), *key)
        if len(found) > 1:
            entry.fail(f"'{name}' could be {' or '.join(stretch.name for stretch in found)}", *key)
        return found[0]

    def _token(self, entry: Entry, word: str, index: int) -> tuple[Stretch, str | None]:
        leg = SIGNS.get(word[-1])
        stretch = self._find(entry, word[:-1] if leg else word, "runs", index)
        if leg and not stretch.points:
            entry.fail(f"'{word[:-1]}' are not points, so they take no sign", "runs", index)
        return stretch, leg

    def _join(self, run: list[tuple[Stretch, str | None]]) -> None:
        spend(40 * len(run))
        self.tracks.stretches |= {stretch.name: stretch for stretch, _ in run}
        for (left, left_leg), (right, right_leg) in pairwise(run):
            joint = Joint(left.name, left_leg, right.name, right_leg)
            self.tracks.joints.append(joint)
            self._onward.setdefault((left.name, True), []).append(joint)
            self._onward.setdefault((right.name, False), []).append(joint)

    def _legs(self, name: str, rightwards: bool) -> list[str | None]:
        return [j.left_leg if rightwards else j.right_leg for j in self._onward.get((name, rightwards), ())]

    def _check(self, entry: Entry, name: str, stretch: Stretch) -> None:
        toe, heel = sorted((self._legs(name, side) for side in (False, True)), key=len)
        if not stretch.points and len(heel) > 1:
            entry.fail(f"the tracks branch at '{name}', where there are no points", "runs")
        if stretch.points and (len(toe) > 1 or sorted(map(str, heel)) != ["normal", "reversed"]):
            entry.fail(f"points '{name}' need one track at the toe, and a + and a - leg opposite", "runs")

    def lay(self, route: RouteDraft) -> None:
        """Find a route's way, and add the points on it to those that the route holds."""
        start, end, over = (route.sole(key) for key in ("from", "to", "over"))
        if start is None and end is None:
            route.way = self._without_tracks(route, over)
            return
        if start is None or end is None or over:
            route.entries[0].fail(f"route '{route.name}' needs both 'from' and 'to', and then no 'over'")
        first = self._find(start, start.string("from"), "from")
        last = self._find(end, end.string("to"), "to")
        held = self._held(route)
        ways = list(islice(self._ways(end, first, last, held), 2))
        if len(ways) != 1:
            how = "more than one way; list the points that decide" if ways else "no way with its points so"
            end.fail(f"route '{route.name}' has, from {first.name} to {last.name}, {how}", "to")
        route.way = ways[0].stretches
        for at in ways[0].points:
            if at not in held and not self.draft.entries[at.part].flag("by_hand"):
                route.points.append(at)

    def _held(self, route: RouteDraft) -> set[Is]:
        """What the route holds itself, and through the levers that it relies on."""
        held = [*route.levers, *route.demands, *(at for at in route.needs if isinstance(at, Is))]
        seen = set(held)
        for at in held:
            part = self.draft.parts[at.part]
            if isinstance(part, Lever):
                always = (set(part.locks.get(state, ())) for state in at.states)
                spend(20 + sum(len(part.locks.get(state, ())) + 3 for state in at.states))
                held += (further := set.intersection(*always) - seen)
                seen |= further
        return seen

    def _ways(self, entry: Entry, first: Stretch, last: Stretch, held: set[Is]) -> Iterator[_Way]:
        wrong = {self.draft.opposite(at) for at in held}
        # One way grows and shrinks, so that a step costs the same however long the way is.
        way: dict[str, list[Is]] = {}  # each stretch, with the lies that were first needed to reach it
        taken: dict[Is, None] = {}
        stack = [(rightwards, 0, first, list[Is]()) for rightwards in (True, False)]
        for _ in range(_MOST_STEPS):
            if not stack:
                return
            spend(30)
            rightwards, depth, here, needed = stack.pop()
            while len(way) > depth:
                for at in way.popitem()[1]:
                    del taken[at]
            way[here.name] = [at for at in dict.fromkeys(needed) if at not in taken]
            taken |= dict.fromkeys(needed)
            if here is last:
                yield _Way([first, *(self.tracks.stretches[name] for name in islice(way, 1, None))], [*taken])
                continue
            for joint in self._onward.get((here.name, rightwards), ()):
                there = self.tracks.stretches[joint.right if rightwards else joint.left]
                points = self._lie(joint)
                contrary = map(self.draft.opposite, points)
                clash = not wrong.isdisjoint(points) or any(at in taken or at in points for at in contrary)
                if there.name not in way and not clash:
                    stack.append((rightwards, depth + 1, there, points))
        entry.fail("there are too many ways to search; list more of the route's points", "to")

    def beyond(self, here: Stretch, rightwards: bool) -> Iterator[tuple[Stretch, list[Is]]]:
        """The next stretches; after facing points, each with how those must lie."""
        joints = self._onward.get((here.name, rightwards), ())
        for joint in joints:
            there, leg = (joint.right, joint.left_leg) if rightwards else (joint.left, joint.right_leg)
            facing = [self.draft.parts[here.points].is_(leg)] if here.points and leg and joints[1:] else []
            yield self.tracks.stretches[there], facing

    def _lie(self, joint: Joint) -> list[Is]:
        """How the points at either end of a joint must lie for a train to pass it."""
        ends = ((joint.left, joint.left_leg, True), (joint.right, joint.right_leg, False))
        return [
            self.draft.parts[points].is_(leg)
            for name, leg, side in ends
            if leg and (points := self.tracks.stretches[name].points) and len(self._legs(name, side)) == 2
        ]

    def _without_tracks(self, route: RouteDraft, over: Entry | None) -> list[Stretch]:
        draft = self.draft
        if over:
            parts = [draft.find(over, "over", name, Part, "name") for name in over.strings("over")]
            if not all(isinstance(part, Contact | Section) for part in parts):
                over.fail("'over' lists contacts and sections only", "over")
        else:
            entries = (draft.entries[signal] for signal in route.signals)
            trips = [
                draft.find(e, "falls_at", e.string("falls_at"), Part, "name")
                for e in entries
                if "falls_at" in e
            ]
            parts = [*trips, *(draft.parts[name] for name in route.worked)]
        stretches = [_stretch(draft, part) for part in dict.fromkeys(parts)]
        beyond = [] if stretches and stretches[-1].section and not route.giving("released_after") else ["end"]
        return [Stretch("start", _PLAIN), *stretches, *(Stretch(name, _PLAIN) for name in beyond)]
