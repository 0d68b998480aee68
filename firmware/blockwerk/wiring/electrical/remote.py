"""What is sound on a pin, but not on MQTT or DCC-EX."""

from collections.abc import Iterator

from blockwerk.apparatus.contact import Contact
from blockwerk.apparatus.counter import Counter
from blockwerk.interlocking.installation import Box
from blockwerk.wiring.electrical.finding import Finding
from blockwerk.wiring.model import Wiring

_PULSED = ("twin-coil", "striker")


def risks(box: Box, wiring: Wiring) -> Iterator[Finding]:
    wired = wiring.on_pins()
    counted = {name for part in box.parts.values() if isinstance(part, Counter) for name in part.listens}
    for terminal in sorted(counted & wiring.inputs.keys() - wired.inputs.keys()):
        if isinstance(part := box.inputs[terminal][0], Contact):
            message = f"the axles on '{part.local}' are counted, but a layout's sensor may run them together"
            yield Finding(f"inputs.{part.local}", f"{message}: use a pin of the Pi", error=False)
    for name, load in wiring.loads.items():
        if name not in wired.loads and (load.type in _PULSED or getattr(load, "limit", None)):
            message = f"the coil of '{name}' stays on if the connection fails during a pulse"
            yield Finding(f"loads.{name}", f"{message}: let the device time it, or fit a fuse", error=False)
