"""Runs a controller as a process, and leaves the outputs safe however it ends."""

import os
import signal
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path
from queue import SimpleQueue

from blockwerk.apparatus.track_power import DEAD, track_power_of
from blockwerk.controller.control import serving
from blockwerk.controller.controller import Controller
from blockwerk.controller.inbox import NO_NEWS, AttendingInbox, Inbox
from blockwerk.controller.layout import missed_stops
from blockwerk.controller.requests import Message, answer
from blockwerk.controller.terminals import Terminals
from blockwerk.controller.watchdog import Watchdog
from blockwerk.devices.backends import open_chips
from blockwerk.devices.driver import EdgeSource
from blockwerk.devices.lines import LINE_KINDS
from blockwerk.devices.lines.conversation import LineEnd
from blockwerk.devices.model import LineSpec, Wiring
from blockwerk.devices.runtime import SYSTEM
from blockwerk.interlocking.installation import Box
from blockwerk.interlocking.interlocking import Changes, Note
from blockwerk.logic.memory import built
from blockwerk.logic.text import Text, phrase
from blockwerk.store.database import Database, lock_folder
from blockwerk.store.writer import Writer

_MOST_UNREAD = 64  # events; beyond this, what a line brings is dropped, and will be said again
_STARTED = phrase("the controller started")


@contextmanager
def _stop_signals(inbox: Inbox) -> Iterator[list[int]]:
    caught: list[int] = []

    def stop(number: int, frame: object) -> None:
        caught.append(number)
        inbox.put(lambda: None)

    numbers = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP, signal.SIGQUIT)
    before = {number: signal.signal(number, stop) for number in numbers}
    try:
        yield caught
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _terminals(box: Box, wiring: Wiring, pins: str) -> Terminals:
    return Terminals(box, wiring, open_chips(pins, wiring), bus_threads=True)


def write_safe(box: Box, wiring: Wiring, pins: str, folder: Path) -> list[Text]:
    """Do for a controller that was killed what it could not. Returns what went wrong."""
    with lock_folder(folder), closing(_terminals(box, wiring, pins)) as terminals:
        terminals.claim()
        terminals.stop_arms()
        faults, warnings = list(terminals.faults.values()), missed_stops(wiring)
        powered = not warnings or terminals.scan().get(track_power_of(box.name), True)
    # Only now are the stops out, and the power must have lasted until then.
    powered = powered and all(bus.track_power() == (True, 0) for bus in terminals.layout_buses.values())
    return faults or ([] if powered else warnings)


def run_box(
    installation: str,
    box: Box,
    wiring: Wiring,
    pins: str,
    lines: Mapping[str, LineSpec],
    folder: Path,
    tell: Callable[[Note], None],
) -> None:
    inbox = AttendingInbox()

    def wake() -> None:
        inbox.put(lambda: None)

    def deliver(neighbour: str, data: bytes) -> None:
        if inbox.qsize() < _MOST_UNREAD:
            inbox.put(lambda: controller.receive(neighbour, data) or NO_NEWS)

    def tell_notes(changes: Changes) -> None:
        for note in changes.notes:
            tell(note)

    def ask(request: object) -> Message:
        reply: SimpleQueue[Message] = SimpleQueue()
        inbox.put(lambda: reply.put(answer(controller, request)))
        return reply.get()

    with ExitStack() as stack:
        stack.enter_context(closing(inbox))
        caught = stack.enter_context(_stop_signals(inbox))
        # The lock comes before the pins, which may be another controller's; the pins before the store,
        # so that a damaged store leaves the signals at stop.
        stack.enter_context(lock_folder(folder))
        terminals = stack.enter_context(closing(_terminals(box, wiring, pins)))
        terminals.claim()
        terminals.stop_arms()
        database = Database(folder, f"{installation}/{box.name}")
        store = stack.enter_context(closing(Writer(database, wake)))
        ends = {}
        for name, line in lines.items():
            sender = LINE_KINDS[line.protocol].open(line, box, name, partial(deliver, name), wake, stack)
            ends[name] = LineEnd(sender, line.baud, line.protocol)
        controller = Controller(installation, terminals, store, ends, SYSTEM.now, inbox)
        for source in (*terminals.sources(), *(end.sender for end in ends.values())):
            if isinstance(source, EdgeSource):
                inbox.attend(source)
        controller.listeners.append(tell_notes)
        controller.interlocking.note("start", box.name, _STARTED)
        stack.enter_context(serving(folder, ask))
        watchdog = stack.enter_context(closing(Watchdog(os.environ)))
        built()
        try:
            controller.run(lambda: bool(caught), watchdog.feed)
        finally:
            terminals.make_safe()  # before anything that could wait for a disk or a port
        if controller.interlocking.states[track_power_of(box.name)] in DEAD:
            for warning in missed_stops(wiring):
                tell(Note("alarm", box.name, warning))
