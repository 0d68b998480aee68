"""The locking table while it is being laid: which routes share what, and what each requires."""

from collections.abc import Iterable
from typing import TypeVar

from blockwerk.apparatus.advance_signal import AdvanceSignal
from blockwerk.logic.conditions import Condition, Is, all_of
from blockwerk.logic.effort import spend
from blockwerk.logic.part import Part
from blockwerk.station.draft import Draft
from blockwerk.station.route_draft import RouteDraft

K = TypeVar("K")


def _grouped(pairs: Iterable[tuple[K, RouteDraft]]) -> dict[K, list[RouteDraft]]:
    groups: dict[K, list[RouteDraft]] = {}
    for key, route in pairs:
        groups.setdefault(key, []).append(route)
    return groups


class LockingTable:
    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        routes = draft.routes.values()
        self.on_lever = _grouped((at, route) for route in routes for at in route.levers)
        self.on_signal = _grouped((name, route) for route in routes for name in route.signals)
        self.on_points = _grouped((at, route) for route in routes for at in dict.fromkeys(route.points))
        self.place = {part: number for number, part in enumerate(draft.parts.values())}
        self.advance: dict[Part, list[AdvanceSignal]] = {}  # by section
        for part in draft.parts.values():
            if isinstance(part, AdvanceSignal):
                self.advance.setdefault(part.section, []).append(part)
        self._common: dict[Is, set[Is]] = {}
        self.free: dict[RouteDraft, Condition] = {}  # its last lever may be pulled
        self.clear: dict[RouteDraft, Condition] = {}  # its signals may show proceed
        self.stays: dict[RouteDraft, Condition] = {}  # they may go on showing it, under their train
        self.falls: dict[RouteDraft, Condition] = {}  # its train puts them back

    def common(self, lever: Is) -> set[Is]:
        """What all the routes of a lever demand."""
        if lever not in self._common:
            self._common[lever] = set.intersection(*(set(route.demands) for route in self.on_lever[lever]))
        return self._common[lever]

    def unopposed(self, route: RouteDraft) -> list[Condition]:
        """That no excluded route stands; said of a signal lever where all its routes are excluded."""
        terms: dict[object, Condition] = {}
        wholly: dict[Is, bool] = {}
        own = route.levers[-1]
        spend(3 * len(route.excludes))
        for other in route.excludes.values():
            last = other.levers[-1] if other.shares_lever else None
            if other.twins is route.twins and not other.relay:
                continue  # the points choose between them
            if last and last == own and other.lever and other.lever != route.lever:
                terms[other.lever] = other.lever  # one signal lever: the route levers alone tell them apart
                continue
            if last and last not in wholly:
                wholly[last] = all(each.name in route.excludes for each in self.on_lever[last])
            if last and wholly[last]:
                terms[last] = last
            else:
                terms[other] = other.stands
        return list(map(self.draft.opposite, terms.values()))

    def secured(self, route: RouteDraft) -> Condition:
        """Its points lie right and are proved, its flanks are protected, and nothing opposes it."""
        protected = (part.is_(part.protecting) for part in route.protections)
        return self.draft.proven(all_of(*route.demands, *protected, *self.unopposed(route)), route.box)

    def needs(self, route: RouteDraft) -> Condition:
        return self.draft.proven(all_of(*route.needs), route.box)
