"""A train on the line between two boxes, from the clearing of its signal until its last axle is off it."""

from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

from blockwerk.apparatus.late_axles import ALIKE_TO_THE_LOCK, LateAxles
from blockwerk.interlocking.installation import Block
from blockwerk.logic.conditions import ALWAYS, Condition, Not, all_of, any_of, parts_in
from blockwerk.logic.part import Part
from blockwerk.trackplan.graph import Passage
from blockwerk_hil.prover import blame
from blockwerk_hil.prover.accidents import MEET, Accidents
from blockwerk_hil.prover.escort import Escort, Known, Place, Values, shown
from blockwerk_hil.prover.hazards import Cause, Hazard, Property, Story
from blockwerk_hil.prover.model import OUTSIDE, Transition
from blockwerk_hil.prover.movements import Movement
from blockwerk_hil.prover.properties import sending
from blockwerk_hil.prover.sight import short
from blockwerk_hil.prover.suspicion import Suspicion
from blockwerk_hil.simulation.train import LENGTH

_SHUNTING = -1
_ON_LINE = Place(0, 0)
_RUNS_OUT = [("", LENGTH)]


def on_open_lines(accidents: Accidents, seconds: float) -> Iterator[Suspicion]:
    """That one field clears a signal once has been proved, so each train must be shown to need that field."""
    lines, senders = accidents.movements.geography.lines, dict[Passage, list[Movement]]()
    for movement in accidents.movements.trains:
        on_line = [passage for passage in movement.path if passage.stretch in lines]
        for passage, following in zip(on_line, [*on_line[1:], None], strict=True) if on_line else ():
            if following is None or lines[following.stretch] is not lines[passage.stretch]:
                senders.setdefault(passage, []).append(movement)
    for line, movements in senders.items():
        blocks = lines[line.stretch]
        unguarded = {
            number: [m for m in movements if accidents.possible(_without(accidents, m, block), None)]
            for number, block in enumerate(blocks)
            if block.sends
        }
        best = min(unguarded, key=lambda number: len(unguarded[number]), default=None)
        if best is not None and not unguarded[best]:
            yield from _LineTrain(accidents, line, movements, blocks[best]).suspicions(seconds)
            yield from _second_signals(accidents, line, movements)
        for movement in movements if best is None else unguarded[best]:
            hazard = _second_train(line, movement, blame.not_blocked(movement, blocks))
            yield Suspicion(Property(MEET, ALWAYS, [hazard]), movement, lines, _RUNS_OUT, certain=True)


def _second_signals(accidents: Accidents, line: Passage, senders: list[Movement]) -> Iterator[Suspicion]:
    """One that is pulled already could clear just as the first falls, and pass for the same."""
    for first in senders:
        own = {route.levers[-1].part for route in first.routes}
        hazards = [
            _second_train(line, other, blame.not_excluded(accidents.installation, first, other))._replace(
                when=all_of(*route.levers, route.stands)
            )
            for other in senders
            for route in other.routes
            if other.signal != first.signal and route.levers[-1].part not in own
        ]
        if hazards:
            yield Suspicion(Property(MEET, first.when, hazards), first, [line.stretch], _RUNS_OUT)


def _without(accidents: Accidents, movement: Movement, block: Block) -> Condition:
    return all_of(movement.when, Not(sending(accidents.installation, block)))


def _second_train(line: Passage, movement: Movement, cause: Cause | None) -> Hazard:
    story = Story(f"On {short(line.stretch)} it runs into the first from behind.", cause, (movement.signal,))
    routes = tuple(route.name for route in movement.routes[:1])
    return Hazard(f"a second train is sent onto {line.stretch}", movement.when, None, (), routes, story)


class _Train(NamedTuple):
    place: Place | None  # None: the line is empty
    spent: bool  # the field has not been blocked since a signal was cleared on it
    entry: int  # the way in that was signalled last, or _SHUNTING while anything may run there


class _Entry(NamedTuple):
    signal: str | None
    detectors: tuple[Part | None, ...]  # the line, then those that the end field heeds, with gaps between


class _LineTrain(Escort[_Train]):
    def __init__(self, accidents: Accidents, line: Passage, senders: list[Movement], block: Block) -> None:
        self.accidents, self.line, self.senders, self.block = accidents, line, senders, block
        parts, lines = accidents.parts, accidents.movements.geography.lines
        self.others = [each for each in lines[line.stretch] if each.type != "line"]
        opposed = [each for each in self.others if each.type == block.type]
        self.consents = [each.fields[0] for each in opposed]
        self.fields = list(dict.fromkeys(field for each in (block, *opposed) for field in each.fields))
        inner = [name for name in parts if name.startswith(tuple(f"{field}." for field in block.fields))]
        read = parts_in(*(guard for name in (*block.fields, *inner) for guard in parts[name].guards.values()))
        inner += sorted(name for name in read if parts[name].table.kind == "latch")
        read |= parts_in(*(guard for name in inner for guard in parts[name].guards.values()))
        self.heeded = sorted(name for name in read if parts[name].table.kind in ("contact", "section"))
        self.receivers = [m for m in accidents.movements.trains if m.origin == line] * (block.type == "line")
        self.entries = list(dict.fromkeys(self._entries()))
        self.signals = list(dict.fromkeys(entry.signal for entry in self.entries if entry.signal))
        currents = (f"{field}.current" for field in self.fields)
        super().__init__(accidents.model, [*self.fields, *currents, *inner, *self.signals], self.heeded)
        self.told = [*self.fields, *(name for name in self.names if name.endswith(".repetition"))]
        self.renewed = self.guard(block.renewed)
        self.shown = cache(lambda entry, place: shown(self.entries[entry].detectors, place))
        self.sending = any_of(*(movement.when for movement in senders))
        self._asked: dict[object, bool] = {}

    def _entries(self) -> Iterator[_Entry]:
        ways: list[tuple[str | None, Iterable[Passage]]] = [(m.signal, m.path) for m in self.receivers]
        ways = ways or [(None, m.path[m.path.index(self.line) + 1 :]) for m in self.senders]
        for signal, path in ways:
            stretches = (self.accidents.tracks.stretches[passage.stretch] for passage in path)
            names = dict.fromkeys(name for s in stretches if (name := s.contact or s.section) in self.heeded)
            yield _Entry(
                signal, (None, *(each for n in names for each in (None, self.accidents.parts[n])), None)
            )

    def merged(self, name: str, state: str) -> str:
        is_watch = isinstance(self.accidents.parts.get(name), LateAxles)
        return ALIKE_TO_THE_LOCK.get(state, state) if is_watch else state

    def _possible(self, condition: Condition, values: Values, names: list[str]) -> bool:
        key = id(condition), *(values[self.index[name]] for name in names)
        if key not in self._asked:
            self._asked[key] = self.accidents.possible(all_of(condition, self.condition(values, names)), None)
        return self._asked[key]

    def _is_clear(self, signal: str | None, values: Values) -> bool:
        return signal is None or values[self.index[signal]].startswith("aspect")

    def known(self, values: Values, train: _Train) -> Known:
        return {} if train.entry == _SHUNTING else self.shown(train.entry, train.place or _ON_LINE)

    def after(self, transition: Transition, before: Values, values: Values, train: _Train) -> list[_Train]:
        name, event = transition.part, transition.event
        if event == "block" and transition.turn == OUTSIDE:
            withheld = name in self.consents and train.place
            if withheld or not self._possible(transition.guard, before, self.signals):
                return []
        if train.spent and self.renewed(values, {}):
            train = train._replace(spent=False)
        clears = name in self.signals and event.startswith("clear")
        tail, last = train.place.tail if train.place else 0, len(self.entries[train.entry].detectors) - 1
        awaits = event == "begin" and name.endswith(".arrival")
        # That a train is in before its signal clears for the next is shown, or left to sight, with its route.
        awaits |= event == "block" and not self.signals
        if (clears and tail) or (awaits and tail == last):
            train = train._replace(place=None)
        if clears and train.place in (None, _ON_LINE):
            return [train._replace(entry=n) for n, entry in enumerate(self.entries) if entry.signal == name]
        return [train]

    def _sends(self, values: Values, train: _Train) -> bool:
        return not train.spent and self._possible(self.sending, values, self.told)

    def runs(self, values: Values, train: _Train, at_rest: bool) -> Iterator[_Train]:
        place, _, entry = train
        if not at_rest:
            return
        pieces = len(self.entries[entry].detectors)
        if (place is None or place.tail) and self._sends(values, train):
            if not self.signals:
                yield from (_Train(_ON_LINE, True, number) for number in range(len(self.entries)))
            else:  # the train before may not have passed everything yet
                yield _Train(
                    _ON_LINE, True, entry if place is None or place.tail == pieces - 1 else _SHUNTING
                )
        if (
            self.signals
            and place in (None, _ON_LINE)
            and not any(self._is_clear(signal, values) for signal in self.signals)
        ):
            yield train._replace(entry=_SHUNTING)
        if (
            place
            and entry != _SHUNTING
            and (place.head or self._is_clear(self.entries[entry].signal, values))
        ):
            yield from (train._replace(place=onward) for onward in place.onward(pieces))
        if place and place.tail == pieces - 1:
            yield train._replace(place=None)

    def suspicions(self, seconds: float) -> Iterator[Suspicion]:
        accidents, line = self.accidents, self.line
        for field in self.consents:
            accidents.sights.add("consent", [field], field)
        if not self.signals and not self.consents:
            accidents.sights.add("contact", self.heeded)
        stands: dict[Condition, None] = {}
        for values, train, at_rest in self.explore(
            _Train(None, False, _SHUNTING if self.signals else 0), seconds
        ):
            if train.place and not train.place.tail and at_rest:
                stands[self.condition(values, self.told)] = None
                if self._sends(values, train):
                    hazard = _second_train(line, self.senders[0], blame.freed_early(self.block))
                    yield self._suspicion(Property(MEET, ALWAYS, [hazard]), certain=True)
                    return
        hazards = []
        lines = accidents.movements.geography.lines
        for passage in dict.fromkeys(p for m in self.senders for p in m.path if p.stretch in lines):
            for other in (other for other, theirs in accidents.users[passage.stretch] if theirs != passage):
                story = Story("They meet head-on.", blame.unopposed(self.block), (other.signal,))
                words = f"a train is sent against the one on {passage.stretch}"
                hazards.append(
                    Hazard(words, other.when, None, (), tuple(r.name for r in other.routes[:1]), story)
                )
        if hazards:
            fields = _Permitted(self, any_of(*stands))
            given = fields.on_line(seconds)
            yield self._suspicion(Property(MEET, given, hazards, tuple(fields.names)), certain=False)

    def _suspicion(self, claim: Property, certain: bool) -> Suspicion:
        onward = self.receivers[0] if self.receivers else None
        return Suspicion(
            claim,
            self.senders[0],
            self.accidents.movements.geography.lines,
            _RUNS_OUT,
            self.heeded,
            certain,
            onward,
        )


class _Permitted(Escort[bool]):
    """The same train with all the fields of its line. `stands` is how its own block may stand meanwhile."""

    def __init__(self, train: _LineTrain, stands: Condition) -> None:
        fields = (field for block in (train.block, *train.others) for field in block.fields)
        super().__init__(
            train.model, (each + end for each in fields for end in ("", ".current", ".repetition")), ()
        )
        self.stands = self.guard(stands)
        self.sends = cache(
            lambda values: train.accidents.possible(all_of(train.sending, self.condition(values)), None)
        )

    def after(self, transition: Transition, before: Values, values: Values, train: bool) -> list[bool]:
        return [train and (transition.turn != OUTSIDE or bool(self.stands(before, {})))]

    def runs(self, values: Values, train: bool, at_rest: bool) -> list[bool]:
        return [True] if at_rest and self.sends(values) else []

    def on_line(self, seconds: float) -> Condition:
        states = (values for values, train, at_rest in self.explore(False, seconds) if train and at_rest)
        return any_of(*(self.condition(values) for values in states if self.stands(values, {})))
