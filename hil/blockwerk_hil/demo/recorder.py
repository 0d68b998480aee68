"""Writes down what is done in the demo, as a scenario that does it again."""

import math
import time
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

    def __str__(self) -> str:
        return f"axles {self.axles} {self.step}" if self.axles else self.step


class Recorder:
    def __init__(self, installation: Installation) -> None:
        self._installation = installation
        self._entries: list[_Entry] = []
        self._active_at = time.monotonic()

    def active(self) -> None:
        self._active_at = time.monotonic()

    def noticed(self) -> None:
        """Some state has changed."""
        if self._entries and (idle := time.monotonic() - self._active_at) > _SETTLED:
            self.did(f"wait {min(math.ceil(idle), 3600)}s")

    def did(self, step: str, route: Route | None = None) -> None:
        self.active()
        self._entries.append(_Entry(step, route))

    def axle(self, contact: str, route: Route) -> None:
        """Axles add up, and the earlier contact comes first, so that no counter's hands meet too soon."""
        way = [stretch.contact for stretch in route.way]
        at = len(self._entries)
        while at and (last := self._entries[at - 1]).axles and last.route is route:
            if last.step == contact:
                last.axles += 1
                return
            if way.index(last.step) < way.index(contact):
                break
            at -= 1
        self._entries.insert(at, _Entry(contact, route, 1))

    def mark(self) -> int:
        self._entries.append(_Entry(""))  # keeps two trains' axles apart
        return len(self._entries)

    def ran(self, route: Route, since: int) -> None:
        """A whole train is one step, if nothing else was done while it ran."""
        if all(entry.route is route for entry in self._entries[since:]):
            self._entries[since:] = [_Entry(f"run {route.name}")]

    def scenario(self, states: States) -> str:
        installation = self._installation
        shipped = (
            installation.name in shipped_names() and station_file(installation.name) == installation.file
        )
        lines = [f"installation {installation.name if shipped else installation.file.resolve()}", ""]
        lines += [*filter(None, map(str, self._entries)), "", "# As it stood when this was saved."]
        for name, state in states.items():
            part = installation.parts[name]
            words = _EXPECTED.get(part.table.kind, ())
            lines += [f"expect {name} {word}" for word in words if state in part.words[word]]
        return "\n".join(lines) + "\n"
