"""The panel's web server."""

import asyncio
import json
from collections import Counter
from collections.abc import Mapping

from aiohttp import WSCloseCode, web

from blockwerk.panel.admission import Admission
from blockwerk.panel.browser_session import BrowserSession
from blockwerk.panel.commands import Command
from blockwerk.panel.description import describe
from blockwerk.panel.panel import Panel
from blockwerk.panel.site import Site
from blockwerk.store.database import StoreError, read_logbook

_MOST_SESSIONS, _MOST_FROM_ONE = 64, 16
_LOGBOOK_ENTRIES = 200


class Server(Site):
    def __init__(self, panel: Panel, commands: Mapping[str, Command], admission: Admission) -> None:
        super().__init__(admission)
        self._panel, self._commands = panel, commands
        description = describe(panel.installation) | {
            "attached": list(panel.boxes),
            "commands": list(commands),
        }
        self._description = json.dumps(description)
        self._sessions: dict[BrowserSession, str | None] = {}
        self._reading_logbook = asyncio.Lock()
        self.app.add_routes(
            [
                web.get("/api/installation", self._installation),
                web.get("/api/logbook/{box}", self._logbook),
                web.get("/api/live", self._live),
            ]
        )
        self.app.on_shutdown.append(self._send_away)

    async def _installation(self, request: web.Request) -> web.StreamResponse:
        return web.json_response(text=self._description)

    async def _logbook(self, request: web.Request) -> web.StreamResponse:
        box = self._panel.boxes.get(request.match_info["box"])
        if box is None:
            raise web.HTTPNotFound(text="No such box is attached.\n")
        try:
            async with self._reading_logbook:
                entries = await asyncio.to_thread(read_logbook, box.folder)
        except (StoreError, OSError):
            raise web.HTTPServiceUnavailable(text="The logbook cannot be read.\n") from None
        return web.json_response(
            [
                {"time": time, "heading": note.heading, "part": note.subject, "text": note.text.by_language()}
                for time, note in entries[-_LOGBOOK_ENTRIES:]
            ]
        )

    async def _live(self, request: web.Request) -> web.StreamResponse:
        if (
            len(self._sessions) >= _MOST_SESSIONS
            or Counter(self._sessions.values())[request.remote] >= _MOST_FROM_ONE
        ):
            raise web.HTTPServiceUnavailable(text="Too many browsers.\n")
        session = BrowserSession(self._panel, self._commands, self._admission)
        self._sessions[session] = request.remote
        try:
            await session.run(request)
        finally:
            del self._sessions[session]
        return session.socket

    async def _send_away(self, app: web.Application) -> None:
        sockets = [session.socket for session in self._sessions if session.socket.prepared]
        await asyncio.gather(*(socket.close(code=WSCloseCode.GOING_AWAY) for socket in sockets))
