"""`blockwerk probe`: the far end of a test rig's continuity check.

It lists `in|out NAME PIN` and says `ready`. Then each request gets `ok ...` or `error TEXT`:

    read                      ok PIN=LEVEL ... for every input
    flip PIN                  ok LEVEL: this output leaves its safe level, and no other does
    rest                      ok: every output is at its safe level
    pull PIN up|down|none     ok: the pin is an input from now on
"""

import argparse
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from queue import Empty, SimpleQueue

from blockwerk.cli.box_arguments import chosen_box
from blockwerk.cli.run import add_hardware, chosen_wiring
from blockwerk.controller.terminals import Terminals
from blockwerk.devices.backends import open_chips
from blockwerk.devices.driver import Chip, HardwareError
from blockwerk.devices.model import Pin, Use, Wiring
from blockwerk.interlocking.installation import Box
from blockwerk.store.database import lock_folder

LONGEST_FLIP = 2.0  # seconds; a rig that hangs must not leave a coil switched on


def probe(parser: argparse.ArgumentParser) -> Callable[[argparse.Namespace], int]:
    """Drive and read the pins of a box one at a time, for a test rig's continuity check."""
    add_hardware(parser)
    return _probe


def _probe(arguments: argparse.Namespace) -> int:
    installation, box, folder = chosen_box(arguments)
    wiring = chosen_wiring(arguments, installation, box)
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: sys.exit(1))
    with lock_folder(folder):
        chips = open_chips(arguments.pins, wiring)
        with closing(Terminals(box, wiring, chips)) as terminals:
            terminals.claim()
            terminals.stop_arms()
            pins = _Pins(box, wiring, chips)
            print(*listing(box, wiring), sep="\n")
            print("ready", flush=True)
            for request in _requests(pins.rest):
                print(pins.answer(request.split()), flush=True)
    return 0


def plain_pins(box: Box, wiring: Wiring) -> dict[str, Use]:
    """The pins that carry a level between a box and its layout, by railway name."""
    return {
        ".".join(filter(None, (box.name, use.name, use.role))): use
        for use in wiring.on_pins().uses(box)
        if use.direction != "pulse" and use.pin not in wiring.interrupts()
    }


def listing(box: Box, wiring: Wiring) -> list[str]:
    return [f"{use.direction} {name} {use.pin}" for name, use in plain_pins(box, wiring).items()]


def _requests(when_idle: Callable[[], None]) -> Iterator[str]:
    lines: SimpleQueue[bytes] = SimpleQueue()

    def listen() -> None:
        with os.fdopen(os.dup(0), "rb") as requests:  # Python cannot end while a thread is in sys.stdin
            for line in requests:
                lines.put(line)
        lines.put(b"")

    threading.Thread(target=listen, name="requests", daemon=True).start()
    while True:
        try:
            line = lines.get(timeout=LONGEST_FLIP)
        except Empty:
            when_idle()
            continue
        if not line:
            return
        yield line.decode(errors="replace")


class _Pins:
    def __init__(self, box: Box, wiring: Wiring, chips: Mapping[str, Chip]) -> None:
        self.chips = chips
        uses = plain_pins(box, wiring).values()
        self.inputs = {use.pin for use in uses if use.direction == "in"}
        self.safe = {use.pin: bool(use.rest) for use in uses if use.direction == "out"}
        self.named = {str(pin): pin for pin in (*self.inputs, *self.safe)}
        self.flipped: Pin | None = None

    def answer(self, words: list[str]) -> str:
        try:
            match words:
                case ["read"]:
                    return " ".join(["ok", *self._levels()])
                case ["rest"]:
                    self.rest()
                case ["flip" | "pull", name, *_] if name not in self.named:
                    return f"error the wiring has nothing on pin {name}"
                case ["flip", name] if self.named[name] in self.inputs:
                    return f"error pin {name} is an input"
                case ["flip", name]:
                    return f"ok {self._flip(self.named[name]):d}"
                case ["pull", name, "up" | "down" | "none" as pull]:
                    self.rest()
                    pin = self.named[name]
                    self.chips[pin.chip].claim_input(pin.name, pull)
                    self.inputs.add(pin)
                case _:
                    return "error say read, flip PIN, rest, or pull PIN up|down|none"
        except (OSError, ValueError, HardwareError) as error:
            return f"error {str(error) or type(error).__name__}"
        return "ok"

    def _levels(self) -> Iterator[str]:
        for name, chip in self.chips.items():
            if pins := sorted(pin.name for pin in self.inputs if pin.chip == name):
                yield from (f"{name}:{pin}={level:d}" for pin, level in chip.read(pins).items())

    def _flip(self, pin: Pin) -> bool:
        self.rest()
        self.flipped = pin
        self.chips[pin.chip].write({pin.name: not self.safe[pin]})
        return not self.safe[pin]

    def rest(self) -> None:
        if pin := self.flipped:
            self.chips[pin.chip].write({pin.name: self.safe[pin]})
            self.flipped = None
