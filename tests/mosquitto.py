"""A real Mosquitto on loopback, and a device on any broker that has a real port."""

import getpass
import socket
import subprocess
from contextlib import suppress

from paho.mqtt.client import CallbackAPIVersion, Client

from layouts import PATIENCE, Listener, free_port, program, until


class Mosquitto:
    """It has its default settings, so it holds small packets back as Nagle's algorithm does."""

    def __init__(self, folder, settings="allow_anonymous true"):
        self._command = [program("mosquitto"), "-c", str(folder / "mosquitto.conf")]
        self._folder, self._settings = folder, settings
        until(self._start, (folder / "mosquitto.log").read_text)

    def _start(self):
        """Another test may take the port first."""
        self.port, log = free_port(), self._folder / "mosquitto.log"
        self.url = f"mqtt://127.0.0.1:{self.port}"
        lines = [f"user {getpass.getuser()}", f"listener {self.port} 127.0.0.1", self._settings, ""]
        (self._folder / "mosquitto.conf").write_text("\n".join(lines))
        with log.open("w") as output:
            self.process = subprocess.Popen(self._command, stdout=output, stderr=output)
        until(lambda: " running" in log.read_text() or self.process.poll() is not None, log.read_text)
        return self.process.poll() is None

    def close(self):
        self.process.kill()
        self.process.wait()


class PahoDevice(Listener):
    def __init__(self, broker, will=None, name=""):
        super().__init__()
        self._client = Client(CallbackAPIVersion.VERSION2, name, reconnect_on_failure=False)
        self._client.on_message = lambda client, _, got: self._hear(got.topic, got.payload, got.retain)
        if will:
            self._client.will_set(*will, qos=1, retain=True)
        self._client.connect("127.0.0.1", broker.port)
        self._client.subscribe("#")
        self._client.loop_start()
        self.publish("hello", "", retain=False)

    def publish(self, topic, payload, retain=True):
        self._client.publish(topic, payload, qos=1, retain=retain).wait_for_publish(PATIENCE)

    def die(self):
        with suppress(OSError):
            self._client.socket().shutdown(socket.SHUT_RDWR)

    def close(self):
        self._client.disconnect()
        self._client.loop_stop()
