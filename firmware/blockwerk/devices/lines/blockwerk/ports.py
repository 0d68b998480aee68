"""Opens the kind of port that a line asks for."""

from blockwerk.devices.lines.blockwerk.frame import LONGEST
from blockwerk.devices.lines.blockwerk.port import Port
from blockwerk.devices.lines.carriers import carrier_of
from blockwerk.devices.lines.conversation import TIME_OUT
from blockwerk.devices.model import LineSpec
from blockwerk.devices.port import AnyPort, Deliver, Passage
from blockwerk.devices.runtime import SYSTEM, Runtime


def open_port(
    spec: LineSpec, box: str, neighbour: str, deliver: Deliver, runtime: Runtime = SYSTEM
) -> AnyPort:
    def plain(deliver: Deliver) -> AnyPort:
        if carrier := carrier_of(spec.port):
            return carrier.open(Passage(spec, box, neighbour, deliver, 2 * LONGEST, TIME_OUT, runtime))
        return Port(spec, deliver)

    # `--line` may have put a cable in place of the network that the key was meant for.
    if not (spec.key and "://" in spec.port):
        return plain(deliver)
    from blockwerk.devices.lines.blockwerk.keyed_port import KeyedPort  # OpenSSL takes 3 MiB

    return KeyedPort(spec.key, box, neighbour, deliver, plain)
