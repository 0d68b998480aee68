"""Leads the operators through one route: set it, let the train run, put everything back."""

import asyncio
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from blockwerk.apparatus.field import Field
from blockwerk.apparatus.lever import Lever
from blockwerk.interlocking.installation import Installation, Route
from blockwerk.interlocking.look_ahead import Action, after, normal_position
from blockwerk.interlocking.planner import NoWayError, to_finish, to_set
from blockwerk.interlocking.reasons import obstacle
from blockwerk.logic.conditions import States
from blockwerk.logic.text import Text
from blockwerk.panel.attachment import Attachment
from blockwerk.panel.refusal import RefusalError
from blockwerk.panel.topics import Message, Topics

_GLANCE = 0.03
_MOST_GLANCES = 80  # a box that never comes to rest still gets advice


class Advice(NamedTuple):
    phase: str
    actions: Sequence[Action] = ()
    reason: Text | None = None  # why there is nothing to do yet


class Guide:
    """One for the whole panel, so that two players see the same next step."""

    def __init__(self, installation: Installation, boxes: Mapping[str, Attachment], topics: Topics) -> None:
        self._installation, self._boxes, self._topics = installation, boxes, topics
        self._normal = normal_position(installation)
        self._outdated = asyncio.Event()
        self._served: Sequence[Route] = ()
        self.route: Route | None = None
        self.advice = Advice("set")
        self.fresh = False
        self.on_advice: Callable[[], None] = lambda: None

    def choose(self, route: Route | None, phase: str = "set", served: Sequence[Route] = ()) -> None:
        """`served` are all routes that the train has run over, if it is known."""
        self.route, self.advice, self._served = route, Advice(phase), served or ([route] if route else ())
        self._show()
        self.outdate()

    def outdate(self) -> None:
        self.fresh = False
        self._outdated.set()
        self._topics.post("guide", {"fresh": None})

    def states(self) -> dict[str, str]:
        """A box that the panel cannot see is taken to be normal, but for its ends of the block."""
        seen = {name: state for box in self._boxes.values() for name, state in box.states.items()}
        states = self._normal | seen
        for name, part in self._installation.parts.items():
            if isinstance(part, Field) and name not in seen and part.partner in seen:
                states[name] = "blocked" if seen[part.partner] in ("free", "blocking") else "free"
        return states

    async def settled(self) -> None:
        """Wait for points to arrive and for messages to cross the line."""
        before = None
        for _ in range(_MOST_GLANCES):
            await asyncio.sleep(_GLANCE)
            try:
                now = [await box.ask("activity") for box in self._boxes.values() if box.live]
            except RefusalError:
                continue
            if now == before and not any(box["busy"] for box in now):
                return
            before = now

    async def run(self) -> None:
        while True:
            await self._outdated.wait()
            if self.route and self.advice.phase not in ("run", "done"):
                await self.settled()
            self._outdated.clear()
            advice = await self._consider(self.route) if self.route else self.advice
            if not self._outdated.is_set():
                self.advice, self.fresh = advice, True
                self._show()
                self.on_advice()

    async def _consider(self, route: Route) -> Advice:
        try:
            if route.box in self._boxes:
                self._boxes[route.box].need_live()
        except RefusalError as error:
            return Advice(self.advice.phase, reason=error.reason)
        return await asyncio.to_thread(self._advise, route, self.advice.phase, self.states())

    def _advise(self, route: Route, phase: str, states: States) -> Advice:
        if phase in ("run", "done"):
            return Advice(phase)
        if phase != "finish" and route.cleared.holds(states):
            return Advice("clear")
        if phase != "set":
            return self._finish(states)
        try:
            return Advice("set", to_set(self._installation, states, route))
        except NoWayError as error:
            return Advice("set", reason=error.reason)

    def _finish(self, states: States) -> Advice:
        actions: list[Action] = []
        for route in self._served:
            for action in to_finish(self._installation, states, route):
                actions.append(action)
                states = after(self._installation, states, action)
        if actions:
            return Advice("finish", actions)
        for route in self._served:
            if route.stands.holds(states):
                return Advice("finish", reason=self._why_held(route, states))
        return Advice("done")

    def _why_held(self, route: Route, states: States) -> Text:
        parts = self._installation.parts
        part = parts[next(route.stands.leaves()).part]
        back = part.way(states[part.name], part.home) if isinstance(part, Lever) else []
        return (back and obstacle(part, back[0].event, states, parts)) or part.describe(states)

    def _show(self) -> None:
        phase, actions, reason = self.advice
        shown = {
            "route": self.route and self.route.name,
            "phase": self.route and phase,
            "steps": [_step(action) for action in actions],
            "reason": reason and reason.by_language(),
            "fresh": self.fresh or None,
        }
        self._topics.post("guide", shown)


def _step(action: Action) -> Message:
    return {"step": action.step, "part": (action.part.owner or action.part).name, "to": action.move.dest}
