"""A layout behind each kind of bus. Each module has the `KIND` of `StandIn` for its bus."""

from blockwerk.devices.buses import BUS_KINDS
from blockwerk.devices.kinds import Kinds
from blockwerk_hil.stand_ins.stand_in import StandIn

STAND_INS = Kinds[type[StandIn]](__name__, *BUS_KINDS)
