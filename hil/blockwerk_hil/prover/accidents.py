"""What must hold while a signal shows proceed, stated from the movements on the plan alone."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache

from blockwerk.apparatus.indicator import Protection
from blockwerk.apparatus.lever import Lever
from blockwerk.apparatus.line import Wire
from blockwerk.logic.conditions import ALWAYS, All, Condition, Is, Not, all_of, any_of, is_in
from blockwerk.trackplan.graph import Passage
from blockwerk.trackplan.ways import contrary, lies_of
from blockwerk_hil.prover import blame
from blockwerk_hil.prover.hazards import Hazard, Property, Story
from blockwerk_hil.prover.model import Model, Turn
from blockwerk_hil.prover.movements import Movement, Movements
from blockwerk_hil.prover.sight import Sights, short

UNDER = "no points, derailer or barrier lie against a train, or move under it or ahead of it"
MEET = "no two trains meet: head-on, from behind or from the side"

Possible = Callable[[Condition, Turn | None], bool]


class Accidents:
    def __init__(self, model: Model, movements: Movements, possible: Possible, sights: Sights) -> None:
        self.model, self.movements, self.possible, self.sights = model, movements, possible, sights
        self.installation = installation = model.installation
        self.parts, self.tracks = installation.parts, installation.tracks
        # A section is occupied long before anyone could clear a signal on an older word of it.
        wires = (part for part in self.parts.values() if isinstance(part, Wire))
        sections = (wire for wire in wires if wire.remote.table.kind == "section")
        self._heard = all_of(*(any_of(wire.is_("off"), wire.leaf) for wire in sections))
        self.clearing = cache(self._clearing)
        self.users: dict[str, list[tuple[Movement, Passage]]] = {}
        for movement in movements.trains:
            for passage in movement.path:
                if self.tracks.stretches[passage.stretch].kind not in ("fiddle-yard", "signal"):
                    self.users.setdefault(passage.stretch, []).append((movement, passage))

    def properties(self) -> Iterator[Property]:
        self.sights.add("halt", self.movements.halts)
        bypasses = (part for part in self.parts.values() if part.table.kind == "bypass")
        self.sights.add("bypass", (part.owner.name for part in bypasses if part.owner))
        yield from self._against()
        done: set[Movement] = set()
        for movement in self.movements.trains:
            routes = tuple(route.name for route in movement.routes[:1])
            concerns = tuple(lie.part for lie in lies_of(movement.path))
            hazards = [each._replace(routes=routes) for each in self._under(movement)]
            yield Property(UNDER, movement.when, hazards, concerns)
            done.add(movement)
            rivals = {other: at for other, at in self.rivals(movement).items() if other not in done}
            meetings = [self.meeting(movement, other, at) for other, at in rivals.items()]
            yield Property(MEET, movement.when, [*meetings, *self._occupied(movement)])
            self._hand_points(movement)
        for shunt in self.movements.shunts:
            rivals = self.rivals(shunt, head_on=True)
            yield Property(MEET, shunt.when, [self.meeting(shunt, other, at) for other, at in rivals.items()])
            self.sights.add("advance", [shunt.signal])

    def _against(self) -> Iterator[Property]:
        hazards: dict[str, list[Hazard]] = {}
        for signal, stretch, when in self.movements.obstacles:
            words = f"{stretch} lie against a train that {signal} lets pass"
            points = self.tracks.stretches[stretch].points or stretch
            routes = tuple(route.name for route in self.movements.geography.routes_of[signal])
            story = Story(
                "The train runs through them.", blame.not_held(self.installation, routes, points), (signal,)
            )
            hazards.setdefault(signal, []).append(
                Hazard(words, when, None, (signal, points), routes[:1], story)
            )
        return (Property(UNDER, ALWAYS, each) for each in hazards.values())

    def positions(self, passages: Iterable[Passage]) -> list[Is]:
        """The points and levers that must stay as they are for a train."""
        found: list[Is] = []
        for passage in passages:
            found += (lie for lie in passage.lies if lie.part not in self.tracks.by_hand)
            part, closed = self.parts.get(passage.stretch), self.tracks.barriers.get(passage.stretch)
            if isinstance(part, Protection) and part.table.kind == "derailer" and part.lever:
                found.append(
                    Is(part.lever.part, self.parts[part.lever.part].table.certain - part.lever.states)
                )
            terms = closed.terms if isinstance(closed, All) else [closed]
            found += (at for at in terms if isinstance(at, Is) and isinstance(self.parts[at.part], Lever))
        return list(dict.fromkeys(found))

    def moves(self, at: Is) -> list[str]:
        """The events that take points or a lever out of a position."""
        moves = self.parts[at.part].table.moves
        return [m.event for m in moves if m.dest not in at.states and at.states.intersection(m.sources)]

    def _under(self, movement: Movement) -> Iterator[Hazard]:
        signal, routes = movement.signal, tuple(route.name for route in movement.routes)
        ahead = f"while {signal} shows proceed"
        for at in self.positions(movement.path):
            cause = blame.not_held(self.installation, routes, at.part)
            for event in self.moves(at):
                story = Story("They move under the train, or ahead of it.", cause, (signal,))
                yield Hazard(f"{at.part} can be moved {ahead}", at, (at.part, event), (signal,), (), story)
            for drive in (each for each in self.parts[at.part].children() if each.table.kind == "blades"):
                astray = all_of(at, Not(Is(drive.name, at.states)))
                yield Hazard(f"{drive.name} do not lie right {ahead}", astray, None, (signal, at.part))
        for name in (passage.stretch for passage in movement.path):
            cause = blame.not_held(self.installation, routes, name)
            if self.tracks.stretches[name].kind == "derailer":
                story = Story("The train is derailed.", cause, (signal,))
                yield Hazard(
                    f"{name} is on the rail {ahead}", is_in(name, "on"), None, (signal, name), (), story
                )
            if closed := self.tracks.barriers.get(name):
                story = Story("The train runs over the open road.", cause, (signal,))
                shown = (signal, *(leaf.part for leaf in closed.leaves()))
                yield Hazard(f"the barriers of {name} are open {ahead}", Not(closed), None, shown, (), story)

    def rivals(self, movement: Movement, head_on: bool = False) -> dict[Movement, Passage]:
        """The other movements that need any of its way, each with the first passage that it needs."""
        found: dict[Movement, Passage] = {}
        for passage in movement.path:
            for other, theirs in self.users.get(passage.stretch, ()):
                # Two ways from one track are one train's, and one train at a time passes a signal.
                one_train = other.start == movement.start or (
                    other.origin and other.origin == movement.origin
                )
                if not one_train and not (head_on and theirs.follows(passage)):
                    found.setdefault(other, passage)
        return found

    def how(self, passage: Passage, other: Movement) -> str:
        theirs = next(each for each in other.path if each.stretch == passage.stretch)
        if theirs == passage:
            return "one runs into the other from behind"
        return "they meet head-on" if theirs == passage.back() else "one runs into the side of the other"

    def meeting(self, one: Movement, other: Movement, at: Passage) -> Hazard:
        shared = {p.stretch: p for p in one.path if any(p.stretch == q.stretch for q in other.path)}
        where = next((p for name, p in shared.items() if self.tracks.stretches[name].length), at)
        both = f"{one.signal} and {other.signal} show proceed together, although the ways of both run"
        if len(one.routes) == len(other.routes) == 1:
            both = f"routes {one.name} and {other.name} show proceed together, although both run"
        routes = tuple(route.name for each in (one, other) for route in each.routes[:1])
        story = Story(
            f"A train passes each signal, and on {short(where.stretch)} {self.how(where, other)}.",
            blame.not_excluded(self.installation, one, other),
            (one.signal, other.signal),
            where.stretch,
        )
        return Hazard(
            f"{both} over {where.stretch}", other.when, None, (one.signal, other.signal), routes, story
        )

    def _clearing(self, name: str) -> tuple[Condition, Turn]:
        """The moment at which a signal goes to proceed."""
        guards = (t.guard for t in self.model.transitions[name] if t.event.startswith("clear"))
        signal = self.parts[name]
        return all_of(any_of(*guards), self._heard), Turn(0, signal.box, signal.table.rank)

    def _occupied(self, movement: Movement) -> Iterator[Hazard]:
        """A signal may stay clear under its own train, so it is enough that it cannot clear."""
        stretches = (self.tracks.stretches[passage.stretch] for passage in movement.path)
        unwatched = self.tracks.by_sight | self.movements.geography.lines.keys()
        sections = [s.name for s in stretches if s.kind == "section" and s.name not in unwatched]
        taken = {name: self.parts[name].is_("occupied") for name in sections}
        clearing, turn = self.clearing(movement.signal)
        clears = all_of(clearing, movement.lying)
        if not taken or not self.possible(all_of(clears, any_of(*taken.values())), turn):
            return
        routes = tuple(route.name for route in movement.routes[:1])
        for name, occupied in taken.items():
            if self.possible(all_of(clears, occupied), turn):
                story = Story(
                    "The train runs into what stands there.", blame.not_clear(self.installation, routes, name)
                )
                words = f"{movement.signal} shows proceed although {name} is occupied"
                yield Hazard(words, occupied, None, (movement.signal, name), routes, story)

    def _hand_points(self, movement: Movement) -> None:
        """Those that a lever bolts need nobody's eyes."""
        for passage in movement.path:
            lies = [lie for lie in passage.lies if lie.part in self.tracks.by_hand]
            free = (t.guard for lie in lies for t in self.model.transitions[lie.part])
            if self.tracks.stretches[passage.stretch].kind == "points" and not passage.lies:
                self.sights.add("hand", [passage.stretch])
            elif lies and self.possible(all_of(movement.when, any_of(*map(contrary, lies), *free)), None):
                self.sights.add("hand", [lie.part for lie in lies])
