"""What a kind of bus tells the wiring file, the checks and the controller."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from blockwerk.devices.buses.words import Masts
from blockwerk.devices.credentials import Login
from blockwerk.devices.driver import Chip
from blockwerk.devices.finding import Finding
from blockwerk.devices.model import Remote, Wiring
from blockwerk.devices.port import AnyPort, Passage
from blockwerk.devices.runtime import Runtime
from blockwerk.interlocking.installation import Box
from blockwerk.reading.document import Entry
from blockwerk.reading.keys import FLAG, STRING, Key, Keys, keyword

TYPE = Key(STRING, "The kind of chip.", required=True)
TRACK_POWER: Keys = {  # for a bus that tells of it
    "track_power": Key(
        FLAG, "`false` if the trains get their power from elsewhere, so that its own is ignored."
    )
}
DECODERS = range(1, 2045)  # the addresses of DCC accessories
DECODER_ASPECTS = range(256)  # of an extended accessory decoder


class Object(NamedTuple):
    """A kind of thing on a chip. It is written where a pin would be, as `sensor/12`."""

    directions: tuple[str, ...]
    numbers: range | None = None  # None: it has a name
    broadcasts: range = range(0)  # those of its numbers that every decoder obeys


class Carrier(NamedTuple):
    """A bus that can also carry a block line between two boxes. Any number of lines may share it."""

    form: str  # of a line's `port`
    takes: Callable[[str], bool]  # whether a port is one of its own
    read: Callable[[Entry], Login]  # checks the entry of a line
    meeting: Callable[[str], str]  # what the ports of the two ends must have in common
    open: Callable[[Passage], AnyPort]


def _any_name(name: str) -> str | None:
    return None if name.isprintable() else "must be printable"


def _sound(box: Box, wiring: Wiring) -> Iterable[Finding]:
    return ()


@dataclass(frozen=True)
class BusKind:
    doc: str
    keys: Keys
    read: Callable[[Entry, str], Remote]  # its entry, and its place as BOX/CHIP
    open: Callable[[Any, Masts, Runtime], Chip]  # what `read` gave. The driver is best a `RemoteChip`
    objects: Mapping[str, Object]
    aspects: range | None = None  # the numbers that a mast takes; None: it takes names
    unfit_name: Callable[[str], str | None] = _any_name  # what an object's name must be, if it is not
    shared: bool = False  # several chips may have the same port
    tables: Mapping[str, tuple[str, Keys]] = field(
        default_factory=dict
    )  # its keys that hold one, with titles
    findings: Callable[[Box, Wiring], Iterable[Finding]] = _sound
    carrier: Carrier | None = None

    def reaches_all(self, pin: str) -> bool:
        """Whether an object's address is one that every decoder obeys."""
        kind, _, name = pin.partition("/")
        return name.isdecimal() and int(name) in self.objects[kind].broadcasts

    def pin(self, written: str, direction: str) -> str:
        """The one spelling of an object. Raises ValueError."""
        kind, _, name = (word.strip() for word in written.partition("/"))
        kind = keyword(kind, self.objects)
        fitting = [each for each, what in self.objects.items() if direction in what.directions]
        if not fitting:
            raise ValueError(f"'{written}' will not do here: this chip has no object for it")
        if kind not in fitting or not name:
            ending = "NAME" if self.objects[fitting[0]].numbers is None else "NUMBER"
            raise ValueError(f"'{written}' will not do here: write {' or '.join(fitting)}, then /{ending}")
        numbers = self.objects[kind].numbers
        if numbers is None:
            if demand := self.unfit_name(name):
                raise ValueError(f"the name in '{written}' {demand}")
            return f"{kind}/{name}"
        if not (name.isdecimal() and len(name) < 9 and int(name) in numbers):
            raise ValueError(f"'{kind}' takes a number from {numbers[0]} to {numbers[-1]}")
        return f"{kind}/{int(name)}"
