"""The Pi's own pins through libgpiod."""

from gpiozero import GPIOZeroError

from blockwerk.devices.chips.pi.gpiod_factory import GpiodFactory, GpiodPin
from blockwerk.devices.chips.pi.gpiozero_chip import GpiozeroChip, on_a_pi
from blockwerk.devices.driver import EdgeHandler


class GpiodChip(GpiozeroChip):
    """A thread brings its edges, until a loop asks for `fileno` and fetches them itself."""

    factory: GpiodFactory

    def __init__(self, gpiochip: int | None) -> None:
        super().__init__(on_a_pi(lambda: GpiodFactory(gpiochip)), errors=(GPIOZeroError,))

    def watch(self, handler: EdgeHandler) -> bool:
        self._handler, self._names = handler, {self._pins[pin]: pin for pin in self._inputs}
        for pin in self._names:
            pin.detect()
        self.factory.call_back(self._tell)
        return True

    def _tell(self, pin: GpiodPin, at: float, level: bool | None) -> None:
        self._handler(self._names[pin], level, at)

    def fileno(self) -> int:
        self.factory.stop_calling_back()
        return self.factory.fileno()

    def fetch(self) -> None:
        for at, pin, level in self.factory.take():
            self._handler(self._names[pin], level, at)
