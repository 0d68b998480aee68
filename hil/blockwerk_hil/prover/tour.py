"""Takes a train over each route in the model, to show that the station is more than safely locked."""

from blockwerk.apparatus.counter import Counter
from blockwerk.apparatus.field import Field
from blockwerk.interlocking import planner
from blockwerk.interlocking.installation import Route
from blockwerk.interlocking.look_ahead import Action
from blockwerk_hil.prover.walker import Walker


class StuckError(Exception):
    pass


class Tour:
    def __init__(self, walker: Walker) -> None:
        self.walker = walker
        self.installation = walker.model.installation

    def attempt(self, route: Route) -> str | None:
        """What stands in the way of a train, if anything."""
        try:
            self._take(route)
        except StuckError as error:
            return str(error)
        return None

    def _take(self, route: Route) -> None:
        """Set it, run the train, and bring everything back, at the far end of a block too."""
        self.set(route)
        states = self.walker.states
        for each in self._journey(route):
            if each is not route and not each.stands.holds(states):
                self.set(each)
            self._run(each)
            self.follow(planner.to_finish(self.installation, states, each))
        self.follow(planner.to_finish(self.installation, states, route))
        fields = (p for p in self.installation.parts.values() if isinstance(p, Field) and p.returns)
        for part in (*(self.installation.parts[at.part] for at in route.levers), *fields):
            if states[part.name] != part.initial:
                raise StuckError(
                    f"after a train over {route.name}, {part.name} cannot be brought back to normal"
                )
        if route.stands.holds(states):
            raise StuckError(f"the train does not release route {route.name}")

    def _journey(self, route: Route) -> list[Route]:
        """The routes that bring the train here and take it on, through as many block posts as there are."""
        routes, states = self.installation.routes, self.walker.states
        before, onward = [route], [route]
        for each in before:
            senders = (routes[n] for b in self.installation.blocks if each.name in b.awaits for n in b.sends)
            before += [sender for sender in senders if sender.stands.holds(states) and sender not in before]
        for each in onward:
            for block in self.installation.blocks:
                if each.name in block.sends and block.awaits and each.name not in block.awaits:
                    taker = routes[min(block.awaits, key=lambda name: not routes[name].stands.holds(states))]
                    onward += [taker] if taker not in (*before, *onward) else []
        return [*before[:0:-1], *onward]

    def set(self, route: Route) -> None:
        try:
            self.follow(planner.to_set(self.installation, self.walker.states, route))
        except planner.NoWayError as error:
            raise StuckError(f"route {route.name} cannot be set: {error}") from None
        if not route.cleared.holds(self.walker.states):
            raise StuckError(f"the signals of route {route.name} do not clear")

    def follow(self, actions: list[Action]) -> None:
        for action in actions:
            if not self.walker.do(action.part.name, action.move.event):
                raise StuckError(f"'{action.step}' is refused")

    def _run(self, route: Route) -> None:
        walker = self.walker
        counters = [part for part in self.installation.parts.values() if isinstance(part, Counter)]
        behind = None
        for stretch in route.way:
            if stretch.contact:
                walker.do(stretch.contact, "close")
                for counter in counters:
                    for feed in counter.feeds:
                        if stretch.contact in (feed.first, feed.second) and feed.when.holds(walker.states):
                            walker.do(counter.name, "lead" if stretch.contact == feed.first else "meet")
            if stretch.section and stretch.section != behind:
                walker.do(stretch.section, "drop")
                if behind:
                    walker.do(behind, "pick")
                behind = stretch.section
        if behind and behind != route.way[-1].section:
            walker.do(behind, "pick")
