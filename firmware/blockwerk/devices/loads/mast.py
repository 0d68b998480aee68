"""A signal as one mast of a layout."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from blockwerk.apparatus.signal import FORMS, STOP, Signal
from blockwerk.devices.buses import BUS_KINDS
from blockwerk.devices.buses.words import AT_STOP, REPORTS, TURNOUTS, Aspect, Step
from blockwerk.devices.loads.kind import LOAD_TYPE, LoadEntry, LoadKind
from blockwerk.devices.loads.load import Drive, Load
from blockwerk.devices.model import LoadSpec, Pin, Use
from blockwerk.reading.keys import FLAG, STRING, STRINGS, WHOLE, Key, Type, keyword
from blockwerk.reading.problems import unknown

_LIST = Type(
    "a list of texts",
    lambda value: isinstance(value, list) and STRINGS.accepts(value),
    {"type": "array", "items": STRING.schema},
)
_FORMS = (STRING, WHOLE, _LIST)
_ASPECTS = Type(
    "a list of texts, of whole numbers or of lists",
    lambda value: isinstance(value, list) and any(all(map(each.accepts, value)) for each in _FORMS),
    {"anyOf": [{"type": "array", "items": each.schema} for each in _FORMS]},
)


@dataclass(frozen=True)
class MastSpec(LoadSpec):
    aspects: tuple[Aspect, ...]  # what the layout calls stop, aspect 1 and so on
    pictures: tuple[frozenset[str], ...]  # the outputs that are on in each, and lastly in the dark
    solenoid: bool = False

    def uses(self, name: str) -> Iterator[Use]:
        yield Use(self.pins[0], name, "", "word", AT_STOP)

    def aspect(self, word: int) -> tuple[Aspect, bool]:
        """And whether it is lit."""
        lit = word - AT_STOP < len(self.aspects)
        return self.aspects[word - AT_STOP if lit else STOP], lit

    def written(self) -> dict[str, object]:
        aspects = [list(map(str, each)) if isinstance(each, tuple) else each for each in self.aspects]
        return {"aspects": tuple(aspects), "solenoid": self.solenoid or None}

    @property
    def addresses(self) -> set[str]:
        """The turnouts or accessories that its aspects are made of."""
        kind = self.pins[0].name.partition("/")[0]
        return {f"{kind}/{step.address}" for each in self.aspects if isinstance(each, tuple) for step in each}


def _read(load: LoadEntry) -> LoadSpec:
    entry = load.entry
    signals = {part.local: part for part in load.box.parts.values() if isinstance(part, Signal)}
    if load.name not in signals:
        entry.fail(unknown("signal", load.name, signals))
    signal, pin = signals[load.name], load.pin("pin", "word")
    shown = [FORMS[signal.form][aspect] for aspect in (STOP, *signal.aspects)]
    dark = [()] if signal.form == "distant-light" else []
    pictures = tuple(frozenset(map(signal.terminal, outputs)) for outputs in (*shown, *dark))
    given = entry.values.get("aspects", ["Approach" if signal.distant else "Stop", "Clear"])
    aspects = (_addressed if pin.name.partition("/")[0] in TURNOUTS else _named)(load, pin, given, len(shown))
    if aspects[STOP] in aspects[STOP + 1 :]:
        entry.fail("stop and a proceed aspect cannot be the same", "aspects")
    terminals = tuple(dict.fromkeys(signal.terminal(output) for outputs in shown for output in outputs))
    return MastSpec("mast", terminals, (pin,), True, tuple(aspects), pictures, entry.flag("solenoid"))


def _demand(load: LoadEntry, given: list[Any], count: int, form: type, what: str) -> None:
    if len(given) != count or not all(isinstance(each, form) for each in given):
        message = f"'aspects' must list {count} {what} for '{load.name}': stop, then each proceed aspect"
        load.entry.fail(message, "aspects")


def _named(load: LoadEntry, pin: Pin, given: list[Any], count: int) -> list[Aspect]:
    numbers = BUS_KINDS[load.chips[pin.chip].type].aspects
    if numbers is None:
        _demand(load, given, count, str, "names")
        return [each.strip() for each in given]
    _demand(load, given, count, int, "numbers")
    if not all(each in numbers for each in given):
        load.entry.fail(f"a decoder has aspects from {numbers[0]} to {numbers[-1]}", "aspects")
    return given


def _addressed(load: LoadEntry, pin: Pin, given: list[Any], count: int) -> list[Aspect]:
    entry, (kind, _, first) = load.entry, pin.name.partition("/")
    example = f'["{first} thrown"]'
    if not any(isinstance(each, list) for each in given):
        entry.fail(f"{pin} is not a mast: make each of its 'aspects' a list, such as {example}", "pin")
    _demand(load, given, count, list, "lists")

    def step(written: str) -> Step:
        address, _, side = written.strip().rpartition(" ")
        if (side := keyword(side, REPORTS)) not in REPORTS:
            entry.fail(f"'{written}' must be an address with closed or thrown, as in {example}", "aspects")
        try:
            name = BUS_KINDS[load.chips[pin.chip].type].pin(f"{kind}/{address}", "word")
        except ValueError as error:
            entry.fail(str(error), "aspects")
        return Step(name.partition("/")[2], side == "thrown")

    aspects = [tuple(map(step, each)) for each in given]
    if not all(aspects) or any(len(dict(each)) < len(each) for each in aspects):
        entry.fail("each aspect needs at least one address, and none twice", "aspects")
    if any(set(each) == set(aspects[STOP]) for each in aspects[STOP + 1 :]):
        entry.fail("stop and a proceed aspect cannot be the same", "aspects")
    if first not in (each.address for aspect in aspects for each in aspect):
        entry.fail(f"no aspect has the address of {pin}: write addresses in full, as in {example}", "aspects")
    return list(aspects)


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
            STRING,
            "`chip:mast/NAME`; on a command station the address of an extended accessory. "
            "Or the first `chip:accessory/ADDRESS` or `chip:turnout/NAME` that its aspects are made of.",
            True,
        ),
        "aspects": Key(
            _ASPECTS,
            "Stop, then each proceed aspect; numbers on a command station. "
            'On accessories or turnouts each is a list, such as `["21 closed", "22 thrown"]`. '
            'By default `["Stop", "Clear"]`, or for a distant `["Approach", "Clear"]`.',
        ),
        "solenoid": Key(FLAG, "Coils move it, so its stop is not repeated every few seconds."),
    },
    _read,
    Mast,
)
