"""The `[loads]` of a wiring file: what needs more than a steady level on one pin."""

from blockwerk.devices.kinds import Kinds
from blockwerk.devices.loads.kind import LoadKind

LOAD_KINDS = Kinds[LoadKind](
    __name__,
    "magnet",
    "twin-coil",
    "stall-motor",
    "servo",
    "two-colour",
    "striker",
    "clatter",
    "turnout",
    "mast",
)
