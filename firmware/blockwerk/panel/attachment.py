"""The panel's connection to one controller, which it keeps trying to make."""

import asyncio
import json
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

from blockwerk.controller.control import HEARTBEAT, socket_address
from blockwerk.interlocking.installation import Box
from blockwerk.logic.text import Text, phrase
from blockwerk.panel.refusal import RefusalError
from blockwerk.panel.topics import Message, Topics

_SILENCE = 2.5 * HEARTBEAT
_RETRY = 0.25
_LONGEST_ANSWER = 1 << 24
_ABSENT = phrase("the controller of {} does not answer")
_FORBIDDEN = phrase("the panel's user may not open the socket of {}")
_OTHER_FILE = phrase("the controller of {} runs another station file: restart it and the panel")

Streams = tuple[asyncio.StreamReader, asyncio.StreamWriter]


class Attachment:
    def __init__(self, box: Box, folder: Path, topics: Topics, changed: Callable[[], None]) -> None:
        self.box, self.folder, self._topics, self._changed = box, folder, topics, changed
        self.states: dict[str, str] = {}  # empty unless it is live
        self.wired: frozenset[str] = frozenset()
        self._trouble = _ABSENT.fill(box.label)
        self._requests: Streams | None = None
        self._turn = asyncio.Lock()
        self._lose(_ABSENT)

    @property
    def live(self) -> bool:
        return bool(self.states)

    def need_live(self) -> None:
        if not self.live:
            raise RefusalError(self._trouble)

    async def _connect(self) -> Streams:
        with socket_address(self.folder) as address:
            return await asyncio.open_unix_connection(address, limit=_LONGEST_ANSWER)

    async def run(self) -> None:
        try:
            while True:
                try:
                    await self._subscribe()
                except PermissionError:
                    self._lose(_FORBIDDEN)
                except (OSError, ValueError):
                    self._lose(_ABSENT)
                await asyncio.sleep(_RETRY if self._trouble == _ABSENT.fill(self.box.label) else _SILENCE)
        finally:
            self._hang_up()

    async def _subscribe(self) -> None:
        reader, writer = await self._connect()
        with closing(writer):
            writer.write(b'{"ask": "watch"}\n')
            news = await _answer(reader)
            if news.get("parts", {}).keys() != self.box.parts.keys():
                self._lose(_OTHER_FILE)
                return
            self.wired = frozenset(news["wired"])
            while True:
                self._take(news)
                news = await _answer(reader)

    def _take(self, news: Message) -> None:
        states = {name: part["state"] for name, part in news["parts"].items()}
        moved = not states.items() <= self.states.items()
        self.states |= states
        self._topics.post("parts", news["parts"])
        alarms = {name: Text(*text).by_language() for name, text in news["alarms"].items()}
        self._topics.post(
            "boxes", {self.box.name: {"live": True, "alarms": alarms, "wired": sorted(self.wired)}}
        )
        for heading, subject, text in news["notes"]:
            note = {
                "box": self.box.name,
                "heading": heading,
                "part": subject,
                "text": Text(*text).by_language(),
            }
            self._topics.announce("notes", {f"{self.box.name} {heading}": note})
        if moved:
            self._changed()

    def _lose(self, trouble: Text) -> None:
        was_live, self.states, self._trouble = self.live, {}, trouble.fill(self.box.label)
        self._hang_up()
        self._topics.post("parts", dict.fromkeys(self.box.parts))
        self._topics.post("boxes", {self.box.name: {"live": False, "reason": self._trouble.by_language()}})
        if was_live:
            self._changed()

    def _hang_up(self) -> None:
        if self._requests:
            self._requests[1].close()
            self._requests = None

    async def ask(self, ask: str, **arguments: object) -> Message:
        async with self._turn:
            self.need_live()
            answer = None
            try:
                with suppress(OSError, ValueError):
                    reader, writer = self._requests = self._requests or await self._connect()
                    writer.write(json.dumps({"ask": ask, **arguments}).encode() + b"\n")
                    answer = await _answer(reader)
            finally:
                if answer is None:
                    self._hang_up()  # a late answer must not pass for that of the next request
        if answer is None:
            raise RefusalError(_ABSENT.fill(self.box.label))
        if "error" in answer:
            raise RefusalError(Text.plain(answer["error"]))
        return answer


async def _answer(reader: asyncio.StreamReader) -> Message:
    async with asyncio.timeout(_SILENCE):
        answer: Message = json.loads(await reader.readline())
    return answer
