"""Sensors, turnouts and signals on a LocoNet.

Whatever is sent comes back as an echo, and nothing more is sent before it has: an Intellibox needs that,
and no interface then needs flow control. A refusal follows its command at once, so the answer to the next
question is the receipt.
"""

from contextlib import suppress
from math import inf

from blockwerk.devices.buses.loconet import messages
from blockwerk.devices.buses.loconet.framing import DAMAGED, Binary, Lines
from blockwerk.devices.buses.loconet.interrogation import LONGEST_ROUND, Interrogator
from blockwerk.devices.buses.loconet.messages import (
    Aspect,
    Input,
    Interrogation,
    Position,
    Power,
    Refusal,
    Throw,
)
from blockwerk.devices.buses.loconet.spec import SERVER, LocoNetSpec
from blockwerk.devices.buses.orders import Order
from blockwerk.devices.buses.remote import RemoteChip
from blockwerk.devices.buses.words import CLOSED, NOTHING, REPORTS, THROWN, Masts
from blockwerk.devices.runtime import Runtime, SerialPort

SILENCE = 2.0  # seconds without an echo or an answer, or with nothing but refusals, until it is lost
_RESEND = 0.25
_ASK, _ASK_SOON = 0.5, 0.1  # between questions to the station; the second once a detector has fallen
_BREATH = 0.05  # for a full queue in the station; also the pulse for a decoder of lamps
_LATE = 0.75  # points that took so much longer to go out could still be moving when their `travel` is over
_TICK = 0.02
_MOST_READS = 16  # of a backlog, before the station is asked


class _BusError(OSError):
    """The port is sound, but what is behind it is not."""


class LocoNetChip(RemoteChip):
    """It leaves the track power and the locomotives alone."""

    pace = 0.1
    stock_taking = LONGEST_ROUND

    def __init__(self, spec: LocoNetSpec, masts: Masts, runtime: Runtime) -> None:
        self._spec = spec
        self._port: SerialPort | None = None
        self._coils: set[bytes] = set()  # what switches off those that may be on; it outlasts a loss
        self._live = True  # the track, as last heard
        super().__init__(spec, masts, runtime, f"LocoNet on {spec.port}")

    def _begin_afresh(self) -> None:
        self._framing = Lines() if self._spec.port.startswith(SERVER) else Binary()
        self._interrogator = Interrogator(pin for pin in self._inputs if not pin.startswith(REPORTS))
        self._echo: bytes | None = None  # that is awaited
        self._answered = False
        self._unanswered = self._gap = False  # a question to the station is open; one has been passed over
        self._last_command = b""  # anybody's
        self._refused: set[bytes] = set()
        self._inquiries: dict[bytes, str] = {}  # that are open, each with its turnout
        self._refusing_since = inf
        self._asked, self._ask_at = -inf, -inf

    def _converse(self) -> None:
        self._begin_afresh()
        try:
            self._open()
            self._ask()
            self._connected()
            self._serve()
        except _BusError:
            if self._spec.port.startswith(SERVER):  # an interface made of an Arduino resets when it is opened
                self._close_port()
            raise
        except Exception:
            self._close_port()
            raise

    def _open(self) -> None:
        if self._port is None:
            url = self._spec.port.replace(SERVER, "socket://")
            self._port = self._runtime.open_serial(url, self._spec.baud, SILENCE)

    def _close_port(self) -> None:
        port, self._port = self._port, None
        if port is not None:
            with suppress(OSError):
                port.close()

    def close(self) -> None:
        super().close()
        self._close_port()

    def _serve(self) -> None:
        ready = False
        followed = {pin.partition("/")[2] for pin in self._inputs if pin.startswith(REPORTS)}
        unasked = sorted(map(int, followed), reverse=True)
        while not (self._finished and not (self._coils and self._live)):
            for release in sorted(self._coils) if self._live else ():
                if self._command(release):
                    self._coils.discard(release)
            if order := self._order():
                self._carry_out(order)
            if (question := self._interrogator.question(self._now())) and (
                self._command(question) or not self._live
            ):
                self._interrogator.done(question)
            if unasked:
                self._ask_position(unasked.pop())
            elif not ready and self._interrogator.sure_until > -inf:
                ready = True
                self._ready()
            self._pause(0 if order else _TICK)

    def _ask_position(self, address: int) -> None:
        inquiry = messages.ask_position(address)
        self._inquiries = {inquiry: f"turnout/{address}"}
        self._command(inquiry)
        self._inquiries = {}

    def _carry_out(self, order: Order) -> None:
        """What is refused on dead track is dropped, since all is sent again when the power is back."""
        solenoid = order.owner in self._roles.solenoids
        if order.kind == "mast":
            command, release = messages.aspect(int(order.name), int(order.aspect)), None
        else:
            command, release = (messages.switch(int(order.name), order.on, on) for on in (True, False))
        pulse, began = self._spec.pulse if solenoid else _BREATH, self._now()
        taken = self._command(command, release, pulse)
        if order.owner not in self._roles.travel:
            while not taken and self._live:
                taken = self._command(command, release, pulse)
        elif self._gap or self._now() > began + pulse + _LATE:
            raise _BusError(f"the command station may have missed {order.pin}")
        elif not taken:  # by way of the queue, so that their travel counts afresh
            self._hear_turnout(order.pin, NOTHING, news=False)
            self.repeat([order.owner])

    def _command(self, command: bytes, release: bytes | None = None, pulse: float = 0.0) -> bool:
        """Whether the station has taken it."""
        self._refused, self._gap = set(), False
        if release:
            self._coils.add(release)
        self._exchange(command)
        if release:
            self._pause(0 if command in self._refused else pulse)
            self._exchange(release)
        self._ask()
        if release and not self._gap and (release not in self._refused or command in self._refused):
            self._coils.discard(release)
        if (taken := not (command in self._refused or self._gap)) or not self._live:
            self._refusing_since = inf
            return taken
        self._refusing_since = min(self._refusing_since, now := self._now())
        if now > self._refusing_since + SILENCE:
            raise _BusError(f"the command station has refused every command for {SILENCE:g} s")
        self._pause(_BREATH)
        return False

    def _pause(self, seconds: float) -> None:
        until = self._now() + seconds
        while (now := self._now()) < until:
            if self._behind and self._interrogator.sure_until == inf:
                self._ask_soon()
            if now >= self._ask_at:
                self._ask()
            else:
                self._listen(min(until, self._ask_at) - now)

    def _ask_soon(self) -> None:
        self._ask_at = min(self._ask_at, self._asked + _ASK_SOON)

    def _ask(self) -> None:
        """An interface may echo with its LocoNet cable out, so only the station's answer shows life."""
        for _ in range(_MOST_READS):  # a backlog may hold the same question, and its answer
            if not self._listen(0):
                break
        self._asked = self._now()
        self._ask_at = self._asked + _ASK
        self._exchange(messages.ASK_STATION, answered=self._spec.ask_station)
        if self._power_is_back():  # a detector that fell may not say that it is back
            self._interrogator.begin(self._asked)
        self._caught_up(min(self._asked, self._interrogator.sure_until))

    def _exchange(self, message: bytes, answered: bool = False) -> None:
        """Sending it twice does no harm: an output that is on stays on."""
        assert self._port is not None
        self._echo, self._answered = message, not answered
        resend, deadline = -inf, self._now() + SILENCE
        while self._echo or not self._answered:
            if (now := self._now()) > deadline:
                silent = "the interface echoes nothing" if self._echo else "no command station answers"
                raise _BusError(f"{silent} within {SILENCE:g} s")
            if now >= resend:
                self._port.write(self._framing.wrap(message))
                resend = now + _RESEND
            self._listen(_TICK)

    def _listen(self, seconds: float) -> bool:
        """Whether anything came."""
        assert self._port is not None
        if heard := self._port.fileno() in self._worker.wait(seconds, [self._port.fileno()]):
            for message in self._framing.feed(self._port.read(4096)):
                if message == DAMAGED:
                    self._interrogator.damaged(self._now())
                else:
                    self._take(message, self._now())
        return heard

    def _take(self, message: bytes, now: float) -> None:
        if message == self._echo:
            self._echo = None
        if message == messages.ASK_STATION and self._spec.ask_station:
            if self._unanswered:  # the bus was broken for a moment
                self._gap = True
                self._interrogator.damaged(self._asked - _ASK)
            self._unanswered = True
        elif messages.is_command(message):
            self._last_command = message
            self._refused.discard(message)
        match messages.meaning(message):
            case Input(pin, level):
                news = self._interrogator.is_news(pin, level, now)
                self._hear(pin, level, news)
                if news and not level and pin in self._inputs:  # the power may have gone without a word
                    self._ask_soon()
            case Throw(pin, thrown, command):
                news = command or not self._interrogator.answering(now)
                self._hear_turnout(pin, THROWN if thrown else CLOSED, news)
            case Aspect(pin, aspect):
                self._hear_mast(pin, aspect)
            case Power(on, asked):
                if asked:
                    self._answered, self._unanswered = True, False
                if self._spec.ask_station or not asked:
                    self._live = on
                    self._hear_power(on)
            case Refusal():
                self._refused.add(self._last_command)
                if self._last_command and isinstance(refused := messages.meaning(self._last_command), Throw):
                    self._hear_missed(refused.pin)
            case Position(thrown) if turnout := self._inquiries.get(self._last_command):
                self._hear_turnout(turnout, THROWN if thrown else CLOSED, news=False)
            case Interrogation():
                self._interrogator.asked(now)
