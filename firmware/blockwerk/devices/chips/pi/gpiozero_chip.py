"""The pins of a gpiozero pin factory."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from typing import Any

from gpiozero import GPIOZeroError

from blockwerk.devices.driver import EdgeHandler, HardwareError

_OLDEST_EDGE = 5.0  # seconds; an older stamp can only come from another clock


class GpiozeroChip:
    """Uses pins rather than devices: only they give the kernel's time for an edge."""

    lag = 0.02

    def __init__(self, factory: Any, errors: tuple[type[Exception], ...] = ()) -> None:
        self.factory = factory
        self._errors = errors
        self._pins: dict[str, Any] = {}
        self._inputs: list[str] = []
        self._callbacks: list[Callable[[float, int], None]] = []  # gpiozero holds them only weakly

    def _claim(self, pin: str) -> Any:
        self._pins[pin] = self.factory.pin(self._number(pin))
        return self._pins[pin]

    def _number(self, pin: str) -> int:
        return int(pin)

    @contextmanager
    def _as_os_error(self) -> Iterator[None]:
        try:
            yield
        except self._errors as error:
            raise OSError(str(error)) from error

    def claim_output(self, pin: str, level: bool) -> None:
        with self._as_os_error():
            self._claim(pin).output_with_state(level)

    def claim_input(self, pin: str, pull: str) -> None:
        with self._as_os_error():
            self._claim(pin).input_with_pull("floating" if pull == "none" else pull)
        self._inputs.append(pin)

    def watch(self, handler: EdgeHandler) -> bool:
        for pin in self._inputs:
            self._callbacks.append(partial(self._edge, handler, pin))
            with self._as_os_error():
                self._pins[pin].when_changed = self._callbacks[-1]
        return True

    def check(self) -> None:
        """The Pi's own pins cannot be lost without the Pi."""

    def _edge(self, handler: EdgeHandler, pin: str, ticks: float, level: int) -> None:
        age = self.factory.ticks_diff(self.factory.ticks(), ticks)
        handler(pin, bool(level), time.monotonic() - (age if 0 <= age < _OLDEST_EDGE else 0))

    def read(self, pins: Iterable[str]) -> dict[str, bool]:
        try:
            return {pin: bool(self._pins[pin].state) for pin in pins}
        except self._errors as error:
            raise OSError(str(error)) from error

    def write(self, levels: Mapping[str, bool]) -> None:
        try:
            for pin, level in levels.items():
                self._pins[pin].state = level
        except self._errors as error:
            raise OSError(str(error)) from error

    def close(self) -> None:
        with self._as_os_error():
            self.factory.close()


def on_a_pi(make: Callable[[], Any], *errors: type[Exception]) -> Any:
    """A factory that knows its board."""
    try:
        with ExitStack() as undo:
            factory = undo.enter_context(closing(make()))
            factory.board_info  # noqa: B018 - fails on anything but a Pi
            undo.pop_all()
    except (GPIOZeroError, OSError, *errors) as error:
        raise HardwareError(f"no Raspberry Pi GPIO was found: {error}") from None
    return factory
