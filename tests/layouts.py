"""What a box can be connected to, all on loopback, and a box that runs against it."""

import os
import shutil
import socket
import threading
import time
from functools import partial
from itertools import groupby

import pytest

from blockwerk_hil.benches.live_box import LiveBox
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

    def __init__(self, broker, will=None):
        from paho.mqtt.client import CallbackAPIVersion, Client

        self.heard, self.retained = [], {}
        self._client = Client(CallbackAPIVersion.VERSION2)
        self._client.on_message = self._hear
        if will:
            self._client.will_set(*will, qos=1, retain=True)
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


class Jmri(Device):
    """After its MqttAdapter and MqttLight: it has a will, and publishes each light that it hears change."""

    def __init__(self, broker):
        self.lights, self.busy = {}, threading.Lock()
        super().__init__(broker, ("track/$state", "lost"))

    def _hear(self, client, data, message):
        super()._hear(client, data, message)
        if message.topic.startswith("track/light/") and self.lights.get(message.topic) != message.payload:
            self.lights[message.topic] = message.payload
            with self.busy:
                client.publish(message.topic, message.payload, retain=True)

    def die(self):
        self._client.loop_stop()
        self._client.socket().shutdown(socket.SHUT_RDWR)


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
    def logged(self):
        return [note.text.en for note in self.card.logbook]
