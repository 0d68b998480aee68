"""Finds a scenario's quotation in a logbook entry, also as the first release worded that entry.

That release showed names as they are written in German too, and had other words for a few states. Scenarios
that quote it must keep passing, so each such piece of an entry may be read in its earlier form.
"""

import re
from collections.abc import Iterable, Iterator
from itertools import combinations
from typing import NamedTuple

from blockwerk.apparatus.line import Wire
from blockwerk.interlocking.installation import Installation
from blockwerk.logic.names import USUAL
from blockwerk.logic.part import Part
from blockwerk.logic.text import Text, translated

_QUOTED, _IN_BOX = Text("'{}'", "„{}“"), Text("in {}, {}", "in {}: {}")
_SHORTENED = (
    "{} disagrees with its partner: agree which of the two is wrong, and change that one by hand",
    "{} is only partly blocked: hold its key and crank on",
    "{} is only partly freed: the other box must crank on",
    "{} have not arrived: free the blades, or throw them back",
    "{} were trailed or have lost their detection: bring the blades home",
)
# Today's sentences, each with its earlier form. Those above lacked their advice.
_EARLIER = {
    translated("no train is on {}", ""): Text("no train has worked {}", "kein Zug hat {} befahren"),
    **{(now := translated(en, "")): Text(*(said.partition(":")[0] for said in now)) for en in _SHORTENED},
}


class _Piece(NamedTuple):
    today: Text
    earlier: Text


def quotes(words: str, entry: Text, installation: Installation, box: str, reworded: bool) -> bool:
    """Whether the words are in an entry of a box. With `reworded`, earlier sentences count as well as names.

    An earlier sentence may be untrue today, and a scenario may well expect that it is not logged.
    """
    if any(words in said for said in entry):
        return True
    named = [part for part in installation.parts.values() if not part.owner and part.title.en in entry.en]
    pieces = [*_names(installation, named), *(_sentences(installation, box, named) if reworded else ())]
    pieces = [piece for piece in pieces if piece.today.en in entry.en]
    return any(
        _reads(words, entry.say(code), {(now.say(code), then.say(code)) for now, then in pieces})
        for code in ("en", "de")
    )


def _earlier_title(part: Part) -> Text:
    if part.owner:
        return _earlier_title(part.owner)
    noun, label = part.table.noun, part.label
    if not noun.en or (not label and noun.en.split()[-1] in part.local.split("-")):
        return Text.plain(part.local)
    if label and part.table.kind == "route":
        label = Text.plain(label.en)  # it is the route's name
    return Text.plain("{} {}").fill(noun, _QUOTED.fill(label) if label else part.local)


def _names(installation: Installation, named: Iterable[Part]) -> Iterator[_Piece]:
    names = installation.names
    called = [*map(names.box, installation.boxes), *map(names.of, installation.routes)]
    for part in named:
        yield _Piece(part.title, _earlier_title(part))
        called += [*map(names.of, part.table.states), *map(USUAL.of, part.outputs)]
    yield from (_Piece(name, Text.plain(name.en)) for name in called)


def _sentences(installation: Installation, box: str, named: list[Part]) -> Iterator[_Piece]:
    for part in named:
        for now, then in _EARLIER.items():
            yield _Piece(now.fill(part.title), then.fill(_earlier_title(part)))
    for wire in installation.boxes[box].parts.values():
        if isinstance(wire, Wire) and wire.remote.title in (part.title for part in named):
            yield from _reports(wire)


def _reports(wire: Wire) -> Iterator[_Piece]:
    """Of a part in another box, the release named the first state that would explain the wire."""
    remote, wires = wire.remote, wire.line.wires
    telling = [each for each in wires if each.remote is remote]
    telling += [each for each in wires if each.remote is not remote][:1]  # it shows that the box is working
    for live in (some for count in range(3) for some in combinations(telling, count)):
        states = {each.name: "on" if each in live else "off" for each in wires} | {wire.line.name: "alive"}
        fitting = (state for state in remote.table.states if (state in wire.leaf.states) == (wire in live))
        state = next(fitting, remote.table.states[0])
        says = _EARLIER.get(remote.table.says[state], remote.table.says[state])
        says = Text(says.en, says.de.replace(f"auf {remote.names.of(state).de}", f"auf {state}"))
        yield _Piece(wire.describe(states), _IN_BOX.fill(remote.box, says.fill(_earlier_title(remote))))


def _reads(words: str, said: str, swaps: set[tuple[str, str]]) -> bool:
    """Whether the words are in the sentence once some of its pieces, or none, are swapped."""
    ways = [
        [(letter, at + 1)] for at, letter in enumerate(said)
    ]  # from each place: what is read, and where to
    for now, then in swaps:
        for found in re.finditer(rf"(?<!\w){re.escape(now)}(?!\w)", said) if now != then else ():
            ways[found.start()].append((then, found.end()))
    tails: list[set[str]] = [{""}, *(set() for _ in said)]  # how much of the words has been read up to there
    for at, onward in enumerate(ways):
        for read, end in ((tail + piece, end) for tail in tails[at] for piece, end in onward):
            if words in read:
                return True
            tails[end] |= {read[n:] for n in range(len(read) + 1) if words.startswith(read[n:])}
    return False
