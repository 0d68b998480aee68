"""The controller's side of the panel."""

import json
import socket
from contextlib import closing

from blockwerk.controller.control import Client, socket_address


def test_a_watcher_who_does_not_read_delays_nothing_and_then_catches_up(shed):
    with closing(Client(shed.state)) as client, socket.socket(socket.AF_UNIX) as watcher:
        watcher.settimeout(20)
        with socket_address(shed.state) as address:
            watcher.connect(address)
        watcher.sendall(b'{"ask": "watch"}\n')
        with watcher.makefile() as lines:
            first = json.loads(lines.readline())
            assert (first["wired"], first["parts"]["shed.W1"]) == (["shed.S"], {"state": "normal"})
            changes = 3000  # far more than the socket can hold
            for n in range(changes):
                client.ask("work", levels={"shed.call": n % 2 == 0})
            client.ask("work", levels={"shed.W1": True})
            told = next(n for n, line in enumerate(lines) if "shed.W1" in json.loads(line)["parts"])
            assert told < changes / 2
            assert [json.loads(lines.readline())["parts"] for _ in range(2)][-1] == {}  # a sign of life
