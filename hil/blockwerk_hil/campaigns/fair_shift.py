"""A shift within the proof's assumptions, in which every accident must be one that the proof's list names."""

from contextlib import suppress
from random import Random

from blockwerk.apparatus.counter import Counter
from blockwerk.interlocking.installation import Route
from blockwerk.interlocking.look_ahead import Action
from blockwerk.logic.table import By
from blockwerk.trackplan.graph import Stretch
from blockwerk_hil.bench import Bench
from blockwerk_hil.campaigns.excuses import Excuses
from blockwerk_hil.campaigns.freeze import frozen
from blockwerk_hil.campaigns.shift import Shift

_LONGEST_FREEZE = 3.0  # seconds


class _AccidentError(Exception):
    """The list has named an accident. What follows from it would show nothing."""


class FairShift(Shift):
    """Its signalmen never look out of the window, and try whatever the locks allow while a train stands."""

    def __init__(self, bench: Bench, chance: Random, steps: int, excuses: Excuses) -> None:
        super().__init__(bench, chance, steps)
        self._excuses, self._judged = excuses, 0
        parts = bench.installation.parts.values()
        counter_keys = {key for part in parts if isinstance(part, Counter) for key in part.keys}
        self._actions = [
            Action(part, move)
            for part in parts
            if not part.exceptional and part.name not in counter_keys
            for move in part.table.moves
            if move.by is By.OPERATOR and move.step
        ]

    def work(self) -> None:
        while True:
            with suppress(_AccidentError):
                return super().work()
            self._put_right()
            self._pack_away()

    def _do(self, step: str) -> bool:
        done = super()._do(step)
        accidents = self.trains.watch.accidents[self._judged :]
        self._judged += len(accidents)
        for accident in accidents[:1]:
            self.figures[f"accidents listed as {self._excuses.kind_of(accident)}"] += 1
            raise _AccidentError
        return done

    def _disturb(self, route: Route, done: bool) -> None:
        deeds = [
            self._take_back,
            self._signal_rival,
            self._try_levers,
            self._hurry,
            self._cut_off,
            self._freeze,
        ]
        if train := self.trains.running(route):
            self.figures["trains threatened"] += 1
            for deed in self.chance.choices(deeds, [6, 5, 4, 1, 1, 1], k=self.chance.randint(0, 3)):
                if not train.parked:
                    deed(route)
            self._put_right()

    def _put_right(self) -> None:
        self.world.hurry = False
        self._mend_lines_and_power()

    def _take_back(self, route: Route) -> None:
        self._do(f"finish {route.name}")

    def _signal_rival(self, route: Route) -> None:
        """Set a route over the same track, and send a second train if there is room for it to start."""
        rivals = [other for other in self.routes if not set(route.way[1:]).isdisjoint(other.way[1:])]
        rival = self.chance.choice(rivals or self.routes)
        taken = {passage.stretch for train in self.trains.all if not train.parked for passage in train.way}
        if self._do(f"set {rival.name}") and rival is not route and rival.way[0].name not in taken:
            # Without a signal of its own, a route gets its train from another.
            self.figures["second trains"] += bool(rival.signals) and self._do(f"run {rival.name}")

    def _try_levers(self, route: Route) -> None:
        near = {at.part for at in (*route.levers, *route.lies, *route.protections)}
        own = [action for action in self._actions if action.part.name in near]
        for _ in range(3):
            self._do(self.chance.choice(own if own and self.chance.random() < 0.7 else self._actions).step)

    def _hurry(self, route: Route) -> None:
        """The signalman acts while the contacts still wait for axles."""
        self._do("hurry on")
        self._do(f"run {route.name} for {self.chance.randint(1, 80)}")

    def _cut_off(self, route: Route) -> None:
        box = self.world.installation.boxes[route.box]
        if box.lines and self.chance.random() < 0.5:
            self.figures["line faults"] += 1
            self._do(f"line cut {box.name} {self.chance.choice(list(box.lines))}")
        else:
            self.figures["power cuts"] += 1
            self._do(f"power off {box.name}")
            self._do(f"run {route.name} for {self.chance.randint(1, 30)}")
            self._do(f"power on {box.name}")

    def _freeze(self, route: Route) -> None:
        """The train rolls on while the loop of its box stands still."""
        train = self.trains.running(route)
        assert train
        self.story.append(f"freeze {route.box}")
        self.figures["freezes"] += 1
        self.observer.frozen = True
        with frozen(self.bench, route.box, stale_reads=self.chance.random() < 0.5):
            self.trains.advance(train, metres=self.chance.uniform(0, _LONGEST_FREEZE) * self.trains.speed)
            self.trains.detection.halt()
        self.observer.frozen = False
        self._do("wait 0s")

    def _shunt(self, route: Route) -> None:
        """Only where no route stands and no train is, as the proof assumes."""
        states = self.world.all_states()
        taken: set[Stretch] = {
            each for other in self.routes if other.stands.holds(states) for each in other.way
        }
        taken |= {leg.stretch for train in self.trains.all for leg in train.legs}
        detectors = {name for stretch in taken for name in (stretch.section, stretch.contact) if name}
        if not any({stretch.section, stretch.contact} & detectors for stretch in route.way):
            super()._shunt(route)
