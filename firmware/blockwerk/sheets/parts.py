"""The parts list: what the reference circuits need for one box."""

import csv
import io
from collections import Counter
from collections.abc import Iterator, Sequence
from math import ceil
from typing import NamedTuple

from blockwerk.devices.chips import CHIP_KINDS
from blockwerk.devices.chips.pi import header
from blockwerk.devices.fittings import DRIVER, Need
from blockwerk.devices.lines import LINE_KINDS
from blockwerk.devices.model import PI, Wiring
from blockwerk.interlocking.installation import Box
from blockwerk.logic.messages import Say
from blockwerk.sheets.terminals import Terminal
from blockwerk.wiring.electrical.outputs import milliamps

FROM_THE_PI = 250  # milliamperes that the boards may take from the Pi's 3.3 V pin


class Item(NamedTuple):
    quantity: int
    part: str
    purpose: str


def logic_milliamps(box: Box, wiring: Wiring) -> int:
    """The most that the further chips and their pull-ups take from 3.3 V."""
    outputs = sum(each for pin, each in milliamps(box, wiring).items() if pin.chip != PI)
    inputs = sum(use.direction == "in" for use in wiring.uses(box))
    return outputs + inputs + len(wiring.chips) - 1


def parts(box: Box, wiring: Wiring, terminals: Sequence[Terminal], say: Say = str) -> list[Item]:
    totals: dict[str, float] = {}
    purposes: dict[str, dict[str, None]] = {}
    for purpose, needs in _needs(box, wiring, terminals):
        for part, quantity in needs.items():
            totals[part] = totals.get(part, 0) + quantity
            purposes.setdefault(part, {})[say(purpose)] = None
    items = (Item(ceil(totals[part]), say(part), ", ".join(purposes[part])) for part in totals)
    return sorted(items, key=lambda item: item.part.lower())


def _needs(box: Box, wiring: Wiring, terminals: Sequence[Terminal]) -> Iterator[Need]:
    buses = header.buses(wiring)
    model = "4" if buses.keys() & header.BUSES[1:] else "3, 4 or 5"
    yield "controller", {f"Raspberry Pi {model}, with its supply and an SD card": 1}
    for bus, chips in buses.items():
        yield from (("boards", CHIP_KINDS[wiring.chips[chip].type].parts) for chip in chips)
        if bus != header.BUSES[0]:
            yield "bus pull-ups", {"resistor 2.2 kΩ": 2}
    for terminal in terminals:
        yield terminal.fitting.title, terminal.fitting.parts
        if terminal.fitting is DRIVER and terminal.use.name not in wiring.loads:
            yield "outputs", {"relay, lamp or bell 12 V, for continuous duty": 1}
    yield from (("loads", {load.part: 1}) for load in wiring.loads.values() if load.part)
    for line in wiring.lines.values():
        yield from (("lines", each) for each in LINE_KINDS[line.protocol].parts(line))
    if (
        sum(line.port.startswith("/") and not header.on_header(line.port) for line in wiring.lines.values())
        > 4
    ):
        yield "lines", {"USB hub with its own supply": 1}
    fittings = Counter(terminal.fitting for terminal in terminals)
    if (drawn := logic_milliamps(box, wiring)) > FROM_THE_PI:
        yield "boards", {f"supply 3.3 V, {ceil(drawn / 500) / 2:g} A": 1}
    yield from dict(fitting.supply(pins) for fitting, pins in fittings.items() if fitting.supply).items()


def parts_csv(items: Sequence[Item], say: Say = str) -> str:
    text = io.StringIO()
    csv.writer(text).writerows([map(say, ("quantity", "part", "purpose")), *items])
    return text.getvalue()
