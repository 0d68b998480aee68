"""Keys, detectors, latches, lamps, windows and bells: the few mechanisms behind every call device."""

from itertools import islice, product

from blockwerk.apparatus import indicator
from blockwerk.apparatus.bell import Bell
from blockwerk.apparatus.contact import HOLD, Contact
from blockwerk.apparatus.key import BellKey, Key
from blockwerk.apparatus.latch import LATCH, set_and_reset
from blockwerk.apparatus.line import line_name
from blockwerk.apparatus.section import Section as TrackCircuit
from blockwerk.apparatus.sensor import Sensor
from blockwerk.logic.conditions import Not, all_of, is_in, parts_in
from blockwerk.logic.part import Delay, Output, Part
from blockwerk.reading import keys
from blockwerk.reading.document import Entry
from blockwerk.reading.keys import CONDITION, DURATION, FLAG, STRING, TABLES, WHOLE, Keys
from blockwerk.station.draft import COMMON, Draft, Section

_MOST_TRIED = 200  # positions of the apparatus that a latch reads


def _key(draft: Draft, entry: Entry, name: str) -> None:
    key = draft.add(entry, Key(name, sealed=entry.flag("sealed")))
    key.exceptional |= entry.flag("exceptional")
    key.require("press", draft.condition(entry, "needs"))


KEY = Section(
    "key",
    "A push key, `up` or `down`. It is neither while it chatters, or is held down without effect.",
    {
        "needs": keys.Key(CONDITION, "It acts only while this holds."),
        "sealed": keys.Key(FLAG, "It acts only behind a broken seal, and each press is logged."),
        "exceptional": keys.Key(FLAG, "It overrides something, so `set` and `finish` never press it."),
        **COMMON,
    },
    _key,
)


def _bell_key(draft: Draft, entry: Entry, name: str) -> None:
    draft.add(entry, BellKey(name, draft.crank(entry, entry.box)))


BELL_KEY = Section("bell-key", "A key that rings a bell while the crank is turned.", COMMON, _bell_key)


def _sensor(draft: Draft, entry: Entry, name: str) -> None:
    draft.add(entry, Sensor(name, at_rest=entry.string("normally") == "on"))


SENSOR = Section(
    "sensor",
    "A plain input, `on` or `off`: a supply relay, a time switch.",
    {
        "normally": keys.Key(STRING, "Its state on the bench; `off` by default.", choices=("on", "off")),
        **COMMON,
    },
    _sensor,
)


def _contact(draft: Draft, entry: Entry, name: str) -> None:
    draft.add(entry, Contact(name, entry.seconds("hold", HOLD)))


CONTACT = Section(
    "contact",
    "A rail contact: `clear`, `busy` under a train, and for a moment `passed` after the last axle.",
    {"hold": keys.Key(DURATION, "The longest time between two axles of a train; 10s by default."), **COMMON},
    _contact,
)


def _section(draft: Draft, entry: Entry, name: str) -> None:
    draft.add(entry, TrackCircuit(name))


SECTION = Section(
    "section",
    "A track circuit: `clear` or `occupied`; `train` once it is steadily occupied.",
    {"length": keys.Key(WHOLE, "In metres, if the tracks name it; 200 by default."), **COMMON},
    _section,
)


def _latch(draft: Draft, entry: Entry, name: str) -> None:
    latch = draft.add(entry, Part(name, LATCH))
    set_and_reset(latch, draft.condition(entry, "set"), draft.condition(entry, "reset"))
    for event in ("set", "reset"):
        if f"{event}_after" in entry:
            latch.delays[event] = Delay(entry.seconds(f"{event}_after", 0), brief=False)
    if entry.flag("lamp"):
        latch.outputs[""] = Output(latch.is_("on"))
    draft.later.append(lambda: _warn_if_it_feeds_itself(draft, entry, latch))


def _warn_if_it_feeds_itself(draft: Draft, entry: Entry, latch: Part) -> None:
    """Longer loops are found when they happen, and raise an alarm."""
    sets, resets = (latch.guard(event).rewrite(lambda leaf: leaf) for event in ("set", "reset"))
    others = sorted((read := parts_in(sets, resets)) - {latch.name})
    if latch.name not in read or any(delay.seconds for delay in latch.delays.values()):
        return
    for chosen in islice(product(*(draft.parts[name].table.states for name in others)), _MOST_TRIED):
        states = dict(zip(others, chosen, strict=True))
        if sets.holds(states | {latch.name: "off"}) and resets.holds(states | {latch.name: "on"}):
            message = f"'{latch.local}' can set and reset itself for ever, which holds the signals at stop"
            draft.warn(entry, f"{message}: let a second latch remember that the key is down")
            return


LATCH_ENTRY = Section(
    "latch",
    "A stick relay, `on` or `off`, kept through a power cut. Setting prevails.",
    {
        "set": keys.Key(CONDITION, "Turns it on.", required=True),
        "reset": keys.Key(CONDITION, "Turns it off.", required=True),
        "set_after": keys.Key(DURATION, "`set` must hold this long."),
        "reset_after": keys.Key(DURATION, "`reset` must hold this long."),
        "lamp": keys.Key(FLAG, "It has an output of its own."),
        **COMMON,
    },
    _latch,
)


def _heard(draft: Draft, entry: Entry, name: str) -> None:
    latch, unless = draft.add(entry, Part(name, LATCH)), draft.condition(entry, "unless")

    def connect() -> None:
        boxes = {draft.parts[leaf.part].box for leaf in unless.leaves()}
        if len(boxes) > 1 or entry.box in boxes:
            entry.fail("'unless' must speak of one other box, and of nothing else", "unless")
        alive = (is_in(line_name(entry.box, box), "alive") for box in boxes)
        latch.guards = {"set": all_of(*alive, Not(unless)), "reset": unless}

    draft.later.append(connect)


HEARD = Section(
    "heard",
    "What was last heard of another box, `on` or `off`. A dead line leaves it as it was.",
    {"unless": keys.Key(CONDITION, "It is on unless this holds there.", required=True), **COMMON},
    _heard,
)


def _lamp(draft: Draft, entry: Entry, name: str) -> None:
    draft.add(entry, indicator.lamp(name, draft.condition(entry, "on")))


LAMP = Section(
    "lamp",
    "A lamp or any other plain output, `on` or `off`.",
    {"on": keys.Key(CONDITION, "It is on while this holds.", required=True), **COMMON},
    _lamp,
)


def _window(draft: Draft, entry: Entry, name: str) -> None:
    given = {colour: draft.condition(entry, colour) for colour in ("red", "white") if colour in entry}
    if not given:
        entry.fail("a window needs 'red' or 'white'")
    otherwise = next(state for state in ("red", "white", "mixed") if state not in given)
    draft.add(entry, indicator.window(name, given, otherwise))


WINDOW = Section(
    "window",
    "A red and white indicator. With both conditions it shows `mixed` while neither holds.",
    {
        "red": keys.Key(CONDITION, "It is red while this holds."),
        "white": keys.Key(CONDITION, "It is white while this holds."),
        **COMMON,
    },
    _window,
)

STRIKE: Keys = {
    "when": keys.Key(CONDITION, "The bell strikes each time that this begins to hold.", required=True),
    "count": keys.Key(WHOLE, "The number of strokes; 1 by default."),
}


def _bell(draft: Draft, entry: Entry, name: str) -> None:
    bell = Bell(name)
    if not any(key in entry for key in ("rings", "key", "strikes")):
        entry.fail("nothing rings this bell: give 'rings', 'key' or 'strikes'")
    if "rings" in entry:
        bell.rings(draft.condition(entry, "rings"))
    if "key" in entry:
        bell.rings(draft.find(entry, "key", entry.string("key"), BellKey, "bell key").is_("ringing"))
        bell.tell_codes()
    for index in range(len(entry.values.get("strikes", ()))):
        strike = entry.inner("strikes", STRIKE, index)
        when = draft.condition(strike, "when")
        bell.strikes(strike.whole("count", 1, 1, 50), when, draft.opposite(when))
    if entry.flag("flap"):
        bell.fit_flap()
    draft.add(entry, bell)


BELL = Section(
    "bell",
    "A bell, `ringing` or `silent`.",
    {
        "rings": keys.Key(CONDITION, "It rings while this holds."),
        "key": keys.Key(STRING, "The bell key that rings it. Calls and reminders are told apart and logged."),
        "strikes": keys.Key(TABLES, "Fixed signals, each `{ when = CONDITION, count = N }`."),
        "flap": keys.Key(FLAG, "It has a drop flap, which stays down until it is put back."),
        **COMMON,
    },
    _bell,
)
