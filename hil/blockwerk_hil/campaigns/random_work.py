"""Careless signalmen, dirty trains, shunting moves, bad contacts, dead lines, power cuts, freezes and edits.

A step is one change of an input with all its bouncing, one spell of chatter, or one fault of a contact,
a line, the loop or the power. Setting a route takes as many steps as it moves contacts; so does a train.
"""

from collections import Counter, deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from random import Random
from typing import Any

from blockwerk.apparatus.lever import Lever
from blockwerk.catalog import load, shipped_names
from blockwerk.interlocking.installation import Installation, Route
from blockwerk.wiring.assign import assign_pins
from blockwerk_hil.bench import Bench
from blockwerk_hil.campaigns.campaign import BreachError, Figures, seeded_sessions
from blockwerk_hil.campaigns.dirty_trains import DirtyTrains
from blockwerk_hil.campaigns.edits import renamings
from blockwerk_hil.campaigns.freeze import frozen
from blockwerk_hil.campaigns.observed_bench import observe
from blockwerk_hil.outcome import RefusedError

_REFUSALS_PER_SHIFT = 6  # routes in a row; then new boxes, for a station in disorder clears few signals
_STEPS_PER_SPREE = (2, 5, 10, 30, 100)


class _Shift:
    def __init__(self, bench: Bench, chance: Random, seed: int) -> None:
        self.bench, self.world, self.chance, self._seed = bench, bench.world, chance, seed
        self.trains = bench.trains = DirtyTrains(bench.world, chance)
        self._on_edited_file: set[str] = set()
        self.observer = observe(bench)
        self.figures = self.observer.figures
        self.story: deque[str] = deque(maxlen=12)
        installation = bench.installation
        self._routes = list(installation.routes.values())
        # A change by hand is a person's word against the block; the exploration has it in every order.
        self._inputs = [t for w in bench.world.wirings.values() for t in w.inputs if not t.endswith(".hand")]
        self._put_back: dict[str, bool] = {}
        world: Any = bench.world
        set_levels = world.set

        def counted(levels: Mapping[str, bool]) -> None:
            self.figures["steps"] += any(world.inputs[t] != level for t, level in levels.items())
            set_levels(levels)

        self._set_uncounted, world.set = set_levels, counted

    def work(self, steps: int) -> None:
        chance, refusals = self.chance, 0
        while self.figures["steps"] < steps and refusals < _REFUSALS_PER_SHIFT:
            route = chance.choice(self._routes)
            stages = [f"{verb} {route.name}" for verb in ("set", "run", "finish")]
            if sections := [stretch.section for stretch in route.way[1:] if stretch.section]:
                stages.insert(1, f"run {route.name} until {chance.choice(sections)}")
            for stage in stages:
                done = self._do(stage)
                if stage is stages[0]:
                    refusals = 0 if done else refusals + 1
                if chance.random() < (0.6 if done else 0.2):
                    self._spree(route, min(chance.choice(_STEPS_PER_SPREE), steps - self.figures["steps"]))
            self._take_in(route)
            if chance.random() < (0.3 if refusals else 0.05):
                self._pack_away()
        self.figures["gaps"] = self.trains.gaps

    def _take_in(self, route: Route) -> None:
        """The far box shunts and tries to block back before the train is in; then mostly takes it in."""
        installation = self.bench.installation
        for block in installation.blocks:
            if (
                block.type == "line"
                and route.name in block.sends
                and block.fields[0] in self.observer.seen.trains
            ):
                entry = installation.routes[self.chance.choice(block.awaits or [route.name])]
                self._shunt(entry)
                self._do(f"block {block.fields[1]}")
                if self.chance.random() < 0.7:
                    for verb in ("set", "run", "finish"):
                        self._do(f"{verb} {entry.name}")

    def _shunt(self, route: Route) -> None:
        """An engine runs over some of a route's detectors, either way, whatever its signal shows."""
        chance, world = self.chance, self.world
        way = [stretch for stretch in route.way if stretch.contact or stretch.section]
        way = way[:: chance.choice([1, -1])][: chance.choice([1, 2, None])]
        self.story.append(f"shunt over {[stretch.name for stretch in way]}")
        self.figures["shunting moves"] += 1
        axles, behind = chance.choice([1, 2, 4]), None
        for stretch in way:
            if stretch.section:
                world.fail(stretch.section, False)
                world.wait(0.2)
            if behind and behind != stretch.section:
                world.fail(behind, None)
            behind = stretch.section
            for _ in range(axles if stretch.contact else 0):
                self.trains.axle(str(stretch.contact))
                world.wait(0.05)
        if behind:
            world.fail(behind, None)
        world.settle()

    def _pack_away(self) -> None:
        """One box says that no train is under way, true or not. Or all do, and must then be at rest."""
        chance, bench, boxes = self.chance, self.bench, list(self.bench.installation.boxes)
        chosen = chance.sample(boxes, chance.choice([1, len(boxes), len(boxes)]))
        for box in chosen:
            self.trains.abandon(box)
            for part in bench.installation.boxes[box].parts.values():
                if part.table.kind == "section" and not self.world.inputs[part.name]:
                    self.trains.occupy(part.name, False)
        for box in chosen:
            self.observer.normalised(box)
            self._do(f"normalise {box}")
            self.figures["normalisings"] += 1
        if len(chosen) == len(boxes):
            self.world.wait(3)
            for box in boxes:
                for text, _ in bench.stand.ask(box, "status")["alarms"].values():
                    raise BreachError(f"all boxes are normalised, yet in {box} {text}")
            self.observer.seen.edited.clear()
            self.observer.seen.normalised.clear()

    def _do(self, step: str) -> bool:
        self.story.append(step)
        if " until " in step and self.bench.trains.under_way(self.bench.installation.routes[step.split()[1]]):
            return False
        with suppress(RefusedError):
            self.bench.do(step)
            return True
        return False

    def _spree(self, route: Route, steps: int) -> None:
        """Meddle, mostly with what the route depends on; then put right what can be put right."""
        chance, world = self.chance, self.world
        near = self._near(route)
        deeds: list[Callable[[str], None]] = [self._flip, self._stick, self._chatter, self._cut, self._power]
        deeds += [self._freeze, self._edit]
        if chance.random() < 0.15:
            self._shunt(route)
        for deed in chance.choices(deeds, [80, 16, 1, 0.5, 0.2, 1, 0.1], k=max(0, steps)):
            deed(chance.choice(near if chance.random() < 0.6 else self._inputs))
            self.figures["steps"] += 1
            world.wait(chance.choice([0.001, 0.004, 0.004, 0.025, 0.025]) if chance.random() < 0.97 else 0.5)
        self.story.append("put right")
        for terminal in list(world.faults):
            world.fail(terminal, None)
        for terminal, level in self._put_back.items():
            world.set({terminal: level})
        self._put_back.clear()
        for a, b in sorted(map(sorted, world.cut)):
            world.connect(a, b, True)
        for box in sorted(self._on_edited_file):
            world.power_off(box)  # the edit is taken back
        self._on_edited_file.clear()
        world.power_on(*world.installation.boxes)
        world.settle()

    def _near(self, route: Route) -> list[str]:
        parts = {at.part for at in (*route.levers, *route.lies)} | set(route.signals)
        parts |= {name for stretch in route.way for name in (stretch.section, stretch.contact) if name}
        parts |= {leaf.part for support in route.supports for leaf in support.leaves()}
        return [t for t in self._inputs if ".".join(t.split(".")[:2]) in parts] or self._inputs

    def _flip(self, terminal: str) -> None:
        """Work a key or a contact, or move a lever whether it is locked or not."""
        world, chance = self.world, self.chance
        part, name = world.installation.boxes[terminal.partition(".")[0]].inputs[terminal]
        if part.inputs[name].follows:
            self._stick(terminal)  # nobody works a detector
            return
        levels = {terminal: not world.inputs[terminal]}
        if isinstance(part, Lever):
            position = chance.choice([*part.table.states, *part.table.states, None])
            levels = {part.terminal(t): level for t, level in part.levels_at(position).items()}
            if all(world.inputs[t] == level for t, level in levels.items()):
                levels = {terminal: not world.inputs[terminal]}
            self.figures["levers forced"] += world.outputs.get(part.lock.name) is False
        self.story.append(str(levels))
        before = {t: world.inputs[t] for t in levels}
        self._put_back = before | self._put_back
        if chance.random() < 0.2:
            self.figures["bounces"] += 1
            for bounce in (levels, before) * chance.randint(1, 2):
                self._set_uncounted(bounce)
                world.wait(chance.uniform(0.0001, 0.003))
        self._set_uncounted(levels)

    def _stick(self, terminal: str) -> None:
        stuck_at = None if terminal in self.world.faults else self.chance.random() < 0.5
        self.story.append(f"{terminal} stuck at {stuck_at}")
        self.figures["stuck"] += stuck_at is not None
        self.world.fail(terminal, stuck_at)

    def _chatter(self, terminal: str) -> None:
        self.story.append(f"chatter {terminal}")
        self.figures["chatters"] += 1
        world = self.world
        before, level = world.faults.get(terminal), world.level(terminal)
        for turn in range(self.chance.randint(6, 30)):
            world.fail(terminal, level == bool(turn % 2))
            world.wait(self.chance.uniform(0.005, 0.02))
        world.fail(terminal, before)

    def _cut(self, terminal: str) -> None:
        box = self.world.installation.boxes[terminal.partition(".")[0]]
        other = self.chance.choice(list(box.lines))
        self.story.append(f"cut or mend {box.name} {other}")
        self.figures["line faults"] += 1
        self.world.connect(box.name, other, frozenset((box.name, other)) in self.world.cut)

    def _power(self, terminal: str) -> None:
        box = terminal.partition(".")[0]
        self.story.append(f"power {box}")
        self.figures["power cuts"] += box in self.world.powered
        self.world.power_off(box) if box in self.world.powered else self.world.power_on(box)

    def _freeze(self, terminal: str) -> None:
        """The loop stands still, at worst just as a wheel has lost contact, while the layout goes on."""
        chance, world, box = self.chance, self.world, terminal.partition(".")[0]
        if box not in world.powered:
            return
        parts = world.installation.boxes[box].parts.values()
        occupied = [
            part.name for part in parts if part.table.kind == "section" and not world.level(part.name)
        ]
        dropouts = {section: world.faults.get(section) for section in occupied if chance.random() < 0.5}
        self.story.append(f"freeze {box}, with {list(dropouts)} dropping out")
        self.figures["freezes"] += 1
        for section in dropouts:
            world.fail(section, True)
        world.wait(chance.uniform(0, 0.3))
        self.observer.frozen = True
        with frozen(self.bench, box, stale_reads=chance.random() < 0.5):
            world.wait(0.05)
            for section, fault in dropouts.items():
                world.fail(section, fault)
            for _ in range(chance.randint(0, 2)):
                self._flip(terminal)
                world.wait(0.1)
            world.wait(chance.choice([0.3, 0.8, 1.5, 3]))
        self.observer.frozen = False

    def _edit(self, terminal: str) -> None:
        """Some boxes restart on a file in which a part has another name."""
        world, installation = self.world, self.bench.installation
        stand: Any = world.stand
        edit = self.chance.choice(renamings(installation.file, self._seed))
        boxes = [box for box in installation.boxes if self.chance.random() < 0.5] or [
            terminal.partition(".")[0]
        ]
        self.story.append(f"rename {edit.name} in {boxes}")
        self.figures["edits"] += 1
        for box in boxes:
            self.observer.edited(box)
            world.power_off(box)
        stand.installation, stand.wirings = edit.installation, edit.wirings
        world.power_on(*boxes)
        stand.installation, stand.wirings = installation, world.wirings
        self._on_edited_file.update(boxes)


def work_on(installation: Installation, steps: int, seed: int) -> Figures:
    # Plain relays, so that the observer need allow no time for a servo's travel.
    wirings = {name: assign_pins(box) for name, box in installation.boxes.items()}
    figures, shift_number = Counter[str](), 0
    while (left := steps - figures["steps"]) > 0:
        shift_number += 1
        with seeded_sessions(seed), Bench(installation, wirings=wirings) as bench:
            shift = _Shift(bench, Random(f"{seed} {shift_number}"), seed)
            try:
                shift.work(left)
            except BreachError as error:
                where = f"{installation.name}, shift {shift_number}, step {shift.figures['steps']}"
                raise BreachError(f"{where}: {error}, after: {'; '.join(shift.story)}") from None
        figures += shift.figures
    return figures


def run(size: int, seed: int) -> Figures:
    """The same number of steps on each installation that follows a regulation."""
    names = [name for name in shipped_names() if name != "starter"]
    return sum((work_on(load(name), -(-size // len(names)), seed) for name in names), Counter[str]())
