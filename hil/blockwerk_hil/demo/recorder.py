"""Writes down what is done in the demo, as a scenario that does it again."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass

from blockwerk.catalog import shipped_names, station_file
from blockwerk.interlocking.installation import Installation, Route
from blockwerk.logic.conditions import States

_SETTLED = 3.0  # seconds; what moves later than this after the last action has waited for a timer
_EXPECTED = {
    "field": ("red", "white", "mixed"),
    "route-lock": ("red", "white"),
    "signal": ("stop", "proceed"),
}


@dataclass
class _Entry:
    step: str
    route: Route | None = None  # if a train on it did this
    axles: int = 0
    hurried: bool = False  # some contact had not yet seen the end of its train

    def __str__(self) -> str:
        return f"axles {self.axles} {self.step}" if self.axles else self.step


class Recorder:
    def __init__(self, installation: Installation) -> None:
        self._installation = installation
        self._entries: list[_Entry] = []
        self._active_at = time.monotonic()
        self._holding = False

    def active(self) -> None:
        self._active_at = time.monotonic()

    def noticed(self, holding: bool) -> None:
        """Some state has changed. `holding`: a contact waits whether more axles will come."""
        self._holding = holding
        if self._entries and (idle := time.monotonic() - self._active_at) > _SETTLED:
            self.did(f"wait {min(math.ceil(idle), 3600)}s")

    def did(self, step: str, route: Route | None = None) -> None:
        self.active()
        self._entries.append(_Entry(step, route, hurried=self._holding))

    def axle(self, contact: str, route: Route) -> None:
        """Axles add up, and the earlier contact comes first, so that no counter's hands meet too soon."""
        way = [stretch.contact for stretch in route.way]
        at = len(self._entries)
        while at and (last := self._entries[at - 1]).axles and last.route is route:
            if last.step == contact:
                last.axles += 1
                return
            if contact not in way or last.step not in way[way.index(contact) :]:
                break
            at -= 1
        self._entries.insert(at, _Entry(contact, route, 1, self._holding))

    def mark(self) -> int:
        self._entries.append(_Entry("", hurried=self._holding))  # keeps two trains' axles apart
        return len(self._entries)

    def ran(self, route: Route, since: int) -> None:
        """A whole train is one step, if nothing else was done while it ran."""
        if all(entry.route is route for entry in self._entries[since:]):
            self._entries[since:] = [_Entry(f"run {route.name}", hurried=self._entries[since - 1].hurried)]

    def _steps(self) -> Iterator[str]:
        """What was done while a contact still waited for axles is done in a hurry again."""
        entries, hurry = [entry for entry in self._entries if entry.step], False
        following = [*(entry.hurried for entry in entries[1:]), self._holding]
        for entry, goes_on in zip(entries, following, strict=False):
            if hurry and not entry.hurried:
                yield "hurry off"
                hurry = False
            if goes_on and not hurry:
                yield "hurry on"
                hurry = True
            yield str(entry)
        if hurry and not self._holding:
            yield "hurry off"

    def scenario(self, states: States) -> str:
        installation = self._installation
        shipped = (
            installation.name in shipped_names() and station_file(installation.name) == installation.file
        )
        lines = [f"installation {installation.name if shipped else installation.file.resolve()}", ""]
        lines += [*self._steps(), "", "# As it stood when this was saved."]
        for name, state in states.items():
            part = installation.parts[name]
            words = _EXPECTED.get(part.table.kind, ())
            lines += [f"expect {name} {word}" for word in words if state in part.words[word]]
        return "\n".join(lines) + "\n"
