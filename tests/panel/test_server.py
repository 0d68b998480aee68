"""The HTTP and JSON interface of `blockwerk panel`, on a real controller."""

import asyncio
import json
import os
import signal
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, closing, suppress
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import AsyncMock, Mock

import aiohttp
import pytest

from blockwerk.cli import main
from blockwerk.controller.control import Client
from blockwerk.panel.admission import Admission, kept_token
from blockwerk.panel.browser_session import BrowserSession
from blockwerk.panel.topics import Topics
from browsing import serving
from waiting import PATIENCE


class Browser:
    """Like a real one, it answers the panel's pings whatever else the test is busy with."""

    def __init__(self, socket):
        self.socket, self.topics, self.sent = socket, {}, 0
        self._unread = asyncio.Queue()
        self._reading = asyncio.create_task(self._read())

    async def _read(self):
        """Returns the code in the panel's closing frame, whether or not our answer to it is in time."""
        while (message := await self.socket.receive()).type is aiohttp.WSMsgType.TEXT:
            self._unread.put_nowait(message.json())
        return message.data if message.type is aiohttp.WSMsgType.CLOSE else self.socket.close_code

    def fall_silent(self):
        self._reading.cancel()

    async def until(self, topic, name, wanted=lambda value: value is not None):
        async with asyncio.timeout(PATIENCE):
            while not wanted(self.topics.get(topic, {}).get(name)):
                for each, values in (await self._unread.get()).items():
                    self.topics.setdefault(each, {}).update(values)
        return self.topics.get(topic, {}).get(name)

    async def state(self, part, state):
        await self.until("parts", part, lambda shown: shown and shown["state"] == state)

    async def do(self, command, **values):
        self.sent += 1
        await self.socket.send_json({"do": command, "id": self.sent, **values})
        return await self.until("replies", str(self.sent))

    async def closed(self):
        async with asyncio.timeout(PATIENCE):
            return await self._reading


@pytest.fixture
def panel(shed):
    with serving("panel", *shed.box, "--name", "proxy.example") as running:
        address, _, token = running.link.partition("#token=")

        @asynccontextmanager
        async def browser(token=token):
            async with aiohttp.ClientSession() as session, session.ws_connect(f"{address}api/live") as socket:
                await socket.send_json({"do": "hello", "token": token})
                await (each := Browser(socket)).until("boxes", "shed", lambda box: box and box["live"])
                yield each

        yield SimpleNamespace(address=address, token=token, browser=browser, process=running)


def run(coroutine):
    """In a thread, since Playwright may have a loop running in this one."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(asyncio.run, coroutine).result()


def test_commands_need_the_token_and_obey_the_locking(panel, shed):
    async def work():
        for wrong in (None, "", panel.token[:-1], "ü\ud800", [panel.token]):
            async with panel.browser(wrong) as stranger:
                for command in ("stop", "move"):
                    assert (
                        "only watch"
                        in (await stranger.do(command, part="shed.W1", to="reversed"))["refused"]["en"]
                    )
        async with panel.browser() as you:
            assert (await you.do("move", part="shed.out", to="reversed"))["holders"] == ["shed.W1"]
            assert await you.do("guide", route="out") == {}
            steps = await you.until("guide", "steps", bool)
            assert [step["step"] for step in steps] == ["pull shed.W1", "pull shed.out", "pull shed.S"]
            for lever in ("W1", "out"):
                assert await you.do("move", part=f"shed.{lever}", to="reversed") == {}
            assert "is wired" in (await you.do("move", part="shed.S", to="reversed"))["refused"]["en"]
            await you.state("shed.out", "reversed")
            assert you.topics["boxes"]["shed"]["alarms"] == {}
            assert await you.do("note", box="shed", text="<b>oiled</b>") == {}
            assert "one line" in (await you.do("note", box="shed", text="two\nlines"))["refused"]["en"]
            assert (await you.do("handover", box="shed"))["intact"]

    run(work())
    assert panel.token == kept_token(shed.state)
    assert (shed.state / "panel.token").stat().st_mode & 0o077 == 0


def test_the_panel_works_what_has_no_pins_and_tells_anyone_what_holds_it(panel):
    async def work():
        async with panel.browser() as you, panel.browser(None) as onlooker:
            assert "only watch" in (await onlooker.do("guide", route="out", work="all"))["refused"]["en"]
            await you.do("guide", route="out", work="switches")  # a lever frame has none
            await you.until("guide", "steps", bool)
            await you.until("guide", "relieved", lambda value: not value)
            assert "can be changed" in (await onlooker.do("why", part="shed.W1"))["text"]["en"]

            await you.do("guide", route="out", work="all")
            await you.state("shed.out", "reversed")
            await you.until("guide", "relieved", lambda value: not value)
            assert [step["step"] for step in you.topics["guide"]["steps"]] == ["pull shed.S"]
            assert (await onlooker.do("why", part="shed.W1"))["holders"] == ["shed.out"]
            assert (await onlooker.do("why", part="shed.signal-S"))["holders"] == ["shed.S"]

    run(work())


def test_normalising_puts_back_the_levers_that_have_no_pins(panel):
    async def work():
        async with panel.browser() as you:
            for lever in ("W1", "out"):
                await you.do("move", part=f"shed.{lever}", to="reversed")
            assert "'box'" in (await you.do("normalise", box="nowhere"))["error"]
            assert await you.do("normalise", box="shed") == {"left": []}
            await you.state("shed.W1", "normal")
            assert await you.do("move", part="shed.W1", to="reversed") == {}

    run(work())


def test_bad_requests_are_refused_and_the_panel_goes_on(panel):
    async def work():
        async with aiohttp.ClientSession(panel.address) as session:
            for path, headers, status in [
                ("/", {}, 200),
                ("/", {"Host": "proxy.example", "Origin": "https://proxy.example"}, 200),
                ("/", {"Host": "other.example"}, 403),
                ("/api/live", {"Origin": "http://other.example"}, 403),
                ("/api/installation", {"Origin": "null"}, 403),
                ("/api/logbook/shed", {}, 200),
                ("/api/logbook/nowhere", {}, 404),
                ("/static/nothing.js", {}, 404),
                ("/static/" + "a" * 5000, {}, 404),
                ("/static/a%00b", {}, 404),
            ]:
                async with session.get(path, headers=headers) as response:
                    assert response.status == status, (path, headers)
                    assert "default-src 'self'" in response.headers["Content-Security-Policy"]
        async with panel.browser() as you:
            for values, words in [
                ({"command": "mvoe"}, "did you mean 'move'"),
                ({"command": "power", "box": "shed", "on": False}, "'power'"),
                ({"command": "move", "part": ["shed.W1"]}, "'part' must be a name"),
                ({"command": "move", "part": "shed.call", "to": "down"}, "is not a lever"),
                ({"command": "move", "part": "shed.W1", "to": "sideways"}, "sideways"),
                ({"command": "hold", "part": "shed.W1"}, "is not a key"),
                ({"command": "seal", "part": "shed.call", "broken": True}, "is not sealed"),
                ({"command": "note", "box": "shed", "text": 5}, "must be a string"),
            ]:
                assert words in (await you.do(**values))["error"]
        hello = json.dumps({"do": "hello"})
        for messages, code in [
            (["{"], 1003),
            (["[]"], 1003),
            (["[" * 8000], 1003),
            (['{"id": {}}'], 1003),
            (["x" * 9000], 1009),
            ([hello] * 200, 1008),
        ]:
            async with panel.browser() as you:
                with suppress(ConnectionError):  # it may be closed before the last is out
                    for message in messages:
                        await you.socket.send_str(message)
                assert await you.closed() == code
        async with panel.browser() as you:
            assert await you.do("stop") == {}

    run(work())


def test_a_key_is_let_go_when_its_browser_falls_silent_or_its_panel_dies(panel, shed):
    async def work():
        async with panel.browser() as onlooker:
            async with panel.browser() as silent:
                await silent.do("hold", part="shed.call")
                await onlooker.state("shed.call", "down")
                silent.fall_silent()
                await onlooker.state("shed.call", "up")
            await onlooker.do("hold", part="shed.call")
            await onlooker.state("shed.call", "down")
            panel.process.kill()
            with closing(Client(shed.state)) as client:
                async with asyncio.timeout(PATIENCE):
                    while client.ask("states")["states"]["shed.call"] != "up":
                        await asyncio.sleep(0.02)

    run(work())


def test_a_controller_with_another_station_file_is_not_shown(shed):
    with (shed.folder / "station.toml").open("a") as station:
        station.write("lever.extra = {}\n")

    async def look(link):
        async with aiohttp.ClientSession() as session, session.ws_connect(f"{link}api/live") as socket:
            you = Browser(socket)
            await you.until(
                "boxes", "shed", lambda box: box and "another station file" in box["reason"]["en"]
            )
            assert not you.topics.get("parts")

    with serving("panel", *shed.box) as running:
        run(look(running.link))


def test_the_simulated_signalman_answers_a_route_lever_unasked():
    async def play(link):
        async with aiohttp.ClientSession() as session, session.ws_connect(f"{link}api/live") as socket:
            you = Browser(socket)
            await you.state("biel.position", "known")
            assert "not clear" in (await you.do("train", route="out-2"))["refused"]["en"]
            await you.do("staff", box="mett", on=True)
            for lever in ("R", "out-2"):
                assert await you.do("move", part=f"biel.{lever}", to="reversed") == {}
            await you.state("biel.consent-out", "free")
            assert you.topics["parts"]["biel.route-lock-out"]["state"] == "free"  # Biel is not his

    with serving("demo", "--no-browser") as demo:
        run(play(demo.link))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_the_demo_takes_its_controllers_with_it(number):
    with serving("demo", "starter", "--no-browser") as demo:
        children = Path(f"/proc/{demo.pid}/task/{demo.pid}/children").read_text().split()
        assert len(children) == 2
        demo.send_signal(number)
        assert demo.wait(20) == 0
    for child in children:
        with pytest.raises(ProcessLookupError):
            os.kill(int(child), 0)


def test_a_port_in_use_is_named(capsys, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert main(["panel", "starter", "west", "--state", str(tmp_path), "--port", str(port)]) == 1
    assert f"port {port}: the port is in use" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("listening", "host", "origin", "allowed"),
    [
        ("127.0.0.1", "localhost:8215", "http://localhost:8215", True),
        ("127.0.0.1", "[::1]:8215", None, True),
        ("127.0.0.1", "localhost:8215", "http://localhost:8216", False),
        ("127.0.0.1", "192.0.2.7:8215", None, False),
        ("127.0.0.1", "", None, False),
        ("127.0.0.1", "[", None, False),
        ("0.0.0.0", "192.0.2.7:8215", "http://192.0.2.7:8215", True),
        ("0.0.0.0", f"{socket.gethostname()}.local:8215", None, True),
        ("0.0.0.0", "other.example:8215", "http://other.example:8215", False),
    ],
)
def test_host_and_origin(listening, host, origin, allowed):
    assert Admission(listening, None).addressed_here(host, origin) is allowed


def test_a_reader_who_falls_behind_is_owed_only_the_latest():
    topics = Topics()
    topics.post("parts", {"a": 0, "b": 0})
    with topics.reading() as reader:
        for n in range(1000):
            topics.post("parts", {"a": n, "b": None})
        assert run(reader.read(1)) == {"parts": {"a": 999, "b": None}}
    assert topics.topics == {"parts": {"a": 999}}


@pytest.mark.parametrize("closing_it", [True, False])
def test_news_that_comes_while_a_socket_is_being_closed_does_not_reset_it(closing_it):
    """A reset would overtake the closing frame, and the browser would never learn its code."""
    refusing = Mock(closed=closing_it, send_json=AsyncMock(side_effect=ConnectionResetError))
    request = Mock()

    async def work():
        session = BrowserSession(Mock(), {}, Admission("127.0.0.1", None))
        session.socket = refusing
        sender = asyncio.create_task(session._send(AsyncMock(), request))
        while not refusing.send_json.called:
            await asyncio.sleep(0)
        sender.cancel()

    run(work())
    assert request.transport.abort.called != closing_it
