"""The `[loads]` that are one object of a layout: a turnout for points, a mast for a signal."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from blockwerk.apparatus.signal import FORMS, STOP, Signal
from blockwerk.reading.keys import DURATION, STRING, STRINGS, WHOLE, Key, Type
from blockwerk.reading.problems import unknown
from blockwerk.wiring.loads import SIDES, LoadEntry, LoadKind, LoadSpec, Use, span

# The words on their pins. A mast counts on from AT_STOP through its aspects, and then comes dark.
NOTHING, CLOSED, THROWN = 0, 1, 2
AT_STOP = 1
TURNOUTS = ("turnout", "accessory")
_HIGHEST_ASPECT = 255  # of an extended accessory decoder


@dataclass(frozen=True)
class TurnoutSpec(LoadSpec):
    closed: str  # the side of the points on which it is closed
    travel: float

    def uses(self, name: str) -> Iterator[Use]:
        yield Use(self.pins[0], name, "", "word", NOTHING)

    @property
    def words(self) -> tuple[int, int]:
        """In the order of the terminals."""
        return (CLOSED, THROWN) if self.closed == SIDES[0] else (THROWN, CLOSED)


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


def _turnout(load: LoadEntry) -> LoadSpec:
    entry, terminals, pin = load.entry, load.terminals(SIDES)[0], load.pin("pin", "word")
    if pin.name.partition("/")[0] not in TURNOUTS:
        entry.fail(f"{pin} is not a turnout", "pin")
    travel = span(entry, "travel", 1, 0, 20)
    return TurnoutSpec("turnout", terminals, (pin,), True, entry.string("closed", SIDES[0]), travel)


def _mast(load: LoadEntry) -> LoadSpec:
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
    numbered = load.chips[pin.chip].type == "dcc-ex"
    usual = ["Approach" if signal.distant else "Stop", "Clear"]
    aspects = entry.values.get("aspects", usual)
    if len(aspects) != len(shown) or not all(isinstance(each, int) == numbered for each in aspects):
        what = f"{len(shown)} {'numbers' if numbered else 'names'}"
        entry.fail(f"'aspects' must list {what} for '{load.name}': stop, then each proceed aspect", "aspects")
    aspects = [each if numbered else each.strip() for each in aspects]
    if numbered and max(aspects) > _HIGHEST_ASPECT:
        entry.fail(f"a decoder has aspects from 0 to {_HIGHEST_ASPECT}", "aspects")
    if aspects[STOP] in aspects[STOP + 1 :]:
        entry.fail("stop and a proceed aspect cannot be the same", "aspects")
    terminals = tuple(dict.fromkeys(signal.terminal(output) for outputs in shown for output in outputs))
    return MastSpec("mast", terminals, (pin,), True, tuple(aspects), pictures)


_ASPECTS = Type(
    "a list of texts or of whole numbers",
    lambda value: isinstance(value, list) and (STRINGS.accepts(value) or all(map(WHOLE.accepts, value))),
    {"anyOf": [{"type": "array", "items": each.schema} for each in (STRING, WHOLE)]},
)
_TYPE = Key(STRING, "The kind of load.", required=True)
REMOTE_LOADS: Mapping[str, LoadKind] = {
    "turnout": LoadKind(
        "Points as one turnout on MQTT or DCC-EX. While they are called to neither side, nothing is sent.",
        {
            "type": _TYPE,
            "pin": Key(STRING, "`chip:turnout/NAME`; on DCC-EX also `chip:accessory/ADDRESS`.", True),
            "closed": Key(STRING, "How the points lie when it is closed; `normal` by default.", False, SIDES),
            "travel": Key(DURATION, "How long signals wait for points without detection; 1s by default."),
        },
        _turnout,
    ),
    "mast": LoadKind(
        "All arms or lamps of a main or distant signal, as one mast on MQTT or DCC-EX.",
        {
            "type": _TYPE,
            "pin": Key(STRING, "`chip:mast/NAME`; on DCC-EX the address of an extended accessory.", True),
            "aspects": Key(
                _ASPECTS,
                "Stop, then each proceed aspect; numbers on DCC-EX. "
                'By default `["Stop", "Clear"]`, or for a distant `["Approach", "Clear"]`.',
            ),
        },
        _mast,
    ),
}
