"""Reads an entry of `[lines]`: what holds for every port, and then what its protocol asks."""

from blockwerk.devices.lines import LINE_KINDS
from blockwerk.devices.lines.carriers import carrier_of
from blockwerk.devices.model import BAUD, OWN_PROTOCOL, LineSpec, Wiring
from blockwerk.interlocking.installation import Box
from blockwerk.reading.document import Entry, raw_keyword
from blockwerk.reading.keys import Keys
from blockwerk.reading.problems import unknown
from blockwerk.wiring.keys import LINE, SLOWEST, line_keys


def keys_of_line(values: object) -> Keys:
    """Only a mistake needs the keys of the other protocols, so that it can be told what it is."""
    keys = line_keys(LINE_KINDS.among([raw_keyword(values, "protocol") or OWN_PROTOCOL]))
    usual = isinstance(values, dict) and values.keys() <= keys.keys()
    return keys if usual else line_keys(LINE_KINDS.values())


def read_line(entry: Entry, name: str, box: Box, wiring: Wiring) -> LineSpec:
    if name not in box.lines:
        entry.fail(unknown("neighbour", name, box.lines))
    port, baud = entry.string("port"), entry.whole("baud", BAUD, SLOWEST, 4_000_000)
    line = LineSpec(port, baud, entry.string("protocol", OWN_PROTOCOL))
    taken = {each: neighbour for neighbour, other in wiring.lines.items() for each in other.ports}
    if not carrier_of(port):
        if "://" in port and "@" in port:
            entry.fail("a login does not belong in the address", "port")
        if port in taken:
            entry.fail(f"{port} is the line to '{taken[port]}' already", "port")
    for chip_name, chip in wiring.chips.items():
        if chip.remote and chip.remote.port == port:
            entry.fail(f"{port} is the port of '{chip_name}' already", "port")
    _own_keys(entry, line.protocol)
    taken[port] = name
    if (second := entry.string("second_port")) in taken:
        entry.fail(f"{second} is the line to '{taken[second]}' already", "second_port")
    return LINE_KINDS[line.protocol].read(entry, line, box, name)


def _own_keys(entry: Entry, protocol: str) -> None:
    kind = LINE_KINDS[protocol]
    for key in (key for key in entry.values if key not in LINE and key not in kind.keys):
        if protocol != OWN_PROTOCOL:
            entry.fail(f"{kind.title} has no '{key}'", key)
        owner = next(name for name, other in LINE_KINDS.items() if key in other.keys)
        entry.fail(f"'{key}' needs protocol = \"{owner}\"", key)
