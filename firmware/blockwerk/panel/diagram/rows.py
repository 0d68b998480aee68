"""Stacks the straight lines of track from top to bottom, so that little crosses them."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

_CLEARANCE = 14  # between two lines in one row
_AGAINST_THE_FILE = 1
_MOST_EFFORT = 60_000  # wishes looked at; beyond that, some crossings stay


class Span(NamedTuple):
    left: float
    right: float

    def meets(self, other: "Span", clearance: int = 0) -> bool:
        return self.left < other.right + clearance and other.left < self.right + clearance


class Wish(NamedTuple):
    """It costs something if `line` lies between `one` and `other`, unless its `partner` does too."""

    cost: int
    one: int
    other: int
    line: int
    partner: int = -1


def order(count: int, linked: Collection[tuple[int, int]], wishes: Iterable[Wish]) -> list[int]:
    """Each line in turn moves to its best place. Other things being equal, the first are at the top."""
    at_stake: list[dict[int, list[Wish]]] = [defaultdict(list) for _ in range(count)]
    for wish in wishes:
        inner = [wish.line] if wish.partner < 0 else [wish.line, wish.partner]
        for a, b in [(wish.one, wish.other), *((end, line) for end in wish[1:3] for line in inner)]:
            at_stake[a][b].append(wish)
            at_stake[b][a].append(wish)
    neighbours: list[set[int]] = [set() for _ in range(count)]
    for a, b in linked:
        neighbours[a].add(b)
        neighbours[b].add(a)
    best = list(range(count))
    place: list[float] = [*best, -2]  # the last is that of no line, which lies between none

    def cost(wishes: Iterable[Wish]) -> int:
        total = 0
        for amount, one, other, line, partner in wishes:
            a, b, c, d = place[one], place[other], place[line], place[partner]
            if ((a < c) != (b < c)) != ((a < d) != (b < d)):
                total += amount
        return total

    effort, moved = 0, True
    while moved:
        moved = False
        for line in list(best):
            if effort > _MOST_EFFORT:
                return best
            before = best.index(line)
            best.remove(line)
            totals = [0]
            for other in best:
                step = 0
                if stake := at_stake[line].get(other):
                    effort += len(stake)
                    place[line] = place[other] - 0.5
                    step -= cost(stake)
                    place[line] = place[other] + 0.5
                    step += cost(stake)
                if other in neighbours[line]:
                    step += _AGAINST_THE_FILE if line < other else -_AGAINST_THE_FILE
                totals.append(totals[-1] + step)
            effort += count
            after = before if totals[before] == min(totals) else totals.index(min(totals))
            best.insert(after, line)
            moved |= after != before
            for n, each in enumerate(best):
                place[each] = n
    return best


def rows(lines: Sequence[Span], ordered: Sequence[int], linked: Collection[tuple[int, int]]) -> list[int]:
    """The row of each line. Lines that keep clear of each other may share one."""
    neighbours: list[set[int]] = [set() for _ in lines]
    for a, b in linked:
        neighbours[a].add(b)
        neighbours[b].add(a)
    row: dict[int, int] = {}

    def rows_near(line: int) -> list[int]:
        left, right = lines[line].left - _CLEARANCE, lines[line].right + _CLEARANCE
        near = neighbours[line]
        return [at for n, at in row.items() if (lines[n][0] < right and left < lines[n][1]) or n in near]

    for line in ordered:
        row[line] = max(rows_near(line), default=-1) + 1
    for line in reversed(ordered):  # what has floated to the top sinks back to the line that it leaves
        if sum(row[other] > row[line] for other in neighbours[line]) > len(neighbours[line]) / 2:
            row[line] = min(at for at in rows_near(line) if at > row[line]) - 1
    used = {at: n for n, at in enumerate(sorted(set(row.values())))}
    return [used[row[line]] for line in range(len(lines))]
