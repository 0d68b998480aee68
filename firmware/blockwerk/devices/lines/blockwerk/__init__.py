"""Blockwerk's own line protocol: frames, the conversation, and the ports."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack, closing
from random import SystemRandom
from types import MappingProxyType

from blockwerk.devices.chips.pi import header
from blockwerk.devices.credentials import KEY, LOGIN, read_secret
from blockwerk.devices.fittings import Parts
from blockwerk.devices.lines.blockwerk.link import Link
from blockwerk.devices.lines.carriers import carried_forms, carrier_of
from blockwerk.devices.lines.conversation import UNPLUGGED, Conversation, LineEnd, NoPort
from blockwerk.devices.lines.kind import LineKind
from blockwerk.devices.model import LineSpec
from blockwerk.devices.port import Deliver, Sender
from blockwerk.interlocking.installation import Box
from blockwerk.interlocking.stored import Kept
from blockwerk.reading.document import Entry

randbits = SystemRandom().getrandbits  # as in `secrets`, which would load OpenSSL


def _meeting(port: str) -> str | None:
    return carrier.meeting(port) if (carrier := carrier_of(port)) else None


class _Kind(LineKind):
    title = "Blockwerk's line protocol"
    keys = MappingProxyType({**LOGIN, **KEY})
    circuit = "serial-line"

    def read(self, entry: Entry, line: LineSpec, box: Box, neighbour: str) -> LineSpec:
        if carrier := carrier_of(line.port):
            line = line._replace(login=carrier.read(entry))
        elif key := next((key for key in LOGIN if key in entry), None):
            entry.fail(f"'{key}' is for a line through a broker: {carried_forms()}", key)
        line = line._replace(key=read_secret(entry, "key"))
        if line.key and "://" not in line.port:
            entry.fail("a key is for a line over a network, not for a cable", entry.one_of(*KEY) or "")
        return line

    def mismatch(self, near: LineSpec, far: LineSpec, neighbour: str) -> str | None:
        if near.port.startswith("listen://") and far.port.startswith("listen://"):
            return f"'{neighbour}' listens too: one end must call, with socket://HOST:PORT"
        if _meeting(near.port) != _meeting(far.port):
            return f"'{neighbour}' has {far.port}: both ends need one broker and one prefix"
        if near.key and not far.key:
            return f"this end has a key, but '{neighbour}' has none"
        if near.baud != far.baud and near.port.startswith("/") and far.port.startswith("/"):
            return f"this end has {near.baud} baud, but '{neighbour}' has {far.baud}"
        return None

    def parts(self, line: LineSpec) -> Iterable[Parts]:
        if header.on_header(line.port):
            yield {"resistor 1 kΩ": 1}
        elif line.port.startswith("/"):
            yield {"USB serial adapter, 3.3 V": 1, "resistor 1 kΩ": 1}

    def open(
        self,
        line: LineSpec,
        box: Box,
        neighbour: str,
        deliver: Deliver,
        wake: Callable[[], None],
        stack: ExitStack,
    ) -> Sender:
        from blockwerk.devices.lines.blockwerk.ports import open_port  # reading a file needs no serial port

        if line.port == UNPLUGGED:
            return NoPort()
        return stack.enter_context(closing(open_port(line, box.name, neighbour, deliver)))

    def converse(
        self,
        installation: str,
        box: Box,
        neighbour: str,
        end: LineEnd,
        stored: Mapping[str, Kept],
        now: float,
    ) -> Conversation:
        return Link(installation, box.name, box.lines[neighbour], end.baud, randbits(32) or 1, now)


KIND = _Kind()
