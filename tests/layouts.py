"""What a box can be connected to, all on loopback: a real Mosquitto, and a scripted DCC-EX station."""

import getpass
import os
import re
import select
import shutil
import socket
import subprocess
import threading
import time
import tty
from contextlib import ExitStack, closing, suppress
from functools import partial
from queue import SimpleQueue

import pytest

from blockwerk.controller.controller import Controller
from blockwerk.controller.requests import answer
from blockwerk.controller.terminals import Terminals
from blockwerk.devices.backends import open_chips
from blockwerk.devices.lines.blockwerk.ports import open_port
from blockwerk.devices.lines.conversation import LineEnd
from blockwerk_hil.benches.virtual import Card

PATIENCE = 20


def until(holds, what=lambda: ""):
    deadline = time.monotonic() + PATIENCE
    while not (found := holds()):
        assert time.monotonic() < deadline, f"waited in vain: {what()}"
        time.sleep(0.005)
    return found


def program(name):
    path = shutil.which(name, path=os.environ["PATH"] + ":/usr/sbin")
    if path is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"{name} is not installed")
    return path


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


class Mosquitto:
    def __init__(self, folder, settings="allow_anonymous true"):
        self.port, self.folder, self.process = free_port(), folder, None
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.command = [program("mosquitto"), "-c", str(folder / "mosquitto.conf")]
        lines = [f"user {getpass.getuser()}", f"listener {self.port} 127.0.0.1", "set_tcp_nodelay true"]
        (folder / "mosquitto.conf").write_text("\n".join([*lines, settings, ""]))
        self.start()

    def start(self):
        with (self.folder / "mosquitto.log").open("a") as log:
            self.process = subprocess.Popen(self.command, stdout=log, stderr=log)
        until(self._listens, (self.folder / "mosquitto.log").read_text)

    def _listens(self):
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
            return True
        return False

    def close(self):
        """It is killed, and forgets what it had retained."""
        self.process.kill()
        self.process.wait()


class Device:
    """Another client of the broker, which hears everything."""

    def __init__(self, broker):
        from paho.mqtt.client import CallbackAPIVersion, Client

        self.heard, self.retained = [], {}
        self._client = Client(CallbackAPIVersion.VERSION2)
        self._client.on_message = self._hear
        self._client.connect("127.0.0.1", broker.port)
        self._client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._client.subscribe("#")
        self._client.loop_start()
        self.publish("hello", "", retain=False)

    def _hear(self, client, data, message):
        text = message.payload.decode(errors="replace")
        self.heard.append((message.topic, text))
        if message.retain:
            self.retained[message.topic] = text

    def publish(self, topic, payload, retain=True):
        self._client.publish(topic, payload, qos=1, retain=retain).wait_for_publish(PATIENCE)

    def history(self, topic):
        return [payload for each, payload in list(self.heard) if each == topic]

    def expect(self, topic, payload):
        until(lambda: self.history(topic)[-1:] == [payload], lambda: (topic, self.history(topic)))

    def close(self):
        self._client.disconnect()
        self._client.loop_stop()


class Station:
    """Answers as the source of DCC-EX 5 does. `obeyed` has every command that moves something."""

    def __init__(self, over, sensors=(), turnouts=(), outputs=()):
        self.sensors = dict.fromkeys(sensors, False)
        self.turnouts, self.outputs = dict.fromkeys(turnouts, 0), dict.fromkeys(outputs, 0)
        self.obeyed, self.unexpected, self.unknown = [], [], ""
        self.longest_burst, self.silent, self._closing = 0, False, False
        self._server = self._slave = self._line = None
        if over == "pty":
            self._line, self._slave = os.openpty()
            tty.setraw(self._slave)
            self.port = os.ttyname(self._slave)
        else:
            self._server = socket.create_server(("127.0.0.1", 0))
            self.port = f"socket://127.0.0.1:{self._server.getsockname()[1]}"
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def _serve(self):
        while not self._closing:
            sources = [source for source in (self._server, self._line) if source is not None]
            ready = select.select(sources, [], [], 0.02)[0]
            if self._server in ready:
                self._hang_up()
                connection = self._server.accept()[0]
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._line = connection.detach()
            elif ready:
                self._read()

    def _read(self):
        data = b""
        with suppress(OSError):
            data = os.read(self._line, 4096)
        if not data:
            self._hang_up()
        elif not self.silent:
            self.longest_burst = max(self.longest_burst, len(data))
            for command in re.findall(r"<([^>]*)>", data.decode()):
                self.say(self._answer(command))

    def _answer(self, command):
        match command.split():
            case [letter, *_] if letter in self.unknown:
                return "<X>\n"
            case ["#"]:
                return "<# 50>\n"
            case ["Q"]:
                return "".join(f"<{'qQ'[on]} {number}>\n" for number, on in self.sensors.items())
            case ["JT", number]:
                state = self.turnouts.get(int(number))
                return f"<jT {number} X>\n" if state is None else f'<jT {number} {"CT"[state]} "a name">\n'
            case ["Z"]:
                return "".join(f"<Y {n} 100 0 {on}>\n" for n, on in self.outputs.items()) or "<X>\n"
            case ["T", number, "0" | "1" as state] if int(number) in self.turnouts:
                self.obeyed.append(command)
                before, self.turnouts[int(number)] = self.turnouts[int(number)], int(state)
                return f"<H {number} {state}>\n" * (before != int(state))
            case ["Z", number, "0" | "1" as state] if int(number) in self.outputs:
                self.obeyed.append(command)
                self.outputs[int(number)] = int(state)
                return f"<Y {number} {state}>\n"
            case ["a", _, "0" | "1"] | ["A", _, _] | ["z", _]:
                self.obeyed.append(command)
                return ""
        self.unexpected.append(command)
        return "<X>\n"

    def say(self, text):
        with suppress(OSError, TypeError):
            os.write(self._line, text.encode())

    def sense(self, number, active):
        self.sensors[number] = active
        self.say(f"<{'qQ'[active]} {number}>\n")

    def history(self, start):
        return [command for command in list(self.obeyed) if command.startswith(start)]

    def expect(self, command):
        """That it is the last for its object."""
        start = "z " if command[0] == "z" else command.rpartition(" ")[0] + " "
        until(lambda: self.history(start)[-1:] == [command], lambda: (command, self.obeyed))

    def _hang_up(self):
        line, self._line = self._line, None
        if line is not None:
            os.close(line)

    def close(self):
        self._closing = True
        self._thread.join()
        self._hang_up()
        self._server.close() if self._server else os.close(self._slave)


class Worked:
    """What a test does at a box, however it is run."""

    def state(self, part):
        return self.ask("states")["states"][f"{self.name}.{part}"]

    def alarms(self):
        return [text[0] for text in self.ask("status")["alarms"].values()]

    def expect(self, part, state):
        until(lambda: self.state(part) == state, lambda: (part, self.state(part), self.alarms()))

    def expect_alarm(self, text):
        until(lambda: any(text in alarm for alarm in self.alarms()), self.alarms)

    def expect_no_alarm(self):
        until(lambda: not self.alarms(), self.alarms)

    def work(self, level, *inputs):
        for name in inputs:
            self.ask("work", levels={f"{self.name}.{name}": level})

    def pull(self, *levers):
        self.work(True, *levers)

    def restore(self, *levers):
        self.work(False, *levers)


class BoxInThread(Worked):
    """The real controller with its real drivers and ports, and a store in memory."""

    def __init__(self, installation, name, wiring, pins="gpiozero"):
        box, inbox = installation.boxes[name], SimpleQueue()
        self.name, self.inbox, self.card, self._stopped = name, inbox, Card(), False

        def deliver(neighbour, data):
            inbox.put(lambda: self.controller.receive(neighbour, data))

        with ExitStack() as stack:
            self.chips = open_chips(pins, wiring)
            terminals = stack.enter_context(closing(Terminals(box, wiring, self.chips)))
            terminals.claim()
            ends = {}
            for other, line in wiring.lines.items():
                port = stack.enter_context(closing(open_port(line, name, other, partial(deliver, other))))
                ends[other] = LineEnd(port, line.baud)
            self.controller = Controller(installation.name, terminals, self.card, ends, time.monotonic, inbox)
            self._thread = threading.Thread(target=self.controller.run, args=[lambda: self._stopped])
            self._thread.start()
            self._stack = stack.pop_all()

    def ask(self, ask, **arguments):
        reply = SimpleQueue()
        self.inbox.put(lambda: reply.put(answer(self.controller, {"ask": ask, **arguments})))
        message = reply.get(timeout=PATIENCE)
        assert "error" not in message, message
        return message

    def logged(self):
        return [note.text.en for note in self.card.logbook]

    def close(self):
        self._stopped = True
        self.inbox.put(lambda: None)
        self._thread.join()
        self._stack.close()
