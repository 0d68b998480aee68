"""The editor's web server. It has the panel's guards, and beyond loopback shows nothing without the token."""

from collections.abc import Awaitable, Callable
from pathlib import Path

from aiohttp import web

from blockwerk.catalog import wiring_folder_of
from blockwerk.editor.errands import Errands
from blockwerk.editor.orders import BadOrderError, Order, carry_out
from blockwerk.editor.properties import Properties
from blockwerk.editor.session import Session
from blockwerk.editor.view import describe, mistakes
from blockwerk.logic.memory import building
from blockwerk.logic.text import LANGUAGES, Text, phrase
from blockwerk.panel.admission import Admission
from blockwerk.panel.refusal import RefusalError
from blockwerk.panel.site import Site
from blockwerk.panel.topics import Message
from blockwerk.reading.problems import InputError

_SHEET_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'"


class EditorServer(Site):
    def __init__(self, session: Session, errands: Errands, admission: Admission) -> None:
        super().__init__(admission, Path(__file__).with_name("static"))
        self._session, self._errands = session, errands
        self._answers: dict[str, Callable[[Order], Awaitable[Message]]] = {
            "look": self._look,
            "edit": self._edit,
            "piece": self._piece,
            "check": self._check,
            "prove": lambda order: errands.prove(session.text(), _language(order)),
            "demo": lambda order: errands.demo(session.text()),
            "wiring": lambda o: errands.wiring(
                session.text(), _language(o), wiring_folder_of(session.source.path)
            ),
        }
        self.app.add_routes(
            [web.post("/api/{what}", self._answer), web.get("/sheets/{name:.*}", self._sheet)]
        )
        self.app.on_shutdown.append(lambda app: errands.end())

    async def _answer(self, request: web.Request) -> web.StreamResponse:
        if not self._admission.admits(request.headers.get("Authorization", "").removeprefix("Bearer ")):
            raise web.HTTPUnauthorized(text="Use the printed link, with its token.\n")
        if request.content_type != "application/json":  # which no form of another site can send
            raise web.HTTPUnsupportedMediaType
        if (answer := self._answers.get(request.match_info["what"])) is None:
            raise web.HTTPNotFound
        try:
            values = await request.json()
        except (ValueError, LookupError, RecursionError):
            raise web.HTTPBadRequest(text="That is not JSON.\n") from None
        try:
            return web.json_response(await answer(Order(values)))
        except BadOrderError as error:
            raise web.HTTPBadRequest(text=f"{error!a}\n") from None
        except RefusalError as error:
            return web.json_response({"refused": error.reason.by_language()})
        except InputError as error:
            return web.json_response({"refused": _words(error)})

    def _state(self, known: object) -> Message:
        """The station is left out for a page that has it already."""
        session = self._session
        return {
            "revision": session.revision,
            "unsaved": session.unsaved,
            "undo": session.can_undo,
            "redo": session.can_redo,
            **({} if known == session.revision else {"station": describe(session.station)}),
        }

    async def _look(self, order: Order) -> Message:
        """What a text editor has saved is taken up at once, unless that would lose something drawn."""
        session, conflict = self._session, None
        try:
            if not session.source.is_current():
                if session.unsaved and session.can_undo:
                    conflict = phrase(
                        "the station file has been changed elsewhere, so this cannot be saved over it"
                    ).by_language()
                else:
                    session.reload()
        except InputError as error:
            conflict = Text.plain(str(error)).by_language()
        return self._state(order.values.get("revision")) | {"conflict": conflict}

    async def _edit(self, order: Order) -> Message:
        known = order.take("revision", int)
        if known != self._session.revision:
            return self._state(known) | {"refused": phrase("the plan has changed meanwhile").by_language()}
        with building():
            piece = carry_out(self._session, order)
            return self._state(known) | {"piece": piece}

    async def _piece(self, order: Order) -> Message:
        drawing = self._session.station.drawing()
        name = order.take("piece", str)
        return {
            "properties": Properties(drawing.declarations, name).read() if name in drawing.kinds else None
        }

    async def _check(self, order: Order) -> Message:
        return {"checked": self._session.revision, "mistakes": mistakes(self._session.station)}

    async def _sheet(self, request: web.Request) -> web.StreamResponse:
        if (file := self._errands.sheets.get(request.match_info["name"])) is None:
            raise web.HTTPNotFound
        return web.FileResponse(file, headers={"Content-Security-Policy": _SHEET_POLICY})


def _language(order: Order) -> str:
    return next((each for each in LANGUAGES if each == order.values.get("language")), LANGUAGES[0])


def _words(error: InputError) -> dict[str, str]:
    lines = (
        str(problem._replace(file=problem.file and Path(problem.file.name))) for problem in error.problems[:5]
    )
    return Text.plain("\n".join(lines)).by_language()
