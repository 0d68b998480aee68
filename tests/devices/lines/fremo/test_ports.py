"""The bytes on a real pty and on loopback TCP."""

import itertools
import os
import select
import socket
import termios
import threading
import time
import tty
from contextlib import closing

import pytest

from blockwerk.catalog import shipped_folder
from blockwerk.devices.lines.fremo.channel import News
from blockwerk.devices.lines.fremo.messages import Acknowledged, Decoder, Message
from blockwerk.devices.lines.fremo.port import FremoPort
from blockwerk.reading.problems import InputError
from blockwerk_hil import Bench
from blockwerk_hil.benches.fremo_boxes import ACK, ANFRAGE, CRANKED, ERLAUBNIS, KLICK, RUECKBLOCK, VORBLOCK
from blockwerk_hil.benches.processes import ProcessRunner
from conftest import shipped
from waiting import PATIENCE, until


def read(descriptor, count):
    data = b""
    while len(data) < count and select.select([descriptor], [], [], PATIENCE)[0]:
        data += (piece := os.read(descriptor, 4096))
        assert piece
    return data


def events(port, count):
    return [until(lambda: port.events).popleft() for _ in range(count)]


@pytest.fixture
def pty():
    master, slave = os.openpty()
    tty.setraw(slave)
    yield master, os.ttyname(slave)
    os.close(master)
    os.close(slave)


@pytest.fixture
def server():
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(PATIENCE)
        yield server


@pytest.mark.parametrize("size", [1, 2, 5, 1000])
def test_only_a_whole_packet_of_one_known_byte_is_a_message(size):
    stream = (
        bytes.fromhex("2B C0")  # the tail of a packet that began before the port opened
        + VORBLOCK
        + bytes.fromhex("C0 C0 2B 00 C0  48 DB DC 2B DB DC C0  32 00 2B C0  DB 2B C0  34 C0")
        + b"\x2b" * 100
        + KLICK
        + b"".join(ACK.values())
        + bytes.fromhex("2B C0 2C C0")
        + ANFRAGE
    )
    decoder = Decoder()
    found = [m for at in range(0, len(stream), size) for m in decoder.feed(stream[at : at + size])]
    four = [Message.VORBLOCK, Message.RUECKBLOCK, Message.ERLAUBNIS, Message.ANFRAGE]
    assert found == [four[0], *map(Acknowledged, four), *four[1:]]


def test_a_serial_port_runs_at_9600_8n1_and_drops_nothing_of_a_flood(pty):
    master, device = pty
    with closing(FremoPort(device, lambda: None)) as port:
        assert events(port, 1) == [News.OPENED]
        _, _, flags, _, _, speed, _ = termios.tcgetattr(master)
        assert (speed, flags & (termios.CSIZE | termios.PARENB | termios.CSTOPB)) == (
            termios.B9600,
            termios.CS8,
        )
        os.write(master, ANFRAGE * 1000 + VORBLOCK)
        until(lambda: len(port.events) > 64)
        time.sleep(0.05)  # a chance to take in too much
        assert len(port.events) < 200
        assert events(port, 1001) == [Message.ANFRAGE] * 1000 + [Message.VORBLOCK]


def test_a_caller_comes_back_and_brings_nothing_old(server):
    written = threading.Event()

    def wake():
        """Keeps the port's thread from calling again too soon."""
        if next(told) == 2:
            written.wait(PATIENCE)

    told = itertools.count(1)
    with closing(FremoPort(f"socket://127.0.0.1:{server.getsockname()[1]}", wake)) as port:
        server.accept()[0].close()
        assert events(port, 2) == [News.OPENED, News.CLOSED]
        port.write(RUECKBLOCK, receipt=True)
        written.set()
        with server.accept()[0] as peer:
            assert events(port, 1) == [News.OPENED]
            port.write(VORBLOCK, receipt=True)
            assert (read(peer.fileno(), 3), events(port, 1)) == (VORBLOCK, [News.WRITTEN])


def test_a_listener_keeps_its_silent_neighbour_and_turns_a_second_away(server):
    address = server.getsockname()
    with pytest.raises(InputError, match="in use"):
        FremoPort("listen://{}:{}".format(*address), lambda: None)
    server.close()
    with (
        closing(FremoPort("listen://{}:{}".format(*address), lambda: None)) as port,
        socket.create_connection(address, PATIENCE) as first,
        socket.create_connection(address, PATIENCE) as second,
    ):
        assert second.recv(1) == b""
        first.sendall(RUECKBLOCK)
        assert events(port, 2) == [News.OPENED, Message.RUECKBLOCK]


def test_schoenbuehl_as_a_process_exchanges_trains_through_kills(pty, server, tmp_path):
    """With the example wiring: trains leave by a serial line and arrive by TCP."""
    out, device = pty
    example = (shipped_folder() / "wiring/schoenbuehl/fremo/schoenbuehl.toml").read_text("utf-8")
    # Reminders would come between the bytes that are expected, as the time falls.
    (wiring := tmp_path / "wiring.toml").write_text(
        example.replace('"fremo"', '"fremo"\nreminders = false'), "utf-8"
    )

    class Meeting(ProcessRunner):
        def command(self, box):
            command = super().command(box)
            ports = f"{device},socket://127.0.0.1:{server.getsockname()[1]}"
            command[command.index(f"zollikofen={self.cables.device(box, 'zollikofen')}")] = (
                f"zollikofen={ports}"
            )
            command[command.index(f"barrier-post={self.cables.device(box, 'barrier-post')}")] = (
                "barrier-post=none"
            )
            return [*command, "--wiring", str(wiring)]

        def power_on(self, boxes):
            super().power_on({"schoenbuehl": boxes["schoenbuehl"]})

        def drive(self, box, pin, level):
            if box in self.running:
                super().drive(box, pin, level)

        def ask(self, box, ask, **arguments):
            return super().ask(box, ask, **arguments) if box in self.running else {"notes": []}

        def quiet(self, lines):
            found = self.ask("schoenbuehl", "activity")["lines"]
            return super().quiet({"schoenbuehl": found | {"zollikofen": "alive"}})

    def kill():
        """While its connection is open, or it would call again, and that call would be taken for the next."""
        bench.world.power_off("schoenbuehl")

    def restart():
        bench.do("power on schoenbuehl")
        return server.accept()[0]

    with Bench(shipped("schoenbuehl"), Meeting) as bench:
        bench.world.powered &= {"schoenbuehl"}
        with server.accept()[0] as back:
            bench.do("confirm schoenbuehl")
            assert read(back.fileno(), 3) == ERLAUBNIS
            bench.do("pull c-III\npull C\nexpect signal-C proceed\naxles 2 K-C\nexpect signal-C stop")
            bench.do("restore C\nblock schoenbuehl.start-field")
            assert read(out, 24) == CRANKED + VORBLOCK
            os.write(out, ACK[VORBLOCK])
            back.sendall(VORBLOCK)
            assert read(back.fileno(), 3) == ACK[VORBLOCK]
            bench.world.settle()
            kill()
        with restart() as back:
            bench.do("expect schoenbuehl.start-field red\nexpect schoenbuehl.end-field red")
            os.write(out, RUECKBLOCK)
            assert read(out, 3) == ACK[RUECKBLOCK]
            bench.do("pull d-II\npull D\nexpect signal-D proceed\naxles 2 schoenbuehl.K-end\nrestore D")
            bench.do("block schoenbuehl.end-field")
            assert read(back.fileno(), 27) == CRANKED + RUECKBLOCK + ERLAUBNIS
            kill()
        with restart() as back:
            assert read(back.fileno(), 3) == ERLAUBNIS
            bench.do("expect schoenbuehl.start-field white\nexpect schoenbuehl.end-field white")
            assert "disputed" not in bench.world.states("schoenbuehl").values()
            assert select.select([out, back], [], [], 0.1)[0] == []


def test_a_listener_waits_for_an_address_that_is_not_there_yet(late_address):
    with closing(FremoPort(f"listen://127.0.0.1:{late_address.port}", lambda: None)) as port:
        until(lambda: port.fault)
        late_address.come()
        until(lambda: not port.fault)
        with socket.create_connection(("127.0.0.1", late_address.port)):
            assert events(port, 1) == [News.OPENED]
