"""What is sound on a pin, but not on a layout's bus."""

from collections.abc import Iterator

from blockwerk.apparatus.contact import Contact
from blockwerk.apparatus.counter import Counter
from blockwerk.devices.buses import BUS_KINDS
from blockwerk.devices.finding import Finding
from blockwerk.devices.model import Wiring
from blockwerk.interlocking.installation import Box


def risks(box: Box, wiring: Wiring) -> Iterator[Finding]:
    wired = wiring.on_pins()
    counted = {name for part in box.parts.values() if isinstance(part, Counter) for name in part.listens}
    for terminal in sorted(counted & wiring.inputs.keys() - wired.inputs.keys()):
        if isinstance(part := box.inputs[terminal][0], Contact):
            message = f"the axles on '{part.local}' are counted, but a layout's sensor may run them together"
            yield Finding(f"inputs.{part.local}", f"{message}: use a pin of the Pi", error=False)
    for name, load in wiring.loads.items():
        if name not in wired.loads and load.burns:
            message = f"the coil of '{name}' stays on if the connection fails during a pulse"
            yield Finding(f"loads.{name}", f"{message}: let the device time it, or fit a fuse", error=False)
    for name, chip in wiring.chips.items():
        if chip.remote:
            pins = {use.pin.name for use in wiring.uses(box) if use.pin.chip == name}
            for pin in sorted(
                filter(BUS_KINDS[chip.type].reaches_all, {*pins, *chip.remote.roles.addresses})
            ):
                message = f"{name}:{pin} is a broadcast address, which every decoder obeys: choose another"
                yield Finding(f"chips.{name}", message, error=False)
    for kind in BUS_KINDS.among(chip.type for chip in wiring.chips.values()):
        yield from kind.findings(box, wiring)
