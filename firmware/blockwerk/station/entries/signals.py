"""Main signals, distants, shunting signals, derailers and repeaters."""

from dataclasses import replace

from blockwerk.apparatus import indicator
from blockwerk.apparatus.advance_signal import AdvanceSignal
from blockwerk.apparatus.field import Field
from blockwerk.apparatus.indicator import DERAILER, SHUNTING, Protection
from blockwerk.apparatus.key import Key as PushKey
from blockwerk.apparatus.section import Section as TrackCircuit
from blockwerk.apparatus.signal import FORMS, ShuntingSignal, Signal
from blockwerk.logic.conditions import ALWAYS, NEVER, Condition, all_of, any_of
from blockwerk.logic.effort import spend
from blockwerk.logic.part import Output, Part
from blockwerk.logic.table import Table
from blockwerk.reading.document import Entry
from blockwerk.reading.keys import CONDITION, FLAG, STRING, STRINGS, STRINGS_BY_NAME, WHOLE, Key, Keys
from blockwerk.station.draft import COMMON, Deferred, Draft, Section
from blockwerk.station.route_draft import RouteDraft

_PROVED: Keys = {"proved": Key(FLAG, "A contact checks each arm or lamp, and a fault puts it to stop.")}


def _signal(draft: Draft, entry: Entry, name: str) -> None:
    form = entry.string("form", "semaphore")
    aspects = entry.whole("aspects", 1, 1, len(FORMS[form]) - 1)
    signal = Signal(name, form, tuple(range(1, aspects + 1)))
    if entry.flag("proved"):
        signal.fit_proving()
    if entry.flag("reserve_red"):
        if form != "light" or not entry.flag("proved"):
            entry.fail("a reserve red lamp needs a light signal with proved = true", "reserve_red")
        signal.fit_reserve_red()
    draft.add(entry, signal)


SIGNAL = Section(
    "signal",
    "A main signal, cleared by its routes: `stop`, `proceed`, `aspect-N`; `fallen` if the train put it back.",
    {
        "form": Key(STRING, "`semaphore` by default.", choices=("semaphore", "disc", "light")),
        "aspects": Key(WHOLE, "How many proceed aspects it has; 1 by default."),
        "falls_at": Key(STRING, "The contact or section at which the train puts it to stop."),
        "needs": Key(CONDITION, "It shows proceed only while this holds. Its lever is free regardless."),
        "reserve_red": Key(FLAG, "A second red lamp lights when the first fails."),
        **_PROVED,
        **COMMON,
    },
    _signal,
)


def _distant(draft: Draft, entry: Entry, name: str) -> None:
    mains: dict[Signal, Condition] = {}
    for main, texts in entry.strings_by_name("of").items():
        when = draft.condition(entry, "of", texts) if main else ALWAYS
        for each in [main] if main else texts:
            mains[draft.own(entry, "of", each, Signal, "signal")] = when
    lights = any(main.form == "light" for main in mains)
    aspects = max((main.aspects for main in mains), key=len) if lights else (1,)
    distant = Signal(name, "distant-light" if lights else "disc", aspects, distant=True)
    if "dark" in entry:
        distant.darken(draft.opposite(draft.condition(entry, "dark")))
    if entry.flag("proved"):
        distant.fit_proving()
    if "routes" in entry or "through" in entry:
        mains = {main: all_of(when, _announced(draft, entry, main)) for main, when in mains.items()}
    needs = draft.condition(entry, "needs")
    clears = {}
    for aspect in aspects:
        word = f"aspect-{aspect}" if lights else "proceed"
        showing = (all_of(m.is_(word), m.agrees, when) for m, when in mains.items() if word in m.words)
        clears[aspect] = all_of(any_of(*showing), needs)
    distant.work(clears, idle=all_of(*(main.is_("stop") for main in mains)))
    draft.add(entry, distant)


def _announced(draft: Draft, entry: Entry, main: Signal) -> Condition:
    """That a main signal is clear for one of the distant's `routes`, with an entry `through` to it."""

    def signalled(route: RouteDraft) -> Condition:
        return all_of(route.stands, *(draft.parts[name].is_("proceed") for name in route.signals))

    def work_out() -> Condition:
        with draft.document.collecting():
            routes = draft.matching(entry, "routes") if "routes" in entry else draft.routes.values()
            spend(len(routes))
            exits = [route for route in routes if main.name in route.signals]
            if not exits:
                entry.fail(f"none of the routes clears '{main.local}'", "routes")
            if "through" not in entry:
                return any_of(*(route.stands for route in exits))
            entries = draft.matching(entry, "through")
            spend(3 * len(entries) * len(exits))
            runs = [(a, b) for a in entries for b in exits if a.way[-1:] == b.way[:1]]
            if not runs:
                entry.fail(f"none of these routes ends where a route of '{main.local}' begins", "through")
            return any_of(*(all_of(b.stands, signalled(a)) for a, b in runs))
        return NEVER

    draft.written.append(Deferred(work_out))
    return draft.written[-1]


DISTANT = Section(
    "distant",
    "A distant signal: lights before a light signal, otherwise a disc.",
    {
        "of": Key(STRINGS_BY_NAME, "The signals that it announces; or a table with a condition each.", True),
        "routes": Key(STRINGS, "It announces them only for these routes; for all by default."),
        "through": Key(STRINGS, "It clears only while one of these entries is signalled into its track."),
        "needs": Key(CONDITION, "It clears only while this holds."),
        "dark": Key(CONDITION, "Its warning lamps are out while this holds."),
        **_PROVED,
        **COMMON,
    },
    _distant,
)


def _advance_signal(draft: Draft, entry: Entry, name: str) -> AdvanceSignal:
    entry.one_of("lever", "key")
    if "key" not in entry or "falls_at" not in entry:
        entry.fail("an advance signal needs both a 'key' and 'falls_at'")
    section = draft.own(entry, "falls_at", entry.string("falls_at"), TrackCircuit, "section")
    key = draft.add(entry, PushKey(f"{entry.box}.{entry.string('key')}"), labelled=False)
    return AdvanceSignal(name, key, section)


_ADVANCE: Keys = {
    "key": Key(STRING, "Makes it an advance signal: `forbidden` until a key of this name is pressed."),
    "falls_at": Key(STRING, "The section that puts it back. Electric routes over it lock an advance signal."),
}


def _protection(table: Table, keys: Keys) -> Section:
    word = table.states[1]

    def read(draft: Draft, entry: Entry, name: str) -> None:
        if isinstance(draft.parts.get(name), ShuntingSignal) and draft.entries[name].path == entry.path:
            return
        advance = any(key in entry for key in _ADVANCE)
        part = draft.add(entry, _advance_signal(draft, entry, name) if advance else Protection(name, table))
        if "lever" in entry:
            part.lever = draft.position(entry, "lever", entry.string("lever"))
        own = [draft.condition(entry, word)] if word in entry else []

        def causes() -> list[Condition]:
            routes = [route.stands for route in sorted(draft.protected.get(part, ()), key=lambda r: r.number)]
            return [*own, *([part.lever] if part.lever else routes)]

        def connect() -> None:
            if not causes() and not advance:
                entry.fail(f"nothing works '{part.local}': give 'lever' or '{word}', or name it in a route")
            # Which routes run past an advance signal is known only once the tracks are laid.
            part.opens(draft.opposite(Deferred(lambda: any_of(*causes()))))

        draft.later.append(connect)

    return Section(
        table.kind,
        f"A {table.noun.en}, `{table.states[0]}` or `{word}`. Without a lever, its routes work it.",
        {
            "lever": Key(STRING, f'The lever that makes it `{word}`, as `"R"` or `"R both"`.'),
            word: Key(CONDITION, f"It is also `{word}` while this holds, or while that is in doubt."),
            **keys,
            **COMMON,
        },
        read,
    )


SHUNTING_SIGNAL = _protection(SHUNTING, _ADVANCE)
DERAILER_ENTRY = _protection(DERAILER, {})


def cleared_by_routes(draft: Draft) -> Section:
    """The shunting signals that a route names as its own. They must be there before its levers are."""
    entries = (entry for route in draft.routes.values() for entry in route.giving("signal"))
    cleared = {name for e in entries for name in (e.string("signal"), f"{e.box}.{e.string('signal')}")}

    def read(draft: Draft, entry: Entry, name: str) -> None:
        if name in cleared:
            draft.add(entry, ShuntingSignal(name))
            for key in ("lever", "key", "forbidden"):
                if key in entry:
                    entry.fail(f"a route clears this shunting signal, so it takes no '{key}'", key)

    return replace(SHUNTING_SIGNAL, read=read)


def _repeater(draft: Draft, entry: Entry, name: str) -> None:
    original = draft.find(entry, "of", entry.string("of"), Part, "signal or field")
    live = draft.condition(entry, "supply")
    if isinstance(original, Field):
        colours = {colour: all_of(original.is_(colour), live) for colour in ("red", "white")}
        draft.add(entry, indicator.window(name, colours, "mixed"))
        return
    if not isinstance(original, Signal):
        entry.fail(f"'{original.local}' is neither a signal nor a block field", "of")
    report = original.report()
    if report.name not in draft.parts:
        draft.add(entry, report, labelled=False)
    colours = {"red": all_of(report.is_("stop"), live), "white": all_of(report.is_("proceed"), live)}
    window = indicator.window(name, colours, "mixed")
    if 2 in original.aspects:
        window.outputs["aspect-2"] = Output(all_of(report.is_("aspect-2"), live))
    draft.add(entry, window)


REPEATER = Section(
    "repeater",
    "Repeats a signal (`red` at stop, `white` at proceed) or mirrors a field; `mixed` in doubt.",
    {
        "of": Key(STRING, "The signal or field.", required=True),
        "supply": Key(CONDITION, "It shows `mixed` unless this holds, such as a rectifier being live."),
        **COMMON,
    },
    _repeater,
)
