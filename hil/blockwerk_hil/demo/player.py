"""`blockwerk demo --play`: a scenario on the panel, slowly enough to be followed."""

import asyncio
import sys
from collections.abc import Callable
from functools import partial
from math import ceil

from blockwerk.logic.text import Text, phrase, visible
from blockwerk.panel.commands import Order
from blockwerk.panel.panel import Panel
from blockwerk.panel.refusal import RefusalError
from blockwerk.reading.keys import seconds
from blockwerk_hil.demo.pictures import on_the_plan
from blockwerk_hil.demo.simulated_inputs import SimulatedInputs
from blockwerk_hil.outcome import StepError
from blockwerk_hil.scenarios.file import Scenario
from blockwerk_hil.simulation.accidents import Accident
from blockwerk_hil.simulation.train import Train
from blockwerk_hil.simulation.trains import Trains
from blockwerk_hil.simulation.world import World
from blockwerk_hil.steps.parser import parse_step
from blockwerk_hil.steps.performer import Step

_PACE, _TICK = 0.8, 0.05  # seconds between two steps, and between two pictures
_READING = 0.04  # seconds for each letter of a comment
_LONGEST = 2.5  # seconds; nobody wants to watch a mile of open line
_OVER = phrase("the scenario is over")
_FAILED = phrase("the scenario fails in line {}: {}")


class _ShownTrains(Trains):
    hurried = False

    def __init__(self, world: World, show: Callable[[Train, float], None]) -> None:
        super().__init__(world)
        self.ended, self._draw = False, show

    def _travel(self, train: Train, start: float, end: float) -> None:
        time = (end - start) / self.speed
        if end - start > train.axles[-1]:  # so it is astride no contact
            time = min(time, _LONGEST)
        pictures = ceil(time / _TICK)
        for picture in range(1, pictures + 1):
            if self.ended:
                raise StepError("the demo has ended")
            self.world.wait(time / pictures)
            self._draw(train, start + (end - start) * picture / pictures)


class Player:
    def __init__(self, panel: Panel, input_path: SimulatedInputs, scenario: Scenario, language: str) -> None:
        self._panel, self._inputs, self._scenario, self._language = panel, input_path, scenario, language
        self._bench = input_path.bench
        self._trains = self._bench.trains = _ShownTrains(self._bench.world, self._draw)
        self._bench.on_step = self._stepped
        self._drawn: set[Train] = set()
        self._playing = asyncio.Event()
        self._playing.set()
        self.failed = False

    async def pause(self, order: Order) -> None:
        paused = order.flag("on")
        self._playing.clear() if paused else self._playing.set()
        self._panel.topics.post("story", {"paused": paused or None})

    async def run(self) -> None:
        self._loop = asyncio.get_running_loop()
        self._panel.topics.post("story", {"file": self._scenario.path.name})
        await self._panel.topics.watched.wait()
        try:
            ending = await self._play()
        finally:
            self._trains.ended = True
        self._panel.topics.post("story", {"step": None, "ending": ending.by_language()})
        print(visible(ending.say(self._language)), file=sys.stderr if self.failed else sys.stdout)

    async def _play(self) -> Text:
        comments: list[str] = []
        for number, step, comment in self._scenario.lines:
            comments += [comment] if comment else []
            if step:
                await self._narrate(comments)
                comments = []
                try:
                    await self._perform(step)
                except RefusalError as error:
                    self.failed = True
                    return _FAILED.fill(number, error.reason)
        await self._narrate(comments)
        try:
            self._bench.no_surprise()
        except StepError as error:
            self.failed = True
            return _FAILED.fill(max(line.number for line in self._scenario.lines if line.step), error.reason)
        return _OVER

    async def _narrate(self, comments: list[str]) -> None:
        if words := " ".join(comments):
            print(visible(words))
            self._panel.topics.post("story", {"words": words})
            await asyncio.sleep(_READING * len(words))

    async def _perform(self, step: Step) -> None:
        await self._playing.wait()
        verb, _, rest = step.text.partition(" ")
        # The bench's thread must not sleep through a long wait, or nothing could end the demo meanwhile.
        idle = (seconds(rest) or 0.0) if verb == "wait" else 0.0
        if idle:
            step = step._replace(deed=parse_step(self._bench.installation, "wait 1ms").deed)
        await self._inputs.call(partial(self._bench.perform, step))
        if verb != "expect":
            self._inputs.did(step.text)
        await asyncio.sleep(idle)

    # In the bench's thread

    def _post(self, topic: str, values: dict[str, object]) -> None:
        self._loop.call_soon_threadsafe(self._panel.topics.post, topic, values)

    def _stepped(self, step: Step, done: bool) -> None:
        if self._trains.ended:
            return
        if not done:
            self._post("story", {"step": step.text})
            self._bench.world.wait(_PACE)
            return
        self._post("played", {str(id(train)): None for train in self._drawn.difference(self._trains.all)})
        self._drawn = set()
        for train in self._trains.all:
            self._draw(train, train.head)
        visible_still = [each for each in self._trains.watch.accidents if each.trains[0] in self._drawn]
        self._post("story", {"accident": self._marked(visible_still[-1]) if visible_still else None})

    def _marked(self, accident: Accident) -> dict[str, object]:
        """Trains meet where the second has come onto the track."""
        own = (passage for passage in accident.trains[0].way if passage.stretch == accident.place)
        return {
            "at": next(own, self._trains.tracks.passages[accident.place][0])[:3],
            "how_far": 0.0 if len(accident.trains) > 1 else 0.5,
            "text": accident.text.by_language(),
        }

    def _draw(self, train: Train, head: float) -> None:
        self._drawn.add(train)
        self._post("played", {str(id(train)): on_the_plan(train, head)})
