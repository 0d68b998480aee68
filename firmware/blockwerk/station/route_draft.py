"""A route while the entries that concern it are being gathered."""

from dataclasses import dataclass, field

from blockwerk.apparatus.indicator import Protection
from blockwerk.apparatus.route_relay import RouteRelay
from blockwerk.logic.conditions import ALWAYS, NEVER, Condition, Is, all_of
from blockwerk.logic.effort import spend
from blockwerk.logic.part import Duty
from blockwerk.reading.document import Entry
from blockwerk.trackplan.graph import Passage, Stretch


@dataclass(eq=False)
class RouteDraft:
    name: str
    box: str
    entries: list[Entry]  # its own, then the table rows that add to it
    number: int = 0  # its place among the routes
    lever: Is | None = None  # the route lever, or the switch of an electric route
    signal_lever: Is | None = None
    relay: RouteRelay | None = None
    shares_lever: bool = False  # then it stands only once its signal lever is pulled too
    stands: Condition = NEVER
    signals: dict[str, int] = field(default_factory=dict)
    points: list[Is] = field(default_factory=list)
    protections: list[Protection] = field(default_factory=list)
    locks: list[Is] = field(default_factory=list)
    excludes: dict[str, "RouteDraft"] = field(default_factory=dict)
    follows: list["RouteDraft"] = field(default_factory=list)
    needs: list[Condition] = field(default_factory=list)  # to clear its signals, and to keep them clear
    first: list[Condition] = field(default_factory=list)  # only to clear them
    duties: list[Duty] = field(default_factory=list)
    provided: list[Condition] = field(default_factory=list)
    afterwards: list[Condition] = field(default_factory=list)
    bypasses: dict[str, Is] = field(default_factory=dict)  # by section
    worked: list[str] = field(default_factory=list)  # contacts that a train meets, if no tracks say so
    way: list[Stretch] = field(default_factory=list)
    passages: list[Passage] = field(default_factory=list)
    overlap: list[Passage] = field(default_factory=list)
    lies: list[Is] = field(default_factory=list)  # what its way and overlap ask of the points
    holds: set[Is] = field(default_factory=set)
    lost: str = ""
    twins: list["RouteDraft"] = field(default_factory=list)  # the routes, itself too, with just its levers
    chosen: Condition = ALWAYS  # the points lie for it, and not for a twin

    @property
    def levers(self) -> list[Is]:
        return [at for at in (self.lever, self.signal_lever) if at is not None]

    @property
    def pulled(self) -> Condition:
        return all_of(*self.levers, self.chosen)

    @property
    def demands(self) -> list[Is]:
        """The lever positions and points that it needs and holds."""
        spend(10 + len(self.points) + len(self.protections) + len(self.locks))
        shunting = (part.lever for part in self.protections if part.lever is not None)
        return list(dict.fromkeys([*self.points, *shunting, *self.locks]))

    def giving(self, key: str) -> list[Entry]:
        spend(len(self.entries))
        return [entry for entry in self.entries if key in entry]

    def sole(self, key: str) -> Entry | None:
        """The one entry that gives a key which cannot be given twice."""
        entries = self.giving(key)
        if len(entries) > 1:
            entries[1].fail(f"route '{self.name}' has been given a '{key}' already", key)
        return entries[0] if entries else None

    def exclude(self, other: "RouteDraft") -> None:
        if other is not self:
            self.excludes[other.name], other.excludes[self.name] = other, self
