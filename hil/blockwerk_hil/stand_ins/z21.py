"""A Z21, after its LAN Protocol Specification 1.13 and the servers of ZIMO and of Philipp Gahtow."""

from collections.abc import Callable, Sequence
from functools import partial

from blockwerk_hil.stand_ins.network import Handlers, Network, Peer
from blockwerk_hil.stand_ins.stand_in import NUMBERS, StandIn

Fate = Callable[[bytes], Sequence[float]]  # of a datagram: after how many seconds each copy of it arrives

_DRIVING_AND_SWITCHING, _RBUS, _CAN = 0x00000001, 0x00000002, 0x00080000
_TRACK_VOLTAGE_OFF, _SHORT_CIRCUIT = 0x02, 0x04
_NETWORK_ID = 0xD123


def dataset(header: int, *data: int) -> bytes:
    return bytes([4 + len(data), 0, header, 0, *data])


def lan_x(*data: int) -> bytes:
    check = 0
    for byte in data:
        check ^= byte
    return dataset(0x40, *data, check)


class Z21(StandIn):
    """The odd sensors are on R-Bus module 1, and the even ones on CAN module 2."""

    ways = ("udp",)
    aspects = (0, 16, 4)
    objects = {"turnout": "accessory"}  # noqa: RUF012
    nonsense = b"".join(
        [
            dataset(0x40, 0x61, 0x00, 0x00),  # power off, with a wrong check
            dataset(0x40),
            dataset(0x80, 0, 0),  # a report that is cut short
            dataset(0x80, 7, *bytes(10)),
            dataset(0xC4, 0x23, 0xD1, 2, 0, 0, 0x11, 0, 0, 0, 0),  # no locomotive is known there
            dataset(0x51, 0),
            lan_x(0x61, 0x82),
            bytes([0, 0, 0x80, 0]),
            dataset(0x80, *bytes(11)),  # beyond a length that cannot be
        ]
    )

    def __init__(self, over: str, network: Network) -> None:
        super().__init__(over, network)
        self.clients: dict[Peer, int] = {}  # with their broadcast flags
        self.inward: Fate = lambda datagram: [0]
        self.outward: Fate = lambda datagram: [0]
        self.received: list[bytes] = []
        self.coils: set[tuple[int, int]] = set()  # that are on: the address and the output
        self.most_coils = 0
        self.firmware, self.locked, self.can_connected = 143, False, True
        self.central_state = 0
        self.first_record_only = False  # of a datagram, as in the examples of Gahtow's library
        self._positions = dict.fromkeys(range(len(NUMBERS)), 0b10)
        self._extended: dict[int, int] = {}
        self._server = network.serve(over, Handlers(self._heard))
        self.address = self._server.address

    @property
    def chip(self) -> str:
        return f'{{ type = "z21", host = "{self.address}" }}'

    def pin(self, kind: str, number: int) -> str:
        if kind != "sensor":
            return super().pin(kind, number)
        return f"sensor/1.{(number + 1) // 2}" if number % 2 else f"can/2.{number // 2}"

    # The network

    def _heard(self, client: Peer, datagram: bytes) -> None:
        self._carry(self.inward(datagram), partial(self._receive, datagram, client))

    def _carry(self, delays: Sequence[float], deliver: Callable[[], object]) -> None:
        def arrive() -> None:
            with self.lock:
                deliver()

        for delay in delays:
            if delay:
                self.network.later(delay, arrive)
            else:
                arrive()

    def _send(self, datagram: bytes, client: Peer) -> None:
        if datagram and not self.silent:
            self._carry(self.outward(datagram), partial(client.send, datagram))

    def broadcast(self, flag: int, datagram: bytes) -> None:
        with self.lock:
            for client in [client for client, flags in self.clients.items() if flags & flag]:
                self._send(datagram, client)

    def _receive(self, datagram: bytes, client: Peer) -> None:
        """Any command logs its client on. The answers to one datagram go back in one."""
        answers = b""
        while not self.silent and 4 <= (length := int.from_bytes(datagram[:2], "little")) <= len(datagram):
            self.clients.setdefault(client, _DRIVING_AND_SWITCHING)  # as ZIMO's server does
            self.received.append(datagram[:length])
            answers += self._answer(list(datagram[2:length]), client)
            datagram = b"" if self.first_record_only else datagram[length:]
        self._send(answers, client)

    # The station

    def _answer(self, request: list[int], client: Peer) -> bytes:
        match request:
            case [0x10, 0]:
                return dataset(0x10, 0xF5, 0x1A, 0, 0)
            case [0x18, 0]:
                return dataset(0x18, self.locked)
            case [0x30, 0]:
                del self.clients[client]
            case [0x40, 0, *command, _] if lan_x(*command)[2:] == bytes(request):
                return self._answer_x(command)
            case [0x50, 0, *flags]:
                self.clients[client] = int.from_bytes(flags, "little")
            case [0x51, 0]:
                return dataset(0x51, *self.clients[client].to_bytes(4, "little"))
            case [0x81, 0, 0 | 1 as group]:
                return self._rbus(group)
            case [0xC4, 0, 0, low, high] if high << 8 | low in (0xD000, _NETWORK_ID):
                self.broadcast(_CAN, b"".join(self._can(port) for port in range(8)))
        return b""

    def _answer_x(self, command: list[int]) -> bytes:
        match command:
            case [0x21, 0x21]:
                return lan_x(0x63, 0x21, 0x30, 0x12)
            case [0x21, 0x24]:
                return lan_x(0x62, 0x22, self.central_state)
            case [0x21, 0x80 | 0x81 as which]:
                self.power(which == 0x81)
            case [0x43, high, low]:
                return self._turnout_info(high << 8 | low)
            case [0x53, high, low, bits] if bits & 0b11010110 == 0x80:
                self._set_turnout(high << 8 | low, bits & 1, bool(bits & 8))
            case [0x44, high, low, 0] if self.firmware >= 140:
                return self._extended_info(high << 8 | low)
            case [0x54, high, low, aspect, 0] if self.firmware >= 140:
                self._extended[raw := high << 8 | low] = aspect
                self.obey("mast", raw - 4 + 1, aspect)
                self.broadcast(_DRIVING_AND_SWITCHING, self._extended_info(raw))
            case _:
                return lan_x(0x61, 0x82)
        return b""

    def _set_turnout(self, address: int, output: int, activate: bool) -> None:
        """The specification leaves open whether switching off sets the position. Here it does."""
        if not activate:
            self.coils.discard((address, output))
        elif (address, output) not in self.coils:
            self.coils.add((address, output))
            self.most_coils = max(self.most_coils, len(self.coils))
            self.obey("turnout", address + 1, output == 0)
        before, self._positions[address] = self._positions.get(address), 1 << output
        if activate or before != 1 << output:
            self.broadcast(_DRIVING_AND_SWITCHING, self._turnout_info(address))

    def _turnout_info(self, address: int) -> bytes:
        return lan_x(0x43, address >> 8, address & 0xFF, self._positions.get(address, 0))

    def _extended_info(self, raw: int) -> bytes:
        status = 0x00 if raw in self._extended else 0xFF
        return lan_x(0x44, raw >> 8, raw & 0xFF, self._extended.get(raw, 0), status)

    def _rbus(self, group: int) -> bytes:
        first = sum(self.active(2 * bit + 1) << bit for bit in range(8))
        return dataset(0x80, group, 0 if group else first, *bytes(9))

    def _can(self, port: int) -> bytes:
        if not self.can_connected:
            return b""
        head = (_NETWORK_ID & 0xFF, _NETWORK_ID >> 8, 2, 0, port)
        status = 0x10 * self.active(2 * port + 2) + 0x01 * self.powered
        return dataset(0xC4, *head, 0x01, 0, status, 0, 0) + dataset(0xC4, *head, 0x11, 0, 0, 0, 0)

    def report_sensor(self, number: int) -> None:
        self.broadcast(*((_RBUS, self._rbus(0)) if number % 2 else (_CAN, self._can(number // 2 - 1))))

    def report_power(self, short: bool) -> None:
        self.central_state = 0 if self.powered else _SHORT_CIRCUIT if short else _TRACK_VOLTAGE_OFF
        self.broadcast(_DRIVING_AND_SWITCHING, lan_x(0x61, 0x01 if self.powered else 0x08 if short else 0x00))

    def throw(self, number: int, thrown: bool) -> None:
        with self.lock:
            for activate in (True, False):
                self._set_turnout(number - 1, int(not thrown), activate)

    def show(self, number: int, aspect: int | str) -> None:
        with self.lock:
            self._answer_x([0x54, *divmod(number - 1 + 4, 256), int(aspect), 0])

    def babble(self, data: bytes) -> None:
        self.broadcast(~0, data)

    def restart(self) -> None:
        with self.lock:
            self.powered, self.central_state = True, 0
            for each in (self.clients, self.coils, self._positions, self._extended):
                each.clear()

    def close(self) -> None:
        self._server.close()


KIND = Z21
