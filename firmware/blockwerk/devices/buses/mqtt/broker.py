"""Connections to an MQTT broker, all served by one worker."""

import socket
import ssl
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any, cast

from blockwerk.devices.buses.mqtt.address import BrokerAddress
from blockwerk.devices.buses.worker import GLANCE, Worker
from blockwerk.devices.credentials import Login
from blockwerk.reading.problems import InputError

if TYPE_CHECKING:
    from paho.mqtt.client import Client

KEEP_ALIVE = 2  # seconds. Brokers count in whole ones, and take 1 for 0 at times
_PATIENCE = 2 * KEEP_ALIVE

Heard = Callable[[str, bytes, bool], None]  # topic, payload, and whether the broker had retained it


class Broker:
    """Whatever can be wrong with the settings is found here, before there is a thread."""

    def __init__(self, address: BrokerAddress, login: Login) -> None:
        try:
            from paho.mqtt.client import Client
            from paho.mqtt.enums import CallbackAPIVersion
        except ImportError:
            raise InputError(
                "paho-mqtt 2 is not installed: install Blockwerk with its extra [mqtt]"
            ) from None
        self.address, self._user = address, login.user
        self._new = partial(Client, CallbackAPIVersion.VERSION2, reconnect_on_failure=False)
        self._tls = None
        try:
            self._password = login.password.read().decode() if login.password else None
        except UnicodeError:
            raise InputError(f"{login.password} is not UTF-8") from None
        if address.tls:
            file = login.folder / login.ca_file if login.ca_file else None
            try:
                self._tls = ssl.create_default_context(cafile=file)
            except (OSError, ValueError) as error:
                raise InputError(f"{file} is no certificate that can be read: {error}") from None

    def client(self, name: str) -> "Client":
        client = self._new(name)
        client.connect_timeout = KEEP_ALIVE
        if self._user:
            client.username_pw_set(self._user, self._password)
        if self._tls:
            client.tls_set_context(self._tls)
        return client


class Session:
    """It ends with the first connection that fails. Nothing is carried over, so nothing old is sent."""

    def __init__(self, broker: Broker, worker: Worker, heard: Heard) -> None:
        self._broker, self._worker, self._heard = broker, worker, heard
        self._clients: list[Client] = []
        self._owed: set[tuple[Client, int]] = set()  # what the broker has yet to acknowledge
        self._refusal = ""
        self.probing = False

    def connect(self, name: str, will: tuple[str, str] | None = None) -> "Client":
        """A connection of the same name that the broker still holds is ended, and its will published."""
        client, address = self._broker.client(name), self._broker.address
        if will:
            client.will_set(*will, qos=1, retain=True)
        client.on_connect = lambda client, _, flags, code, more: self._answered(client, 0, "login", [code])
        client.on_subscribe = lambda client, _, n, codes, more: self._answered(client, n, "topics", codes)
        client.on_publish = lambda client, _, n, code, more: self._owed.discard((client, n))
        client.on_message = lambda client, _, got: self._heard(got.topic, bytes(got.payload), got.retain)
        self._clients.append(client)
        self._owed.add((client, 0))
        client.connect(address.host, address.port, KEEP_ALIVE)
        self._socket(client).setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.settle()
        return client

    def _answered(self, client: "Client", number: int, what: str, codes: Iterable[Any]) -> None:
        self._owed.discard((client, number))
        for code in codes:
            if code.is_failure:
                self._refusal = f"it refuses the {what}: {str(code).lower()}"

    def _socket(self, client: "Client") -> socket.socket:
        connection = client.socket()
        if self._refusal or connection is None:
            raise ConnectionError(self._refusal or "the connection has ended")
        return cast(socket.socket, connection)

    def subscribe(self, client: "Client", topics: Iterable[str]) -> None:
        if wanted := [(topic, 0) for topic in topics]:
            self._owed.add((client, client.subscribe(wanted)[1] or 0))
            self.settle()

    def probe(self, client: "Client", unused_topic: str, answered: Callable[[], None]) -> None:
        """The answer comes behind all that the broker has had for this client. It needs no permission."""

        def take_answer(*details: object) -> None:
            self.probing = False
            answered()

        self.probing, client.on_unsubscribe = True, take_answer
        client.unsubscribe(unused_topic)

    def retain(self, client: "Client", topic: str, payload: str) -> None:
        self._owed.add((client, client.publish(topic, payload, qos=1, retain=True).mid))

    def serve(self) -> None:
        """Wait a moment for anything to happen, and handle it."""
        sockets = {client: self._socket(client) for client in self._clients}
        numbers = {client: each.fileno() for client, each in sockets.items()}
        # TLS may have read more from the socket than it has handed over.
        unread = {
            numbers[c] for c, each in sockets.items() if isinstance(each, ssl.SSLSocket) and each.pending()
        }
        writing = (number for client, number in numbers.items() if client.want_write())
        ready = unread | self._worker.wait(0 if unread else GLANCE, numbers.values(), writing)
        for client, number in numbers.items():
            if number in ready:
                client.loop_read()
            if client.want_write():
                client.loop_write()
            client.loop_misc()
            self._socket(client)

    def settle(self) -> None:
        """Serve until the broker has acknowledged everything."""
        deadline = self._worker.runtime.now() + _PATIENCE
        while self._owed:
            if self._worker.runtime.now() > deadline:
                raise TimeoutError("it acknowledges nothing")
            self.serve()

    def take_leave(self) -> None:
        """The broker then drops the wills."""
        self.settle()
        for client in self._clients:
            client.disconnect()

    def close(self) -> None:
        for client in self._clients:
            if connection := client.socket():
                with suppress(OSError):
                    connection.close()
