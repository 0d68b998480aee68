"""Finds the ways from one stretch to another, as a train could run them without reversing."""

from collections.abc import Callable, Collection, Iterable, Iterator
from functools import lru_cache

from blockwerk.logic.conditions import Is
from blockwerk.logic.effort import spend
from blockwerk.trackplan.graph import NORMAL, REVERSED, Passage, Tracks

Way = list[Passage]
_MOST_STEPS = 100_000


class TooManyWaysError(Exception):
    pass


@lru_cache(1024)
def contrary(lie: Is) -> Is:
    return Is(lie.part, frozenset((NORMAL, REVERSED)) - lie.states)


def lies_of(way: Iterable[Passage]) -> list[Is]:
    return list(dict.fromkeys(lie for passage in way for lie in passage.lies))


def leaving(tracks: Tracks, stretch: str) -> list[Passage]:
    """One passage for each end. A way that begins at the toe of points does not depend on them."""
    by_exit: dict[str, Passage] = {}
    for passage in tracks.passages.get(stretch, ()):
        by_exit[passage.exit] = passage._replace(lies=()) if passage.exit in by_exit else passage
    return list(by_exit.values())


def ways(
    tracks: Tracks,
    starts: Iterable[Passage],
    goal: str,
    wrong: Collection[Is] = (),
    barred: Callable[[Passage], bool] = lambda passage: False,
) -> Iterator[Way]:
    """Each way that needs none of the `wrong` lies. It may end where it began, as round an oval."""
    # One way grows and shrinks, so that a step costs the same however long the way is.
    way: dict[object, tuple[Passage, list[Is]]] = {}  # each with the lies that it was the first to need
    taken: set[Is] = set()
    stack = [(0, start) for start in starts if not any(lie in wrong for lie in start.lies)]
    for _ in range(_MOST_STEPS):
        if not stack:
            return
        spend(30)
        depth, here = stack.pop()
        while len(way) > depth:
            taken.difference_update(way.popitem()[1][1])
        if depth and here.stretch == goal:
            yield [*(passage for passage, _ in way.values()), here]
            continue
        way[_trodden(tracks, here)] = here, [lie for lie in here.lies if lie not in taken]
        taken.update(here.lies)
        onward = tracks.onward(here)
        if len(onward) > 1 and onward[0].stretch == goal:
            onward = [onward[0]._replace(lies=())]
        for there in onward:
            clash = any(lie in wrong or contrary(lie) in taken for lie in there.lies)
            if not clash and (there.stretch == goal or not (_trodden(tracks, there) in way or barred(there))):
                stack.append((depth + 1, there))
    raise TooManyWaysError


def _trodden(tracks: Tracks, passage: Passage) -> object:
    """A figure of eight crosses its diamond twice."""
    if tracks.stretches[passage.stretch].kind == "diamond":
        return passage.stretch, min(passage.entry, passage.exit)
    return passage.stretch
