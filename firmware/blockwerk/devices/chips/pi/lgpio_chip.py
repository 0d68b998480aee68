"""The Pi's own pins through lgpio, for a system on which no gpiod 2 can be had."""

from typing import Any

import lgpio
from gpiozero import GPIOZeroError
from gpiozero.pins.lgpio import LGPIOFactory, LGPIOPin
from gpiozero.pins.local import LocalPiPin

from blockwerk.devices.chips.pi.gpiochip import find_header
from blockwerk.devices.chips.pi.gpiozero_chip import GpiozeroChip, on_a_pi


class _QuietPin(LGPIOPin):  # type: ignore[misc]
    """gpiozero's floats when it is made and closed, and is low before it is high, which clicks a relay."""

    def __init__(self, factory: Any, info: Any) -> None:
        LocalPiPin.__init__(self, factory, info)
        self._pwm = self._bounce = self._callback = None
        self._edges = lgpio.BOTH_EDGES

    def output_with_state(self, state: bool) -> None:
        pull = lgpio.SET_PULL_UP if state else lgpio.SET_PULL_DOWN  # for when the kernel takes it back
        lgpio.gpio_claim_output(self.factory._handle, self._number, int(state), pull)
        if self._get_state() != state:  # lgpio leaves a pin that it holds already as it is
            self._set_state(state)

    def input_with_pull(self, pull: str) -> None:
        flags = {"up": lgpio.SET_PULL_UP, "down": lgpio.SET_PULL_DOWN}.get(pull, lgpio.SET_PULL_NONE)
        lgpio.gpio_claim_input(self.factory._handle, self._number, flags)

    def close(self) -> None:
        """Closing the chip frees the pin."""
        if self._callback is not None:
            self._callback.cancel()
        self._callback = None


def open_lgpio(gpiochip: int | None) -> GpiozeroChip:
    factory = on_a_pi(lambda: LGPIOFactory(find_header(gpiochip)), lgpio.error)
    factory.pin_class = _QuietPin
    return GpiozeroChip(factory, errors=(lgpio.error, GPIOZeroError))
