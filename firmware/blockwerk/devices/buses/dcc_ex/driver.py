"""Sensors, turnouts and decoders behind a DCC-EX command station, in its native commands."""

import re
import socket
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress

import serial

from blockwerk.devices.buses.dcc_ex.spec import DccExSpec
from blockwerk.devices.buses.remote import RemoteChip
from blockwerk.devices.buses.words import CLOSED, REPORTS, THROWN, Masts

SILENCE = 2.0  # seconds after which a station that does not answer is lost
_ASK = 0.5
_GLANCE = 0.1
_AFTER_REFUSAL = 10.0  # trying again throws every turnout once more
_RECEIPT = "<#>"  # answered by every version, changes nothing, and comes back after all before it
_BATCH = 48  # bytes: an Arduino holds 64 while it is busy
_LONGEST_REPLY = 4096
_REPLY = re.compile(rb"<\*.*?\*>|<\*.*\Z|<([^<>]*)>", re.DOTALL)


class _StationError(OSError):
    """The port is sound, but what is behind it is not."""


class Replies:
    """Cuts a stream into replies, each as its words. Diagnostics, in `<* *>`, may quote anything."""

    def __init__(self) -> None:
        self._rest = b""

    def feed(self, data: bytes) -> Iterator[list[str]]:
        text, end, replies = self._rest + data, 0, []
        for match in _REPLY.finditer(text):
            if match[1] is None and not match[0][2:].endswith(b"*>"):
                break
            end = match.end()
            if match[1] and (words := match[1].decode("ascii", "replace").split()):
                replies.append(words)
        self._rest = text[end:][-_LONGEST_REPLY:]
        return iter(replies)


class DccExChip(RemoteChip):
    """It defines and deletes nothing on the station, and leaves the track power alone."""

    def __init__(self, spec: DccExSpec, masts: Masts) -> None:
        self._spec = spec
        self._port: serial.Serial | None = None
        self._port_sound = False
        self._replies = Replies()
        self._known: set[str] = set()  # the turnouts and outputs that the station has owned up to
        self._answered = self._refused = self._greeted = self._powered = False
        self._barred = (0.0, "")
        super().__init__(spec, masts, f"DCC-EX on {spec.port}")

    def _command(self, pin: str, value: int) -> str:
        kind, _, number = pin.partition("/")
        if kind == "mast":
            return f"<A {number} {self._masts[pin].aspect(value)[0]}>"
        if kind == "vpin":
            return f"<z {'' if value else '-'}{number}>"
        letter = {"turnout": "T", "accessory": "a", "output": "Z"}[kind]
        return f"<{letter} {number} {self._thrown(pin, value):d}>"

    def _converse(self) -> None:
        if not self._port_sound:
            self._close_port()
        self._port_sound = False
        try:
            self._greet()
            self._serve()
        except _StationError:
            # Opening its serial port resets an Arduino, which would then never finish starting.
            self._port_sound = self._spec.port.startswith("/")
            raise

    def _close_port(self) -> None:
        port, self._port = self._port, None
        if port is not None:
            with suppress(OSError):
                port.close()

    def close(self) -> None:
        super().close()
        self._close_port()

    def _greet(self) -> None:
        self._greeted, self._powered, self._replies = False, False, Replies()
        if self._port is None:
            spec = self._spec
            self._port = serial.serial_for_url(
                spec.port, spec.baud, timeout=0, write_timeout=SILENCE, exclusive=True
            )
            if connection := getattr(self._port, "_socket", None):
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._exchange("")
        until = time.monotonic() + _GLANCE  # for the answers to earlier tries
        while time.monotonic() < until:
            self._listen(_GLANCE / 4)
        self._greeted = True
        refusals = self._send(self._command(*each) for each in self._safe_values().items())
        self._take_stock()
        if refusals:
            raise _StationError(f"it refuses {refusals}")
        while time.monotonic() < self._barred[0] and not self._worker.closing.is_set():
            self._wait_for(self._barred[1])
            self._listen(_ASK)
            self._exchange("")
        self._ready()

    def _take_stock(self) -> None:
        """`<H>` comes only when a turnout changes, so each is asked how it lies."""
        self._known.clear()
        named = (pin.partition("/") for pin in (*self._inputs, *self._rest))
        needed = {f"{'turnout' if kind in REPORTS else kind}/{number}" for kind, _, number in named}
        turnouts = sorted(pin for pin in needed if pin.startswith("turnout/"))
        outputs = sorted(pin for pin in needed if pin.startswith("output/"))
        questions = [f"<JT {pin.partition('/')[2]}>" for pin in turnouts]
        self._send([*questions, *["<Z>"] * bool(outputs), "<Q>"])
        if missing := [pin for pin in (*turnouts, *outputs) if pin not in self._known]:
            raise _StationError(f"it has no {', '.join(missing)}")

    def _serve(self) -> None:
        asked = time.monotonic()
        while True:
            ending = self._worker.closing.is_set()
            if refusals := self._send(self._command(*order) for order in iter(self._order, None)):
                self._barred = time.monotonic() + _AFTER_REFUSAL, f"it refuses {refusals}"
                raise _StationError(self._barred[1])
            if ending:
                return
            if not self._outbox and not self._worker.closing.is_set():
                self._listen(_GLANCE)
            if time.monotonic() - asked > _ASK:
                asked = time.monotonic()
                self._exchange("")

    def _send(self, commands: Iterable[str]) -> str:
        """A few at a time. Returns the first few of which one was refused."""
        batch = refusals = ""
        for command in (*commands, ""):
            if batch and (not command or len(batch + command) > _BATCH):
                if not self._exchange(batch) and not refusals:
                    refusals = batch if batch.count("<") == 1 else f"one of {batch}"
                batch = ""
            batch += command
        return refusals

    def _exchange(self, commands: str) -> bool:
        assert self._port is not None
        self._answered = self._refused = False
        self._port.write((commands + _RECEIPT).encode())
        deadline = time.monotonic() + SILENCE
        while not self._answered:
            if time.monotonic() > deadline:
                raise _StationError(f"it has said nothing for {SILENCE:g} s")
            self._listen(_GLANCE)
        return not self._refused

    def _listen(self, seconds: float) -> None:
        assert self._port is not None
        if self._port.fileno() in self._worker.wait(seconds, [self._port.fileno()]):
            for words in self._replies.feed(self._port.read(4096)):
                self._take(words)

    def _take(self, words: list[str]) -> None:
        match words:
            case ["#", _]:
                self._answered = True
            case ["X"]:
                self._refused = True
            case ["Q" | "q" as letter, number]:  # with three numbers it is a definition
                self._hear(f"sensor/{number}", letter == "Q", news=True)
            case ["H", number, "0" | "1" as state] | ["jT", number, "C" | "T" as state, *_]:
                self._known.add(f"turnout/{number}")
                self._hear_turnout(number, THROWN if state in "1T" else CLOSED, news=True)
            case ["Y", number, *_]:
                self._known.add(f"output/{number}")
            case ["p0"] | ["p0", "MAIN"]:
                self._powered = False
            case ["p1"] | ["p1", "MAIN" | "JOIN"] if not self._powered:
                self._powered = True
                self._repeat()  # no decoder has heard what was sent while the track was dead
            case ["iDCC-EX", *_] if self._greeted:
                raise _StationError("it has restarted")
