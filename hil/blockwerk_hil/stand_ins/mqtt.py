"""A real Mosquitto, and on it a layout's devices with JMRI's topics."""

import getpass
import os
import shutil
import signal
import socket
import subprocess
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

from blockwerk_hil.stand_ins.stand_in import StandIn, UnavailableError

_PATIENCE = 20


class Mosquitto:
    def __init__(self, folder: Path, settings: str = "allow_anonymous true") -> None:
        if not (program := shutil.which("mosquitto", path=os.environ["PATH"] + ":/usr/sbin")):
            raise UnavailableError("mosquitto is not installed")
        with socket.create_server(("127.0.0.1", 0)) as server:
            self.port = server.getsockname()[1]
        self.url, self._log = f"mqtt://127.0.0.1:{self.port}", folder / "mosquitto.log"
        self._command = [program, "-c", str(folder / "mosquitto.conf")]
        lines = [f"user {getpass.getuser()}", f"listener {self.port} 127.0.0.1", "set_tcp_nodelay true"]
        (folder / "mosquitto.conf").write_text("\n".join([*lines, settings, ""]))
        self.start()

    def start(self) -> None:
        with self._log.open("a") as log:
            self.process = subprocess.Popen(self._command, stdout=log, stderr=log)
        deadline = time.monotonic() + _PATIENCE
        while time.monotonic() < deadline:
            with suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
                return
            time.sleep(0.005)
        raise TimeoutError(self._log.read_text())

    def close(self) -> None:
        """It is killed, and forgets what it had retained."""
        self.process.kill()
        self.process.wait()


class Mqtt(StandIn):
    ways = ("tcp",)
    aspects = ("Hp0", "Hp1", "Hp2")
    tells_power = False

    def __init__(self, over: str) -> None:
        self._folder = TemporaryDirectory()
        self._broker = Mosquitto(Path(self._folder.name))
        super().__init__(over)
        self._connect()

    @property
    def chip(self) -> str:
        return f'{{ type = "mqtt", broker = "{self._broker.url}" }}'

    @property
    def silent(self) -> bool:
        return self._silent

    @silent.setter
    def silent(self, silent: bool) -> None:
        self._silent = silent
        self._broker.process.send_signal(signal.SIGSTOP if silent else signal.SIGCONT)

    def _connect(self) -> None:
        self._client = Client(CallbackAPIVersion.VERSION2)
        self._client.on_message = lambda client, _, message: self._heard(message)
        self._client.connect("127.0.0.1", self._broker.port)
        self._client.subscribe([("track/turnout/+", 0), ("track/signalmast/+", 0)])
        self._client.loop_start()
        for number in self.occupied:
            self.report_sensor(number)
        self._client.publish("hello", qos=1).wait_for_publish(_PATIENCE)

    def _heard(self, message: MQTTMessage) -> None:
        _, kind, name = message.topic.split("/")
        text = message.payload.decode(errors="replace")
        if kind == "signalmast":
            self.obey("mast", int(name), text.partition(";")[0])
        elif text in ("CLOSED", "THROWN"):
            self.obey("turnout", int(name), text == "THROWN")
            self._client.publish(f"{message.topic}/state", text, retain=True)

    def report_sensor(self, number: int) -> None:
        self._client.publish(
            f"track/sensor/{number}", "ACTIVE" if self.active(number) else "INACTIVE", 0, True
        )

    def report_power(self, short: bool) -> None:
        pass

    def throw(self, number: int, thrown: bool) -> None:
        self._client.publish(f"track/turnout/{number}", "THROWN" if thrown else "CLOSED", retain=True)

    def babble(self, data: bytes) -> None:
        self._client.publish("track/turnout/1", data)

    def _disconnect(self) -> None:
        self._client.disconnect()
        self._broker.close()
        self._client.loop_stop()

    def restart(self) -> None:
        self._disconnect()
        self.powered = True
        self._broker.start()
        self._connect()

    def close(self) -> None:
        self._disconnect()
        self._folder.cleanup()


KIND = Mqtt
