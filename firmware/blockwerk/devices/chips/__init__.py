"""The chips that have pins. New pins are assigned to them in this order."""

from blockwerk.devices.chips.kind import ChipKind
from blockwerk.devices.kinds import Kinds

CHIP_KINDS = Kinds[ChipKind](
    __name__,
    "pi",
    "mcp23017",
    "pca9685",
)
