"""The panel's web server."""

import asyncio
import json
from collections import Counter
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path

from aiohttp import WSCloseCode, web
from aiohttp.typedefs import Handler

from blockwerk.logic.catalogue import translations
from blockwerk.logic.text import LANGUAGES
from blockwerk.panel.admission import Admission, Allowance
from blockwerk.panel.browser_session import BrowserSession
from blockwerk.panel.commands import Command
from blockwerk.panel.description import describe
from blockwerk.panel.panel import Panel
from blockwerk.store.database import StoreError, read_logbook

STATIC = Path(__file__).with_name("static")
_MOST_SESSIONS, _MOST_FROM_ONE = 64, 16
_PER_SECOND, _BURST = 100, 600  # requests from one address; a page takes about 40
_LOGBOOK_ENTRIES = 200
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
}


class Server:
    def __init__(self, panel: Panel, commands: Mapping[str, Command], admission: Admission) -> None:
        self._panel, self._commands, self._admission = panel, commands, admission
        description = describe(panel.installation) | {
            "attached": list(panel.boxes),
            "commands": list(commands),
        }
        self._description = json.dumps(description)
        self._files = {
            file.relative_to(STATIC).as_posix(): file for file in STATIC.rglob("*") if file.is_file()
        }
        self._sessions: dict[BrowserSession, str | None] = {}
        self._allowance = lru_cache(1024)(lambda address: Allowance(_PER_SECOND, _BURST))
        self._reading_logbook = asyncio.Lock()
        self.app = web.Application(middlewares=[self._guard], client_max_size=1024)
        self.app.add_routes(
            [
                web.get("/", self._page),
                web.get("/api/installation", self._installation),
                web.get("/api/logbook/{box}", self._logbook),
                web.get("/api/words", self._words),
                web.get("/api/live", self._live),
                web.get("/static/{name:.*}", self._static),
            ]
        )
        self.app.on_response_prepare.append(self._add_headers)
        self.app.on_shutdown.append(self._send_away)

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        if not self._allowance(request.remote).spend():
            raise web.HTTPTooManyRequests
        if not self._admission.addressed_here(request.headers.get("Host", ""), request.headers.get("Origin")):
            raise web.HTTPForbidden(text="Unknown Host or foreign Origin. Use the printed link, or --name.\n")
        return await handler(request)

    async def _add_headers(self, request: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(_HEADERS)

    async def _page(self, request: web.Request) -> web.StreamResponse:
        return web.FileResponse(STATIC / "index.html")

    async def _static(self, request: web.Request) -> web.StreamResponse:
        """Looked up in a list, so that no name from outside reaches the file system."""
        if (file := self._files.get(request.match_info["name"])) is None:
            raise web.HTTPNotFound
        return web.FileResponse(file)

    async def _installation(self, request: web.Request) -> web.StreamResponse:
        return web.json_response(text=self._description)

    async def _words(self, request: web.Request) -> web.StreamResponse:
        return web.json_response(
            {
                language: {
                    en: words for (en, context), words in translations(language).items() if not context
                }
                for language in LANGUAGES
            }
        )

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
