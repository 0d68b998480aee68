"""Lays each route on the plan: its way, its overlap, and the points that it therefore holds."""

from collections.abc import Callable, Iterable
from itertools import islice

from blockwerk.apparatus.contact import Contact
from blockwerk.apparatus.lever import Lever
from blockwerk.apparatus.section import Section
from blockwerk.logic.conditions import Is
from blockwerk.logic.effort import spend
from blockwerk.logic.part import Part
from blockwerk.reading.document import Entry
from blockwerk.station.draft import Draft
from blockwerk.station.route_draft import RouteDraft
from blockwerk.station.tracks.pieces import PLAIN, Pieces, stretch_of, words
from blockwerk.station.tracks.runs import Runs
from blockwerk.trackplan.graph import Passage, Stretch, Tracks
from blockwerk.trackplan.ways import TooManyWaysError, Way, contrary, leaving, lies_of, ways


class Layout:
    def __init__(self, draft: Draft) -> None:
        self.draft, self.tracks, self._pieces = draft, Tracks(), Pieces(draft)
        self._runs: Runs | None = None
        self._marked: set[str] = set()  # main signals whose run says which way they face

    def read(self, entry: Entry) -> None:
        self._pieces.read(entry)
        self._runs = Runs(self._pieces, entry)
        self.tracks = tracks = self._runs.read()
        self._marked = {name for name in tracks.faces if tracks.stretches[name].kind == "signal"}
        placed = {name for each in tracks.stretches.values() for name in (each.section, each.contact)}
        placed |= {self._find(entry, name, "off_plan") for name in words(entry.strings("off_plan"))}
        for name, part in self.draft.parts.items():
            if isinstance(part, Contact | Section) and name not in placed:
                cure = "put it in a run, or name it in 'off_plan'"
                self.draft.warn(
                    self.draft.entries[name], f"'{part.local}' lies nowhere on the tracks: {cure}"
                )

    def _find(self, entry: Entry, name: str, key: str) -> str:
        return self._pieces.find(entry, name, key).stretch.name

    def lay(self, route: RouteDraft) -> None:
        start, end, over = (route.sole(key) for key in ("from", "to", "over"))
        if start is None and end is None:
            route.way = self._without_tracks(route, over)
            if entry := route.sole("overlap"):
                entry.fail(
                    f"an overlap needs a way: give route '{route.name}' a 'from' and a 'to'", "overlap"
                )
            if self.tracks.stretches:
                self._lose(route, "has no way on the tracks: give it a 'from' and a 'to'")
        elif start is None or end is None or over:
            route.entries[0].fail(f"route '{route.name}' needs both 'from' and 'to', and then no 'over'")
        else:
            first, last = (
                self._find(start, start.string("from"), "from"),
                self._find(end, end.string("to"), "to"),
            )
            route.passages = self._way(route, end, first, last)
            route.way = [self.tracks.stretches[passage.stretch] for passage in route.passages]
            self._hold(route, route.passages)
            self._face_signals(route)
            if entry := route.sole("overlap"):
                self._overlap(route, entry)
        route.holds = self._held(route)

    def _way(self, route: RouteDraft, entry: Entry, first: str, last: str) -> Way:
        """By preference one that passes its own signals and no other, then one that passes its own."""
        tracks, starts = self.tracks, leaving(self.tracks, first)
        own = route.signals.keys() & tracks.stretches.keys()

        def passes_own(way: Way) -> bool:
            spend(len(way))
            return own <= {p.stretch for p in way if p.stretch not in self._marked or tracks.governs(p)}

        def at_another(passage: Passage) -> bool:
            return passage.stretch in self._marked and passage.stretch not in own and tracks.governs(passage)

        found = (
            self._search(route, entry, starts, last, passes_own, at_another) if own and self._marked else []
        )
        found = found or self._search(route, entry, starts, last, passes_own)
        found = found or (self._search(route, entry, starts, last) if own else [])
        if len(found) > 1:  # no entry can choose the leg of hand points, and they lie + for a train

            def aside(passage: Passage) -> bool:
                return at_another(passage) or tracks.turns_off_by_hand(passage)

            found = self._search(route, entry, starts, last, passes_own, aside) or found
        if len(found) != 1:
            how = "more than one way; list the points that decide" if found else "no way with its points so"
            entry.fail(
                f"route '{route.name}' has, from {first} to {last}, {how}{self._ring(first, last)}", "to"
            )
        return found[0]

    def _search(
        self,
        route: RouteDraft,
        entry: Entry,
        starts: Iterable[Passage],
        last: str,
        fits: Callable[[Way], bool] = lambda way: True,
        barred: Callable[[Passage], bool] = lambda passage: False,
    ) -> list[Way]:
        wrong = set(map(contrary, self._held(route)))
        try:
            return list(islice(filter(fits, ways(self.tracks, starts, last, wrong, barred)), 2))
        except TooManyWaysError:
            entry.fail("there are too many ways to search; list more of the route's points", "to")

    def _ring(self, *stretches: str) -> str:
        spend(len(self.tracks.joints))
        hint = next(self._runs.as_reversing_loop(set(stretches)), "") if self._runs else ""
        return hint and f". {hint}"

    def _hold(self, route: RouteDraft, way: Way) -> None:
        held, lies = self._held(route), [at for at in lies_of(way) if at.part not in self.tracks.by_hand]
        route.points += [at for at in lies if at not in held]
        route.lies += lies

    def _face_signals(self, route: RouteDraft) -> None:
        """A signal without a mark faces the trains of its routes."""
        passed = {passage.stretch: passage for passage in route.passages}
        for name in route.signals:
            signal, passage = self.draft.parts[name].local, passed.get(name)
            if name not in self.tracks.stretches:
                self._lose(route, f"clears '{signal}', which stands nowhere on the tracks: put it in a run")
            elif passage is None:
                ring = self._ring(route.way[0].name, route.way[-1].name)
                self._lose(route, f"clears '{signal}', which is not on its way{ring}")
            elif name not in self._marked:
                self.tracks.faces.setdefault(name, set()).add(passage.entry)
            elif not self.tracks.governs(passage):
                self._lose(route, f"clears '{signal}', which faces the other way")

    def _lose(self, route: RouteDraft, why: str) -> None:
        route.lost = route.lost or f"route '{route.name}' {why}"
        self.draft.warn(route.entries[0], f"route '{route.name}' {why}")

    def _overlap(self, route: RouteDraft, entry: Entry) -> None:
        last = self._find(entry, entry.string("overlap"), "overlap")
        found = self._search(route, entry, route.passages[-1:], last)
        if len(found) != 1:
            how = "more than one way; list the points that decide" if found else "no way with its points so"
            entry.fail(f"the overlap of route '{route.name}' has, on to {last}, {how}", "overlap")
        route.overlap = found[0][1:]
        self._hold(route, route.overlap)
        own = {stretch.section for stretch in route.way}
        for section in dict.fromkeys(self.tracks.stretches[p.stretch].section for p in route.overlap):
            if section and section not in own:
                route.needs.append(self.draft.parts[section].is_("clear"))

    def exclude_in_overlaps(self) -> None:
        """Only the train's own onward route may use an overlap."""
        routes = self.draft.routes.values()
        users: dict[str, list[RouteDraft]] = {}
        for route in routes if any(route.overlap for route in routes) else ():
            for passage in route.passages[1:]:
                users.setdefault(passage.stretch, []).append(route)
        for route in routes:
            for other in (other for passage in route.overlap for other in users.get(passage.stretch, ())):
                spend(5)
                if other.passages[0][:3] != route.passages[-1][:3]:
                    route.exclude(other)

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
        stretches = [stretch_of(draft, part) for part in dict.fromkeys(parts)]
        beyond = [] if stretches and stretches[-1].section and not route.giving("released_after") else ["end"]
        return [Stretch("start", PLAIN), *stretches, *(Stretch(name, PLAIN) for name in beyond)]
