"""The panel of an installation: the boxes that it is attached to, and what is known and done there."""

import asyncio
from collections.abc import Callable, Mapping
from pathlib import Path

from blockwerk.interlocking.installation import Installation, Route
from blockwerk.logic.conditions import States, parts_in
from blockwerk.panel.attachment import Attachment
from blockwerk.panel.guide import Guide
from blockwerk.panel.input_path import InputPath
from blockwerk.panel.operator import Operator
from blockwerk.panel.relief import Relief
from blockwerk.panel.topics import Topics


class Panel:
    def __init__(
        self, installation: Installation, folders: Mapping[str, Path], input_path: InputPath
    ) -> None:
        self.installation, self.input_path = installation, input_path
        self.topics = Topics()
        self.listeners: list[Callable[[], None]] = []  # told when a state has changed
        self.boxes = {
            name: Attachment(installation.boxes[name], folder, self.topics, self._changed)
            for name, folder in folders.items()
        }
        self.operator = Operator(installation, self.boxes, input_path, self.topics)
        self.guide = Guide(installation, self.boxes, self.topics)
        self.relief = Relief(self.guide, self.operator, self.topics)

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self.guide.run())
            tasks.create_task(self.relief.run())
            for box in self.boxes.values():
                tasks.create_task(box.run())

    def _changed(self) -> None:
        states = self.guide.states()
        routes = self.installation.routes.values()
        self.topics.post("routes", {route.name: self.standing(route, states) for route in routes})
        seen = {name for box in self.boxes.values() for name in box.states}
        barriers = self.installation.tracks.barriers.items()
        closed = {name: seen.issuperset(parts_in(when)) and when.holds(states) for name, when in barriers}
        self.topics.post("barriers", {name: each or None for name, each in closed.items()})
        self.guide.outdate()
        for listener in self.listeners:
            listener()

    def standing(self, route: Route, states: States) -> str | None:
        """`set`, `held` once it cannot be taken back, `clear` once a train may run over it; or None."""
        if route.box not in self.boxes or not self.boxes[route.box].live or not route.stands.holds(states):
            return None
        if not route.signals:
            return "clear" if route.held.holds(states) or route.cleared.holds(states) else "set"
        if all(self.installation.parts[name].is_("proceed").holds(states) for name in route.signals):
            return "clear"
        return "held" if route.held.holds(states) else "set"
