"""What is likely to be true of a block, because of how such apparatus is built. Each is proved before use."""

from collections.abc import Iterator
from itertools import combinations

from blockwerk.interlocking.installation import Block, Installation, Route
from blockwerk.logic.conditions import Is, is_in


def block_signal(route: Route) -> str:
    """The last of a route's signals, which admits the train to what lies beyond."""
    passed = [stretch.name for stretch in route.way if stretch.name in route.signals]
    return passed[-1] if passed else next(iter(route.signals))


def never_together(installation: Installation, block: Block, observer: str) -> Iterator[tuple[Is, ...]]:
    parts, routes = installation.parts, [installation.routes[name] for name in block.sends]
    if not isinstance(shut := block.renewed, Is) or (lock := f"{shut.part}.repetition") not in parts:
        return
    used, unlocked = is_in(observer, "shown", "spent"), is_in(lock, "off")
    yield used, unlocked, is_in(shut.part, "free", "blocking")
    yield is_in(observer, "shown"), shut
    levers = dict.fromkeys(route.levers[-1] for route in routes)
    yield from ((lever, shut) for lever in levers)
    yield from (pair for pair in combinations(levers, 2) if pair[0].part != pair[1].part)
    for route in routes:
        lever, signal = route.levers[-1], parts[block_signal(route)]
        yield used, lever, signal.is_("ready")
        if not isinstance(route.stands, Is) or (relay := parts[route.stands.part]).table.kind != "route":
            yield is_in(observer, "spent"), lever, signal.is_("proceed")
            continue
        busy = frozenset(relay.table.states) - {"idle"}
        yield Is(relay.name, busy), shut
        yield Is(relay.name, busy - {"setting", "locked"}), unlocked
        yield used, lever, relay.is_("idle")
        yield is_in(observer, "spent"), lever, route.stands, signal.is_("proceed")
