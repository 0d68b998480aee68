"""Takes a train over each route in the model, to show that the station is more than safely locked."""

from blockwerk.apparatus.counter import Counter
from blockwerk.apparatus.field import Field
from blockwerk.apparatus.sensor import Sensor
from blockwerk.interlocking import planner
from blockwerk.interlocking.installation import Route
from blockwerk.interlocking.look_ahead import Action
from blockwerk.logic.conditions import parts_in
from blockwerk.logic.part import Part
from blockwerk.logic.text import Text, phrase
from blockwerk_hil.prover.walker import Walker

_PASSING = {"contact": ("close",), "section": ("drop", "pick")}


class StuckError(Exception):
    def __init__(self, reason: Text) -> None:
        super().__init__(reason.en)
        self.reason = reason


class Tour:
    def __init__(self, walker: Walker) -> None:
        self.walker = walker
        self.installation = walker.model.installation
        self._sensors = [part for part in self.installation.parts.values() if type(part) is Sensor]

    def attempt(self, route: Route) -> Text | None:
        """What stands in the way of a train, if anything."""
        try:
            self._take(route)
        except StuckError as error:
            return error.reason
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
        for sensor in (sensor for sensor in self._sensors if states[sensor.name] != sensor.initial):
            self._switch(sensor)
        self.follow(planner.to_finish(self.installation, states, route))
        fields = (p for p in self.installation.parts.values() if isinstance(p, Field) and p.returns)
        for part in (*(self.installation.parts[at.part] for at in route.levers), *fields):
            if states[part.name] != part.initial:
                self._bring_back(part, route)
        if route.stands.holds(states):
            raise StuckError(phrase("the train does not release route {}").fill(route.name))

    def _journey(self, route: Route) -> list[Route]:
        """The routes that bring the train here and take it on, through as many block posts as there are."""
        routes, states = self.installation.routes, self.walker.states
        before, onward = [route], [route]
        for each in before:
            senders = (routes[n] for b in self.installation.blocks if each.name in b.awaits for n in b.sends)
            before += [sender for sender in senders if sender.stands.holds(states) and sender not in before]
        for each in onward:
            takes_on = (r for r in routes.values() if not r.signals and r.way[:1] == each.way[-1:] != [])
            onward += [r for r in takes_on if r.stands.holds(states) and r not in (*before, *onward)][:1]
            for block in self.installation.blocks:
                if each.name in block.sends and block.awaits and each.name not in block.awaits:
                    taker = routes[min(block.awaits, key=lambda name: not routes[name].stands.holds(states))]
                    onward += [taker] if taker not in (*before, *onward) else []
        return [*before[:0:-1], *onward]

    def _bring_back(self, part: Part, route: Route) -> None:
        try:
            self.follow(planner.to_reach(self.installation, self.walker.states, part.is_(part.initial)))
        except planner.NoWayError as error:
            stuck = phrase("after a train over {}, {} cannot be brought back to normal: {}")
            raise StuckError(stuck.fill(route.name, part.name, error.reason)) from None

    def _switch(self, sensor: Part) -> None:
        self.walker.do(sensor.name, "open" if self.walker.states[sensor.name] == "on" else "close")

    def _plan(self, route: Route) -> list[Action]:
        """A sensor may come on: those that the route asks for, or else any one, or else all."""
        states = self.walker.states
        wanted = {at.part for support in route.supports for at in support.leaves() if not at.holds(states)}
        asked = [sensor for sensor in self._sensors if sensor.name in wanted]
        choices = [(), tuple(asked), *((*asked, each) for each in self._sensors if each not in asked)]
        errors = []
        for sensors in dict.fromkeys([*choices, tuple(self._sensors)]):
            for sensor in sensors:
                self._switch(sensor)
            try:
                return planner.to_set(self.installation, states, route)
            except planner.NoWayError as error:
                errors.append(error)
            for sensor in sensors:
                self._switch(sensor)
        raise StuckError(phrase("route {} cannot be set: {}").fill(route.name, errors[bool(asked)].reason))

    def set(self, route: Route) -> None:
        self.follow(self._plan(route))
        if not route.cleared.holds(self.walker.states):
            raise StuckError(phrase("the signals of route {} do not clear").fill(route.name))

    def follow(self, actions: list[Action]) -> None:
        for action in actions:
            if not self.walker.do(action.part.name, action.move.event):
                raise StuckError(phrase("'{}' is refused").fill(action.step))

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
        # Where no route takes it in, as at a fiddle yard, it rolls on by itself.
        for block in (b for b in self.installation.blocks if route.name in b.sends and not b.awaits):
            for name in sorted(parts_in(block.arrived)) if block.arrived else ():
                for event in _PASSING.get(self.installation.parts[name].table.kind, ()):
                    walker.do(name, event)
