"""Runs a panel as a process, until it is told to end."""

import asyncio
import errno
import logging
import os
import signal
import socket
import sys
import threading
import webbrowser
from collections.abc import Callable, Coroutine, Mapping
from contextlib import suppress

import segno
from aiohttp import web
from aiohttp.http import HttpProcessingError

from blockwerk.panel.admission import Admission
from blockwerk.panel.commands import Command
from blockwerk.panel.panel import Panel
from blockwerk.panel.server import Server
from blockwerk.panel.site import Site

PORT = 8215
_PORTS_TRIED = 10
_ENDINGS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


def listen(host: str, port: int | None) -> socket.socket:
    """With no port given: the usual one, or the next that is free."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    *earlier, last = range(PORT, PORT + _PORTS_TRIED) if port is None else [port]
    for number in earlier:
        with suppress(OSError):
            return socket.create_server((host, number), family=family)
    try:
        return socket.create_server((host, last), family=family)
    except OSError as error:
        cause = "the port is in use" if error.errno == errno.EADDRINUSE else error.strerror
        raise OSError(f"the panel cannot listen on {host}, port {last}: {cause}") from None


def link(listener: socket.socket, admission: Admission) -> str:
    """The token stands after the `#`, which browsers send to nobody."""
    host = admission.host
    if host in ("0.0.0.0", "::"):
        host = f"{socket.gethostname().partition('.')[0]}.local"
    address = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}/"
    return f"{address}#token={admission.token}" if admission.token else address


async def serve(
    panel: Panel,
    commands: Mapping[str, Command],
    listener: socket.socket,
    admission: Admission,
    *jobs: Callable[[], Coroutine[None, None, None]],
) -> None:
    await serve_site(Server(panel, commands, admission), "panel", listener, admission, panel.run, *jobs)


async def serve_site(
    site: Site,
    what: str,
    listener: socket.socket,
    admission: Admission,
    *jobs: Callable[[], Coroutine[None, None, None]],
) -> None:
    ended = asyncio.Event()
    for number in _ENDINGS:
        asyncio.get_running_loop().add_signal_handler(number, ended.set)
    # What is not HTTP gets its 400; a traceback for each would let a stranger fill the journal.
    logging.getLogger("aiohttp.server").addFilter(_no_bad_requests)
    runner = web.AppRunner(site.app, access_log=None, shutdown_timeout=2)
    await runner.setup()
    async with asyncio.TaskGroup() as group:
        tasks = [group.create_task(job()) for job in jobs]
        try:
            await web.SockSite(runner, listener).start()
            _invite(what, link(listener, admission), admission.token is not None)
            await ended.wait()
        finally:
            await runner.cleanup()
        for task in tasks:
            task.cancel()


async def open_in_browser(address: str) -> None:
    """Without a screen, `webbrowser` would give the terminal to a text browser."""
    if sys.platform != "linux" or os.environ.keys() & {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"}:
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()


def _no_bad_requests(record: logging.LogRecord) -> bool:
    return not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError))


def _invite(what: str, address: str, for_tablets: bool) -> None:
    if for_tablets:
        segno.make(address).terminal(sys.stdout, compact=True)
    print(f"The {what} is at {address}")
    print("Ctrl-C ends it.")
