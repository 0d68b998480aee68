"""A shift in which things break: levers are forced, contacts stick, boxes freeze and files are edited."""

from collections.abc import Callable
from random import Random
from typing import Any

from blockwerk.apparatus.lever import Lever
from blockwerk.interlocking.installation import Route
from blockwerk_hil.bench import Bench
from blockwerk_hil.campaigns.edits import renamings
from blockwerk_hil.campaigns.freeze import frozen
from blockwerk_hil.campaigns.shift import Shift

_STEPS_PER_SPREE = (2, 5, 10, 30, 100)


class RoughShift(Shift):
    """It breaks what the proof assumes, so only its signals and fields are judged, by the observer."""

    def __init__(self, bench: Bench, chance: Random, steps: int, seed: int) -> None:
        super().__init__(bench, chance, steps)
        self._seed = seed
        self._on_edited_file: set[str] = set()
        # A change by hand is a person's word against the block; the exploration has it in every order.
        self._inputs = [t for w in bench.world.wirings.values() for t in w.inputs if not t.endswith(".hand")]
        self._put_back: dict[str, bool] = {}

    def _disturb(self, route: Route, done: bool) -> None:
        if self.chance.random() < (0.5 if done else 0.2):
            self._spree(route, min(self.chance.choice(_STEPS_PER_SPREE), self.steps - self.figures["steps"]))

    def _pack_away(self) -> None:
        """One box alone may say that no train is under way, true or not."""
        boxes = list(self.bench.installation.boxes)
        if len(boxes) > 1 and self.chance.random() < 1 / 3:
            self._normalise([self.chance.choice(boxes)])
        else:
            super()._pack_away()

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
        for box in sorted(self._on_edited_file):
            world.power_off(box)  # the edit is taken back
        self._on_edited_file.clear()
        self._mend_lines_and_power()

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
        if not box.lines:
            return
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
        if not (edits := renamings(installation.file, self._seed)):
            return  # every name of the file stands within braces
        edit = self.chance.choice(edits)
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
