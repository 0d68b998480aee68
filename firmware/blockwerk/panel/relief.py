"""The relief signalman makes the guide's moves on request, one by one and under the same locking."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass

from blockwerk.interlocking.look_ahead import Action
from blockwerk.panel.guide import Guide
from blockwerk.panel.operator import Operator
from blockwerk.panel.refusal import RefusalError
from blockwerk.panel.topics import Topics

_GLANCE = 0.02
_MOST_TRIES = 2  # at one move; it may have been undone, but he does not fight over it


@dataclass(eq=False)
class _Request:
    sender: object
    may_work: Callable[[Action], bool]


class Relief:
    """He keeps no order for later: at the first move that he cannot make, he hands back to the guide."""

    def __init__(self, guide: Guide, operator: Operator, topics: Topics) -> None:
        self._guide, self._operator, self._topics = guide, operator, topics
        self._request: _Request | None = None
        self._called, self._working = asyncio.Event(), asyncio.Lock()

    def call(self, sender: object, may_work: Callable[[Action], bool]) -> None:
        """For the route and the phase that the guide has now."""
        self._request = _Request(sender, may_work)
        self._topics.post("guide", {"relieved": True})
        self._called.set()

    def dismiss(self, sender: object = None) -> None:
        """With a sender, only if that is who called him."""
        if self._request and sender in (None, self._request.sender):
            self._request = None
            self._topics.post("guide", {"relieved": None})

    @property
    def busy(self) -> bool:
        return self._working.locked()

    async def gone(self) -> None:
        """Wait for the move that he is in the middle of."""
        async with self._working:
            pass

    async def run(self) -> None:
        while True:
            await self._called.wait()
            self._called.clear()
            if request := self._request:
                try:
                    await self._serve(request)
                except RefusalError as refusal:
                    self._topics.announce("notes", {"relief": refusal.as_note()})
                if self._request is request:
                    self.dismiss()

    async def _serve(self, request: _Request) -> None:
        guide = self._guide
        task, made = (guide.route, guide.advice.phase), list[Action]()
        while self._request is request and (guide.route, guide.advice.phase) == task:
            if not guide.fresh:
                await asyncio.sleep(_GLANCE)
                continue
            action = next(iter(guide.advice.actions), None)
            if action is None or not request.may_work(action) or made.count(action) >= _MOST_TRIES:
                return
            made.append(action)
            async with self._working:
                await self._operator.perform(action, self)
            guide.outdate()
