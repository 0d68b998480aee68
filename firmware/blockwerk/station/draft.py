"""An installation while it is being read: its parts by name, and the conditions written on them."""

import fnmatch
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

from blockwerk.apparatus.indicator import Protection
from blockwerk.apparatus.key import Crank
from blockwerk.apparatus.lever import Lever
from blockwerk.interlocking.installation import Caution
from blockwerk.logic.conditions import NEVER, Condition, Is, all_of, any_of, invert, is_in
from blockwerk.logic.effort import spend
from blockwerk.logic.names import Names
from blockwerk.logic.part import Part
from blockwerk.logic.text import Text
from blockwerk.reading.document import Document, Entry
from blockwerk.reading.keys import LABEL, NAME, STRING, Key, Keys, keyword
from blockwerk.reading.problems import unknown
from blockwerk.station.expression import ExpressionError, parse
from blockwerk.station.route_draft import RouteDraft

P = TypeVar("P", bound=Part)

SOURCE: Keys = {"source": Key(STRING, "The article of the regulation behind the entry, or `reconstructed`.")}
COMMON: Keys = {"label": Key(LABEL, "The inscription, used in messages."), **SOURCE}
EITHER = "either"
_RESERVED = ("and", "or", "not", "route", "line")


class Deferred(Condition):
    """A condition that can be worked out only once the whole file has been read."""

    def __init__(self, work_out: Callable[[], Condition]) -> None:
        self._work_out = work_out
        self._rewritten: tuple[object, Condition] | None = None  # several guards share it

    @cached_property
    def condition(self) -> Condition:
        return self._work_out()

    def leaves(self) -> Iterator[Is]:
        return self.condition.leaves()

    def rewrite(self, change: Callable[[Is], Condition]) -> Condition:
        if self._rewritten is None or self._rewritten[0] is not change:
            self._rewritten = change, self.condition.rewrite(change)
        return self._rewritten[1]


class _Gathering(Deferred):
    """A guard that many entries add to. Its terms are joined once, not with each of them."""

    def __init__(self, first: Condition) -> None:
        self.terms = [first]
        super().__init__(lambda: all_of(*self.terms))


def settled(condition: Condition) -> Condition:
    """With all that was deferred worked out."""
    return condition.rewrite(lambda leaf: leaf)


@dataclass(frozen=True)
class Section:
    """A kind of entry in a box: `[box.B.heading.NAME]`, or `[[box.B.heading]]` if it has no names."""

    heading: str
    doc: str
    keys: Keys
    read: Callable[["Draft", Entry, str], None]
    named: bool = True


@dataclass
class Draft:
    document: Document
    names: Names = field(default_factory=Names)
    boxes: list[str] = field(default_factory=list)
    parts: dict[str, Part] = field(default_factory=dict)
    routes: dict[str, RouteDraft] = field(default_factory=dict)
    entries: dict[str, Entry] = field(default_factory=dict)  # where each part was declared
    written: list[Deferred] = field(default_factory=list)
    later: list[Callable[[], None]] = field(default_factory=list)  # once everything has a name
    together: dict[str, dict[RouteDraft, set[RouteDraft]]] = field(default_factory=dict)  # by box
    last_levers: dict[Is, list[RouteDraft]] = field(default_factory=dict)  # with the routes that each clears
    # What else breaks the current that tells another box of a lever's position, and the words for it.
    breaks: dict[Is, tuple[list[Condition], Text]] = field(default_factory=dict)
    warnings: list[Caution] = field(default_factory=list)
    protected: dict[Part, dict[RouteDraft, None]] = field(default_factory=dict)  # each with its routes
    same_key: dict[Part, list[Lever]] | None = None  # the key locks that name each, or that it names
    _matches: dict[str, list[str]] = field(default_factory=dict)
    _others: dict[Is, Is] = field(default_factory=dict)
    _proven: dict[tuple[Is, str], Condition] = field(default_factory=dict)

    def add(self, entry: Entry, part: P, labelled: bool = True) -> P:
        if part.owner is None and not part.local.startswith("route."):
            check_name(entry, part.local)
        if part.name in self.parts:
            entry.fail(f"'{part.local}' is already the name of a {self.parts[part.name].table.kind}")
        if labelled:
            part.label = entry.label("label", self.names.of(part.local)) if "label" in entry else part.label
        part.source = entry.string("source")
        self._register(entry, part)
        return part

    def _register(self, entry: Entry, part: Part) -> None:
        self.parts[part.name], self.entries[part.name] = part, entry
        part.names = self.names
        for child in part.children():
            self._register(entry, child)

    def warn(self, entry: Entry, message: str, *key: str | int) -> None:
        """The file still runs; `check` shows it."""
        path = (*entry.path, *key)
        document = self.document
        self.warnings.append(Caution(lambda: document.problem(path, message).line, message))

    def lines(self) -> Callable[[str], int | None]:
        """Finds the line of a part or of `route NAME`, without keeping the draft alive."""
        paths = {name: entry.path for name, entry in self.entries.items()}
        paths |= {f"route {name}": route.entries[0].path for name, route in self.routes.items()}
        document = self.document
        return lambda name: document.problem(paths[name], "").line if name in paths else None

    def crank(self, entry: Entry, box: str) -> Part:
        return self.parts.get(f"{box}.crank") or self.add(entry, Crank(f"{box}.crank"), labelled=False)

    def find(self, entry: Entry, key: str, name: str, kind: type[P], what: str) -> P:
        """A name is of the entry's own box unless it begins with another."""
        part = self.parts.get(f"{entry.box}.{name}") or self.parts.get(name)
        if part is None and not entry.box:
            spend(len(self.boxes))
            anywhere = [self.parts[full] for box in self.boxes if (full := f"{box}.{name}") in self.parts]
            part = anywhere[0] if len(anywhere) == 1 else None
        spend(10)
        if not isinstance(part, kind):
            spend(len(self.parts))
            fitting = (p for p in self.parts.values() if isinstance(p, kind))
            entry.fail(unknown(what, name, (p.local if p.box == entry.box else p.name for p in fitting)), key)
        return part

    def own(self, entry: Entry, key: str, name: str, kind: type[P], what: str) -> P:
        part = self.find(entry, key, name, kind, what)
        if part.box != entry.box:
            entry.fail(f"{what} '{name}' must belong to box '{entry.box}'", key)
        return part

    def matching(self, entry: Entry, key: str, patterns: list[str] | None = None) -> list[RouteDraft]:
        """The routes that a list of names and patterns such as `out-*` stands for."""
        found: dict[str, RouteDraft] = {}
        for pattern in entry.strings(key) if patterns is None else patterns:
            names = [pattern] if pattern in self.routes else self._matched(pattern)
            spend(2 * len(names))
            if not names:
                entry.fail(unknown("route", pattern, self.routes), key)
            found |= {name: self.routes[name] for name in names}
        return list(found.values())

    def _matched(self, pattern: str) -> list[str]:
        """Routes are all declared before any entry speaks of them."""
        if pattern not in self._matches:
            spend(500 + (50 + pattern.count("[")) * len(pattern) + 4 * len(self.routes))
            self._matches[pattern] = fnmatch.filter(self.routes, pattern)
        return self._matches[pattern]

    def own_routes(self, entry: Entry, key: str = "routes") -> list[RouteDraft]:
        routes = self.matching(entry, key)
        for route in routes:
            if route.box != entry.box:
                entry.fail(f"route '{route.name}' belongs to box '{route.box}', not to '{entry.box}'", key)
        return routes

    def state(self, entry: Entry, key: str, part: Part, word: str) -> Is:
        spend(10 + 2 * len(part.words))
        word = keyword(word, part.words)
        if word not in part.words:
            entry.fail(unknown(f"state of {part.local}", word, part.words), key)
        return part.is_(word)

    def position(self, entry: Entry, key: str, text: str) -> Is:
        """`R`, `R north` or `R either`: a lever away from normal, in one position, or in any."""
        name, _, word = text.partition(" ")
        lever = self.find(entry, key, name, Lever, "lever")
        if word.strip().lower() == EITHER and EITHER not in lever.words:
            return lever.is_(*lever.table.states)
        return self.state(entry, key, lever, word.strip() or "reversed")

    def condition(self, entry: Entry, key: str, texts: list[str] | None = None) -> Condition:
        """The condition under a key; all items of a list must hold."""
        written = entry.strings(key) if texts is None else texts

        def leaf(name: str, word: str) -> Condition:
            if name.lower() == "route" and f"{entry.box}.{name}" not in self.parts:
                return any_of(*(route.stands for route in self.matching(entry, key, [word])))
            return self.state(entry, key, self.find(entry, key, name, Part, "name"), word)

        def work_out() -> Condition:
            with self.document.collecting((*entry.path, key)):
                spend(sum(map(len, written)))
                try:
                    return all_of(*(parse(text, leaf, self._opposite) for text in written))
                except ExpressionError as error:
                    entry.fail(f"'{key}' is not a condition: {error}", key)
            return NEVER

        self.written.append(Deferred(work_out))
        return self.written[-1]

    def opposite(self, condition: Condition) -> Condition:
        """Holds when the condition is known not to, so never through doubt or a dead line."""
        if isinstance(condition, Is):
            return self.other_states(condition)
        return Deferred(lambda: self._opposite(condition))

    def _opposite(self, condition: Condition) -> Condition:
        return invert(condition.rewrite(lambda leaf: leaf), self.other_states)

    def other_states(self, leaf: Is) -> Is:
        if (other := self._others.get(leaf)) is None:
            other = self._others[leaf] = Is(leaf.part, self.parts[leaf.part].table.certain - leaf.states)
        return other

    def proven(self, condition: Condition, box: str) -> Condition:
        """The condition, and that all which it names in a box is sound: not forced, trailed or disputed."""
        return Deferred(lambda: condition.rewrite(lambda leaf: self.proven_leaf(leaf, box)))

    def proven_leaf(self, leaf: Is, box: str) -> Condition:
        if known := self._proven.get((leaf, box)):
            return known
        part = self.parts[leaf.part]
        if part.box != box:
            return leaf  # the box that feeds the wire proves it
        self._proven[leaf, box] = leaf  # levers may hold each other in a ring
        locks = part.locks if isinstance(part, Lever) else {}
        conditional = part.conditional if isinstance(part, Lever) else {}
        beyond = [
            all_of(
                is_in(part.name, state),
                *(self.proven_leaf(at, box) for at in locks.get(state, ())),
                *(
                    any_of(*(self.proven_leaf(at, box) for at in (*one_of, *map(self.other_states, when))))
                    for one_of, when in conditional.get(state, ())
                ),
            )
            for state in sorted(leaf.states)
        ]
        holding = [any_of(*beyond)] if leaf.states & (locks.keys() | conditional.keys()) else []
        self._proven[leaf, box] = all_of(leaf, part.proof, *holding)
        return self._proven[leaf, box]

    def lead_over(self, release: Is, condition: Condition, otherwise: Text) -> None:
        """Let a release reach another box only while a condition holds, which then needs no wire."""
        self.breaks.setdefault(release, ([], otherwise))[0].append(condition)

    def hold(self, at: Is, unless: Condition) -> None:
        """Keep a lever in a position except while `unless` holds; with all its positions, where it is."""
        others = self.other_states(at)
        for away in [others] if others.states else (is_in(at.part, state) for state in sorted(at.states)):
            self.before(away, unless)

    def before(self, at: Is, *conditions: Condition) -> None:
        """Let a lever reach a position only while the conditions hold."""
        lever = self.parts[at.part]
        assert isinstance(lever, Lever)
        for event in lever.entering(at.states):
            spend(5)
            if not isinstance(guard := lever.guard(event), _Gathering):
                guard = lever.guards[event] = _Gathering(guard)
            guard.terms += conditions

    def protect(self, route: RouteDraft, protection: Protection) -> None:
        route.protections.append(protection)
        self.protected.setdefault(protection, {})[route] = None


def check_name(entry: Entry, name: str) -> None:
    if not NAME.fullmatch(name):
        entry.fail(f"'{name}' cannot be a name: use up to 64 letters, digits, '_' and inner '-'")
    if name in _RESERVED:
        entry.fail(f"'{name}' cannot be a name: it is a word of the condition language")
