"""The prover, the demo and the wiring sheets: other commands, run on a copy of what is drawn."""

import asyncio
import secrets
import shutil
import signal
import sys
from asyncio.subprocess import PIPE, STDOUT, Process
from contextlib import suppress
from importlib.metadata import entry_points
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Self

from blockwerk.catalog import STATION_FILE
from blockwerk.logic.text import Text, phrase
from blockwerk.panel.refusal import RefusalError
from blockwerk.panel.topics import Message

_SCENARIO = "unsafe.scenario"


class Errands:
    def __init__(self, host: str) -> None:
        self._host, self._scratch = host, TemporaryDirectory(prefix="blockwerk-editor-")
        self._running: dict[str, Process] = {}
        self._turn = asyncio.Lock()
        self.sheets: dict[str, Path] = {}  # by their addresses, which nobody can guess

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._scratch.cleanup()

    async def end(self, *commands: str) -> None:
        for command in commands or list(self._running):
            if process := self._running.pop(command, None):
                with suppress(ProcessLookupError):
                    process.send_signal(signal.SIGTERM)
                await process.wait()

    async def _start(
        self, text: str, command: str, *options: str, wiring: Path | None = None
    ) -> tuple[Process, Path]:
        """One of each at a time: it takes the place of the last."""
        async with self._turn:
            await self.end(command)
            shutil.rmtree(folder := Path(self._scratch.name, command), ignore_errors=True)
            folder.mkdir()
            (folder / STATION_FILE).write_text(text, encoding="utf-8")
            if wiring and wiring.is_dir():
                shutil.copytree(wiring, folder / "wiring", ignore_dangling_symlinks=True)
            words = ("-P", "-m", "blockwerk", command, ".", *options)
            process = await asyncio.create_subprocess_exec(
                sys.executable, *words, cwd=folder, stdout=PIPE, stderr=STDOUT if command == "demo" else PIPE
            )
            self._running[command] = process
        return process, folder

    async def prove(self, text: str, language: str) -> Message:
        process, folder = await self._start(text, "prove", "--out", _SCENARIO, "--language", language)
        said, errors = (each.decode(errors="replace") for each in await process.communicate())
        if process.returncode not in (0, 1) or not said:
            raise _failed(errors)
        unsafe = (folder / _SCENARIO).exists()
        film = [each.load() for each in entry_points(group="blockwerk.editor", name="film") if unsafe]
        return {
            "proved": process.returncode == 0,
            "unsafe": unsafe,
            "lines": said.splitlines(),
            "film": await asyncio.to_thread(film[0], folder / _SCENARIO) if film else [],
        }

    async def demo(self, text: str) -> Message:
        process, _ = await self._start(text, "demo", "--no-browser", "--host", self._host, "--port", "0")
        assert process.stdout
        said = ""
        async for raw in process.stdout:
            said += (line := raw.decode(errors="replace"))
            if address := next((word for word in line.split() if word.startswith("http://")), None):
                self._draining = asyncio.create_task(process.stdout.read())
                return {"address": address}
        raise _failed(said)

    async def wiring(self, text: str, language: str, wiring: Path) -> Message:
        options = ("--assign", "--out", "sheets", "--language", language)
        process, folder = await self._start(text, "wiring", *options, wiring=wiring)
        _, errors = await process.communicate()
        if process.returncode:
            raise _failed(errors.decode(errors="replace"))
        secret = secrets.token_urlsafe()
        self.sheets = {f"{secret}/{file.name}": file for file in (folder / "sheets").iterdir()}
        pages = [name for name in self.sheets if name.endswith(".html")]
        index = min(pages, key=lambda name: ("/index.all." not in name, "/index." not in name))
        return {"address": f"sheets/{index if len(pages) > 2 else next(p for p in pages if p != index)}"}


def _failed(said: str) -> RefusalError:
    return RefusalError(Text.plain(said.strip()[-2000:]) if said.strip() else phrase("that was broken off"))
