"""A layout's buses: the `[chips]` that have no pins. Their objects stand in for pins."""

from blockwerk.devices.buses.kind import BusKind
from blockwerk.devices.kinds import Kinds

BUS_KINDS = Kinds[BusKind](
    __name__,
    "mqtt",
    "dcc-ex",
    "loconet",
    "z21",
    "jmri",
)
