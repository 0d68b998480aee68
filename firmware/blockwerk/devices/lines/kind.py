"""What a line protocol tells the wiring file, the checks, the wiring sheet and the controller."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack

from blockwerk.devices.finding import Finding
from blockwerk.devices.fittings import Parts
from blockwerk.devices.lines.conversation import Conversation, LineEnd
from blockwerk.devices.model import LineSpec
from blockwerk.devices.port import Deliver, Sender
from blockwerk.interlocking.installation import Box, Installation
from blockwerk.interlocking.stored import Kept
from blockwerk.reading.document import Entry
from blockwerk.reading.keys import Keys


class LineKind:
    title: str
    keys: Keys  # beside `port`, `baud` and `protocol`
    circuit = ""  # its drawing in `wiring/circuits/`, for a line on a cable

    def read(self, entry: Entry, line: LineSpec, box: Box, neighbour: str) -> LineSpec:
        """Check a line, and add what its own keys say."""
        raise NotImplementedError

    def limits(
        self, installation: Installation, box: Box, lines: Mapping[str, LineSpec]
    ) -> Iterable[Finding]:
        """What the station asks of these lines, and the protocol cannot do."""
        return ()

    def mismatch(self, near: LineSpec, far: LineSpec, neighbour: str) -> str | None:
        """Why two ends that both speak it would not understand each other."""
        return None

    def parts(self, line: LineSpec) -> Iterable[Parts]:
        return ()

    def open(
        self,
        line: LineSpec,
        box: Box,
        neighbour: str,
        deliver: Deliver,
        wake: Callable[[], None],
        stack: ExitStack,
    ) -> Sender:
        """Open its ports until `stack` ends. They `deliver` bytes, or `wake` the loop for a `poll`."""
        raise NotImplementedError

    def converse(
        self,
        installation: str,
        box: Box,
        neighbour: str,
        end: LineEnd,
        stored: Mapping[str, Kept],
        now: float,
    ) -> Conversation:
        raise NotImplementedError
