"""The Pi's own pins. `--pins` chooses among their drivers: see `devices.backends`."""

from collections.abc import Iterable, Mapping

from blockwerk.devices.chips.kind import ChipKind, Start
from blockwerk.devices.chips.pi import checks, header
from blockwerk.devices.chips.pi.drawing import draw_header
from blockwerk.devices.finding import Finding
from blockwerk.devices.model import ChipSpec, Pin, Use, Wiring
from blockwerk.interlocking.installation import Box


class _Kind(ChipKind):
    title = "Raspberry Pi"
    pins = inputs = tuple(str(number) for number in range(2, 28))
    pulls = ("up", "down", "none")
    pulled_up = header.FIXED_PULL_UPS
    per_pin, per_chip, weakest = (16, 16), 50, ("Pi 4", 8)

    def start(self, pin: Pin) -> Start:
        if header.starts_high(pin.name):
            return Start(True, f"pin {pin} is pulled up", "take a pin from 9 to 27", or_floating=False)
        return Start(False, f"pin {pin} is pulled down", "take a pin from 4 to 8")

    def findings(self, box: Box, wiring: Wiring) -> Iterable[Finding]:
        return (*checks.clashes(box, wiring), *checks.numbers(box, wiring))

    def caption(self, spec: ChipSpec) -> str:
        return "Raspberry Pi, seen from above; pin 1 is in the inner row, away from the USB sockets"

    def legend(self, pin: str) -> str:
        return f"GPIO{pin}, pin {header.PHYSICAL[pin]}"

    def drawing(self, name: str, wiring: Wiring, uses: Mapping[Pin, Use]) -> str:
        return draw_header(wiring, uses)


KIND = _Kind()
