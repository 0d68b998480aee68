"""Opens the kind of port that a line asks for."""

from blockwerk.link.keyed_port import AnyPort, Deliver, KeyedPort
from blockwerk.link.port import Port
from blockwerk.wiring.credentials import on_broker
from blockwerk.wiring.model import LineSpec


def open_port(spec: LineSpec, box: str, neighbour: str, deliver: Deliver) -> AnyPort:
    def plain(deliver: Deliver) -> AnyPort:
        if not on_broker(spec.port):
            return Port(spec, deliver)
        from blockwerk.link.broker_port import BrokerPort  # a box on cables does without ssl

        return BrokerPort(spec, box, neighbour, deliver)

    # `--line` may have put a cable in place of the network that the key was meant for.
    keyed = spec.key if "://" in spec.port else None
    return KeyedPort(keyed, box, neighbour, deliver, plain) if keyed else plain(deliver)
