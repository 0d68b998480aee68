"""One browser on the WebSocket: the topics go out, commands come in."""

import asyncio
import json
from collections.abc import Mapping
from contextlib import suppress

from aiohttp import WSCloseCode, WSMsgType, web

from blockwerk.logic.text import phrase
from blockwerk.panel.admission import Admission, Allowance
from blockwerk.panel.commands import Command, MalformedError, Order
from blockwerk.panel.panel import Panel
from blockwerk.panel.refusal import RefusalError
from blockwerk.panel.topics import Message, Reader

_LONGEST_MESSAGE = 8192
_HEARTBEAT = 1.0  # seconds between signs of life to the browser
_PING = 3.0  # it must answer within half of this
_STALLED = 5.0
_PER_SECOND, _BURST, _MOST_WAITING = 30, 60, 40
_NO_TOKEN = phrase("this browser may only watch: open the link that the panel printed")


class BrowserSession:
    def __init__(self, panel: Panel, commands: Mapping[str, Command], admission: Admission) -> None:
        self._panel, self._commands, self._admission = panel, commands, admission
        self._admitted = admission.admits(None)
        self._waiting: asyncio.Queue[Message | None] = asyncio.Queue()
        self.socket = web.WebSocketResponse(
            timeout=1.0, heartbeat=_PING, max_msg_size=_LONGEST_MESSAGE, compress=False
        )

    async def run(self, request: web.Request) -> None:
        await self.socket.prepare(request)
        with self._panel.topics.reading() as reader:
            reader.tell("you", {"admitted": self._admitted})
            sender = asyncio.create_task(self._send(reader, request))
            worker = asyncio.create_task(self._work(reader))
            try:
                await self._receive(reader)
            finally:
                sender.cancel()
                self._panel.relief.dismiss(self)
                while not self._waiting.empty():  # nobody is there to see what it would do
                    self._waiting.get_nowait()
                self._waiting.put_nowait(None)
                await asyncio.shield(worker)

    async def _send(self, reader: Reader, request: web.Request) -> None:
        with suppress(OSError):
            while True:
                news = await reader.read(_HEARTBEAT)
                async with asyncio.timeout(_STALLED):
                    await self.socket.send_json(news)
        if self.socket.closed:
            await asyncio.sleep(_STALLED)  # a reset now could overtake the code that says why it was closed
        if request.transport:
            request.transport.abort()

    async def _receive(self, reader: Reader) -> None:
        allowance = Allowance(_PER_SECOND, _BURST)
        async for message in self.socket:
            values = None
            if message.type is WSMsgType.TEXT:
                with suppress(ValueError, RecursionError):
                    values = json.loads(message.data)
            if not allowance.spend() or self._waiting.qsize() >= _MOST_WAITING:
                await self.socket.close(code=WSCloseCode.POLICY_VIOLATION, message=b"too many messages")
            elif not isinstance(values, dict) or type(values.get("id", 0)) is not int:
                await self.socket.close(code=WSCloseCode.UNSUPPORTED_DATA, message=b"not a command")
            elif values.get("do") == "hello":
                self._admitted = self._admission.admits(values.get("token"))
                reader.tell("you", {"admitted": self._admitted})
            elif values.get("do") == "stop":  # it waits behind nothing
                await self._obey(values, reader)
            else:
                self._waiting.put_nowait(values)

    async def _work(self, reader: Reader) -> None:
        try:
            while (values := await self._waiting.get()) is not None:
                await self._obey(values, reader)
        finally:
            self._panel.relief.dismiss(self)
            await self._panel.operator.release_all(self)
            await self.socket.close(code=WSCloseCode.INTERNAL_ERROR)  # if still open, a command has crashed

    async def _obey(self, values: Message, reader: Reader) -> None:
        order = Order(self._panel, values, self)
        try:
            if not self._admitted and values.get("do") != "why":
                raise RefusalError(_NO_TOKEN)
            reply = await self._commands[order.choice("do", self._commands)](order) or {}
        except RefusalError as refusal:
            reply = {"refused": refusal.reason.by_language(), "holders": refusal.holders}
        except MalformedError as error:
            reply = {"error": str(error)}
        reader.tell("replies", {str(values.get("id", 0)): reply})
