"""What every page of ours is served with: the guards on access, the static files and the words."""

from functools import lru_cache
from html import escape
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler

from blockwerk.logic.catalogue import translations
from blockwerk.logic.text import LANGUAGES, phrase
from blockwerk.panel.admission import Admission, Allowance

STATIC = Path(__file__).with_name("static")
_PER_SECOND, _BURST = 100, 600  # requests from one address; a page takes about 40
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
}
_NO_SCRIPT = phrase("This page needs JavaScript.")


class Site:
    def __init__(self, admission: Admission, own: Path = STATIC) -> None:
        """The files in the folder `own` come beside the panel's, or in their place."""
        self._admission = admission
        self._files = {
            file.relative_to(folder).as_posix(): file
            for folder in (STATIC, own)
            for file in folder.rglob("*")
            if file.is_file()
        }
        self._allowance = lru_cache(1024)(lambda address: Allowance(_PER_SECOND, _BURST))
        self.app = web.Application(middlewares=[self._guard], client_max_size=1024)
        self.app.add_routes(
            [
                web.get("/", self._page),
                web.get("/api/words", self._words),
                web.get("/static/{name:.*}", self._static),
            ]
        )
        self.app.on_response_prepare.append(self._add_headers)

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        if not self._allowance(request.remote).spend():
            raise web.HTTPTooManyRequests
        if not self._admission.addressed_here(request.headers.get("Host", ""), request.headers.get("Origin")):
            raise web.HTTPForbidden(text="Unknown Host or foreign Origin. Use the printed link, or --name.\n")
        return await handler(request)

    async def _add_headers(self, request: web.Request, response: web.StreamResponse) -> None:
        for name, value in _HEADERS.items():
            response.headers.setdefault(name, value)

    async def _page(self, request: web.Request) -> web.StreamResponse:
        page = self._files["index.html"].read_text(encoding="utf-8")
        notice = f"<noscript>{escape(' '.join(_NO_SCRIPT))}</noscript>"
        return web.Response(text=page.replace("<noscript></noscript>", notice), content_type="text/html")

    async def _static(self, request: web.Request) -> web.StreamResponse:
        """Looked up in a list, so that no name from outside reaches the file system."""
        if (file := self._files.get(request.match_info["name"])) is None:
            raise web.HTTPNotFound
        return web.FileResponse(file)

    async def _words(self, request: web.Request) -> web.StreamResponse:
        return web.json_response(
            {
                language: {
                    en: words for (en, context), words in translations(language).items() if not context
                }
                for language in LANGUAGES
            }
        )
