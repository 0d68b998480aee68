"""Points as one turnout of a layout."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from math import inf

from blockwerk.devices.buses.words import CLOSED, NOTHING, THROWN, TURNOUTS
from blockwerk.devices.loads.kind import LOAD_TYPE, LoadEntry, LoadKind
from blockwerk.devices.loads.load import Drive, Load
from blockwerk.devices.model import SIDES, LoadSpec, Use
from blockwerk.reading.keys import DURATION, STRING, Key


@dataclass(frozen=True)
class TurnoutSpec(LoadSpec):
    closed: str  # the side of the points on which it is closed
    travel: float

    guarded = False  # points stay as they lie

    def uses(self, name: str) -> Iterator[Use]:
        yield Use(self.pins[0], name, "", "word", NOTHING)

    @property
    def words(self) -> tuple[int, int]:
        """In the order of the terminals."""
        return (CLOSED, THROWN) if self.closed == SIDES[0] else (THROWN, CLOSED)


def _read(load: LoadEntry) -> LoadSpec:
    entry, terminals, pin = load.entry, load.terminals(SIDES)[0], load.pin("pin", "word")
    if pin.name.partition("/")[0] not in TURNOUTS:
        entry.fail(f"{pin} is not a turnout", "pin")
    travel = entry.span("travel", 1, 0, 20)
    return TurnoutSpec("turnout", terminals, (pin,), True, entry.string("closed", SIDES[0]), travel)


class Turnout(Load):
    def __init__(self, spec: TurnoutSpec) -> None:
        super().__init__(spec.terminals)
        self.spec = spec
        self._word = NOTHING
        self._arrives = -inf

    def drive(self, now: float) -> Drive:
        words = [word for word, on in zip(self.spec.words, self.wanted.values(), strict=True) if on]
        word = words[0] if len(words) == 1 else NOTHING
        if word != self._word:
            self._word, self._arrives = word, now + self.spec.travel
        self.busy = word != NOTHING and now < self._arrives
        self.due = self._arrives if self.busy else inf
        return {self.spec.pins[0]: word}

    def moving(self) -> Iterable[str]:
        return self.spec.terminals if self.busy else ()

    def resume(self, chip: str) -> None:
        if self.spec.pins[0].chip == chip:
            self._word = NOTHING


KIND = LoadKind(
    "Points as one turnout on a layout's bus. While they are called to neither side, nothing is sent.",
    {
        "type": LOAD_TYPE,
        "pin": Key(STRING, "`chip:turnout/NAME`, or on a command station `chip:accessory/ADDRESS`.", True),
        "closed": Key(STRING, "How the points lie when it is closed; `normal` by default.", False, SIDES),
        "travel": Key(DURATION, "How long signals wait for points without detection; 1s by default."),
    },
    _read,
    Turnout,
)
