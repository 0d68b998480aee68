"""Locks advance signals against the trains that their shunting moves would meet head-on."""

from collections.abc import Iterator
from itertools import pairwise

from blockwerk.apparatus.advance_signal import AdvanceSignal
from blockwerk.interlocking.installation import Stretch
from blockwerk.logic.conditions import Condition, Is, all_of, any_of
from blockwerk.logic.text import phrase
from blockwerk.station.draft import Draft
from blockwerk.station.route_draft import RouteDraft
from blockwerk.station.tracks import Layout

_MOST_STEPS = 100_000
_AGAINST = phrase("an advance signal is clear against the train")

Lies = tuple[Is, ...]  # how the facing points lie for a move


def lock_head_on(draft: Draft, layout: Layout) -> None:
    moves = _Moves(draft, layout)
    for signal in moves.signals.values():
        with draft.document.collecting():
            for route, ways in moves.meetings(signal).items():
                _lock(draft, signal, route, ways)


def _lock(draft: Draft, signal: AdvanceSignal, route: RouteDraft, ways: list[Lies]) -> None:
    # Points that the route will call towards itself divert nothing, however they lie now.
    diverting = (any_of(*(draft.opposite(at) for at in lies if at not in route.points)) for lies in ways)
    diverted = draft.proven(all_of(*diverting), signal.box)
    signal.heed(any_of(draft.opposite(route.stands), diverted))
    harmless: Condition = any_of(signal.is_(signal.protecting), diverted)
    if release := _release(draft, signal, route):
        draft.lead_over(release, harmless, _AGAINST)
    else:
        route.first.append(harmless)


def _release(draft: Draft, signal: AdvanceSignal, route: RouteDraft) -> Is | None:
    """The release or consent that a route of another box needs from the signal's box."""
    return next((at for at in route.locks if draft.parts[at.part].box == signal.box != route.box), None)


def _piece(stretch: Stretch) -> str:
    return stretch.section or stretch.name


class _Moves:
    """A move goes as the facing points lie, up to the next advance signal for it or into the next track."""

    def __init__(self, draft: Draft, layout: Layout) -> None:
        self.draft, self.layout = draft, layout
        self.signals = {n: p for n, p in draft.parts.items() if isinstance(p, AdvanceSignal) and p.faces}
        self.steps = 0
        self.tracks: set[str] = set()
        self.trains: dict[tuple[str, bool], dict[RouteDraft, None]] = {}  # by piece and rightwards
        for route in draft.routes.values() if self.signals else ():
            self.tracks.update(stretch.name for stretch in (*route.way[:1], *route.way[-1:]))
            for here, there in pairwise(route.way):
                rightwards = any(onward is there for onward, _ in layout.beyond(here, True))
                self.trains.setdefault((_piece(there), rightwards), {})[route] = None

    def meetings(self, signal: AdvanceSignal) -> dict[RouteDraft, list[Lies]]:
        """The routes that a move can meet and that do not lock its signal outright, with its ways there."""
        rightwards = signal.faces == "right"
        found: dict[RouteDraft, list[Lies]] = {}
        stack: list[tuple[Stretch, Lies, frozenset[object]]] = [
            (start, (), frozenset()) for start in self._starts(signal)
        ]
        while stack:
            here, lies, behind = stack.pop()
            met = [r for r in self.trains.get((_piece(here), not rightwards), ()) if r not in behind]
            self._spend(signal, (1 + len(met)) * (1 + len(lies)) + len(behind) // 100)
            for route in met:
                # Where a neighbour's route ends on plain track without our consent, that is the open line.
                ours = route.box == signal.box or here.section or _release(self.draft, signal, route)
                if ours and signal not in route.protections:
                    found.setdefault(route, []).append(lies)
            ahead = self.signals.get(here.name, signal)
            if here.name in self.tracks or (ahead is not signal and ahead.faces == signal.faces):
                continue
            behind |= {here.name, *met}
            for there, lie in self.layout.beyond(here, rightwards):
                if there.name not in behind:
                    stack.append((there, (*lies, *lie), behind))
        return found

    def _starts(self, signal: AdvanceSignal) -> Iterator[Stretch]:
        """Where it stands; or, in a siding that the tracks leave out, where that joins them."""
        stretches = self.layout.tracks.stretches
        if signal.name in stretches:
            yield stretches[signal.name]
            return
        self._spend(signal, len(stretches) // 10)
        joins = [stretch for stretch in stretches.values() if stretch.section == signal.section.name]
        if not joins:
            self.draft.entries[signal.name].fail(
                f"the tracks have neither '{signal.local}' nor '{signal.section.local}'", "faces"
            )
        yield from joins

    def _spend(self, signal: AdvanceSignal, steps: int) -> None:
        self.steps += steps
        if self.steps > _MOST_STEPS:
            path = self.draft.entries[signal.name].path
            self.draft.document.refuse(path, "the moves of the advance signals have too many ways to search")
