"""Finds the apparatus, routes and boxes that a scenario names."""

from collections.abc import Callable, Collection, Iterable
from typing import TypeVar

from blockwerk.catalog import find_box
from blockwerk.interlocking.installation import Installation, Route
from blockwerk.logic.part import Part
from blockwerk.reading.problems import InputError, unknown

P = TypeVar("P", bound=Part)


def _choose(name: str, everything: Iterable[str], what: str) -> str:
    """`box.name`, or `name` where only one box has it."""
    known = list(everything)
    found = [full for full in known if full == name] or [f for f in known if f.partition(".")[2] == name]
    if len(found) > 1:
        raise InputError(f"'{name}' could be {' or '.join(found)}")
    if not found:
        raise InputError(
            unknown(what, name, known if "." in name else (f.partition(".")[2] or f for f in known))
        )
    return found[0]


class Names:
    def __init__(self, installation: Installation) -> None:
        self.installation = installation

    def part(self, name: str, kind: type[P], what: str, fits: Callable[[P], bool] = lambda part: True) -> P:
        parts = self.installation.parts
        part = parts.get(name)
        if part is None:
            fitting = [full for full, p in parts.items() if isinstance(p, kind) and fits(p)]
            exists = any(p.local == name for p in parts.values())
            named = any(parts[full].local == name for full in fitting)
            part = parts[_choose(name, parts if exists and not named else fitting, what)]
        if not isinstance(part, kind) or not fits(part):
            raise InputError(f"'{name}' is a {part.table.kind}, but this step needs a {what}")
        return part

    def input(self, name: str) -> str:
        return _choose(name, (t for box in self.installation.boxes.values() for t in box.inputs), "input")

    def route(self, name: str) -> Route:
        box, _, bare = name.rpartition(".")
        route = self.installation.routes.get(bare)
        if route is None or box not in ("", route.box):
            raise InputError(unknown("route", name, self.installation.routes))
        return route

    def stretch(self, name: str, what: str = "piece of track", kinds: Collection[str] = ()) -> str:
        """Or a section that holds nothing but points."""
        stretches = [s for s in self.installation.tracks.stretches.values() if not kinds or s.kind in kinds]
        sections = [stretch.section for stretch in stretches if stretch.section and not kinds]
        return _choose(name, dict.fromkeys([*(stretch.name for stretch in stretches), *sections]), what)

    def box(self, name: str) -> str:
        return find_box(self.installation, name).name
