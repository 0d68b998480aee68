"""Sorts the apparatus of a box by its job, so that a large box can be shown a part at a time."""

from collections.abc import Iterator

from blockwerk.apparatus.field import Field
from blockwerk.apparatus.indicator import Protection
from blockwerk.apparatus.lever import Lever
from blockwerk.apparatus.line import Wire
from blockwerk.apparatus.route_relay import RouteRelay
from blockwerk.interlocking.installation import Installation
from blockwerk.logic.conditions import Condition, parts_in
from blockwerk.logic.part import Part

_BY_KIND = {
    "block": ("field", "route-lock", "bell-key", "crank"),
    "bells": ("bell", "counter"),
    "windows": ("window", "repetition-lock", "section", "contact", "signal", "distant", "derailer"),
    "lamps": ("lamp", "sensor", "shunting-signal"),
}
_GROUP = {kind: group for group, kinds in _BY_KIND.items() for kind in kinds}
_WORKED = ("lever", "key", "key-lock")


def electric_boxes(installation: Installation) -> set[str]:
    return {part.box for part in installation.parts.values() if isinstance(part, RouteRelay)}


def groups(installation: Installation, jobs: dict[str, str]) -> dict[str, str]:
    """Levers and keys without a job are `consents` if a route depends on them, and else `others`."""
    needed = _needed(installation)
    for signal in (part for part in installation.parts.values() if isinstance(part, Protection)):
        heeded = (installation.parts[name] for guard in signal.guards.values() for name in parts_in(guard))
        jobs = {part.name: "shunting" for part in heeded if part.table.kind == "key"} | jobs
    return {
        name: jobs.get(name) or _GROUP.get(part.table.kind) or ("consents" if name in needed else "others")
        for name, part in installation.parts.items()
    }


def _needed(installation: Installation) -> set[str]:
    waiting: list[str] = []
    for route in installation.routes.values():
        for condition in (route.stands, route.cleared, *route.supports, *route.provided, *route.afterwards):
            waiting += parts_in(condition)
    needed = set()
    while waiting:
        part = installation.parts[waiting.pop()]
        if part.name not in needed and not part.exceptional:
            needed.add(part.name)
            waiting += (name for condition in _rests_on(part) for name in parts_in(condition))
            waiting += [part.partner] if isinstance(part, Field) and part.partner else []
    return needed


def _rests_on(part: Part) -> Iterator[Condition]:
    """What a lever is locked against says nothing of who needs it, so the search ends there."""
    if isinstance(part, Wire):
        yield part.fed_by
    elif not isinstance(part, Lever) and part.table.kind not in _WORKED:
        yield from part.guards.values()
