"""A LocoNet with a command station and detectors, behind a serial interface or an LbServer.

After the LocoNet Personal Edition 1.0, the LoconetOverTcp protocol and JMRI's server. Like a DCS240, the
station refuses commands while the track is dead. Like positron96's, it serves no slot 0.
"""

from blockwerk_hil.stand_ins.network import Network
from blockwerk_hil.stand_ins.stand_in import StandIn
from blockwerk_hil.stand_ins.stream import Stream

_BOOT = 2.6  # seconds


def with_checksum(*body: int) -> bytes:
    check = 0xFF
    for byte in body:
        check ^= byte
    return bytes([*body, check])


class LocoNet(StandIn):
    """Its detectors tell of a return of the power only when asked, and it announces no short circuit."""

    ways = ("pty", "tcp")
    aspects = (0, 16, 4)
    nonsense = StandIn.nonsense + b"\xb2\x00\x40\x00\xe7\x01\xe5\x00\xb2\x00\nRECEIVE B2 00 40\nRECEIVE zz\n"

    def __init__(self, over: str, network: Network) -> None:
        super().__init__(over, network)
        self.heard: list[bytes] = []  # from the box
        self.coils: set[tuple[int, bool]] = set()  # that are on
        self.thrown: dict[int, bool] = {}  # as the station remembers
        self.master = True  # a command station is there
        self.cable = True  # without it the interface hears only itself
        self.slots_show_power = True  # not so on the first Intellibox
        self.refuses: list[bool] = []  # each of the next commands, since its queue is full
        self.refuses_when_dead = True
        self.answers_after = 0.0  # seconds; a module drops its answer if another question comes first
        self._questions = 0
        self.collisions = 0  # so many messages from the box get lost on the bus
        self._rest = b""
        self._stream = Stream(network, over, self._heard, lambda: self._say("VERSION JMRI Server 5.10"))
        self.port = self._stream.port.replace("socket://", "lbserver://")

    @property
    def chip(self) -> str:
        return f'{{ type = "loconet", port = "{self.port}" }}'

    def _heard(self, data: bytes) -> None:
        with self.lock:
            if self.silent:
                return
            self._rest += data
            while message := self._next():
                assert with_checksum(*message[:-1]) == message, message
                self.heard.append(message)
                if self.collisions:
                    self.collisions -= 1
                    self._say("SENT ERROR Did not receive echo from LocoBuffer")
                else:
                    self._deliver(message)
                    self._say("SENT OK")
                    if self.cable:
                        self._master(message)

    def _next(self) -> bytes:
        rest = self._rest
        if self.over == "tcp":
            line, ended, after = rest.partition(b"\n")
            self._rest = after if ended else rest
            return bytes.fromhex(line.decode().removeprefix("SEND ")) if ended else b""
        size = {4: 2, 5: 4, 6: 6}.get(rest[0] >> 5, rest[1]) if len(rest) > 1 else 2
        self._rest = rest[size:] if len(rest) >= size else rest
        return rest[:size] if len(rest) >= size else b""

    def _master(self, message: bytes) -> None:
        opcode = message[0]
        if opcode == 0xBB and self.master and not message[1]:
            self.broadcast(0xB4, 0x3B, 0)
        elif opcode == 0xBB and self.master:
            track = 0x04 | 0x03 * (self.powered and self.slots_show_power)
            self.broadcast(0xE7, 0x0E, message[1], 0, 0, 0, 0, track, 0, 0, 0, 0, 0)
        elif opcode == 0xBC and self.master:
            self.broadcast(0xB4, 0x3C, 0x10 if self.thrown.get(message[1] + 128 * message[2] + 1) else 0x30)
        elif opcode not in (0xB0, 0xED):
            return
        elif self.master and self._refuses():
            self.broadcast(0xB4, opcode & 0x7F, 0)
        elif opcode == 0xB0:
            self._switch(message[1], message[2])
        else:
            self.broadcast(0xB4, 0x6D, 0x7F)
            self._extended(*(byte + 128 * (message[4] >> n & 1) for n, byte in enumerate(message[5:8])))

    def _refuses(self) -> bool:
        return (self.refuses_when_dead and not self.powered) or bool(self.refuses and self.refuses.pop(0))

    def _interrogate(self, group: int) -> None:
        self._questions = question = self._questions + 1

        def answer() -> None:
            for number in self.occupied if question == self._questions else ():
                if (number - 1) % 8 == group and number not in self.forgetful:
                    self._report(number)

        if self.answers_after:
            self.network.later(self.answers_after, answer)
        else:
            answer()

    def _switch(self, sw1: int, sw2: int) -> None:
        coil = (sw1 + 128 * (sw2 & 0x0F) + 1, not sw2 & 0x20)
        if sw1 & 0x7C == 0x78 and sw2 & 0x0F == 0x07:
            self._interrogate((sw1 & 3) << 1 | sw2 >> 5 & 1)
        elif not sw2 & 0x10:
            self.coils.discard(coil)
        elif coil not in self.coils:
            self.coils.add(coil)
            self.thrown[coil[0]] = coil[1]
            self.obey("turnout", *coil)

    def _extended(self, first: int, second: int, aspect: int) -> None:
        """NMRA S-9.2.1: 10AAAAAA 0AAA0AA1, with the upper three bits of the address inverted."""
        assert (first >> 6, second & 0x89) == (2, 1)
        decoder = (first & 0x3F) + 64 * (7 - (second >> 4))
        self.obey("mast", (decoder - 1) * 4 + (second >> 1 & 3) + 1, aspect)

    def broadcast(self, *body: int) -> None:
        if self.cable:
            self._deliver(with_checksum(*body))

    def _deliver(self, message: bytes) -> None:
        if self.over == "tcp":
            self._say("RECEIVE " + " ".join(f"{byte:02X}" for byte in message))
        else:
            self.babble(message)

    def _say(self, line: str) -> None:
        if self.over == "tcp":
            self.babble(f"{line}\r\n".encode())

    def babble(self, data: bytes) -> None:
        with self.lock:
            if not self.silent:
                self._stream.send(data)

    def _report(self, number: int) -> None:
        pair, second = divmod(number - 1, 2)
        self.broadcast(0xB2, pair & 0x7F, 0x40 | 0x20 * second | 0x10 * self.active(number) | pair >> 7)

    def report_sensor(self, number: int) -> None:
        self._report(number)

    def power(self, on: bool, short: bool = False) -> None:
        if not on:
            super().power(on, short)
            return
        with self.lock:
            self.powered = True
            self.report_power(short)

    def report_power(self, short: bool) -> None:
        self.coils.clear()
        if not short:
            self.broadcast(0x83 if self.powered else 0x82)

    def throw(self, number: int, thrown: bool) -> None:
        with self.lock:
            for on in (0x10, 0):
                request = (0xB0, (number - 1) & 0x7F, 0x20 * (not thrown) | on | (number - 1) >> 7)
                self.broadcast(*request)
                self._master(with_checksum(*request))

    def show(self, number: int, aspect: int | str) -> None:
        decoder, output = divmod(number - 1 + 4, 4)
        first, second = decoder & 0x3F, (7 - (decoder >> 6)) << 4 | output << 1 | 1
        with self.lock:
            self.broadcast(*(request := (0xED, 0x0B, 0x7F, 0x32, 1, first, second, int(aspect), 0, 0)))
            self._master(with_checksum(*request))

    def restart(self) -> None:
        """On a cable, only its silence tells."""
        self.silent = True
        self._stream.hang_up()
        self.network.sleep(_BOOT * (self.over == "pty"))
        with self.lock:
            self.powered, self.silent, self._rest = True, False, b""
            self.coils.clear()

    def close(self) -> None:
        self._stream.close()


KIND = LocoNet
