"""The protocols of the block line between two boxes."""

from blockwerk.devices.kinds import Kinds
from blockwerk.devices.lines.kind import LineKind

LINE_KINDS = Kinds[LineKind](
    __name__,
    "blockwerk",
    "fremo",
)
