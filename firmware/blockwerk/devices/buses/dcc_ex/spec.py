"""A DCC-EX command station in a wiring file."""

import re
from dataclasses import dataclass

from blockwerk.devices.model import Remote
from blockwerk.reading.document import Entry

_SOCKET = re.compile(r"socket://(\[[\da-fA-F:]+\]|[\w.-]+):(\d{1,5})", re.ASCII)
STATION_BAUD = 115_200


@dataclass(frozen=True)
class DccExSpec(Remote):
    baud: int
    alive: tuple[str, ...] = ()  # sensors that are always active


def read_station(entry: Entry, place: str) -> Remote:
    port = entry.string("port")
    url = _SOCKET.fullmatch(port)
    if not (0 < int(url[2]) < 65536 if url else port.startswith("/") and port.isprintable()):
        entry.fail("write a device such as /dev/ttyACM0, or socket://HOST:2560", "port")
    alive = tuple(map(str, entry.values.get("alive", ())))
    return DccExSpec(port, entry.values, entry.whole("baud", STATION_BAUD, 9600, 4_000_000), alive)
