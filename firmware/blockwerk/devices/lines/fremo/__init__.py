"""FREMO-Block: a line whose other end is a block box of the FREMO modular railway."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack, closing
from types import MappingProxyType

from blockwerk.devices.finding import Finding
from blockwerk.devices.fittings import Parts
from blockwerk.devices.lines.carriers import carrier_of
from blockwerk.devices.lines.conversation import UNPLUGGED, Conversation, LineEnd
from blockwerk.devices.lines.fremo import checks
from blockwerk.devices.lines.fremo.channel import Channel, Channels, Unplugged
from blockwerk.devices.lines.fremo.link import FremoLink
from blockwerk.devices.lines.fremo.spec import FREMO_BAUD, UnfitError, address, tracks
from blockwerk.devices.lines.kind import LineKind
from blockwerk.devices.model import LineSpec
from blockwerk.devices.port import Deliver, Sender
from blockwerk.interlocking.installation import Box, Installation
from blockwerk.interlocking.stored import Kept
from blockwerk.reading.document import Entry
from blockwerk.reading.keys import FLAG, STRING, STRINGS, Key


class _Kind(LineKind):
    title = "FREMO-Block"
    keys = MappingProxyType(
        {
            "second_port": Key(
                STRING, "With FREMO-Block on double track: the port of the track on which trains arrive."
            ),
            "second_fields": Key(
                STRINGS, "If both tracks are worked both ways: the three fields of `second_port`."
            ),
            "reminders": Key(
                FLAG,
                "With FREMO-Block: `false` stops telling the neighbour every 2 s who has the permission.",
            ),
        }
    )

    def read(self, entry: Entry, line: LineSpec, box: Box, neighbour: str) -> LineSpec:
        if carrier_of(line.port):
            entry.fail("FREMO-Block needs a serial port or a socket, not a broker", "port")
        second, fields = entry.string("second_port"), tuple(entry.strings("second_fields"))
        line = line._replace(
            second_port=second, second_fields=fields, reminders=entry.flag("reminders", True)
        )
        if fields and not second:
            entry.fail("'second_fields' needs a 'second_port'", "second_fields")
        if line.baud != FREMO_BAUD:
            entry.fail(f"FREMO-Block always runs at {FREMO_BAUD} baud", "baud")
        try:
            for port in line.ports:
                address(port)
            tracks(box, neighbour, len(line.ports), fields)
        except UnfitError as error:
            entry.fail(str(error))
        return line

    def limits(
        self, installation: Installation, box: Box, lines: Mapping[str, LineSpec]
    ) -> Iterable[Finding]:
        return checks.limits(installation, box, lines)

    def parts(self, line: LineSpec) -> Iterable[Parts]:
        adapter = {"FREMO-Block serial interface, such as USB2Block": 1}
        return [adapter for port in line.ports if port.startswith("/")]

    def open(
        self,
        line: LineSpec,
        box: Box,
        neighbour: str,
        deliver: Deliver,
        wake: Callable[[], None],
        stack: ExitStack,
    ) -> Sender:
        from blockwerk.devices.lines.fremo.port import FremoPort  # reading a file needs no serial port

        ports: list[Channel] = [
            Unplugged() if port == UNPLUGGED else stack.enter_context(closing(FremoPort(port, wake)))
            for port in line.ports
        ]
        fields = tracks(box, neighbour, len(ports), line.second_fields)
        return Channels(zip(fields, ports, strict=True), line.reminders)

    def converse(
        self,
        installation: str,
        box: Box,
        neighbour: str,
        end: LineEnd,
        stored: Mapping[str, Kept],
        now: float,
    ) -> Conversation:
        assert isinstance(end.sender, Channels)
        return FremoLink(box, neighbour, end.sender.tracks, stored, now, end.sender.reminders)


KIND = _Kind()
