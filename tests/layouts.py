"""A box that runs against a layout, and the clock that a test of it waits by."""

import os
import shutil
import socket
from itertools import groupby

import pytest

from blockwerk_hil.benches.live_box import LiveBox
from blockwerk_hil.stand_ins.loopback import Loopback
from blockwerk_hil.stand_ins.stand_in import UnavailableError

PATIENCE = 120
network = Loopback()  # the fixture of this name puts a simulation here


def now():
    return network.runtime.now()


def sleep(seconds):
    network.sleep(seconds)


def until(holds, what=lambda: ""):
    deadline = now() + (PATIENCE if isinstance(network, Loopback) else 20)
    while not (found := holds()):
        assert now() < deadline, f"waited in vain: {what()}"
        sleep(0.01)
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


class Listener:
    """Another client of a broker, which hears everything."""

    def __init__(self):
        self.heard, self.retained = [], {}

    def _hear(self, topic, payload, retained):
        text = payload.decode(errors="replace")
        self.heard.append((topic, text))
        if retained:
            self.retained[topic] = text

    def history(self, topic):
        """Without repetitions."""
        return [key for key, _ in groupby(payload for each, payload in list(self.heard) if each == topic)]

    def expect(self, topic, payload):
        until(lambda: self.history(topic)[-1:] == [payload], lambda: (topic, self.history(topic)))


class Device(Listener):
    """It is on the stand-in for a broker."""

    def __init__(self, broker):
        super().__init__()
        self._broker = broker
        broker.subscribe("#", self._hear)

    def publish(self, topic, payload, retain=True):
        self._broker.publish(topic, payload if isinstance(payload, bytes) else payload.encode(), retain)


class Jmri(Device):
    """After its MqttAdapter and MqttLight: it has a will, and publishes each light that it hears change."""

    def __init__(self, broker):
        self.lights = {}
        super().__init__(broker)

    def _hear(self, topic, payload, retained):
        super()._hear(topic, payload, retained)
        if topic.startswith("track/light/") and self.lights.get(topic) != payload:
            self.lights[topic] = payload
            network.later(0.005, lambda: self.publish(topic, payload))

    def die(self):
        self.publish("track/$state", "lost")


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


class BoxInThread(LiveBox, Worked):
    def __init__(self, installation, name, wiring):
        super().__init__(installation, name, wiring, network.runtime)

    def logged(self):
        return [note.text.en for note in self.card.logbook]
