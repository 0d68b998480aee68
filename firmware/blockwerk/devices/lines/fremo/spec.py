"""The ports of a FREMO-Block line, and which fields go on each."""

from collections.abc import Collection
from contextlib import suppress
from typing import NamedTuple
from urllib.parse import urlsplit

from blockwerk.interlocking.installation import Box
from blockwerk.logic.part import Part
from blockwerk.reading.problems import unknown

FREMO_BAUD = 9600


class UnfitError(Exception):
    """The line is not one that FREMO-Block can serve."""


class Track(NamedTuple):
    """The fields of one track, which has a port to itself. A one-way track has only one of them."""

    start: str | None = None
    end: str | None = None
    permission: str | None = None


def address(port: str) -> tuple[str, int] | None:
    """The host and number of a TCP port; None for a serial device."""
    if "://" not in port:
        return None
    with suppress(ValueError):
        url = urlsplit(port)
        if url.scheme in ("socket", "listen") and url.hostname and url.port:
            return url.hostname, url.port
    raise UnfitError(f"FREMO-Block takes a device, socket://HOST:PORT or listen://HOST:PORT, not '{port}'")


def tracks(box: Box, neighbour: str, ports: int, second_fields: Collection[str] = ()) -> list[Track]:
    """Unless `second_fields` says otherwise, trains leave by the first port and arrive by the second."""
    fields = {box.parts[name].local: box.parts[name] for name in box.lines[neighbour].shared[1:]}
    roles = {name: _role(box, field) for name, field in fields.items()}
    if others := [f"'{name}'" for name, role in roles.items() if role is None]:
        raise UnfitError(f"FREMO-Block cannot carry a consent or a command: {', '.join(others)}")
    if not fields:
        raise UnfitError(f"FREMO-Block is a line block, but there is none to '{neighbour}'")
    for name in second_fields:
        if name not in fields:
            raise UnfitError(unknown("field of this line", name, fields))
    kinds = sorted(map(str, roles.values()))
    if ports == 1 and kinds == ["end", "start"]:
        raise UnfitError("this line has two tracks, and FREMO-Block needs a port for each: add 'second_port'")
    if ports == 2 and kinds in (["start"], ["end"], ["end", "permission", "start"]):
        raise UnfitError("this line has one track, so it takes no 'second_port'")
    if ports == 2 and not second_fields and kinds == ["end", "start"]:
        second_fields = [name for name, role in roles.items() if role == "end"]
    shares = [[name for name in fields if name not in second_fields], list(dict.fromkeys(second_fields))]
    return [_track(box, [fields[name] for name in share]) for share in shares[:ports]]


def _role(box: Box, field: Part) -> str | None:
    """Each is known by the locks that its kind of block has given it."""
    if not field.returns:
        return "permission"
    if field.terminal("release") in box.parts:
        return "end"
    return "start" if field.initial == "free" and field.terminal("repetition") in box.parts else None


def _track(box: Box, fields: list[Part]) -> Track:
    by_role = {str(_role(box, field)): field for field in fields}
    if len(by_role) < len(fields) or by_role.keys() not in ({"start"}, {"end"}, set(Track._fields)):
        names = ", ".join(f"'{field.local}'" for field in fields)
        raise UnfitError(
            f"{names} are not the fields of one track, which has a start field, an end field, or both and "
            "a permission: give the second track a 'second_port' and name its fields in 'second_fields'"
        )
    if permission := by_role.get("permission"):
        start = by_role["start"]
        if all(leaf.part != start.name for leaf in permission.guard("block").leaves()):
            raise UnfitError(f"'{permission.local}' is not the permission of the track of '{start.local}'")
    return Track(**{role: field.name for role, field in by_role.items()})
