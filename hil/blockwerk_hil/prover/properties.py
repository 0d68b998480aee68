"""That the apparatus does what its own table says. The proof for the trains builds on the lemmas of this."""

from collections.abc import Iterator

from blockwerk.apparatus.signal import Signal
from blockwerk.interlocking.installation import Block, Installation, Route
from blockwerk.logic.conditions import ALWAYS, Condition, Is, Not, all_of, any_of, is_in
from blockwerk_hil.prover.hazards import Hazard, Property
from blockwerk_hil.prover.lemmas import block_signal, never_together
from blockwerk_hil.prover.model import Observer

SECURED = "a signal at proceed has its route set, and all that the route lists is right and held"
CONFLICTS = "no two routes that exclude each other show proceed"
PAIRS = "the fields of a pair are never both free"
ONCE = "one consent or command clears a signal once"
HELD = "a route stays set while its route lock is pressed or its consent is out"
STATED = "the station file's own `never` conditions"


def sending(installation: Installation, block: Block) -> Condition:
    """Where a signal lever serves this block alone, it does not matter which route is set."""
    routes = installation.routes
    others = {route.levers[-1] for route in routes.values() if route.name not in block.sends}
    terms: dict[object, Condition] = {}
    for route in (routes[name] for name in block.sends):
        last, signal = route.levers[-1], installation.parts[block_signal(route)]
        if last in others or route.stands not in (route.levers[0], all_of(*route.levers)):
            terms[route] = all_of(*route.levers, route.stands, signal.is_("proceed"))
        else:
            terms[last, signal] = all_of(last, signal.is_("proceed"))
    return any_of(*terms.values())


class Properties:
    def __init__(self, installation: Installation) -> None:
        self.installation = installation
        self.routes = installation.routes
        self.observers: list[Observer] = []
        self._live = {name: self._shows_proceed(route) for name, route in self.routes.items()}
        found = [*self._blocks(), *self._route_locks(), *self._signals(), *self._conflicts(), *self._stated()]
        found.sort(key=lambda each: each.heading != PAIRS)  # the others build on its lemmas
        self.all = [each for each in found if each.hazards]

    def _shows_proceed(self, route: Route) -> Condition:
        """A route without a signal of its own counts from the moment that it is set."""
        signals = [self.installation.parts[name].is_("proceed") for name in route.signals]
        return all_of(*route.levers, route.stands, any_of(*signals) if signals else ALWAYS)

    def _signals(self) -> Iterator[Property]:
        for signal in self.installation.parts.values():
            if isinstance(signal, Signal) and not signal.distant:
                hazards = []
                for aspect in signal.aspects:
                    own = [r for r in self.routes.values() if r.signals.get(signal.name) == aspect]
                    unset = Not(any_of(*(all_of(*route.levers, route.stands) for route in own)))
                    words = f"{signal.name} shows aspect {aspect} although no route for that is set"
                    hazards.append(
                        Hazard(
                            words,
                            all_of(signal.is_(f"aspect-{aspect}"), unset),
                            None,
                            (signal.name,),
                            tuple(r.name for r in own[:1]),
                        )
                    )
                yield Property(SECURED, ALWAYS, hazards)
        for route in self.routes.values():
            hazards = [hazard._replace(routes=(route.name,)) for hazard in self._unsecured(route)]
            yield Property(SECURED, self._live[route.name], hazards, tuple(at.part for at in route.prepared))

    def _unsecured(self, route: Route) -> Iterator[Hazard]:
        parts, shown = self.installation.parts, (*(at.part for at in route.levers), *route.signals)
        during = f"while route {route.name} {'shows proceed' if route.signals else 'is set'}"
        for at in route.lies:
            for lie in (at, *self._blades(at)):
                yield Hazard(f"{lie.part} do not lie right {during}", Not(lie), None, (*shown, at.part))
        for at in route.protections:
            yield Hazard(f"{at.part} does not protect {during}", Not(at), None, (*shown, at.part))
        levers = (getattr(parts[at.part], "lever", None) for at in route.protections)
        for at in (*route.lies, *filter(None, levers), *route.levers[:-1]):
            for move in parts[at.part].table.moves:
                if move.dest not in at.states and at.states.intersection(move.sources):
                    yield Hazard(f"{at.part} can be moved {during}", ALWAYS, (at.part, move.event), shown)
        if route.signals and len(route.levers) == 1 and route.stands != route.levers[0]:
            yield Hazard(f"nothing holds the route {during}", Not(route.held), None, shown)

    def _blades(self, at: Is) -> list[Is]:
        drives = self.installation.parts[at.part].children()
        return [Is(drive.name, at.states) for drive in drives if drive.table.kind == "blades"]

    def _conflicts(self) -> Iterator[Property]:
        for a in self.routes.values():
            hazards = []
            for b in (self.routes[name] for name in a.excludes if name > a.name):
                shown = (*(at.part for at in (*a.levers, *b.levers)), *a.signals, *b.signals)
                words = (
                    f"routes {a.name} and {b.name} show proceed together, although they exclude each other"
                )
                hazards.append(Hazard(words, self._live[b.name], None, shown, (a.name, b.name)))
            yield Property(CONFLICTS, self._live[a.name], hazards)

    def _blocks(self) -> Iterator[Property]:
        for number, block in enumerate(self.installation.blocks):
            name = " and ".join(block.fields) or f"the release of {', '.join(block.sends)}"
            first, concerns = tuple(block.sends[:1]), self._concerns(block)
            if block.fields:
                free = all_of(*(is_in(field, "free", "blocking") for field in block.fields))
                both = Hazard(f"{name} are both free", free, None, block.fields, first)
                yield Property(PAIRS, ALWAYS, [both], concerns)
            if not block.sends:
                continue
            shown = (*(signal for each in block.sends for signal in self.routes[each].signals), *block.fields)
            use = Observer(f"use {number}", sending(self.installation, block), block.renewed)
            self.observers.append(use)
            hazards = [
                Hazard(
                    f"a signal clears a second time on {name}", is_in(use.name, "spent"), None, shown, first
                ),
                Hazard(f"a signal shows proceed against {name}", block.renewed, None, shown, first),
            ]
            lemmas = tuple(never_together(self.installation, block, use.name))
            yield Property(ONCE, use.shown, hazards, concerns, lemmas)
            if block.type != "line" and block.awaits:
                giver = self.installation.parts[block.fields[0]]
                yield self._stays_set(Not(giver.is_("free")), giver.name, block.awaits)

    def _concerns(self, block: Block) -> tuple[str, ...]:
        """The locks that belong to a block, and the levers of its routes."""
        routes = [
            self.routes[name] for name in (*block.sends, *(block.awaits if block.type == "consent" else ()))
        ]
        levers = [at.part for route in routes for at in route.levers[-1 if block.fields else 0 :]]
        owners = {*block.fields, *levers}
        latches = (p.name for p in self.installation.parts.values() if p.owner and p.owner.name in owners)
        return (*levers, *latches)

    def _stays_set(self, holding: Condition, holder: str, routes: list[str]) -> Property:
        none = Not(any_of(*(self.routes[name].stands for name in routes)))
        shown = (holder, *(self.routes[name].levers[0].part for name in routes))
        return Property(
            HELD,
            holding,
            [Hazard(f"no route is set although {holder} holds one", none, None, shown, (routes[0],))],
        )

    def _route_locks(self) -> Iterator[Property]:
        for name, routes in self.installation.route_locks.items():
            lock = self.installation.parts[name]
            yield self._stays_set(lock.is_("white"), name, routes)
            for route in (self.routes[each] for each in routes if self.routes[each].signals):
                words = f"route {route.name} shows proceed without {name}"
                hazard = Hazard(words, lock.is_("red"), None, (name, *route.signals), (route.name,))
                yield Property(SECURED, self._live[route.name], [hazard])

    def _stated(self) -> Iterator[Property]:
        for never in self.installation.nevers:
            shown = tuple(leaf.part for leaf in never.when.leaves())
            yield Property(
                STATED, ALWAYS, [Hazard(f"this can happen: {never.label.en}", never.when, None, shown)]
            )
