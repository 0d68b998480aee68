"""JMRI in a wiring file."""

import re
from dataclasses import dataclass

from blockwerk.devices.buses.host import Host, read_host
from blockwerk.devices.model import Remote
from blockwerk.reading.document import Entry

PORT = 12080
_DCC_HEAD = re.compile(r".*\$.*|(.[Hh])?\d+")  # as LH$12, DH12 or 12
APPEARANCES = {  # of a signal head, with their numbers in jmri.SignalHead
    "Dark": 0,
    "Red": 1,
    "Flashing Red": 2,
    "Yellow": 4,
    "Flashing Yellow": 8,
    "Green": 16,
    "Flashing Green": 32,
    "Lunar": 64,
    "Flashing Lunar": 128,
}


def changes_only(kind: str, system_name: str) -> bool:
    """Whether JMRI may keep an order for the present aspect from the layout, as it does for a DCC head.

    It does not tell what a head is made of, but a DCC head has its address in its name.
    """
    return kind == "mast" or (kind == "head" and bool(_DCC_HEAD.fullmatch(system_name)))


@dataclass(frozen=True)
class JmriSpec(Remote):
    host: Host
    connection: str  # whose track power counts; "" for the default one


def read_server(entry: Entry, place: str) -> Remote:
    host = read_host(entry, PORT)
    return JmriSpec(f"ws://{host}/json/", entry.values, host, entry.string("connection"))
