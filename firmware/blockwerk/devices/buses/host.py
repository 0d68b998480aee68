"""The computer or command station that a wiring file names. There is no default, and none is searched for."""

import re
from contextlib import suppress
from ipaddress import ip_address
from typing import NamedTuple

from blockwerk.reading.document import Entry

_HOST = re.compile(r"(?:\[([\da-f:.]+)\]|((?:[\w-]{1,63}\.)*[\w-]{1,63}\.?))(?::(\d{1,5}))?", re.ASCII)


class Host(NamedTuple):
    name: str
    port: int

    def __str__(self) -> str:
        return f"[{self.name}]:{self.port}" if ":" in self.name else f"{self.name}:{self.port}"


def read_host(entry: Entry, usual_port: int) -> Host:
    match = _HOST.fullmatch(entry.string("host").lower())
    if not match or not 0 < int(match[3] or usual_port) < 65536:
        entry.fail(f"write its name or IP address, and :PORT after it unless that is {usual_port}", "host")
    host, address = Host(match[1] or match[2], int(match[3] or usual_port)), None
    with suppress(ValueError):
        address = ip_address(host.name)
    if address is None and (match[1] or host.name.replace(".", "").isdecimal()):
        entry.fail(f"{host.name} is not an IP address", "host")
    if address and (address.is_multicast or address.is_unspecified or host.name == "255.255.255.255"):
        entry.fail(f"{host.name} is not the address of one device", "host")
    return host
