"""Finds what the operators must do next, by searching backwards through the guards."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import lru_cache, partial

from blockwerk.apparatus.key import Key
from blockwerk.apparatus.line import Wire
from blockwerk.interlocking.dead_ends import DeadEnds, in_the_way
from blockwerk.interlocking.installation import Installation, Route
from blockwerk.interlocking.look_ahead import Action, Apparatus, after, normal_position
from blockwerk.interlocking.network import RestlessError
from blockwerk.interlocking.reasons import explain
from blockwerk.logic.conditions import All, Any, Because, Condition, Is, Not, States, all_of, invert, is_in
from blockwerk.logic.part import Part
from blockwerk.logic.table import By, Move
from blockwerk.logic.text import Text, phrase

_TRIES = 600  # positions looked at before giving up; a long route needs about 20
_normal = lru_cache(maxsize=8)(normal_position)
_RESTLESS = phrase("{} would never come to rest: its condition in the station file depends on its own state")


class NoWayError(Exception):
    def __init__(self, reason: Text) -> None:
        super().__init__(reason.en)
        self.reason = reason


def to_set(installation: Installation, states: States, route: Route) -> list[Action]:
    """Every action, in every box, that clears a route's signals without taking back another route."""
    others = [other for other in _standing(installation, states) if other is not route]
    search = _Search(installation, states, others, lambda action: True, route.prepared)
    search.astray = _siblings_levers(installation, route)
    search.route = route
    actions, states = search.run(route.cleared)
    for goal in route.provided:
        with suppress(NoWayError):
            found, states = _Search(installation, states, [*others, route], lambda action: True).run(goal)
            actions += found
    return actions


def to_reach(installation: Installation, states: States, goal: Condition) -> list[Action]:
    """Actions that bring any condition about."""
    return _Search(installation, states, [], lambda action: True).run(goal)[0]


def to_explain(
    box: Apparatus, states: States, goal: Condition, may: Callable[[Action], bool], tries: int
) -> list[Action]:
    """An order of moves that the locks would have allowed, whatever the duties say."""
    search = _Search(box, states, [], may)
    search.dutiful = False
    return search.run(goal, tries)[0]


def to_prepare(installation: Installation, states: States, route: Route) -> list[Action]:
    """The actions that put a route's points and shunting signals right."""
    own = {leaf.part for leaf in route.prepared}
    others = _standing(installation, states)
    search = _Search(installation, states, others, lambda a: a.part.name in own, route.prepared)
    return search.run(all_of(*route.prepared))[0]


def to_finish(installation: Installation, states: States, route: Route) -> list[Action]:
    """What the rulebook asks for after the train, as far as the apparatus allows it now."""
    used = _relied_on(installation, route)
    others = [
        other
        for other in _standing(installation, states)
        if other is not route and (other.box == route.box or not any(at.part in used for at in other.levers))
    ]
    goals = [*route.afterwards]
    for name, away in used.items():
        part = installation.parts[name]
        if any(move.by is By.OPERATOR for move in part.table.moves) and states[name] in away:
            goals.append(is_in(name, part.initial))
    # The signal goes back first, whatever else is asked for.
    goals.sort(key=lambda goal: not (isinstance(goal, Is) and goal.part == route.levers[-1].part))
    actions: list[Action] = []
    for goal in goals * 2:  # a later goal can open the way for an earlier one
        try:
            found, states = _Search(installation, states, others, _undoes).run(goal)
        except NoWayError:
            continue
        actions += found
    return actions


def _undoes(action: Action) -> bool:
    return not action.move.event.startswith("pull") or action.move.dest == action.part.initial


def _standing(installation: Installation, states: States) -> list[Route]:
    return [route for route in installation.routes.values() if route.stands.holds(states)]


def _clear_signals(route: Route, states: States) -> list[Is]:
    return [is_in(name, states[name]) for name in route.signals if states[name].startswith("aspect")]


def _conflict(route: Route, other: Route) -> bool:
    """By the locking table, the two can never be signalled together."""
    needed = {at.part: at.states for at in (*route.levers, *route.lies, *route.prepared)}
    return (
        other.name in route.excludes
        or not route.signals.keys().isdisjoint(other.signals)
        or any(at.states.isdisjoint(needed.get(at.part, at.states)) for at in (*other.levers, *other.lies))
    )


def _siblings_levers(installation: Installation, route: Route) -> set[Is]:
    """The lever positions that would make another route out of one of this route's own levers."""
    own = set(route.levers)
    siblings = (other for other in installation.routes.values() if not own.isdisjoint(other.levers))
    return {at for other in siblings for at in other.levers} - own


def _relied_on(installation: Installation, route: Route) -> dict[str, set[str]]:
    """The parts that leave their normal state for a route, with where they go."""
    used: dict[str, set[str]] = {}
    # A route's own levers also serve its siblings, whose needs are none of its business.
    pending = [(leaf, False) for leaf in reversed(route.levers)]
    pending += [(leaf, True) for leaf in _wanted(installation, all_of(*route.supports, *route.prepared))]
    for leaf, deeper in pending:
        part = installation.parts[leaf.part]
        at_rest = _normal(installation)[part.name] in leaf.states
        if at_rest or not part.returns or leaf.states <= used.get(part.name, set()):
            continue
        used.setdefault(part.name, set()).update(leaf.states)
        for move in part.table.moves if deeper else ():
            if move.dest in leaf.states:
                for needs in _needs(installation, part, move):
                    pending += [(inner, True) for inner in _wanted(installation, needs)]
    return used


def _wanted(installation: Installation, condition: Condition) -> Iterable[Is]:
    """The leaves that help a condition to hold."""
    match condition:
        case Is():
            yield condition
        case All(terms) | Any(terms):
            for term in terms:
                yield from _wanted(installation, term)
        case Because(term, _):
            yield from _wanted(installation, term)
        case Not(term):
            yield from _wanted(installation, invert(term, partial(_contrary, installation)))


def _contrary(installation: Apparatus, leaf: Is) -> Condition:
    return Is(leaf.part, frozenset(installation.parts[leaf.part].table.states) - leaf.states)


def _needs(installation: Installation, part: Part, move: Move) -> Iterable[Condition]:
    if move.by is not By.OUTSIDE or move.event in part.forecasts:
        yield Action(part, move).needs
    for cause, event in installation.causes.get((part.name, move.event), ()):
        yield from (
            Action(cause, m).needs for m in cause.table.moves if m.event == event and cause is not part
        )


class _Search:
    """Depth first over positions, trying in each only the actions that the guards point to."""

    def __init__(
        self,
        installation: Apparatus,
        start: States,
        others: list[Route],
        may: Callable[[Action], bool],
        wanted: Iterable[Is] = (),
    ) -> None:
        self.installation = installation
        self.parts = installation.parts
        self.start = start
        self.may = may
        self.others = others
        self.route: Route | None = None  # the one that is to be set
        self.dutiful = True
        self.astray: set[Is] = set()  # never worth reaching, so never the reason for a refusal either
        # Where a guard accepts several positions of a lever, go to one that suits the end as well.
        self.wanted: dict[str, frozenset[str]] = {}
        for at in wanted:
            self.wanted[at.part] = self.wanted.get(at.part, at.states) & at.states
        self.taken = {at.part for route in others for at in route.levers if at.holds(start)}
        self.keep = {route: all_of(route.stands, *_clear_signals(route, start)) for route in others}
        self.states = start
        self.known: dict[Is, list[Action]] = {}
        self.behind: dict[Is, list[Condition]] = {}  # for each goal, what its moves were found to need

    def run(self, goal: Condition, tries: int = _TRIES) -> tuple[list[Action], States]:
        seen = {tuple(self.start.values())}
        stack: list[tuple[States, list[Action]]] = [(self.start, [])]
        reason: Text | None = None
        for _ in range(tries):
            if not stack:
                break
            states, done = stack.pop()
            if done:
                try:
                    states = after(self.installation, states, done[-1])
                except RestlessError as error:
                    reason = reason or _RESTLESS.fill(error.part)
                    continue
                if (mark := tuple(states.values())) in seen:
                    continue
                if upset := [route for route, kept in self.keep.items() if not kept.holds(states)]:
                    reason = reason or in_the_way(upset, self.start, self.parts)
                    continue
                seen.add(mark)
            if goal.holds(states):
                return done, states
            actions = self._next(states, goal)
            if not actions and reason is None:
                reason = self._dead_ends().reason(goal)
            stack += [(states, [*done, action]) for action in reversed(actions)]
        if rivals := [other for other in self.others if self.route and _conflict(self.route, other)]:
            reason = in_the_way(rivals, self.start, self.parts)
        raise NoWayError(reason or explain(goal, self.start, self.parts))

    def _dead_ends(self) -> DeadEnds:
        dead = {goal: needs for goal, needs in self.behind.items() if not self.known.get(goal)}
        box = self.route.box if self.route else None
        return DeadEnds(self.parts, self.start, self.states, dead, self._toward, self.others, box)

    def _next(self, states: States, goal: Condition) -> list[Action]:
        """A dead end may only have met a goal that was still open, so look again while more is learnt."""
        self.states, self.known, self.behind = states, {}, {}
        learnt = 0
        while not (actions := self._toward(goal)):
            self.known = {at: found for at, found in self.known.items() if found}
            if len(self.known) == learnt:
                break
            learnt = len(self.known)
        return list(dict.fromkeys(actions))

    def _toward(self, condition: Condition) -> list[Action]:
        """The actions that are possible now and lead toward a condition that does not hold."""
        match condition:
            case Is() if condition in self.astray:
                return []
            case Is():
                if condition not in self.known:
                    self.known[condition] = []  # a goal that needs itself leads nowhere
                    self.known[condition] = self._toward_state(condition)
                return self.known[condition]
            case All(terms):
                actions: list[Action] = []
                keys: list[Action] = []  # pressed last, since they do not stay down
                for term in terms:
                    if term.holds(self.states):
                        continue
                    if not (found := self._toward(term)):
                        return []
                    (keys if self._is_key(term) else actions).extend(found)
                return list(dict.fromkeys([*actions, *keys]))
            case Any():
                return [a for term in condition.nearest_first(self.states) for a in self._toward(term)]
            case Because(term, _):
                return self._toward(term)
            case Not(term):
                return self._toward(invert(term, partial(_contrary, self.installation)))
        raise TypeError(condition)

    def _is_key(self, term: Condition) -> bool:
        return isinstance(term, Is) and isinstance(self.parts[term.part], Key)

    def _toward_state(self, goal: Is) -> list[Action]:
        part = self.parts[goal.part]
        suiting = goal.states & self.wanted.get(goal.part, goal.states)
        moves = self._first_moves(part, suiting or goal.states)
        behind = self.behind[goal] = []
        return [action for move in moves for action in self._toward_move(part, move, behind)]

    def _first_moves(self, part: Part, goal: frozenset[str]) -> list[Move]:
        """The first moves of the shortest ways through a part's table that can be brought about."""
        state = self.states[part.name]
        reached = {state}
        front = [(move, move) for move in part.table.leaving[state]]
        while front := [(first, m) for first, m in front if m.dest not in reached and self._open(part, m)]:
            if found := [first for first, move in front if move.dest in goal]:
                return list(dict.fromkeys(found))
            reached.update(move.dest for _, move in front)
            front = [(first, onward) for first, move in front for onward in part.table.leaving[move.dest]]
        return []

    def _open(self, part: Part, move: Move) -> bool:
        if isinstance(part, Wire) and part.remote.name not in self.parts:
            return False
        return (
            move.by is not By.OUTSIDE
            or move.event in part.forecasts
            or (part.name, move.event) in self.installation.causes
        )

    def _toward_move(self, part: Part, move: Move, behind: list[Condition]) -> list[Action]:
        action = Action(part, move)
        if move.by is By.OPERATOR:
            if part.name in self.taken or part.exceptional or not self.may(action):
                return []
            needs = action.needs if self.dutiful else part.guard(move.guard)
            if needs.holds(self.states):
                return [action]
        elif move.by is By.ITSELF or move.event in part.forecasts:
            if (needs := action.needs).holds(self.states):
                return []
        else:
            causes = self.installation.causes[part.name, move.event]
            moves = ((cause, cause.table.move(self.states[cause.name], event)) for cause, event in causes)
            return [found for cause, own in moves if own for found in self._toward_move(cause, own, behind)]
        behind.append(needs)
        return self._toward(needs)
