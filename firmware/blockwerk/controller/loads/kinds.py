"""Makes the loads that a wiring asks for."""

from collections.abc import Callable, Container, Mapping
from functools import partial
from typing import Any

from blockwerk.controller.loads.clatter import Clatter
from blockwerk.controller.loads.encoder import Encoder
from blockwerk.controller.loads.load import Load
from blockwerk.controller.loads.magnet import Magnet
from blockwerk.controller.loads.mast import Mast
from blockwerk.controller.loads.relay import Relay
from blockwerk.controller.loads.servo import Servo, Turns
from blockwerk.controller.loads.stall_motor import StallMotor
from blockwerk.controller.loads.striker import Striker
from blockwerk.controller.loads.turnout import Turnout
from blockwerk.controller.loads.twin_coil import TwinCoils
from blockwerk.controller.loads.two_colour import TwoColour
from blockwerk.wiring.loads import ServoSpec, TwinCoilSpec
from blockwerk.wiring.model import Wiring

_ON_THEIR_OWN: Mapping[str, Callable[[Any], Load]] = {
    "magnet": Magnet,
    "stall-motor": StallMotor,
    "two-colour": TwoColour,
    "striker": Striker,
    "clatter": Clatter,
    "turnout": Turnout,
    "mast": Mast,
}


def make_loads(wiring: Wiring, signals: Container[str], turned: Callable[[str, float], None]) -> list[Load]:
    """`signals` are the outputs of signals. `turned` is told of each whole turn of an encoder."""
    specs = wiring.loads.values()
    loads = [_ON_THEIR_OWN[spec.type](spec) for spec in specs if spec.type in _ON_THEIR_OWN]
    turns = Turns()
    servos = [Servo(s, turns, s.terminals[0] in signals) for s in specs if isinstance(s, ServoSpec)]
    loads += sorted(servos, key=lambda servo: servo.rank)
    if coils := [spec for spec in specs if isinstance(spec, TwinCoilSpec)]:
        loads.append(TwinCoils(coils))
    loads += [Relay(terminal, out, out.readback) for terminal, out in wiring.outputs.items() if out.readback]
    for terminal, at in wiring.inputs.items():
        if at.encoder:
            loads.append(Encoder((at.pin, at.encoder), at.cycles, partial(turned, terminal)))
    return loads
