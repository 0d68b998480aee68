"""A signal as one mast of a layout."""

from collections.abc import Iterator
from dataclasses import dataclass

from blockwerk.apparatus.signal import FORMS, STOP, Signal
from blockwerk.devices.buses import BUS_KINDS
from blockwerk.devices.buses.words import AT_STOP
from blockwerk.devices.loads.kind import LOAD_TYPE, LoadEntry, LoadKind
from blockwerk.devices.loads.load import Drive, Load
from blockwerk.devices.model import LoadSpec, Use
from blockwerk.reading.keys import STRING, STRINGS, WHOLE, Key, Type
from blockwerk.reading.problems import unknown

_ASPECTS = Type(
    "a list of texts or of whole numbers",
    lambda value: isinstance(value, list) and (STRINGS.accepts(value) or all(map(WHOLE.accepts, value))),
    {"anyOf": [{"type": "array", "items": each.schema} for each in (STRING, WHOLE)]},
)


@dataclass(frozen=True)
class MastSpec(LoadSpec):
    aspects: tuple[str | int, ...]  # what the layout calls stop, aspect 1 and so on
    pictures: tuple[frozenset[str], ...]  # the outputs that are on in each, and lastly in the dark

    def uses(self, name: str) -> Iterator[Use]:
        yield Use(self.pins[0], name, "", "word", AT_STOP)

    def aspect(self, word: int) -> tuple[str | int, bool]:
        """And whether it is lit."""
        lit = word - AT_STOP < len(self.aspects)
        return self.aspects[word - AT_STOP if lit else STOP], lit

    def written(self) -> dict[str, object]:
        return {"aspects": self.aspects}


def _read(load: LoadEntry) -> LoadSpec:
    entry = load.entry
    signals = {part.local: part for part in load.box.parts.values() if isinstance(part, Signal)}
    if load.name not in signals:
        entry.fail(unknown("signal", load.name, signals))
    signal, pin = signals[load.name], load.pin("pin", "word")
    if not pin.name.startswith("mast/"):
        entry.fail(f"{pin} is not a mast", "pin")
    shown = [FORMS[signal.form][aspect] for aspect in (STOP, *signal.aspects)]
    dark = [()] if signal.form == "distant-light" else []
    pictures = tuple(frozenset(map(signal.terminal, outputs)) for outputs in (*shown, *dark))
    numbers = BUS_KINDS[load.chips[pin.chip].type].aspects
    numbered = numbers is not None
    usual = ["Approach" if signal.distant else "Stop", "Clear"]
    aspects = entry.values.get("aspects", usual)
    if len(aspects) != len(shown) or not all(isinstance(each, int) == numbered for each in aspects):
        what = f"{len(shown)} {'numbers' if numbered else 'names'}"
        entry.fail(f"'aspects' must list {what} for '{load.name}': stop, then each proceed aspect", "aspects")
    aspects = [each if numbered else each.strip() for each in aspects]
    if numbers and not all(each in numbers for each in aspects):
        entry.fail(f"a decoder has aspects from {numbers[0]} to {numbers[-1]}", "aspects")
    if aspects[STOP] in aspects[STOP + 1 :]:
        entry.fail("stop and a proceed aspect cannot be the same", "aspects")
    terminals = tuple(dict.fromkeys(signal.terminal(output) for outputs in shown for output in outputs))
    return MastSpec("mast", terminals, (pin,), True, tuple(aspects), pictures)


class Mast(Load):
    def __init__(self, spec: MastSpec) -> None:
        super().__init__(spec.terminals)
        self.spec = spec

    def drive(self, now: float) -> Drive:
        """Arms or lamps that make no aspect show stop."""
        picture, pictures = {terminal for terminal, on in self.wanted.items() if on}, self.spec.pictures
        return {self.spec.pins[0]: AT_STOP + next((n for n, p in enumerate(pictures) if p == picture), 0)}


KIND = LoadKind(
    "All arms or lamps of a main or distant signal, as one mast on a layout's bus.",
    {
        "type": LOAD_TYPE,
        "pin": Key(
            STRING, "`chip:mast/NAME`; on a command station the address of an extended accessory.", True
        ),
        "aspects": Key(
            _ASPECTS,
            "Stop, then each proceed aspect; numbers on a command station. "
            'By default `["Stop", "Clear"]`, or for a distant `["Approach", "Clear"]`.',
        ),
    },
    _read,
    Mast,
)
