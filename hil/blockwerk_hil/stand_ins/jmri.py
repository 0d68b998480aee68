"""JMRI's JSON WebSocket, after its JsonClientHandler and the services in jmri.server.json."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf
from typing import TYPE_CHECKING, Any

from blockwerk_hil.stand_ins.network import Network
from blockwerk_hil.stand_ins.stand_in import NUMBERS, StandIn, UnavailableError

if TYPE_CHECKING:
    from blockwerk_hil.stand_ins.web_socket import WebSocket

Json = dict[str, Any]

UNKNOWN, ON, OFF, INCONSISTENT = 0, 2, 4, 8
CLOSED, THROWN = ACTIVE, INACTIVE = ON, OFF
_APPEARANCES = {0: "Dark", 1: "Red", 2: "Flashing Red", 4: "Yellow", 8: "Flashing Yellow", 16: "Green"}
_NAMES = {  # of each kind, its type and its system names
    "sensor": ("sensor", "LS{}"),
    "turnout": ("turnout", "LT{}"),
    "light": ("light", "LL{}"),
    "mast": ("signalMast", "LF$dsm:DB-HV-1969:entry({})"),
    "head": ("signalHead", "LH{}"),
}
_HEADS_ON_TURNOUTS = range(5, 11)
_FIRST: dict[str, Json] = {
    "sensor": {"inverted": False, "state": INACTIVE},
    "turnout": {"inverted": False, "state": CLOSED, "feedbackMode": 1},
    "light": {"state": OFF},
    "mast": {"aspect": "Unknown", "lit": True, "held": False, "state": "Unknown"},
    "head": {"appearance": 0, "lit": True, "held": False, "state": 0, "appearanceName": "Dark"},
}


class JsonError(Exception):
    pass


def _message(type: str, data: object, id: int = 0) -> Json:
    return {"type": type, "data": data} | ({"id": id} if id > 0 else {})


@dataclass
class Bean:
    kind: str
    number: int
    data: Json
    commanded: int = CLOSED
    listeners: "set[WebSocket]" = field(default_factory=set)

    def message(self, id: int = 0) -> Json:
        return _message(_NAMES[self.kind][0], dict(self.data), id)


class Jmri(StandIn):
    """Each object has its number as its user name. Turnouts have no feedback unless `slow` has them.

    The heads 5 to 10 are made of turnouts. All others are DCC heads, named as `LH2`.
    """

    ways = ("websocket",)
    objects = {"mast": "head"}  # noqa: RUF012  # a mast cannot keep the contract: see `_post`
    aspects = ("Red", "Green", "Yellow")
    can_be_asked = False
    nonsense = b'[{"type": ["sensor"]}, 7, [[]], {"type": "sensor", "data": {"name": "LS1", "state": 4}} '

    def __init__(self, over: str, network: Network) -> None:
        try:
            from blockwerk_hil.stand_ins.web_socket import WebSocketServer
        except ImportError:
            raise UnavailableError("websockets is not installed") from None
        super().__init__(over, network)
        self.beans: dict[tuple[str, int], Bean] = {}
        self.connections: dict[WebSocket, float] = {}  # with when each was last heard
        self.received: list[Json] = []
        self.managers = {"LocoNet": ON}  # of power; the first is the default
        self.slow: set[int] = set()  # these are inconsistent until `arrive`
        self.version, self.heartbeat = "5.4.0", 15.0
        self._power_listeners: set[WebSocket] = set()
        for kind in _NAMES:
            for number in NUMBERS:
                self.add(kind, number)
        self._server = WebSocketServer(network, "/json/", self.lock, self._join, self._heard, self._forget)
        self.address = self._server.address

    @property
    def chip(self) -> str:
        return f'{{ type = "jmri", host = "{self.address}" }}'

    # The web server

    def _join(self, connection: "WebSocket") -> None:
        self.connections[connection] = self.now()
        hello = {"JMRI": "5.12", "json": self.version, "heartbeat": round(900 * self.heartbeat)}
        self._send(connection, _message("hello", hello))
        self._watch(connection)

    def _watch(self, connection: "WebSocket") -> None:
        """It hangs up on a client that is quiet for too long."""
        with self.lock:
            if (left := self.connections.get(connection, -inf) + 1.1 * self.heartbeat - self.now()) > 0:
                self.network.later(left, lambda: self._watch(connection))
            else:
                connection.hang_up()

    def _heard(self, connection: "WebSocket", text: bytes) -> None:
        if not self.silent and connection in self.connections:
            self.connections[connection] = self.now()
            self.received.append(request := json.loads(text))
            self._send(connection, self._handle(connection, request))

    def _forget(self, connection: "WebSocket") -> None:
        self.connections.pop(connection, None)
        for each in (self._power_listeners, *(b.listeners for b in self.beans.values())):
            each.discard(connection)

    def _send(self, connection: "WebSocket", message: object) -> None:
        if not self.silent:
            connection.send(message if isinstance(message, bytes) else json.dumps(message).encode())

    def _handle(self, connection: "WebSocket", request: Json) -> object:
        type, id, data = request["type"], request.get("id", 0), request.get("data", {})
        if type in ("ping", "goodbye"):
            return {"type": "pong" if type == "ping" else type}
        if type == "power":
            self._power_listeners.add(connection)
            if data.get("state"):  # even in a `get`
                self.power(data["state"] == ON)
            return self._power(data.get("name", ""), id)
        try:
            if request.get("method") == "list":
                return _message("list", self._table(type, id), id) if id else self._table(type)
            bean = self._find(type, data.get("name"))
            if request.get("method") == "post":
                self._post(bean, data.get("state"))
        except JsonError as error:
            return _message("error", dict(zip(("code", "message"), error.args, strict=True)), id)
        bean.listeners.add(connection)
        return bean.message(id)

    def _table(self, type: str, id: int = 0) -> list[Json]:
        return [bean.message(id) for bean in self.beans.values() if _NAMES[bean.kind][0] == type]

    def _find(self, type: str, name: str) -> Bean:
        for key in ("name", "userName"):
            for bean in self.beans.values():
                if _NAMES[bean.kind][0] == type and bean.data[key] == name:
                    return bean
        raise JsonError(404, f"Object type {type} named {name} not found.")

    def _power(self, name: str, id: int = 0) -> Json:
        default = next(iter(self.managers), "")
        name = name if name in self.managers else default
        data = {"name": name, "state": self.managers.get(name, UNKNOWN), "default": name == default != ""}
        return _message("power", data, id)

    # The beans

    def _post(self, bean: Bean, state: Any) -> None:
        if bean.kind == "mast" and state in ("Hp0", "Hp1", "Hp2"):
            if state != bean.data["aspect"]:  # the same aspect again never reaches the layout
                self.obey("mast", bean.number, state)
            self.change(bean, aspect=state, state=state, held=False)
        elif bean.kind == "head" and state in _APPEARANCES:
            name = _APPEARANCES[state]
            if (
                state != bean.data["appearance"] or bean.number in _HEADS_ON_TURNOUTS
            ):  # unless a DccSignalHead
                self.obey("head", bean.number, name)
            self.change(bean, appearance=state, state=state, appearanceName=name, held=False)
        elif bean.kind == "turnout" and state in (CLOSED, THROWN):
            self._command(bean, state)
        elif bean.kind in ("light", "sensor") and state in (ON, OFF):
            self.obey(bean.kind, bean.number, state == ON)
            self.change(bean, state=state)
        else:
            raise JsonError(400, f"Attempting to set object type {bean.kind} to unknown state {state}.")

    def _command(self, bean: Bean, state: int) -> None:
        """The commanded state changes first, and its listeners are told the known state as it still is."""
        before, bean.commanded = bean.commanded, state
        if before != state:
            self._fire(bean)
        self.obey("turnout", bean.number, state == THROWN)
        if bean.number not in self.slow:
            self.change(bean, state=state)
        elif before != state:
            self.change(bean, state=INCONSISTENT)

    def arrive(self, number: int) -> None:
        bean = self.beans["turnout", number]
        self.change(bean, state=bean.commanded)

    def change(self, bean: Bean, **data: object) -> None:
        with self.lock:
            if bean.data | data != bean.data:
                bean.data |= data
                self._fire(bean)

    def _fire(self, bean: Bean) -> None:
        for connection in bean.listeners:
            self._send(connection, bean.message())

    def add(self, kind: str, number: int) -> None:
        form = "IH:{}" if kind == "head" and number in _HEADS_ON_TURNOUTS else _NAMES[kind][1]
        names = {"name": form.format(number), "userName": str(number), "comment": None}
        bean = Bean(kind, number, {**names, "properties": [], **_FIRST[kind]})
        self._alter(kind, lambda: self.beans.setdefault((kind, number), bean))

    def delete(self, kind: str, number: int) -> None:
        self._alter(kind, lambda: self.beans.pop((kind, number)))

    def _alter(self, kind: str, alter: Callable[[], object]) -> None:
        with self.lock:
            alter()
            for connection in self.connections:
                self._send(connection, self._table(_NAMES[kind][0]))

    def set_power(self, name: str, state: int) -> None:
        with self.lock:
            self.managers[name] = state
            for connection in self._power_listeners:
                self._send(connection, self._power(name))

    def report_sensor(self, number: int) -> None:
        self.change(self.beans["sensor", number], state=ACTIVE if self.active(number) else INACTIVE)

    def report_power(self, short: bool) -> None:
        self.set_power("LocoNet", ON if self.powered else OFF)

    def throw(self, number: int, thrown: bool) -> None:
        with self.lock:
            self._command(self.beans["turnout", number], THROWN if thrown else CLOSED)

    def show(self, number: int, aspect: int | str) -> None:
        numbers = {name: each for each, name in _APPEARANCES.items()}
        with self.lock:
            self._post(self.beans[self.objects.get("mast", "mast"), number], numbers.get(str(aspect), aspect))

    def babble(self, data: bytes) -> None:
        with self.lock:
            for connection in self.connections:
                self._send(connection, data)

    def _hang_up(self) -> None:
        for connection in list(self.connections):
            self._send(connection, {"type": "goodbye"})
            self._forget(connection)
            connection.hang_up()

    def restart(self) -> None:
        with self.lock:
            self._hang_up()
            self.powered, self.managers["LocoNet"] = True, ON
            for bean in self.beans.values():
                bean.data |= _FIRST[bean.kind] | ({"state": UNKNOWN} if bean.kind == "turnout" else {})
                bean.commanded = UNKNOWN
            for number in NUMBERS:
                self.report_sensor(number)

    def close(self) -> None:
        with self.lock:
            self._hang_up()
        self._server.close()


KIND = Jmri
