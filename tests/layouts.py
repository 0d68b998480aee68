"""What a box can be connected to, all on loopback, and a box that runs against it."""

import os
import shutil
import socket
import threading
import time
from contextlib import ExitStack, closing
from functools import partial
from itertools import groupby
from queue import SimpleQueue

import pytest

from blockwerk.controller.controller import Controller
from blockwerk.controller.requests import answer
from blockwerk.controller.terminals import Terminals
from blockwerk.devices.backends import open_chips
from blockwerk.devices.lines.blockwerk.ports import open_port
from blockwerk.devices.lines.conversation import LineEnd
from blockwerk_hil.benches.virtual import Card
from blockwerk_hil.stand_ins import mqtt
from blockwerk_hil.stand_ins.stand_in import UnavailableError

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


def available(make, *arguments):
    try:
        return make(*arguments)
    except UnavailableError as error:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(str(error))


Mosquitto = partial(available, mqtt.Mosquitto)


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
        """Without repetitions."""
        return [key for key, _ in groupby(payload for each, payload in list(self.heard) if each == topic)]

    def expect(self, topic, payload):
        until(lambda: self.history(topic)[-1:] == [payload], lambda: (topic, self.history(topic)))

    def close(self):
        self._client.disconnect()
        self._client.loop_stop()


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
