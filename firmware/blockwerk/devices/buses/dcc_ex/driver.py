"""Sensors, turnouts and decoders behind a DCC-EX command station, in its native commands."""

from collections.abc import Iterable
from contextlib import suppress
from itertools import chain

from blockwerk.devices.buses.dcc_ex.replies import Replies, Tracks
from blockwerk.devices.buses.dcc_ex.spec import DccExSpec
from blockwerk.devices.buses.orders import Order
from blockwerk.devices.buses.remote import RemoteChip
from blockwerk.devices.buses.words import CLOSED, THROWN, Masts
from blockwerk.devices.buses.worker import GLANCE
from blockwerk.devices.runtime import Runtime, SerialPort

SILENCE = 2.0  # seconds after which a station that does not answer is lost
_ASK = 0.1  # a short circuit must be known before a section whose detector has fallen counts as clear
_AFTER_REFUSAL = 10.0  # trying again throws every turnout once more
_RECEIPT = "<#>"  # answered by every version, changes nothing, and comes back after all before it
_CURRENTS = "<JI>"  # the only way to hear of an overload
_BATCH = 48  # bytes: an Arduino holds 64 while it is busy


class _StationError(OSError):
    """The port is sound, but what is behind it is not."""


class _SilenceError(_StationError):
    pass


def _command(order: Order) -> str:
    if order.kind == "mast":
        return f"<A {order.name} {order.aspect}>"
    if order.kind == "vpin":
        return f"<z {'' if order.on else '-'}{order.name}>"
    letter = {"turnout": "T", "accessory": "a", "output": "Z"}[order.kind]
    return f"<{letter} {order.name} {order.on:d}>"


class DccExChip(RemoteChip):
    """It defines and deletes nothing on the station, and leaves the track power alone."""

    deaf_to = ("accessory", "mast")

    def __init__(self, spec: DccExSpec, masts: Masts, runtime: Runtime) -> None:
        self._spec = spec
        self._port: SerialPort | None = None
        self._port_sound = False
        self._replies, self._tracks = Replies(), Tracks()
        self._known: set[str] = set()  # the turnouts and outputs that the station has owned up to
        self._active: set[str] = set()  # of the sensors that vouch for their expanders
        self._answered = self._refused = self._greeted = self._listing = False
        self._receipt = _RECEIPT
        self._barred = (0.0, "")
        super().__init__(spec, masts, runtime, f"DCC-EX on {spec.port}")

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
        self._greeted, self._receipt, self._replies, self._tracks = False, _RECEIPT, Replies(), Tracks()
        if self._port is None:
            self._port = self._runtime.open_serial(self._spec.port, self._spec.baud, SILENCE)
        self._exchange("")
        until = self._now() + 2 * GLANCE  # for the answers to earlier tries
        while self._now() < until:
            self._listen()
        self._greeted = True
        self._connected()
        refusals = self._send_orders()
        self._take_stock()
        if refusals:
            raise _StationError(f"it refuses {refusals}")
        while (cause := self._hindrance()) and not self._worker.closing.is_set():
            self._wait_for(cause)
            self._send_orders()
            self._listen()
            self._exchange("")
        self._ready()

    def _hindrance(self) -> str:
        if dead := [number for number in self._spec.alive if number not in self._active]:
            return f"sensor {dead[0]} is not active, so its expander is missing"
        return self._barred[1] if self._now() < self._barred[0] else ""

    def _take_stock(self) -> None:
        """`<H>` comes only when a turnout changes, so each is asked how it lies."""
        self._known.clear()
        self._active.clear()
        turnouts = sorted(pin for pin in self._objects() if pin.startswith("turnout/"))
        outputs = sorted(pin for pin in self._objects() if pin.startswith("output/"))
        self._send([*(f"<JT {pin.partition('/')[2]}>" for pin in turnouts), "<=>"])
        for what, question in (("outputs", "<Z>" * bool(outputs)), ("sensors", "<Q>")):
            if not self._list(question):
                raise _StationError(f"its list of {what} is too long for its network buffer: use USB")
        self._list("<s>")
        self._exchange("<JG>")  # the limits of the currents
        if self._exchange(_CURRENTS):
            self._receipt = _CURRENTS + _RECEIPT
        if missing := [pin for pin in (*turnouts, *outputs) if pin not in self._known]:
            raise _StationError(f"it has no {', '.join(missing)}")

    def _list(self, question: str) -> bool:
        """Over a network, the station drops all of an answer that is too long, and the receipt with it."""
        self._listing = True
        try:
            self._exchange(question)
        except _SilenceError:
            self._exchange("")
            return False
        finally:
            self._listing = False
        return True

    def _serve(self) -> None:
        asked, overloaded = self._now(), False
        while not self._finished:
            if refusals := self._send_orders():
                self._barred = self._now() + _AFTER_REFUSAL, f"it refuses {refusals}"
                raise _StationError(self._barred[1])
            self._listen()
            if cause := self._hindrance():
                raise _StationError(cause)
            if self._power_is_back():
                self._list("<Q>")
            if (now := self._now()) - asked > _ASK or self._behind:
                asked, before, overloaded = now, overloaded, self._tracks.overloaded(now)
                if before and not overloaded and self._tracks.off:
                    self._list("<s>")  # it calls an overloaded track off, and never takes that back
                self._exchange("")

    def _send_orders(self) -> str:
        return self._send(map(_command, iter(self._order, None)))

    def _send(self, commands: Iterable[str]) -> str:
        """A few at a time. Returns the first few of which one was refused."""
        batch = refusals = ""
        for command in chain(commands, [""]):
            if batch and (not command or len(batch + command) > _BATCH):
                if not self._exchange(batch) and not refusals:
                    refusals = batch if batch.count("<") == 1 else f"one of {batch}"
                batch = ""
            batch += command
        return refusals

    def _exchange(self, commands: str) -> bool:
        assert self._port is not None
        self._answered = self._refused = False
        asked = self._now()
        self._port.write((commands + self._receipt).encode())
        deadline = self._now() + SILENCE
        while not self._answered:
            if self._now() > deadline:
                raise _SilenceError(f"it has said nothing for {SILENCE:g} s")
            self._listen()
        self._caught_up(asked)
        return not self._refused

    def _listen(self) -> None:
        assert self._port is not None
        if self._port.fileno() in self._wait([self._port.fileno()]):
            for words in self._replies.feed(self._port.read(4096)):
                self._take(words)

    def _take(self, words: list[str]) -> None:
        match words:
            case ["#", _]:
                self._answered = True
            case ["X"]:
                self._refused = True
            case ["Q" | "q" as letter, number]:  # with three numbers it is a definition
                if number in self._spec.alive:
                    (self._active.add if letter == "Q" else self._active.discard)(number)
                pin = f"sensor/{number}"
                self._hear(pin, letter == "Q", news=pin in self._inputs or not self._listing)
            case ["H", number, "0" | "1" as state] | ["jT", number, "C" | "T" as state, *_]:
                if asked := self._listing or words[0] == "jT":
                    self._known.add(f"turnout/{number}")
                self._hear_turnout(f"turnout/{number}", THROWN if state in "1T" else CLOSED, news=not asked)
            case ["Y", number, *_] if self._listing:
                self._known.add(f"output/{number}")
            case ["=", track, mode, *_] if len(track) == 1:
                self._tracks.mode(track, mode)
            case ["p0" | "p1" as power, *what]:
                self._tracks.switched(power == "p1", " ".join(what))
                self._hear_power(self._tracks.live(self._now()))
            case ["jG", *milliamps]:
                self._tracks.limits = milliamps
            case ["jI", *milliamps]:
                self._tracks.currents(milliamps, now := self._now())
                self._hear_power(self._tracks.live(now))
            case ["iDCC-EX", *_] if self._greeted and not self._listing:
                raise _StationError("it has restarted")
