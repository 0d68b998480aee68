"""The station on which the line and the store are tried, and a signalman who works it without looking."""

from collections.abc import Iterator
from functools import cache
from itertools import cycle
from pathlib import Path

from blockwerk.interlocking.installation import Installation
from blockwerk.station.file import read_station

GIVE, ORDER, LEVER, SIGNAL = "office.give", "cabin.order", "cabin.A", "cabin.signal-A.arm-1"


@cache
def pair_station() -> Installation:
    return read_station(Path(__file__).with_name("pair.toml"))


def blind_work() -> Iterator[tuple[dict[str, bool], float]]:
    """Inputs, each with the seconds until the next. Every round tries to use its command twice."""

    def block(field: str) -> list[tuple[dict[str, bool], float]]:
        crank = f"{field.partition('.')[0]}.crank"
        turns = [({crank: level}, 0.015) for level in (True, False) * 2]
        return [({f"{field}.key": True}, 0.03), *turns, ({}, 0.25), ({f"{field}.key": False}, 0.03)]

    pull = [({LEVER: level, f"{LEVER}.home": not level}, 0.11) for level in (True, False)]
    return cycle([*block(GIVE), *pull, *pull, *block(ORDER)])
