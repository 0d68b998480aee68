"""Places the pieces of track from left to right."""

from collections.abc import Mapping, Sequence
from graphlib import TopologicalSorter
from typing import NamedTuple

_MOST_EFFORT = 40_000  # pieces looked at; beyond that, some tracks stay longer than they need be


class Tie(NamedTuple):
    """`right` begins at least `gap` after `left` ends; any more costs `pull` for each unit."""

    left: str
    right: str
    gap: int
    pull: int


def columns(widths: Mapping[str, int], ties: Sequence[Tie]) -> dict[str, int]:
    """The left edge of each piece: first as far left as it can be, then drawn toward its neighbours."""
    x = dict.fromkeys(widths, 0)
    # For each way, and each piece: its neighbours on that side, with the least distance and the pull.
    beside: dict[int, dict[str, list[tuple[str, int, int]]]] = {
        way: {name: [] for name in widths} for way in (1, -1)
    }
    for left, right, gap, pull in ties:
        beside[1][left].append((right, widths[left] + gap, pull))
        beside[-1][right].append((left, widths[left] + gap, pull))
    order = list(TopologicalSorter({n: [t[0] for t in beside[-1][n]] for n in widths}).static_order())
    for name in order:
        x[name] = max((x[left] + least for left, least, _ in beside[-1][name]), default=0)
    # What moving a piece to the right gains. Within a group that moves as one, the pulls cancel.
    gain = {n: sum(way * t[2] for way in beside for t in beside[way][n]) for n in widths}
    effort = 0

    def push(name: str, way: int) -> bool:
        """Move a piece with all that it bumps into, if that shortens the ties."""
        nonlocal effort
        if way * gain[name] <= 0 or effort > _MOST_EFFORT:
            return False
        group, members, loose = [name], {name}, []
        for member in group:
            for ahead, least, _ in beside[way][member]:
                if slack := way * (x[ahead] - x[member]) - least:
                    loose.append((slack, ahead))
                elif ahead not in members:
                    members.add(ahead)
                    group.append(ahead)
        effort += len(group)
        if way * sum(gain[member] for member in group) <= 0:
            return False
        distance = min(slack for slack, ahead in loose if ahead not in members)
        for member in group:
            x[member] += way * distance
        return True

    while sum(push(name, 1) for name in reversed(order)) + sum(push(name, -1) for name in order):
        pass
    leftmost = min(x.values())
    return {name: left - leftmost for name, left in x.items()}
