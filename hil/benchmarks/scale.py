"""Compares Basel with a station ten times its size: the time to load, and the time for each event."""

import gc
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.outside import Figures
from benchmarks.tenfold import multiplied
from blockwerk.catalog import load, station_file
from blockwerk.interlocking.installation import Box, Installation
from blockwerk.interlocking.interlocking import Interlocking
from blockwerk.logic.memory import building
from blockwerk.logic.part import Level, Record
from blockwerk_hil.bench import Bench
from blockwerk_hil.benches.virtual import VirtualRunner

BOX = "box2"
_ROUTES = ("a_u-I", "a_t-VII", "a_k-IX", "a_m-XIII", "a_f-III", "a_p-XIV", "a_h-XI")
_ROUNDS = 5

# When; then a terminal and its level, or a neighbour and what its items say, by the parts that hear them.
Event = tuple[float, str, Level | dict[str, Record]]


def _record(installation: Installation) -> list[Event]:
    """Everything that reaches box II while trains are worked, beginning with what the lines say at rest."""
    with Bench(installation) as bench:
        assert isinstance(bench.stand, VirtualRunner)
        interlocking = bench.stand.controllers[BOX].interlocking
        events: list[Event] = []

        def sense(terminal: str, level: Level) -> None:
            events.append((interlocking.now, terminal, level))
            Interlocking.sense(interlocking, terminal, level)

        def hear(neighbour: str, items: Mapping[int, Record]) -> None:
            hearers = interlocking.box.lines[neighbour].hearers
            events.append((interlocking.now, neighbour, {hearers[n]: record for n, record in items.items()}))
            Interlocking.hear(interlocking, neighbour, items)

        vars(interlocking).update(sense=sense, hear=hear)
        for neighbour, items in list(interlocking._heard.items()):
            hear(neighbour, dict(items))
        for route in _ROUTES:
            bench.do(f"set {route}\nrun {route}\nfinish {route}")
    return events


def _start(box: Box) -> Interlocking:
    interlocking = Interlocking(box, {})
    interlocking.start({})
    interlocking.take()
    return interlocking


def _replay(interlocking: Interlocking, events: list[Event]) -> Iterator[float]:
    """The time of each event, one at a time, so that two stations can take turns."""
    numbers = {name: n for line in interlocking.box.lines.values() for n, name in enumerate(line.hearers)}
    interlocking.confirm()
    interlocking.take()
    cleared = 0
    for now, name, news in events:
        items = {numbers[hearer]: record for hearer, record in news.items()} if isinstance(news, dict) else {}
        began = time.thread_time()
        interlocking.advance(now)
        interlocking.hear(name, items) if isinstance(news, dict) else interlocking.sense(name, news)
        outputs = interlocking.take().outputs
        yield time.thread_time() - began
        cleared += sum(on and t.endswith(("arm-1", "disc")) and "signal-" in t for t, on in outputs.items())
    if cleared != len(_ROUTES):
        raise RuntimeError(f"the replay cleared {cleared} signals")


def _load(file: Path) -> tuple[Interlocking, float]:
    """With the garbage collector off, as `blockwerk run` does it."""
    gc.collect()
    with building():
        began = time.thread_time()
        interlocking = _start(load(file).boxes[BOX])
        return interlocking, time.thread_time() - began


def _round(small: Path, large: Path, events: list[Event]) -> Figures:
    before = [_load(small)[1] for _ in range(3)]
    tenfold, slow = _load(large)
    gc.freeze()  # as the controller does; or each collection would go over the large station
    after = [_load(small)[1] for _ in range(3)]
    quick = sum(before + after) / len(before + after)
    turns = zip(_replay(_load(small)[0], events), _replay(tenfold, events), strict=True)
    plain, larger = map(sum, zip(*turns, strict=True))
    gc.unfreeze()
    return {
        "event_us": plain / len(events) * 1e6,
        "event_cost_10x": larger / plain,
        "load_s": quick,
        "startup_10x": slow / quick,
    }


def scale() -> Figures:
    with TemporaryDirectory() as folder:
        small, large = Path(folder, "small.toml"), Path(folder, "large.toml")
        for file, copies in ((small, 1), (large, 10)):
            file.write_text(multiplied(station_file("basel-ost").read_text(encoding="utf-8"), copies))
        events = _record(load(small))
        rounds = [_round(small, large, events) for _ in range(_ROUNDS)]
    return {"events": len(events)} | {key: median(each[key] for each in rounds) for key in rounds[0]}
