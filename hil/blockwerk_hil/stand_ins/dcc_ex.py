"""A DCC-EX 5 command station, after its DCCEXParser, CommandDistributor, TrackManager and MotorDriver."""

import re

from blockwerk_hil.stand_ins.network import Network
from blockwerk_hil.stand_ins.stand_in import NUMBERS, StandIn
from blockwerk_hil.stand_ins.stream import Stream

_BANNER = "<iDCC-EX V-5.6.0 / MEGA / STANDARD_MOTOR_SHIELD G-0>\n"
_NETWORK_BUFFER = 2048
_LIMIT = 1500  # milliamps
_TRY, _FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 0.04, 10.0  # seconds, into a short circuit and between two tries


class DccEx(StandIn):
    ways = ("pty", "tcp")
    aspects = (0, 16, 4)
    tells_masts = False
    nonsense = StandIn.nonsense + b'<Q><q 1 2 3><H 1><jT "<p1 Z><jI x><<>>\n'

    def __init__(self, over: str, network: Network) -> None:
        super().__init__(over, network)
        self.turnouts, self.outputs = dict.fromkeys(NUMBERS, 0), dict.fromkeys(NUMBERS, 0)
        self.unknown = ""  # the letters of commands that its firmware lacks
        self.unexpected: list[str] = []
        self.longest_burst = 0
        self._shorted_at: float | None = None
        self._rest = ""
        self._stream = Stream(network, over, self._heard)
        self.port = self._stream.port

    @property
    def chip(self) -> str:
        return f'{{ type = "dcc-ex", port = "{self.port}" }}'

    def _heard(self, data: bytes) -> None:
        with self.lock:
            if self.silent:
                return
            self.longest_burst = max(self.longest_burst, len(data))
            whole, _, self._rest = (self._rest + data.decode()).rpartition(">")
            answers = "".join(map(self._answer, re.findall(r"<([^>]*)>", whole + ">")))
            if self.over == "pty" or len(answers) <= _NETWORK_BUFFER:
                self.say(answers)

    def _answer(self, command: str) -> str:
        match command.split():
            case [letter, *_] if letter in self.unknown.split():
                return "<X>\n"
            case ["#"]:
                return "<# 50>\n"
            case ["="]:
                return "<= A MAIN>\n<= B PROG>\n"
            case ["JI"]:
                return f"<jI {self._current()} 0>\n"
            case ["JG"]:
                return f"<jG {_LIMIT} 250>\n"
            case ["s"]:
                self.say(_BANNER + self._power())  # a broadcast first sends what is in the buffer
                lies = "".join(f"<H {number} {state}>\n" for number, state in self.turnouts.items())
                return lies + self._answer("Q")
            case ["Q"]:
                return "".join(map(self._sensor, self.occupied))
            case ["JT", number]:
                state = self.turnouts.get(int(number))
                return (
                    f"<jT {number} X>\n"
                    if state is None
                    else f'<jT {number} {"CT"[state]} "Main <> branch">\n'
                )
            case ["Z"]:
                return "".join(f"<Y {n} 100 0 {on}>\n" for n, on in self.outputs.items()) or "<X>\n"
            case ["T", number, "0" | "1" as side] if int(number) in self.turnouts:
                return self._throw(int(number), int(side))
            case ["Z", number, "0" | "1" as side] if int(number) in self.outputs:
                self.obey("output", int(number), side == "1")
                self.outputs[int(number)] = int(side)
                return f"<Y {number} {side}>\n"
            case ["a", number, "0" | "1" as side]:
                self.obey("accessory", int(number), side == "1")
            case ["A", number, aspect] if int(aspect) < 32:
                self.obey("mast", int(number), int(aspect))
            case ["z", number]:
                self.obey("vpin", abs(int(number)), int(number) > 0)
            case _:
                self.unexpected.append(command)
                return "<X>\n"
        return ""

    def _throw(self, number: int, side: int) -> str:
        """It answers at once, even on dead track, but only if the turnout lay otherwise."""
        self.obey("turnout", number, bool(side))
        before, self.turnouts[number] = self.turnouts[number], side
        return f"<H {number} {side}>\n" * (before != side)

    def _current(self) -> int:
        """It feeds a short circuit for a moment, and says -1 only in the growing pauses between its tries."""
        if self._shorted_at is None:
            return 120 * self.powered
        left, pause = self.now() - self._shorted_at, _FIRST_PAUSE
        while left >= _TRY + pause:
            left, pause = left - _TRY - pause, min(2 * pause, _LONGEST_PAUSE)
        return _LIMIT + 400 if left < _TRY else -1

    def _sensor(self, number: int) -> str:
        return f"<{'qQ'[self.active(number)]} {number}>\n"

    def _power(self) -> str:
        """The programming track stays on, as after `<0 MAIN>`, and so `<p0 MAIN>` never comes."""
        return "<p1 A>\n<p1 B>\n<p1>\n" if self.powered else "<p0 A>\n<p1 B>\n<p1 PROG>\n"

    def say(self, text: str) -> None:
        self.babble(text.encode())

    def babble(self, data: bytes) -> None:
        with self.lock:
            if not self.silent:
                self._stream.send(data)

    def report_sensor(self, number: int) -> None:
        self.say(self._sensor(number))

    def report_power(self, short: bool) -> None:
        self._shorted_at = self.now() if short and not self.powered else None
        if not short:
            self.say(self._power())

    def throw(self, number: int, thrown: bool) -> None:
        with self.lock:
            self.say(self._throw(number, int(thrown)))

    def show(self, number: int, aspect: int | str) -> None:
        self.obey("mast", number, aspect)

    def restart(self) -> None:
        with self.lock:
            self.powered, self._shorted_at = True, None
            self._stream.hang_up()
            self.say(_BANNER)

    def close(self) -> None:
        self._stream.close()


KIND = DccEx
