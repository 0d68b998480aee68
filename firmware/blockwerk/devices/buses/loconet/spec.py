"""A LocoNet in a wiring file."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from blockwerk.devices.model import Remote, Use
from blockwerk.reading.document import Entry

BAUD, PULSE = 57_600, 0.1
INTERROGATED = range(1017, 1021)  # a request to these turnouts asks the modules for their inputs
SERVER = "lbserver://"
_SERVER = re.compile(rf"{SERVER}(\[[\da-fA-F:]+\]|[\w.-]+):(\d{{1,5}})", re.ASCII)


@dataclass(frozen=True)
class LocoNetSpec(Remote):
    baud: int
    pulse: float
    ask_station: bool

    def clash(self, uses: Iterable[Use]) -> str | None:
        pins = {*(use.pin.name for use in uses), *self.roles.addresses}
        if taken := [number for number in INTERROGATED if f"turnout/{number}" in pins]:
            return f"turnout/{taken[0]} will not do: the addresses 1017 to 1020 ask the sensors to report"
        return None


def read_loconet(entry: Entry, place: str) -> Remote:
    port = entry.string("port")
    url = _SERVER.fullmatch(port)
    if not (0 < int(url[2]) < 65536 if url else port.startswith("/") and port.isprintable()):
        entry.fail(f"write a device such as /dev/ttyACM0, or {SERVER}HOST:1234", "port")
    return LocoNetSpec(
        port,
        entry.values,
        entry.whole("baud", BAUD, 9600, 4_000_000),
        entry.span("pulse", PULSE, 0.02, 1.0),
        entry.flag("ask_station", True),
    )
