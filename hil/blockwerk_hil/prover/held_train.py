"""A train that has passed its signal, on points that a route lock or an electric route is there to hold."""

from collections.abc import Collection, Iterable, Iterator
from functools import cache
from itertools import groupby
from typing import NamedTuple

from blockwerk.apparatus.counter import Counter
from blockwerk.apparatus.route_relay import RouteRelay
from blockwerk.interlocking.installation import Route
from blockwerk.logic.conditions import Condition, Is, all_of, any_of, parts_in
from blockwerk.trackplan.graph import Passage
from blockwerk_hil.prover import blame
from blockwerk_hil.prover.accidents import MEET, UNDER, Accidents
from blockwerk_hil.prover.escort import Escort, Known, Place, Values, shown
from blockwerk_hil.prover.hazards import Cause, Hazard, Property, Story
from blockwerk_hil.prover.model import OUTSIDE, Transition, Turn
from blockwerk_hil.prover.movements import Movement
from blockwerk_hil.prover.sight import short
from blockwerk_hil.prover.suspicion import Suspicion

_LONG = 2000  # metres: a train whose tail is still on its first track
_Reached = dict[Place, dict[Values, bool]]  # with whether the apparatus may rest so


class Hold(NamedTuple):
    passages: list[Passage]  # that must be held
    routes: tuple[Route, ...]  # that take this train over them
    holders: list[str]  # the locks or relays of those routes
    usual: list[str]  # those that hold the same passages for any train
    watched: Collection[Passage]  # all of the train's way that is not left to sight


class HeldTrain(Escort[Place | None]):
    def __init__(self, accidents: Accidents, movement: Movement, hold: Hold) -> None:
        self.accidents, self.movement, self.hold = accidents, movement, hold
        self.stretches, self.lines = accidents.tracks.stretches, accidents.movements.geography.lines
        parts = accidents.parts
        # Stretches in one section, or with no detector between them, are one piece to the apparatus.
        solid = (p for p in movement.path if self.stretches[p.stretch].length or p in hold.watched)
        pieces = [(None, list[Passage]())]  # the track that it starts from
        found = [*pieces, *((name, list(group)) for name, group in groupby(solid, self._detector))]
        self.pieces = [group for _, group in found]
        self.detectors = [parts[name] if name else None for name, _ in found]
        self.last = max(number for number, piece in enumerate(self.pieces) if hold.passages[-1] in piece)
        self.electric = any(isinstance(parts[name], RouteRelay) for name in hold.holders)
        releasing = sorted(parts_in(*(parts[name].guard("release") for name in hold.holders)))
        self.counters = [part for name in releasing if isinstance(part := parts[name], Counter)]
        # A box without an entry signal has only its consent to tell it that the train is coming.
        awaited = {route.name for route in hold.routes if not route.signals}
        blocks = accidents.installation.blocks
        consents = [
            block for block in blocks if block.type == "consent" and awaited.intersection(block.awaits)
        ]
        self.consents = [block.fields[0] for block in consents]
        fields = [field for block in consents for field in block.fields]
        levers = [route.levers[0].part for route in hold.routes if not self.electric]
        names = [*hold.holders, *levers, *fields, *(counter.name for counter in self.counters)]
        names += (name for name in releasing if parts[name].table.kind in ("latch", "late-axles"))
        told = len({name for name in names if name not in accidents.model.fixed})
        names += sorted(parts_in(*(feed.when for counter in self.counters for feed in counter.feeds)))
        names += (f"{field}.current" for field in fields)
        super().__init__(accidents.model, names, (part.name for part in self.detectors if part))
        self.told = slice(told)  # of the values, what the solver needs to hear of
        self.feeds = {c.name: [(self.guard(feed.when), feed) for feed in c.feeds] for c in self.counters}
        self.shown = cache(lambda place: shown(self.detectors, place))
        clearing, turn = accidents.clearing(movement.signal)
        clearing = all_of(
            clearing, movement.lying, *(all_of(*route.levers, route.stands) for route in movement.routes)
        )
        self.clears = cache(lambda values: accidents.possible(all_of(clearing, self.condition(values)), turn))

    def _detector(self, passage: Passage) -> str | None:
        stretch = self.stretches[passage.stretch]
        return stretch.contact or stretch.section

    def known(self, values: Values, train: Place | None) -> Known:
        awaited = any(values[self.index[field]] in ("blocked", "freeing") for field in self.consents)
        return self.shown(train or Place(0, 0)) if train or awaited else {}

    def after(
        self, transition: Transition, before: Values, values: Values, train: Place | None
    ) -> list[Place | None]:
        name, event = transition.part, transition.event
        if event == "meet" and name in self.feeds and (known := self.known(before, train)):
            return (
                [train] if before[self.index[name]] == "ahead" and self._counted(name, before, known) else []
            )
        return [] if train and event == "fade" and name in self.hold.holders else [train]  # see `blind`

    def _counted(self, counter: str, values: Values, known: Known) -> bool:
        """The hands meet when the last axle that passed the first contact has passed the second."""
        on_way = {part.name for part in self.detectors if part}
        return any(
            feed.second not in known or ("clear" not in known[feed.second] and feed.first not in on_way)
            for connected, feed in self.feeds[counter]
            if connected(values, known) is not False
        )

    def runs(self, values: Values, train: Place | None, at_rest: bool) -> list[Place]:
        if train is None:
            return [Place(0, 0)] if self.clears(values[self.told]) else []
        return (
            [place for place in train.onward(len(self.pieces)) if place.tail <= self.last] if at_rest else []
        )

    def suspicions(self, seconds: float) -> Iterator[Suspicion]:
        reached: dict[int, _Reached] = {}
        resting: dict[Values, list[Place]] = {}
        for values, place, at_rest in self.explore(None, seconds):
            if place and at_rest:
                resting.setdefault(values, []).append(place)
            if place:
                states = reached.setdefault(place.tail, {}).setdefault(place, {})
                states[values[self.told]] = at_rest or states.get(values[self.told], False)
        self._leave_to_sight()
        self._leave_losses_to_sight(resting)
        cause = blame.released_early(
            self.accidents.installation, self.movement, self.hold.holders, self.hold.usual
        )
        # With its tail well on, a train shows most plainly that it has been forgotten.
        for tail in sorted(reached, reverse=True):
            yield from self._suspicions(tail, reached[tail], cause)

    def _leave_to_sight(self) -> None:
        sights, end = self.accidents.sights, self.accidents.movements.geography.end_of(self.movement.path)
        sights.add("keys", (key for counter in self.counters for key in counter.keys))
        on_way = [part.name for part in self.detectors if part]
        feeds = (feed for counter in self.counters for feed in counter.feeds)
        pairs = (
            (feed.first, feed.second) for feed in feeds if feed.first in on_way and feed.second in on_way
        )
        sights.add("spacing", (contact for pair in pairs for contact in pair))
        if self.electric:
            ahead = (self.stretches[p.stretch] for piece in self.pieces[: self.last + 1] for p in piece)
            sights.add("blind", (s.name for s in ahead if s.length and not (s.section or s.contact)))
        elif end and end.section and end.name not in self.lines:
            sights.add("clear", [end.name])  # a route lock lets the signal clear again

    def _leave_losses_to_sight(self, resting: dict[Values, list[Place]]) -> None:
        """List the sections on which a train that every track circuit loses is no longer held."""
        sections = [part.name if part and part.table.kind == "section" else "" for part in self.detectors]
        unseen = {name: frozenset({"clear"}) for name in sections if name}
        parts = self.accidents.parts
        holders = [parts[name] for name in self.hold.holders]
        # An electric route that is back at `locked` holds its points, but may clear its signal again.
        forgets = self.guard(all_of(*(part.is_("unused" if self.electric else "red") for part in holders)))
        troubled = self.guard(any_of(*(Is(part.name, frozenset(part.table.alarms)) for part in holders)))
        for values, places in resting.items() if unseen else ():
            for place in places:
                under = sections[place.tail : place.head + 1]
                seen = self.shown(place) | {name: frozenset({"steady"}) for name in under if name}
                # Only a train that has been seen properly can be lost.
                if under[0] and self.rests(values, seen) and not troubled(values, {}):
                    later = self.without_train(values, self.shown(place) | unseen)
                    if any(forgets(each, {}) for each in later):
                        self.accidents.sights.add("lost", under[:1])

    def _among(self, places: _Reached, resting: bool) -> Condition:
        alternatives = []
        for place, states in places.items():
            stands = (self.condition(values) for values, at_rest in states.items() if at_rest or not resting)
            under = (Is(name, shows) for name, shows in self.shown(place).items() if "clear" not in shows)
            alternatives.append(all_of(any_of(*stands), *under))
        return any_of(*alternatives)

    def _suspicions(self, tail: int, places: _Reached, cause: Cause) -> Iterator[Suspicion]:
        """What an operator or another train does is proved at rest; what moves by itself, at its turn."""
        accidents, movement = self.accidents, self.movement
        ahead = [passage for piece in self.pieces[tail:] for passage in piece]
        held = [passage for passage in ahead if passage in self.hold.passages]
        positions, train = accidents.positions(held), f"a train that has passed {movement.signal}"
        resting, passing = (all_of(*positions, self._among(places, rest)) for rest in (True, False))
        ground, stops = [passage.stretch for passage in self.hold.watched], self._stops(places)

        def suspect(heading: str, hazards: list[Hazard], certain: bool = False) -> Suspicion:
            claim = Property(heading, resting, hazards, tuple(self.names))
            return Suspicion(claim, movement, ground, stops, self._strays(), certain)

        moved, met = [], []
        by_itself: dict[Turn, list[tuple[Hazard, Condition]]] = {}
        for at in positions:
            words = f"{at.part} can be moved under {train}, or ahead of it"
            story, events = Story("Its route is free before it has left them.", cause), accidents.moves(at)
            for move in (t for t in self.model.transitions[at.part] if t.event in events):
                hazard = Hazard(words, at, (at.part, move.event), (), (), story)
                if move.turn == OUTSIDE:
                    moved.append(hazard)
                else:
                    by_itself.setdefault(move.turn, []).append((hazard, move.guard))
        for turn, moves in by_itself.items():
            yield from (suspect(UNDER, [each], True) for each in self._possible(passing, moves, turn))
        again = []
        for other, where in self._rivals(held, ahead).items():
            words = f"{other.signal} lets a train onto {where.stretch} before {train} has left it"
            story = Story(f"On {short(where.stretch)} {accidents.how(where, other)}.", cause, (other.signal,))
            hazard = Hazard(words, other.when, None, (), tuple(r.name for r in other.routes[:1]), story)
            if other.signal == movement.signal:
                again.append((hazard, other.lying))
            else:
                met.append(hazard)
        if again:
            # Its own signal may stay clear, and knows of no train until a track circuit does.
            first = next((n for n, p in enumerate(self.detectors) if p and p.table.kind == "section"), 0)
            noticed = self._among({at: states for at, states in places.items() if at.head >= first}, False)
            clearing, turn = accidents.clearing(movement.signal)
            found = self._possible(all_of(*positions, noticed, clearing), again, turn)
            yield from (suspect(MEET, [each], True) for each in found)
        yield from (suspect(heading, each) for heading, each in ((UNDER, moved), (MEET, met)) if each)

    def _possible(
        self, given: Condition, hazards: list[tuple[Hazard, Condition]], turn: Turn
    ) -> Iterator[Hazard]:
        """Asked all together first, since none is as a rule."""
        if self.accidents.possible(all_of(given, any_of(*(when for _, when in hazards))), turn):
            yield from (each for each, when in hazards if self.accidents.possible(all_of(given, when), turn))

    def _rivals(self, held: list[Passage], ahead: list[Passage]) -> dict[Movement, Passage]:
        """Those that neither the block nor the signalman's eyes keep away already."""
        movement, users = self.movement, self.accidents.users
        seen = [p for p in ahead if p not in self.hold.watched and self.stretches[p.stretch].kind == "place"]
        seen += (p for p in ahead if p.stretch in self.lines)
        seen += (p for p in movement.path if any(b.type == "consent" for b in self.lines.get(p.stretch, ())))
        kept_away = {other for passage in seen for other, _ in users.get(passage.stretch, ())}
        found: dict[Movement, Passage] = {}
        for passage in held:
            for other, _ in users.get(passage.stretch, ()):
                if other not in kept_away and (self.electric or other.signal != movement.signal):
                    found.setdefault(other, passage)
        return found

    def _strays(self) -> list[str]:
        """The detectors off its way that have a say in its release."""
        parts, own = self.accidents.parts, {part.name for part in self.detectors if part}
        read = parts_in(
            *(guard for name in self.names if name in parts for guard in parts[name].guards.values())
        )
        read |= {name for counter in self.counters for name in counter.listens}
        return sorted(name for name in read - own if parts[name].table.kind in ("contact", "section"))

    def _stops(self, places: Iterable[Place]) -> list[tuple[str, float]]:
        """Where a real train might be stopped to show it: up to which stretch, and how long it is."""
        stops = []
        for tail, head in sorted(places):
            between = [passage for piece in self.pieces[tail + 1 : head] for passage in piece]
            length = (
                sum(self.stretches[passage.stretch].length for passage in between) + 10 if tail else _LONG
            )
            stops += [(piece[0].stretch, length) for piece in self.pieces[max(head, 1) : head + 2]]
        return list(dict.fromkeys(stops))
