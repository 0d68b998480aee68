"""Levers, key locks and points, and the mechanical locking between levers."""

import re
from collections.abc import Iterator

from blockwerk.apparatus.indicator import Protection
from blockwerk.apparatus.lever import KEY_LOCK, NORMAL, REVERSED, Lever, lever_table
from blockwerk.apparatus.points import TIME_OUT, LeverPoints, MotorPoints, Points
from blockwerk.apparatus.section import Section as TrackCircuit
from blockwerk.logic.conditions import Is, all_of, is_in
from blockwerk.logic.effort import spend
from blockwerk.logic.part import Part
from blockwerk.reading.document import Entry
from blockwerk.reading.keys import DURATION, FLAG, STRING, STRINGS, STRINGS_BY_NAME, Key, Keys, keyword
from blockwerk.reading.limits import POSITIONS
from blockwerk.reading.problems import unknown
from blockwerk.station.draft import COMMON, EITHER, Draft, Section, check_name
from blockwerk.station.entries.conditional_locks import is_conditional, lock_conditionally

DASHES = "-\u2010\u2011\u2012\u2013\u2014\u2015\u2212\uff0d"
SIGNS = {"+": NORMAL, "\uff0b": NORMAL} | dict.fromkeys(DASHES, REVERSED)

_HOLDS: Keys = {
    "points": Key(STRINGS_BY_NAME, 'Points that it needs and bolts, as `"W1+ W2-"`; or a table by position.'),
    "locks": Key(
        STRINGS_BY_NAME,
        'Levers that it needs and holds, as `["R", "f normal", "9 either", "3 or 4", '
        '"5 normal when 7 normal"]`; or a table by position.',
    ),
}


def signed_words(text: str) -> list[str]:
    """The words of `W1+, W2 -`, each with its sign."""
    words: list[str] = []
    spend(len(text))
    for word in re.findall(r"[^\s,]+", text):
        words.append(words.pop() + word if word in SIGNS and words and words[-1][-1] not in SIGNS else word)
    return words


def points_of(draft: Draft, entry: Entry, texts: list[str]) -> Iterator[Is]:
    for word in (word for text in texts for word in signed_words(text)):
        if word[-1] not in SIGNS:
            entry.fail(f"'{word}' must end in + or -", "points")
        yield draft.find(entry, "points", word[:-1], Points, "points").is_(SIGNS[word[-1]])


def locks_of(draft: Draft, entry: Entry, texts: list[str]) -> Iterator[Is]:
    for text in texts:
        part = draft.find(entry, "locks", text.partition(" ")[0], Part, "lever")
        if isinstance(part, Protection) and part.lever is not None and " " not in text:
            yield part.lever
        else:
            yield draft.position(entry, "locks", text)


def _interlock(draft: Draft, entry: Entry, lever: Lever, away: tuple[str, ...]) -> None:
    for key, read in (("points", points_of), ("locks", locks_of)):
        for position, texts in entry.strings_by_name(key).items():
            if position and position not in away:
                entry.fail(unknown("position", position, away), key)
            # A crank keeps what it has locked while it is turned further.
            further = away[away.index(position) :] if position and entry.flag("in_turn") else (position,)
            own = is_in(lever.name, *(further if position else away))
            wanted: dict[str, frozenset[str]] = {}
            conditional = dict.fromkeys(filter(is_conditional, texts) if key == "locks" else ())
            for text in conditional:
                lock_conditionally(draft, entry, lever, own, text)
            for at in read(draft, entry, [text for text in texts if text not in conditional]):
                wanted[at.part] = wanted.get(at.part, at.states) & at.states
                if not wanted[at.part]:
                    other = draft.parts[at.part].local
                    cure = f'To hold it in whichever position it is, write locks = "{other} {EITHER}"'
                    never = f"'{lever.local}' needs '{other}' in two positions at once, so it can never move"
                    draft.warn(entry, f"{never}. {cure}", key)
                if at.part == lever.name or not isinstance(draft.parts[at.part], Lever):
                    entry.fail(f"'{lever.local}' cannot hold '{draft.parts[at.part].local}'", key)
                draft.before(own, draft.proven(at, lever.box))
                draft.hold(at, draft.opposite(own))
                spend(2 * len(own.states))
                for state in own.states:
                    lever.locks.setdefault(state, []).append(at)


def _lever(draft: Draft, entry: Entry, name: str) -> None:
    positions = tuple(entry.strings("positions") or [REVERSED])
    if len(positions) > POSITIONS:
        entry.fail(f"a lever may have up to {POSITIONS} positions", "positions")
    spend(len(positions) ** 2 // 8)
    for position in positions:
        check_name(entry, position)
        taken = (NORMAL, "home", "halfway", "lock", *([REVERSED] if len(positions) > 1 else []))
        if position in taken or positions.count(position) > 1:
            entry.fail(f"'{position}' cannot be the name of a further position", "positions")
    starts = keyword(entry.string("starts", NORMAL), (NORMAL, *positions))
    if starts not in (NORMAL, *positions):
        entry.fail(unknown("position", starts, (NORMAL, *positions)), "starts")
    called = tuple(map(draft.names.of, positions))
    lever = Lever(name, lever_table(positions, entry.flag("in_turn"), called), starts)
    if entry.flag("part_way"):
        lever.fit_part_way_lock()
    draft.add(entry, lever)
    draft.later.append(lambda: _interlock(draft, entry, lever, positions))


LEVER = Section(
    "lever",
    "A lever, switch, knob or crank: `normal` or `reversed`. Routes and signals bring their own.",
    {
        "positions": Key(STRINGS, "Its positions beside `normal`, if there is more than `reversed`."),
        "in_turn": Key(FLAG, "The positions lie one beyond the other, as on a crank, not on either side."),
        "starts": Key(STRING, "Its position in a new installation; `normal` by default."),
        "part_way": Key(FLAG, "Once on its way back it must go all the way. Repetition locks include this."),
        **_HOLDS,
        **COMMON,
    },
    _lever,
)


def _named_locks(draft: Draft, lock: Lever) -> Iterator[Lever]:
    entry = draft.entries[lock.name]
    for name in entry.strings("shares_key"):
        other = draft.find(entry, "shares_key", name, Lever, "key lock")
        if other.table is not KEY_LOCK or other is lock:
            entry.fail(f"'{name}' is not another key lock", "shares_key")
        yield other


def _same_key(draft: Draft, lock: Lever) -> list[Lever]:
    """The other locks that a lock's key opens, whichever of them names which."""
    if draft.same_key is None:
        draft.same_key = {}
        for one in draft.parts.values():
            if isinstance(one, Lever) and one.table is KEY_LOCK:
                with draft.document.collecting():
                    for other in _named_locks(draft, one):
                        draft.same_key.setdefault(one, []).append(other)
                        draft.same_key.setdefault(other, []).append(one)
    found, seen = [lock], {lock}
    for known in found:
        spend(35 + len(near := draft.same_key.get(known, ())))
        found += (new := [other for other in dict.fromkeys(near) if other not in seen])
        seen.update(new)
    return found[1:]


def _key_lock(draft: Draft, entry: Entry, name: str) -> None:
    lock = draft.add(entry, Lever(name, KEY_LOCK, "inserted" if entry.flag("has_key") else "taken"))

    def connect() -> None:
        others = _same_key(draft, lock)
        for other in others:
            if other.initial == lock.initial == "inserted":
                entry.fail(f"'{other.local}' has the key too, but there is only one", "has_key")
        draft.before(lock.is_("inserted"), *(other.is_("taken") for other in others))
        # A second key in the same box makes this one worthless.
        lock.proof = all_of(lock.proof, *(other.seated for other in others if other.box == lock.box))
        _interlock(draft, entry, lock, tuple(s for s in KEY_LOCK.states if s != lock.initial))

    draft.later.append(connect)


KEY_LOCK_ENTRY = Section(
    "key-lock",
    "A lock whose key is `inserted` or `taken`. `points` and `locks` apply while it is not as it starts.",
    {
        "has_key": Key(FLAG, "The key is in this lock at first."),
        "shares_key": Key(STRINGS, "The other locks that the same key opens."),
        **_HOLDS,
        **COMMON,
    },
    _key_lock,
)


def blade_sections(draft: Draft, entry: Entry, blades: list[str]) -> dict[str, Part]:
    """The track circuit that each pair of blades lies in."""
    sections: dict[str, Part] = {}
    for blade, names in entry.strings_by_name("section").items():
        spend(len(blades) // 4)
        if blade and blade not in blades:
            entry.fail(unknown("blades", blade, blades), "section")
        if len(names) != 1:
            entry.fail("each pair of blades lies in one section", "section")
        section = draft.find(entry, "section", names[0], TrackCircuit, "section")
        sections |= dict.fromkeys([blade] if blade else blades, section)
    return sections


def _points(draft: Draft, entry: Entry, name: str) -> None:
    points = MotorPoints(name) if entry.flag("motor") else LeverPoints(name)
    blades = entry.strings("blades") or [points.local]
    spend(len(blades) ** 2 // 8)
    for blade in blades:
        check_name(entry, blade)
        if blade == "lock" or blades.count(blade) > 1:
            entry.fail(f"'{blade}' cannot be the name of further blades", "blades")
    clear = [section.is_("clear") for section in blade_sections(draft, entry, blades).values()]
    detected = entry.flag("detection", default=entry.flag("motor"))
    points.fit_blades(blades, detected, entry.seconds("time_out", TIME_OUT), [*clear])
    points.optional = entry.flag("optional")
    draft.add(entry, points)
    if "locks" in entry:
        if not isinstance(points, LeverPoints):
            entry.fail("motor points have no lever that could lock another", "locks")
        draft.later.append(lambda: _interlock(draft, entry, points, (REVERSED,)))


POINTS = Section(
    "points",
    "Points or catch points, `normal` (+) or `reversed` (-), with their lever.",
    {
        "blades": Key(STRINGS, "The names of coupled points, as the tracks call them."),
        "motor": Key(FLAG, "They have no lever: routes call them, and a key throws them for shunting."),
        "detection": Key(FLAG, "Contacts check the blades; coupled ones run in turn. On with `motor`."),
        "time_out": Key(DURATION, "How long detected blades may take; 6s by default."),
        "section": Key(STRINGS_BY_NAME, "The section that must be clear to move them; or a table by blades."),
        "optional": Key(FLAG, "A layout may lack them: with no pin at all they count as lying normal."),
        "by_hand": Key(FLAG, "They are worked on the spot: routes over them do not lock them."),
        "locks": Key(STRINGS, "Levers that their lever needs and holds while reversed, as for a `lever`."),
        **COMMON,
    },
    _points,
)
