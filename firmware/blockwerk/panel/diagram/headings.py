"""Decides which way round each piece lies, and so where the track turns back, as in an oval."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from graphlib import CycleError, TopologicalSorter
from itertools import accumulate, combinations, pairwise
from operator import itemgetter

from blockwerk.panel.diagram.sketch import Link, Node, Sketch
from blockwerk.trackplan.graph import NORMAL, REVERSED, TOE

_MOST_FOLDS, _MOST_CUTS = 12, 24
# The costs of a fold, beside the difference in width of its two halves.
_TURN, _IN_A_STATION, _AWKWARD_CUT, _JUNCTION_BEHIND = 50_000, 5000, 500, 10


def head(sketch: Sketch, choice: int) -> bool:
    """Afterwards, what does not turn can be ordered from west to east.

    Returns whether there is a ring. The first is folded in its best way, or the next best for each `choice`.
    """
    folded = False
    _agree(sketch)
    for link in [link for link in sketch.links() if sketch.turns(link)][:_MOST_FOLDS]:
        if sketch.turns(link) and (tip := _tip_of_triangle(sketch, link)):
            tip.kind, tip.slanting, tip.width = "wye", (TOE, NORMAL, REVERSED), 0
            _agree(sketch)
    for _ in range(_MOST_FOLDS):
        ring = _ring(sketch, (link for link in sketch.links() if not any(map(sketch.slants, link))))
        if len(ring := ring or _ring(sketch, sketch.links())) < 2:
            break
        _fold(sketch, ring, 0 if folded else choice)
        folded = True
    _lead_back(sketch)
    for joint in sketch.joints:
        for place in (0, -1):
            if sketch.turns(link := joint[place]) and sketch.slants(link[place]):
                sketch.space(joint, link, sketch.side(link[place]) * (1 if place == 0 else -1))
    return folded


def _berth(sketch: Sketch, link: Link) -> float:
    """A turn looks best at the end of a long track."""
    return max(node.length * node.elastic for node in (sketch.nodes[end.stretch] for end in link))


def _agree(sketch: Sketch) -> None:
    """Neighbours lie the same way round wherever they can, and most runs read from left to right."""
    group = {name: [node] for name, node in sketch.nodes.items()}
    for link in sorted(sketch.links(), key=lambda link: _berth(sketch, link)):
        small, large = sorted((group[end.stretch] for end in link), key=len)
        if small is not large:
            turn = -1 if sketch.turns(link) else 1
            for node in small:
                node.heading *= turn
                group[node.name] = large
            large += small
    votes: Counter[str] = Counter()
    for left, _ in sketch.links():
        votes[group[left.stretch][0].name] += sketch.side(left)
    for name, node in sketch.nodes.items():
        node.heading *= -1 if votes[group[name][0].name] < 0 else 1


def _tip_of_triangle(sketch: Sketch, turn: Link) -> Node | None:
    """The way round a triangle reverses on three points. Its tip has a branch that leads away for good."""
    ends: dict[str, list[Link]] = {name: [] for name in sketch.nodes}
    for link in (link for link in sketch.links() if not sketch.turns(link)):
        for here, there in (link, link[::-1]):
            ends[here.stretch].append((here, there))
    came: dict[str, Link] = {turn[1].stretch: turn}
    for name in (reached := [turn[1].stretch]):
        for link in ends[name]:
            if came.setdefault(link[1].stretch, link) is link:
                reached.append(link[1].stretch)
    corners, leaves = [], turn[0]
    while leaves.stretch in came:
        before, enters = came.pop(leaves.stretch)
        if {enters.port, leaves.port} == {NORMAL, REVERSED}:
            corners.append(sketch.nodes[leaves.stretch])
        leaves = before
    if len(corners) != 3:
        return None
    order = {name: n for n, name in enumerate(sketch.nodes)}
    for tip in sorted(corners, key=lambda node: -order[node.name]):
        group = _groups_beside(sketch, {tip.name: 0})
        beyond = {
            a.port: group.get(b.stretch)
            for link in sketch.links()
            for a, b in (link, link[::-1])
            if a.stretch == tip.name
        }
        if beyond.get(TOE) != beyond[NORMAL]:
            return tip
    return None


def _ring(sketch: Sketch, links: Iterable[Link]) -> list[Link]:
    """Links that lead ever eastwards and yet come back."""
    sorter: TopologicalSorter[str] = TopologicalSorter()
    between = {}
    for west, east in (sketch.eastwards(link) for link in links if not sketch.turns(link)):
        sorter.add(east.stretch, west.stretch)
        between[west.stretch, east.stretch] = west, east
    try:
        sorter.prepare()
    except CycleError as error:
        names = error.args[1]
        return [between[pair] for pair in pairwise(names)]
    return []


def _fold(sketch: Sketch, ring: list[Link], choice: int) -> None:
    """Turns a part of the ring round to be the far side of an oval, with whatever hangs on that part."""
    nodes = [sketch.nodes[east.stretch] for _, east in ring]  # each follows the link of its number
    place = {node.name: n for n, node in enumerate(nodes)}
    group = _groups_beside(sketch, place)
    on_ring = {frozenset(link) for link in ring}
    chords, hangers = [], []
    for link in sketch.links():
        one, other = sorted((end.stretch for end in link), key=lambda name: name not in place)
        if other in place and frozenset(link) not in on_ring:
            chords.append((place[one], place[other], sketch.turns(link)))
        elif one in place and other not in place:
            hangers.append((place[one], group[other], sketch.turns(link)))
    berths = [_berth(sketch, link) for link in ring]
    bypassed = _bypassed(sketch, place, group)
    widths = [0, *accumulate(node.width for node in nodes)]

    def outcome(arc: set[int], width: int, cuts: tuple[int, int]) -> tuple[float, set[int], set[str]]:
        counts = Counter((name, turns != (at in arc)) for at, name, turns in hangers)
        groups = {name for name, _ in counts}
        turns = sum(min(counts[name, True], counts[name, False]) for name in groups)
        turns += sum(turns != ((one in arc) != (other in arc)) for one, other, turns in chords)
        cost: float = _TURN * turns + abs(widths[-1] - 2 * width)
        cost += sum(
            _AWKWARD_CUT * 100 / (100 + berths[cut]) + _IN_A_STATION * (cut in bypassed) for cut in cuts
        )
        cost += _JUNCTION_BEHIND * sum(nodes[at].junction for at in arc)
        return cost, arc, {name for name in groups if counts[name, True] > counts[name, False]}

    outcomes = []
    cuts = [n for n, berth in enumerate(berths) if berth or len(ring) <= _MOST_CUTS]
    cuts = cuts if len(cuts) > 1 else list(range(len(ring)))
    for first, last in combinations(cuts[:: -(-len(cuts) // _MOST_CUTS)], 2):
        arc, width = set(range(first, last)), widths[last] - widths[first]
        halves = [outcome(each, width, (first, last)) for each in (arc, set(range(len(ring))) - arc)]
        outcomes.append(min(halves, key=itemgetter(0)))
    _, arc, groups = sorted(outcomes, key=itemgetter(0))[: choice + 1][-1]
    for name, node in sketch.nodes.items():
        if place.get(name) in arc or group.get(name) in groups:
            node.heading *= -1


def _bypassed(sketch: Sketch, place: dict[str, int], group: dict[str, str]) -> set[int]:
    """The links of a ring that have a passing loop beside them."""
    leaves: dict[str, list[int]] = defaultdict(list)
    rejoins: dict[str, list[int]] = defaultdict(list)
    winding = set()  # a group with a ring of its own is a second oval
    for link in _ring(sketch, (link for link in sketch.links() if all(end.stretch in group for end in link))):
        winding.add(group[link[0].stretch])
    for link in sketch.links():
        west, east = (end.stretch for end in sketch.eastwards(link))
        if sketch.turns(link):
            winding |= {group[name] for name in (west, east) if name in group}
        elif west in place and east in group:
            leaves[group[east]].append(place[west])
        elif west in group and east in place:
            rejoins[group[west]].append(place[east])
    count = len(place)
    return {
        (start + step + 1) % count
        for name in leaves.keys() - winding
        for start in leaves[name]
        for step in range(min(((end - start) % count for end in rejoins[name]), default=0))
    }


def _groups_beside(sketch: Sketch, ring: dict[str, int]) -> dict[str, str]:
    """What holds together without the ring, each under the name of one of its pieces."""
    neighbours: dict[str, list[str]] = {name: [] for name in sketch.nodes}
    for one, other in sketch.links():
        neighbours[one.stretch].append(other.stretch)
        neighbours[other.stretch].append(one.stretch)
    group: dict[str, str] = {}
    for first in sketch.nodes:
        waiting = [first]
        while waiting:
            if (name := waiting.pop()) not in group and name not in ring:
                group[name] = first
                waiting += neighbours[name]
    return group


def _lead_back(sketch: Sketch) -> None:
    """Any ring that is left gets a bare track for its far side."""
    onward: dict[str, list[tuple[list[Link], Link, str]]] = {name: [] for name in sketch.nodes}
    for joint in sketch.joints:
        if not sketch.turns(link := joint[0]):
            west, east = sketch.eastwards(link)
            onward[west.stretch].append((joint, link, east.stretch))
    done: dict[str, bool] = {}
    for first in onward:
        trail = [] if first in done else [first]
        while trail:
            here = trail[-1]
            done[here] = not onward[here]
            if done[here]:
                trail.pop()
                continue
            joint, link, there = onward[here].pop()
            if there not in done:
                trail.append(there)
            elif not done[there]:
                sketch.space(joint, link, -sketch.side(link[0]))
