"""The outputs that must go off when the controller dies."""

from blockwerk.devices.model import PI, Wiring
from blockwerk.interlocking.installation import Box


def proceed_outputs(box: Box) -> list[str]:
    """The arms, discs and lamps by which a signal shows anything but stop."""
    return [terminal for terminal, out in box.signal_outputs.items() if not (out.safe or out.warns)]


def signals_on_chips(box: Box, wiring: Wiring) -> list[str]:
    """Those of them on a chip, which holds its outputs while the Pi hangs or restarts."""
    wiring = wiring.on_pins()
    chips = {terminal: out.pin.chip for terminal, out in wiring.outputs.items()}
    chips |= {terminal: load.pins[0].chip for load in wiring.loads.values() for terminal in load.terminals}
    return [terminal for terminal in proceed_outputs(box) if chips.get(terminal, PI) != PI]
