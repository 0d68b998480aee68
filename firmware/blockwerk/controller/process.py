"""Runs a controller as a process, and leaves the outputs safe however it ends."""

import gc
import os
import signal
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path
from queue import SimpleQueue

from blockwerk.controller.control import serving
from blockwerk.controller.controller import Controller, Inbox, LineEnd
from blockwerk.controller.requests import Message, answer
from blockwerk.controller.terminals import Terminals
from blockwerk.controller.watchdog import Watchdog
from blockwerk.interlocking.installation import Box
from blockwerk.interlocking.interlocking import Changes, Note
from blockwerk.link.fremo.channel import Channel, Unplugged
from blockwerk.link.fremo.port import FremoPort
from blockwerk.link.ports import open_port
from blockwerk.logic.text import Text, phrase
from blockwerk.pins.backends import open_chips
from blockwerk.store.database import Database, lock_folder
from blockwerk.store.writer import Writer
from blockwerk.wiring.fremo import FREMO, tracks
from blockwerk.wiring.model import LineSpec, Wiring

UNPLUGGED = "none"
_MOST_UNREAD = 64  # events; beyond this, what a line brings is dropped, and will be said again
_STARTED = phrase("the controller started")


class _NoPort:
    fault = None

    def send(self, data: bytes) -> None:
        pass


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


def write_safe(box: Box, wiring: Wiring, pins: str, folder: Path) -> list[Text]:
    """Do for a controller that was killed what it could not. Returns what went wrong."""
    with lock_folder(folder), closing(Terminals(box, wiring, open_chips(pins, wiring))) as terminals:
        terminals.claim()
        terminals.stop_arms()
        return list(terminals.faults.values())


def _fremo_end(box: Box, neighbour: str, line: LineSpec, inbox: Inbox, stack: ExitStack) -> LineEnd:
    wake = partial(inbox.put, lambda: None)
    ports: list[Channel] = [
        Unplugged() if port == UNPLUGGED else stack.enter_context(closing(FremoPort(port, wake)))
        for port in line.ports
    ]
    fields = tracks(box, neighbour, len(ports), line.second_fields)
    return LineEnd(_NoPort(), line.baud, list(zip(fields, ports, strict=True)))


def run_box(
    installation: str,
    box: Box,
    wiring: Wiring,
    pins: str,
    lines: Mapping[str, LineSpec],
    folder: Path,
    tell: Callable[[Note], None],
) -> None:
    inbox: Inbox = SimpleQueue()

    def deliver(neighbour: str, data: bytes) -> None:
        if inbox.qsize() < _MOST_UNREAD:
            inbox.put(lambda: controller.receive(neighbour, data))

    def tell_notes(changes: Changes) -> None:
        for note in changes.notes:
            tell(note)

    def ask(request: object) -> Message:
        reply: SimpleQueue[Message] = SimpleQueue()
        inbox.put(lambda: reply.put(answer(controller, request)))
        return reply.get()

    with ExitStack() as stack:
        caught = stack.enter_context(_stop_signals(inbox))
        # The lock comes before the pins, which may be another controller's; the pins before the store,
        # so that a damaged store leaves the signals at stop.
        stack.enter_context(lock_folder(folder))
        terminals = stack.enter_context(closing(Terminals(box, wiring, open_chips(pins, wiring))))
        terminals.claim()
        terminals.stop_arms()
        database = Database(folder, f"{installation}/{box.name}")
        store = stack.enter_context(closing(Writer(database, lambda: inbox.put(lambda: None))))
        ends = {}
        for name, line in lines.items():
            if line.protocol == FREMO:
                ends[name] = _fremo_end(box, name, line, inbox, stack)
            elif line.port == UNPLUGGED:
                ends[name] = LineEnd(_NoPort(), line.baud)
            else:
                port = open_port(line, box.name, name, partial(deliver, name))
                ends[name] = LineEnd(stack.enter_context(closing(port)), line.baud)
        controller = Controller(installation, terminals, store, ends, time.monotonic, inbox)
        controller.listeners.append(tell_notes)
        controller.interlocking.note("start", box.name, _STARTED)
        stack.enter_context(serving(folder, ask))
        watchdog = stack.enter_context(closing(Watchdog(os.environ)))
        gc.freeze()  # or a full collection would go over the whole station while a signal waits to drop
        gc.enable()
        try:
            controller.run(lambda: bool(caught), watchdog.feed)
        finally:
            terminals.make_safe()  # before anything that could wait for a disk or a port
