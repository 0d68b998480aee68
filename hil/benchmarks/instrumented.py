"""`blockwerk run` as it is, with a stopwatch on its mock pins, a disk that can stall, and a train.

The terminals in BENCH_TERMINALS are timed, and those that are inputs have no debounce time.
"""

import os
import sys
import threading
import time
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from blockwerk.cli import main
from blockwerk.controller import process, requests
from blockwerk.controller.controller import Controller
from blockwerk.devices import backends
from blockwerk.devices.driver import Chip
from blockwerk.devices.mock import MockChip
from blockwerk.devices.model import Wiring
from blockwerk.store.database import Database

PERIOD = 0.005
# A pulse of 1 ms that bounces twice at either end: after each of these times the level changes.
EDGES = (0.0, 0.00005, 0.0001, 0.00015, 0.0002, 0.001, 0.00105, 0.0011, 0.00115, 0.0012)

_stamps: list[tuple[str, bool, float]] = []
_stall = [0.0]


def _open_chips(choice: str, wiring: Wiring) -> dict[str, Chip]:
    chips = backends.open_chips(choice, wiring)
    timed = os.environ.get("BENCH_TERMINALS", "").split()
    for terminal in wiring.inputs.keys() & timed:
        wiring.inputs[terminal] = replace(wiring.inputs[terminal], on=0.0, off=0.0)
    for name, chip in chips.items():
        assert isinstance(chip, MockChip)
        inputs = {at.pin.name: t for t, at in wiring.inputs.items() if t in timed and at.pin.chip == name}
        outputs = {at.pin.name: t for t, at in wiring.outputs.items() if t in timed and at.pin.chip == name}
        if inputs:
            vars(chip)["drive"] = partial(_drive, chip, inputs)
        if outputs:
            chip.on_write = partial(_written, chip.on_write, outputs)
    return chips


def _drive(chip: MockChip, terminals: Mapping[str, str], pin: str, level: bool, at: float = 0.0) -> None:
    if pin in terminals:
        _stamps.append((f"in {terminals[pin]}", level, time.monotonic()))
    MockChip.drive(chip, pin, level)


def _written(tell: Any, terminals: Mapping[str, str], levels: Mapping[str, int]) -> None:
    now = time.monotonic()
    _stamps.extend((f"out {terminals[pin]}", bool(levels[pin]), now) for pin in levels if pin in terminals)
    tell(levels)


def _commit(database: Database, *batch: Any, commit: Any = Database.commit) -> None:
    seconds, _stall[0] = _stall[0], 0.0
    if seconds:
        time.sleep(seconds)
    commit(database, *batch)


def _ask_stamps(controller: Controller, request: Mapping[str, Any]) -> dict[str, Any]:
    stamps = list(_stamps)
    _stamps.clear()
    return {"stamps": stamps}


def _ask_stall(controller: Controller, request: Mapping[str, Any]) -> dict[str, Any]:
    _stall[0] = request["seconds"]
    return {}


def _ask_axles(controller: Controller, request: Mapping[str, Any]) -> dict[str, Any]:
    """As with lgpio: reading a pin gives its level now, and edges come later with their true times."""
    terminals, count, start = controller.terminals, request["count"], time.monotonic() + 0.1
    contacts = (terminals.wiring.inputs[name].pin for name in request["contacts"])
    begins = {pin: start + number * PERIOD * 1.3 for number, pin in enumerate(contacts)}
    chip = terminals.chips["pi"]
    read = chip.read

    def level(since: float) -> bool:
        return not (0 <= since < count * PERIOD and sum(since % PERIOD >= edge for edge in EDGES) % 2)

    def read_now(pins: Iterable[str]) -> dict[str, bool]:
        levels, now = read(pins), time.monotonic()
        return levels | {pin.name: level(now - begin) for pin, begin in begins.items() if pin.name in levels}

    def deliver() -> None:
        pending: list[tuple[float, str, bool]] = []
        for axle in range(count + 2):
            for pin, begin in begins.items() if axle < count else ():
                pending += [(begin + axle * PERIOD + at, pin.name, n % 2 == 1) for n, at in enumerate(EDGES)]
            pending.sort()
            until = start + axle * PERIOD + EDGES[-1] + PERIOD * 0.3
            time.sleep(max(0.0, until - time.monotonic()))
            while pending and pending[0][0] <= until + 1e-6:
                at, name, high = pending.pop(0)
                terminals._post_edge("pi", name, high, at)

    vars(chip)["read"] = read_now
    threading.Thread(target=deliver, daemon=True).start()
    return {}


if __name__ == "__main__":
    vars(process)["open_chips"] = _open_chips
    setattr(Database, "commit", _commit)  # noqa: B010
    requests._REQUESTS.update(stamps=_ask_stamps, stall=_ask_stall, axles=_ask_axles)
    sys.exit(main())
