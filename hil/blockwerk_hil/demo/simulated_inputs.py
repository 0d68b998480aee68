"""InputPath on the simulated pins. The bench blocks and is not thread-safe, so it has a thread of its own."""

import asyncio
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from functools import partial
from typing import TypeVar

from blockwerk.controller.control import ControlError
from blockwerk.controller.debounce import QUIET
from blockwerk.logic.text import Text
from blockwerk.panel.attachment import Attachment
from blockwerk.panel.refusal import RefusalError
from blockwerk_hil.bench import Bench
from blockwerk_hil.demo.recorder import Recorder
from blockwerk_hil.outcome import StepError

T = TypeVar("T")
_MARGIN = 0.015  # seconds beyond an input's debouncing
_TICK = 0.02


class SimulatedInputs:
    def __init__(self, bench: Bench, thread: Executor) -> None:
        self.bench, self._thread = bench, thread
        self.recorder = Recorder(bench.installation)
        self._worked: dict[str, float] = {}

    async def call(self, deed: Callable[[], T]) -> T:
        try:
            return await asyncio.get_running_loop().run_in_executor(self._thread, deed)
        except (StepError, ControlError) as error:
            raise RefusalError(
                error.reason if isinstance(error, StepError) else Text.plain(str(error))
            ) from None

    async def run(self) -> None:
        """Let detectors follow their outputs."""
        while True:
            await self.call(self._follow)
            await asyncio.sleep(_TICK)

    def _follow(self) -> None:
        self.bench.stand.pause(0)
        self.bench.world.wait(0)

    def reach(self, box: Attachment, terminal: str) -> bool:
        return True

    async def work(self, box: Attachment, levels: Mapping[str, bool], sprung: bool) -> None:
        slow = [terminal for terminal in levels if not box.box.input(terminal).pulses]
        rested = max((self._worked.get(terminal, 0) for terminal in slow), default=0) + 1.1 * QUIET
        await asyncio.sleep(rested - time.monotonic())  # any faster would look like chatter
        self.recorder.active()
        self.bench.normalised.clear()
        await self.call(partial(self.bench.world.set, levels))
        self._worked |= dict.fromkeys(slow, time.monotonic())
        pins = self.bench.world.wirings[box.box.name].inputs
        await asyncio.sleep(
            _MARGIN + max((max(pins[t].on, pins[t].off) for t in levels if t in pins), default=0)
        )

    async def normalise(self, box: Attachment) -> None:
        await self.call(partial(self.bench.normalise, box.box.name))
        self._worked = dict.fromkeys(self.bench.world.inputs, time.monotonic())
        self.did(f"normalise {box.box.name}")

    def did(self, step: str) -> None:
        self.recorder.did(step)
