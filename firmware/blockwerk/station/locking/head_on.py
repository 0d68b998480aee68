"""Locks advance signals against the trains that their shunting moves would meet head-on."""

from blockwerk.apparatus.advance_signal import AdvanceSignal
from blockwerk.logic.conditions import Condition, Is, all_of, any_of
from blockwerk.logic.effort import spend
from blockwerk.logic.text import phrase
from blockwerk.station.draft import Draft
from blockwerk.station.route_draft import RouteDraft
from blockwerk.trackplan.graph import End, Passage, Tracks

_AGAINST = phrase("an advance signal is clear against the train")

Lies = tuple[Is, ...]  # how the facing points lie for a move


def lock_head_on(draft: Draft, tracks: Tracks) -> None:
    moves = _Moves(draft, tracks)
    for signal in moves.signals.values():
        with draft.document.collecting(draft.entries[signal.name].path):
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


class _Moves:
    """A move goes as the facing points lie, up to the next advance signal for it or into the next track."""

    def __init__(self, draft: Draft, tracks: Tracks) -> None:
        self.draft, self.tracks = draft, tracks
        marked = (draft.parts[name] for name in tracks.faces)
        self.signals = {part.name: part for part in marked if isinstance(part, AdvanceSignal)}
        self.berths: set[str] = set()
        self.trains: dict[str, list[tuple[RouteDraft, Passage]]] = {}
        for route in draft.routes.values() if self.signals else ():
            self.berths.update(stretch.name for stretch in (*route.way[:1], *route.way[-1:]))
            for passage in route.passages[1:]:
                self.trains.setdefault(passage.stretch, []).append((route, passage))

    def meetings(self, signal: AdvanceSignal) -> dict[RouteDraft, list[Lies]]:
        """The routes that a move can meet and that do not lock its signal outright, with its ways there."""
        tracks = self.tracks
        found: dict[RouteDraft, list[Lies]] = {}
        stack: list[tuple[Passage, Lies, frozenset[object]]] = [
            (start, (), frozenset())
            for port in sorted(tracks.faces[signal.name])
            for start in tracks.entering(End(signal.name, port))
        ]
        while stack:
            here, lies, behind = stack.pop()
            trains = self.trains.get(here.stretch, [])
            met = [route for route, passage in trains if route not in behind and not passage.follows(here)]
            spend(80 * (1 + len(met)) * (1 + len(lies)) + len(behind) + len(trains))
            for route in met:
                # Where a neighbour's route ends on plain track without our consent, that is the open line.
                ours = route.box == signal.box or tracks.stretches[here.stretch].section
                if (ours or _release(self.draft, signal, route)) and signal not in route.protections:
                    found.setdefault(route, []).append(lies)
            at_next = behind and here.stretch in self.signals and tracks.governs(here)
            if here.stretch in self.berths or at_next:
                continue
            # A train is met on facing points however they lie, so their lie counts only beyond them.
            chosen = here.lies if len(tracks.entering(End(here.stretch, here.entry))) > 1 else ()
            behind |= {here.stretch, *met}
            stack += [
                (on, (*lies, *chosen), behind) for on in tracks.onward(here) if on.stretch not in behind
            ]
        return found
