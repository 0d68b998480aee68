"""Levers, keys, cranks and seals, worked as a person would: what is locked does not move."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator, Iterable, Mapping
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass

from blockwerk.apparatus.field import Field
from blockwerk.apparatus.lever import Lever
from blockwerk.apparatus.points import SIDES
from blockwerk.interlocking.installation import Installation
from blockwerk.interlocking.look_ahead import Action
from blockwerk.logic.conditions import States
from blockwerk.logic.part import Part
from blockwerk.logic.text import phrase
from blockwerk.panel.attachment import Attachment
from blockwerk.panel.input_path import InputPath
from blockwerk.panel.refusal import RefusalError, check
from blockwerk.panel.topics import Topics

# For each kind that has a key: its terminal, and the verb of the scenario language.
KEYS = {
    "key": ("", "press"),
    "points": ("", "press"),
    "route-lock": ("key", "press"),
    "field": ("key", "block"),
    "bell-key": ("", "ring"),
    "bell": ("reset", "reset"),
}
_GLANCE, _PATIENCE = 0.01, 1.0  # seconds, in waiting for a lever to be accepted
_TURN, _PRESS = 0.12, 0.3
_ELSEWHERE = phrase("{} is not attached to this panel")
_WIRED = phrase("{} is wired: work the real one")
_NOT_MOVED = phrase("{} has not moved")


@dataclass
class _Grip:
    holder: object
    turns: int = 0


class Operator:
    def __init__(
        self,
        installation: Installation,
        boxes: Mapping[str, Attachment],
        input_path: InputPath,
        topics: Topics,
    ) -> None:
        self._installation, self._boxes, self._inputs, self._topics = installation, boxes, input_path, topics
        self._grips: dict[Part, _Grip] = {}
        self._busy: dict[str, asyncio.Lock] = defaultdict(asyncio.Lock)

    def attached(self, box: str) -> Attachment:
        if box not in self._boxes:
            raise RefusalError(_ELSEWHERE.fill(self._installation.boxes[box].label))
        return self._boxes[box]

    @asynccontextmanager
    async def _working(self, part: Part, terminals: Iterable[str]) -> AsyncIterator[Attachment]:
        """One pair of hands at a time in each box, so that nothing moves between a check and its deed."""
        box = self.attached(part.box)
        async with self._busy[part.box]:
            box.need_live()
            if not all(self._inputs.reach(box, part.terminal(name)) for name in terminals):
                raise RefusalError(_WIRED.fill(part.title))
            yield box

    def _check(self, part: Part, event: str, states: States, step: str) -> None:
        try:
            check(part, event, states, self._installation.parts)
        except RefusalError:
            self._inputs.did(f"refuse {step}")
            raise

    def can_perform(self, action: Action) -> bool:
        part, box = action.part.owner or action.part, self._boxes.get(action.part.box)
        if isinstance(part, Lever):
            terminals = [part.terminal(name) for name in part.inputs]
        elif part.table.kind in KEYS:
            terminals = [
                part.terminal(KEYS[part.table.kind][0]),
                *[f"{part.box}.crank"] * isinstance(part, Field),
            ]
        else:
            return False
        return box is not None and all(self._inputs.reach(box, terminal) for terminal in terminals)

    async def perform(self, action: Action, holder: object) -> None:
        """One step of a plan, slowly enough to be watched."""
        part = action.part.owner or action.part
        if isinstance(part, Lever):
            await self.move(part, action.move.dest)
            return
        await self.hold(part, holder)
        try:
            for _ in range(part.turns if isinstance(part, Field) else 0):
                await self.turn(self._installation.parts[f"{part.box}.crank"])
                await asyncio.sleep(_TURN)
            await asyncio.sleep(_PRESS)
        finally:
            await self.release(part)

    # Levers

    async def move(self, lever: Lever, goal: str) -> None:
        async with self._working(lever, lever.inputs) as box:
            states = await _states(box)
            if goal == states[lever.name]:
                await self._place(box, lever, goal)  # it may have been left against its locking
            for move in lever.way(states[lever.name], goal):
                step = move.step.format(lever.name)
                self._check(lever, move.event, states, step)
                await self._place(box, lever, move.dest)
                states = await _accepted(box, lever, move.dest)
                if states[lever.name] != move.dest:  # a train or the line locked it at that very moment
                    await self._place(box, lever, states[lever.name])
                    self._check(lever, move.event, states, step)
                    raise RefusalError(_NOT_MOVED.fill(lever.title))
                self._inputs.did(step)

    async def _place(self, box: Attachment, lever: Lever, position: str) -> None:
        opening_first = sorted(lever.levels_at(position).items(), key=lambda item: item[1])
        await self._inputs.work(box, {lever.terminal(name): level for name, level in opening_first}, False)

    # Keys and the crank

    async def hold(self, part: Part, holder: object) -> None:
        terminal, verb = KEYS[part.table.kind]
        async with self._working(part, [terminal]) as box:
            if part in self._grips:
                return
            states, step = await _states(box), f"{verb} {part.name}"
            if part.table.kind == "points":
                self._check(part, f"throw {dict(SIDES)[states[part.name]]}", states, step)
            elif verb in ("press", "block"):
                self._check(part, verb, states, step)
            await self._inputs.work(box, {part.terminal(terminal): True}, True)
            self._grips[part] = _Grip(holder)
            self._topics.post("keys", {part.name: True})
            if verb in ("press", "reset"):
                self._inputs.did(step)

    async def release(self, part: Part) -> None:
        terminal, verb = KEYS[part.table.kind]
        box = self.attached(part.box)
        async with self._busy[part.box]:
            if (grip := self._grips.pop(part, None)) is None:
                return
            self._topics.post("keys", {part.name: None})
            with suppress(RefusalError):  # a controller lets go by itself of what a lost panel held
                await self._inputs.work(box, {part.terminal(terminal): False}, True)
            if grip.turns and verb in ("block", "ring"):
                partly = verb == "block" and box.states.get(part.name) != "blocked"
                self._inputs.did(f"{verb} {part.name}" + f" turns {min(grip.turns, 1000)}" * partly)

    async def release_all(self, holder: object) -> None:
        for part in [part for part, grip in self._grips.items() if grip.holder is holder]:
            await self.release(part)

    async def turn(self, crank: Part) -> None:
        async with self._working(crank, [""]) as box:
            for part, grip in self._grips.items():
                grip.turns += part.box == crank.box
            await self._tap(box, crank.name)

    async def _tap(self, box: Attachment, *terminals: str) -> None:
        for terminal in terminals:
            await self._inputs.work(box, {terminal: True}, True)
        for terminal in reversed(terminals):
            await self._inputs.work(box, {terminal: False}, True)

    # Behind the seals

    async def seal(self, part: Part, broken: bool) -> None:
        async with self._working(part, ["seal"]) as box:
            await self._inputs.work(box, {part.terminal("seal"): broken}, False)
            self._inputs.did(f"{'unseal' if broken else 'reseal'} {part.name}")

    async def hand(self, part: Part) -> None:
        """Move the pointer behind the window; with the key down if the field is to be blocked."""
        if part in self._grips:
            await self.release(part)
        async with self._working(part, ["hand"]) as box:
            states, key = await _states(box), part.terminal("key")
            event = "hand"
            if isinstance(part, Field):
                event = "hand-block" if states[part.name] in ("free", "blocking") else "hand-free"
            self._check(part, event, states, f"hand {part.name}")
            with_key = event == "hand-block" and self._inputs.reach(box, key)
            await self._tap(box, *[key] * with_key, part.terminal("hand"))
            self._inputs.did(f"hand {part.name}")


async def _states(box: Attachment) -> States:
    """Fresh from the controller: what the topics say may be a moment old."""
    states: States = (await box.ask("states"))["states"]
    return states


async def _accepted(box: Attachment, lever: Lever, position: str) -> States:
    for _ in range(round(_PATIENCE / _GLANCE)):
        states = await _states(box)
        if states[lever.name] == position or states[lever.lock.name] == "forced":
            break
        await asyncio.sleep(_GLANCE)
    return states
