"""One real controller in a thread, with its real drivers and ports, and a store in memory."""

from collections import deque
from contextlib import ExitStack, closing
from functools import partial
from queue import Empty

from blockwerk.controller.controller import Controller
from blockwerk.controller.inbox import Task
from blockwerk.controller.requests import Message, answer
from blockwerk.controller.terminals import Terminals
from blockwerk.devices.backends import beside
from blockwerk.devices.lines.blockwerk.ports import open_port
from blockwerk.devices.lines.conversation import LineEnd
from blockwerk.devices.mock import MockChip
from blockwerk.devices.model import Wiring
from blockwerk.devices.runtime import Runtime
from blockwerk.interlocking.installation import Installation
from blockwerk_hil.benches.virtual import Card
from blockwerk_hil.outcome import StepError

_PATIENCE = 120


class _Inbox:
    """An `Inbox` that waits by the clock of its runtime."""

    def __init__(self, runtime: Runtime) -> None:
        self._tasks: deque[Task] = deque()
        self._filled = runtime.event()

    def put(self, task: Task, /) -> None:
        self._tasks.append(task)
        self._filled.set()

    def get(self, *, timeout: float | None = None) -> Task:
        self._filled.clear()
        if not self._tasks:
            self._filled.wait(timeout)
        if not self._tasks:
            raise Empty
        return self._tasks.popleft()

    def empty(self) -> bool:
        return not self._tasks

    def qsize(self) -> int:
        return len(self._tasks)


class LiveBox:
    """The pins of its Pi are mocks. Its thread has the name of the box."""

    def __init__(self, installation: Installation, name: str, wiring: Wiring, runtime: Runtime) -> None:
        self.name, self.card, self._stopped = name, Card(), False
        self.inbox, self._runtime = _Inbox(runtime), runtime
        with ExitStack() as stack:
            self.chips = beside(MockChip(), wiring, runtime=runtime)
            terminals = stack.enter_context(closing(Terminals(installation.boxes[name], wiring, self.chips)))
            terminals.claim()
            ends = {}
            for other, line in wiring.lines.items():
                port = open_port(line, name, other, partial(self._deliver, other), runtime)
                ends[other] = LineEnd(stack.enter_context(closing(port)), line.baud)
            self.controller = Controller(
                installation.name, terminals, self.card, ends, runtime.now, self.inbox
            )
            self._thread = runtime.start(name, partial(self.controller.run, lambda: self._stopped))
            self._stack = stack.pop_all()

    def _deliver(self, neighbour: str, data: bytes) -> None:
        self.inbox.put(lambda: self.controller.receive(neighbour, data))

    def ask(self, ask: str, **arguments: object) -> Message:
        reply: Message = {}
        answered = self._runtime.event()

        def respond() -> None:
            reply.update(answer(self.controller, {"ask": ask, **arguments}))
            answered.set()

        self.inbox.put(respond)
        if not answered.wait(_PATIENCE):
            raise StepError(f"{self.name} does not answer")
        if "error" in reply:
            raise StepError(reply["error"])
        return reply

    def close(self) -> None:
        self._stopped = True
        self.inbox.put(lambda: None)
        self._thread.join()
        self._stack.close()
