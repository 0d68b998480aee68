"""The simulated signalman. He works his boxes as a player does, and under the same locking."""

import asyncio
from collections.abc import Iterator, Sequence
from contextlib import suppress

from blockwerk.interlocking.installation import Route
from blockwerk.interlocking.look_ahead import Action
from blockwerk.interlocking.planner import NoWayError, to_finish, to_set
from blockwerk.logic.conditions import States
from blockwerk.panel.panel import Panel
from blockwerk.panel.refusal import RefusalError
from blockwerk_hil.demo.traffic import Traffic

_PACE = 0.4  # seconds; slow enough to be watched
_GLANCE_AT_FLAP = 1.5


class Staff:
    def __init__(self, panel: Panel, traffic: Traffic) -> None:
        self._panel, self._traffic = panel, traffic
        self._served: list[Route] = []  # their trains have passed, and they are not yet put back
        self._stirred = asyncio.Event()
        self.boxes: set[str] = set()
        panel.guide.on_advice = self.stir
        traffic.on_rest = self._note_served

    def stir(self) -> None:
        self._stirred.set()

    def _note_served(self, routes: Sequence[Route]) -> None:
        self._served = list(dict.fromkeys([*self._served, *routes]))
        self.stir()

    async def run(self) -> None:
        guide = self._panel.guide
        while True:
            await self._stirred.wait()
            await asyncio.sleep(_PACE)
            if self.boxes:
                await guide.settled()
            self._stirred.clear()
            states = guide.states()
            self._served = [route for route in self._served if self._unfinished(route, states)]
            if not self.boxes or self._traffic.moving:
                continue
            action = await asyncio.to_thread(self._next, states, self._traffic.awaited())
            if action and guide.fresh and not self._stirred.is_set():
                with suppress(RefusalError):  # a player was quicker; he looks again at the next change
                    await self._perform(action)

    def _unfinished(self, route: Route, states: States) -> bool:
        return (
            route.stands.holds(states)
            or any(at.holds(states) for at in route.levers[-1:])
            or bool(self.boxes and to_finish(self._panel.installation, states, route))
        )

    def _next(self, states: States, awaited: list[list[Route]]) -> Action | None:
        for plan in self._plans(states, awaited):
            own = next((action for action in plan if action.part.box in self.boxes), None)
            if own is None or own.part.table.move(states[own.part.name], own.move.event) is None:
                continue
            # A key pressed before its time would have to be pressed again and again.
            if own.needs.holds(states) and (own is plan[0] or own.part.table.kind != "key"):
                return own
        return None

    def _plans(self, states: States, awaited: list[list[Route]]) -> Iterator[Sequence[Action]]:
        """What he might be working on, the most pressing first."""
        installation, guide = self._panel.installation, self._panel.guide
        for part in installation.parts.values():
            if part.table.kind == "flap" and part.owner and states[part.owner.name] == "silent":
                yield [Action(part, move) for move in part.table.leaving[states[part.name]] if move.step]
        if guide.route and guide.advice.phase != "done":
            yield guide.advice.actions[:1]
            return
        for route in self._served:
            yield to_finish(installation, states, route)
        begun = [route for route in installation.routes.values() if route.stands.holds(states)]
        wanted = [[route] for route in begun if route.box not in self.boxes]
        for routes in awaited:
            own = [route for route in routes if route.box in self.boxes]
            wanted.append([route for route in own if route in begun] or own)
        for choices in wanted:
            for route in (route for route in choices if route not in self._served):
                with suppress(NoWayError):
                    yield to_set(installation, states, route)
                    break

    async def _perform(self, action: Action) -> None:
        if action.part.table.kind == "flap":
            await asyncio.sleep(_GLANCE_AT_FLAP)
        await self._panel.operator.perform(action, self)
