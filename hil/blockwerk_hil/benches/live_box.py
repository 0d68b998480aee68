"""One real controller in a thread, with its real drivers and ports, and a store in memory."""

import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import partial
from queue import SimpleQueue

from blockwerk.controller.controller import Controller
from blockwerk.controller.requests import Message, answer
from blockwerk.controller.terminals import Terminals
from blockwerk.devices.backends import open_chips
from blockwerk.devices.lines.blockwerk.ports import open_port
from blockwerk.devices.lines.conversation import LineEnd
from blockwerk.devices.model import Wiring
from blockwerk.interlocking.installation import Installation
from blockwerk_hil.benches.virtual import Card
from blockwerk_hil.outcome import StepError

_PATIENCE = 20


class LiveBox:
    def __init__(self, installation: Installation, name: str, wiring: Wiring, pins: str = "gpiozero") -> None:
        self.name, self.card, self._stopped = name, Card(), False
        self.inbox: SimpleQueue[Callable[[], object]] = SimpleQueue()
        with ExitStack() as stack:
            self.chips = open_chips(pins, wiring)
            terminals = stack.enter_context(closing(Terminals(installation.boxes[name], wiring, self.chips)))
            terminals.claim()
            ends = {}
            for other, line in wiring.lines.items():
                port = stack.enter_context(
                    closing(open_port(line, name, other, partial(self._deliver, other)))
                )
                ends[other] = LineEnd(port, line.baud)
            self.controller = Controller(
                installation.name, terminals, self.card, ends, time.monotonic, self.inbox
            )
            self._thread = threading.Thread(target=self.controller.run, args=[lambda: self._stopped])
            self._thread.start()
            self._stack = stack.pop_all()

    def _deliver(self, neighbour: str, data: bytes) -> None:
        self.inbox.put(lambda: self.controller.receive(neighbour, data))

    def ask(self, ask: str, **arguments: object) -> Message:
        reply = SimpleQueue[Message]()
        self.inbox.put(lambda: reply.put(answer(self.controller, {"ask": ask, **arguments})))
        message = reply.get(timeout=_PATIENCE)
        if "error" in message:
            raise StepError(message["error"])
        return message

    def close(self) -> None:
        self._stopped = True
        self.inbox.put(lambda: None)
        self._thread.join()
        self._stack.close()
