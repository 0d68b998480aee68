"""A gpiozero pin factory on libgpiod. It has inputs, outputs and edges, but neither PWM nor debouncing.

libgpiod claims and sets up the pins. Edges and levels go straight over the descriptor that it gives, since
its objects and enumerations would cost more than the kernel's own work.
"""

import fcntl
import os
import select
import struct
import threading
from collections.abc import Callable
from contextlib import suppress
from math import inf
from operator import itemgetter
from typing import Any

import gpiod
from gpiod.line import Bias, Direction, Edge, Value
from gpiozero import PinFixedPull, PinInvalidEdges, PinInvalidFunction, PinInvalidPull, PinSetInput
from gpiozero.pins.local import LocalPiFactory, LocalPiPin

from blockwerk.devices.chips.pi.gpiochip import CONSUMER, device, find_header

_BIASES = {"up": Bias.PULL_UP, "down": Bias.PULL_DOWN, "floating": Bias.DISABLED}
_EDGES = {"both": Edge.BOTH, "rising": Edge.RISING, "falling": Edge.FALLING}
_VALUES = (Value.INACTIVE, Value.ACTIVE)
_BUFFER = 1024  # edges of one pin; the kernel keeps no more
# `gpio_v2_line_event`: the stamp, rising or falling, and the pin's own sequence number.
_EVENT, _RISING = struct.Struct("=QI8xI24x"), 1
# `gpio_v2_line_values` for a request of one line, low and high, and the calls that take it.
_LEVELS = (struct.pack("=QQ", 0, 1), struct.pack("=QQ", 1, 1))
_GET_VALUES, _SET_VALUES = 0xC010B40E, 0xC010B40F
_FEW = 8 * _EVENT.size  # making room for all would take longer than reading one
_ROUNDS = 4

# When, on which pin, and to which level. None: edges were lost since then.
Event = tuple[float, "GpiodPin", bool | None]


class GpiodPin(LocalPiPin):  # type: ignore[misc]
    """It is left as it was found until it is given a function, so an output never floats on the way."""

    def __init__(self, factory: "GpiodFactory", info: Any) -> None:
        super().__init__(factory, info)
        self._request: gpiod.LineRequest | None = None
        self._output, self._pull, self._edges = False, info.pull or "floating", "both"
        self._descriptor, self._detecting = -1, False
        self._seen, self._seen_at = 0, -inf

    def _configure(self, settings: gpiod.LineSettings) -> gpiod.LineRequest:
        if self._request is None:
            chip = self.factory.chip
            self._request = chip.request_lines({self._number: settings}, CONSUMER, _BUFFER)
            self._descriptor = self._request.fd
            os.set_blocking(self._descriptor, False)
        else:
            self._request.reconfigure_lines({self._number: settings})
        return self._request

    def _as_input(self) -> gpiod.LineRequest:
        edges = _EDGES[self._edges] if self._detecting else Edge.NONE
        settings = gpiod.LineSettings(Direction.INPUT, edges, _BIASES[self._pull])
        self._output = False
        return self._configure(settings)

    def output_with_state(self, state: bool) -> None:
        """The pull keeps that level if the kernel takes the pin back, as it does after a kill."""
        bias = Bias.PULL_UP if state else Bias.PULL_DOWN
        self._configure(gpiod.LineSettings(Direction.OUTPUT, bias=bias, output_value=_VALUES[bool(state)]))
        self._output = True

    def input_with_pull(self, pull: str) -> None:
        if pull not in _BIASES:
            raise PinInvalidPull(f"{self!r} cannot have the pull '{pull}'")
        if self.info.pull not in (pull, ""):
            raise PinFixedPull(f"{self!r} has a fixed pull-{self.info.pull} resistor")
        self._pull = pull
        self._as_input()

    def _get_function(self) -> str:
        return "output" if self._output else "input"

    def _set_function(self, function: str) -> None:
        if function not in ("input", "output"):
            raise PinInvalidFunction(f"{self!r} cannot have the function '{function}'")
        self._as_input() if function == "input" else self.output_with_state(self._get_state())

    def _get_pull(self) -> str:
        return str(self._pull)

    def _set_pull(self, pull: str) -> None:
        if self._output:
            raise PinFixedPull(f"{self!r} is an output")
        self.input_with_pull(pull)

    def _get_state(self) -> bool:
        if self._request is None:
            self._configure(gpiod.LineSettings())
        return fcntl.ioctl(self._descriptor, _GET_VALUES, _LEVELS[0]) == _LEVELS[1]

    def _set_state(self, state: bool) -> None:
        if not self._output:
            raise PinSetInput(f"{self!r} is an input")
        fcntl.ioctl(self._descriptor, _SET_VALUES, _LEVELS[bool(state)])

    state = property(_get_state, _set_state)

    def _get_edges(self) -> str:
        return self._edges

    def _set_edges(self, edges: str) -> None:
        if edges not in _EDGES:
            raise PinInvalidEdges(f"{self!r} cannot report the edges '{edges}'")
        self._edges = edges
        if self._detecting:
            self._as_input()

    def detect(self) -> None:
        """From now on its edges wait in the kernel for the factory's `take`."""
        if not self._detecting:
            self._detecting = True
            self.factory.attend(self._as_input().fd, self)

    def _enable_event_detect(self) -> None:
        self.detect()
        self.factory.call_back()

    def _disable_event_detect(self) -> None:
        if self._detecting and self._request is not None:
            self._detecting = False
            self.factory.attend(self._request.fd, None)
            if not self._output:
                self._as_input()

    def events(self) -> list[Event]:
        found: list[Event] = []
        data = os.read(self._descriptor, _FEW)
        if len(data) == _FEW:
            with suppress(BlockingIOError):
                data += os.read(self._descriptor, _BUFFER * _EVENT.size)
        for stamp, kind, number in _EVENT.iter_unpack(data):
            if (number - self._seen) & 0xFFFFFFFF > 1:
                found.append((self._seen_at, self, None))
            self._seen, self._seen_at = number, stamp / 1e9
            found.append((self._seen_at, self, kind == _RISING))
        return found

    def tell(self, at: float, level: bool | None) -> None:
        with self._when_changed_lock:
            if self._when_changed is not None and level is not None:
                self._call_when_changed(at, level)

    def close(self) -> None:
        if self._request is not None:
            self.factory.attend(self._request.fd, None)
            self._request.release()
        self._request, self._when_changed, self._seen = None, None, 0
        self._output = self._detecting = False


class GpiodFactory(LocalPiFactory):  # type: ignore[misc]
    """For gpiozero's devices, a thread calls back. A loop waits for `fileno` instead, and calls `take`."""

    def __init__(self, chip: int | None = None) -> None:
        super().__init__()
        self.chip = gpiod.Chip(device(find_header(chip)))
        self.pin_class = GpiodPin
        self.pins: dict[object, GpiodPin] = {}  # its own, where gpiozero's factories share theirs
        self._waiting = select.epoll()
        self._attended: dict[int, GpiodPin] = {}
        self._reading = threading.Lock()
        self._caller: tuple[threading.Thread, int] | None = None

    def attend(self, descriptor: int, pin: GpiodPin | None) -> None:
        with self._reading:
            if pin is not None:
                self._attended[descriptor] = pin
                self._waiting.register(descriptor, select.EPOLLIN)
            elif self._attended.pop(descriptor, None):
                self._waiting.unregister(descriptor)

    def fileno(self) -> int:
        return self._waiting.fileno()

    def take(self) -> list[Event]:
        """The edges of all pins, in the order of their stamps."""
        events: list[Event] = []
        with self._reading:
            for _ in range(_ROUNDS):  # while one pin is read, another may get an earlier edge than its last
                before = len(events)
                for descriptor, _ in self._waiting.poll(0, 32):
                    events += self._attended[descriptor].events()
                if len(events) < 2 or len(events) == before:
                    break
        return events if len(events) < 2 else sorted(events, key=itemgetter(0))

    def call_back(self, tell: Callable[[GpiodPin, float, bool | None], None] = GpiodPin.tell) -> None:
        def run() -> None:
            while ended not in select.select([self.fileno(), ended], [], [])[0]:
                for at, pin, level in self.take():
                    tell(pin, at, level)

        if self._caller is None:
            ended = os.eventfd(0)
            self._caller = threading.Thread(target=run, name="edges", daemon=True), ended
            self._caller[0].start()

    def stop_calling_back(self) -> None:
        if self._caller is not None:
            (thread, ended), self._caller = self._caller, None
            os.eventfd_write(ended, 1)
            thread.join()
            os.close(ended)

    def close(self) -> None:
        self.stop_calling_back()
        super().close()
        self._waiting.close()
        if self.chip:
            self.chip.close()
