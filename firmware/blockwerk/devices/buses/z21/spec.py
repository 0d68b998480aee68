"""A Z21 in a wiring file."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from blockwerk.devices.buses.host import Host, read_host
from blockwerk.devices.buses.kind import DECODERS
from blockwerk.devices.buses.words import REPORTS
from blockwerk.devices.model import Remote, Use
from blockwerk.reading.document import Entry

PORT = 21105
_RBUS_MODULES = range(1, 21)
_INPUT = re.compile(r"(0|[1-9]\d{0,3})\.[1-8]", re.ASCII)


def unfit_input(name: str) -> str | None:
    return None if _INPUT.fullmatch(name) else "must be a module and its input from 1 to 8, such as 2.5"


def module_of(pin: str) -> int:
    return int(pin.partition("/")[2].partition(".")[0])


@dataclass(frozen=True)
class Z21Spec(Remote):
    host: Host
    offset: int
    pulse: float

    def clash(self, uses: Iterable[Use]) -> str | None:
        highest = DECODERS[-1] - self.offset  # beyond it lies the address that all decoders obey
        for pin in (*(use.pin.name for use in uses), *self.roles.addresses):
            kind, _, name = pin.partition("/")
            if kind == "sensor" and module_of(pin) not in _RBUS_MODULES:
                return f"there is no {pin}: the R-Bus has the modules 1 to {_RBUS_MODULES[-1]}"
            if kind in ("accessory", *REPORTS) and int(name) > highest:
                return f"there is no {pin}: with this 'offset', accessories end at {highest}"
        return None


def read_station(entry: Entry, place: str) -> Remote:
    host, offset = read_host(entry, PORT), entry.values.get("offset", 0)
    if offset not in (0, 4):
        entry.fail("'offset' must be 0 or 4", "offset")
    return Z21Spec(f"udp://{host}", entry.values, host, offset, entry.span("pulse", 0.1, 0.02, 0.5))
