"""The Pi's own pins through RPi.GPIO, for models before the Pi 5."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

from blockwerk.devices.chips.pi.gpiochip import find_header
from blockwerk.devices.chips.pi.poller import Poller
from blockwerk.devices.driver import EdgeHandler

_POLL = 0.001  # its edge detection fails from Linux 6.6 on


@contextmanager
def _as_os_error() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # rpi-lgpio, which Raspberry Pi OS ships under this name, has its own
        raise OSError(str(error)) from error


class RPiGpioChip:
    lag = 0.02

    def __init__(self) -> None:
        import RPi.GPIO as GPIO

        if hasattr(GPIO, "lgpio"):  # it is rpi-lgpio, which takes chip 0 when in doubt
            os.environ["RPI_LGPIO_CHIP"] = str(find_header())
        self._gpio = GPIO
        self._inputs: list[str] = []
        self._poller: Poller | None = None
        GPIO.setwarnings(False)  # after a kill the pins are still set up, and that is no fault
        with _as_os_error():
            GPIO.setmode(GPIO.BCM)

    def claim_output(self, pin: str, level: bool) -> None:
        with _as_os_error():
            self._gpio.setup(int(pin), self._gpio.OUT, initial=int(level))
            if self._gpio.input(int(pin)) != level:  # rpi-lgpio leaves a pin that it holds already as it is
                self._gpio.output(int(pin), int(level))

    def claim_input(self, pin: str, pull: str) -> None:
        gpio = self._gpio
        with _as_os_error():
            gpio.setup(
                int(pin),
                gpio.IN,
                pull_up_down={"up": gpio.PUD_UP, "down": gpio.PUD_DOWN}.get(pull, gpio.PUD_OFF),
            )
        self._inputs.append(pin)

    def watch(self, handler: EdgeHandler) -> bool:
        self._poller = Poller(lambda: self.read(self._inputs), handler, _POLL)
        return True

    def check(self) -> None:
        """The Pi's own pins cannot be lost without the Pi."""

    def read(self, pins: Iterable[str]) -> dict[str, bool]:
        with _as_os_error():
            return {pin: bool(self._gpio.input(int(pin))) for pin in pins}

    def write(self, levels: Mapping[str, bool]) -> None:
        with _as_os_error():
            for pin, level in levels.items():
                self._gpio.output(int(pin), int(level))

    def close(self) -> None:
        if self._poller:
            self._poller.stop()
        if self._inputs:  # only these, since cleaning up would leave an output floating
            with _as_os_error():
                self._gpio.cleanup([int(pin) for pin in self._inputs])
