"""Makes the drivers of the loads that a wiring asks for, and of its encoders and read-back contacts."""

from collections.abc import Callable, Container
from functools import partial

from blockwerk.controller.encoder import Encoder
from blockwerk.controller.readback import Relay
from blockwerk.devices.loads import LOAD_KINDS
from blockwerk.devices.loads.load import Load
from blockwerk.devices.model import Wiring


def make_loads(wiring: Wiring, signals: Container[str], turned: Callable[[str, float], None]) -> list[Load]:
    """`signals` are the outputs of signals. `turned` is told of each whole turn of an encoder."""
    specs = wiring.loads.values()
    loads = [alone(spec) for spec in specs if (alone := LOAD_KINDS[spec.type].alone)]
    for type_ in dict.fromkeys(spec.type for spec in specs):
        if together := LOAD_KINDS[type_].together:
            loads += together([spec for spec in specs if spec.type == type_], signals)
    loads += [Relay(terminal, out, out.readback) for terminal, out in wiring.outputs.items() if out.readback]
    for terminal, at in wiring.inputs.items():
        if at.encoder:
            loads.append(Encoder((at.pin, at.encoder), at.cycles, partial(turned, terminal)))
    return loads
