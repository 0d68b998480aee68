"""A broker, and on it a layout's devices with JMRI's topics."""

from blockwerk_hil.stand_ins.broker import Broker
from blockwerk_hil.stand_ins.network import Network
from blockwerk_hil.stand_ins.stand_in import StandIn


class Mqtt(StandIn):
    ways = ("tcp",)
    aspects = ("Hp0", "Hp1", "Hp2")
    tells_power = can_be_asked = False

    def __init__(self, over: str, network: Network) -> None:
        self._broker = Broker(network)
        super().__init__(over, network)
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
        self._broker.hang(silent)

    def _connect(self) -> None:
        for kind in ("turnout", "signalmast"):
            self._broker.subscribe(f"track/{kind}/+", self._heard)
        for number in self.occupied:
            self.report_sensor(number)

    def _publish(self, topic: str, text: str) -> None:
        self._broker.publish(topic, text.encode(), retain=True)

    def _heard(self, topic: str, payload: bytes, retained: bool) -> None:
        _, kind, name = topic.split("/")
        text = payload.decode(errors="replace")
        if kind == "signalmast":
            self.obey("mast", int(name), text.partition(";")[0])
        elif text in ("CLOSED", "THROWN"):
            self.obey("turnout", int(name), text == "THROWN")
            self._publish(f"{topic}/state", text)

    def report_sensor(self, number: int) -> None:
        self._publish(f"track/sensor/{number}", "ACTIVE" if self.active(number) else "INACTIVE")

    def report_power(self, short: bool) -> None:
        pass

    def throw(self, number: int, thrown: bool) -> None:
        self._publish(f"track/turnout/{number}", "THROWN" if thrown else "CLOSED")

    def show(self, number: int, aspect: int | str) -> None:
        self._publish(f"track/signalmast/{number}", f"{aspect}; Lit; Unheld")

    def babble(self, data: bytes) -> None:
        self._broker.publish("track/turnout/1", data, retain=False)

    def restart(self) -> None:
        self._broker.stop()
        self.powered = True
        self._broker.start()
        self._connect()

    def close(self) -> None:
        self._broker.close()


KIND = Mqtt
