"""The hands that work levers, keys and cranks. They learn of the locking only from the box."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from blockwerk.apparatus.field import NO_CURRENT, Field
from blockwerk.apparatus.key import UNBROKEN
from blockwerk.apparatus.lever import PART_WAY, Lever
from blockwerk.interlocking.reasons import obstacle
from blockwerk.logic.part import Part
from blockwerk.logic.text import Text, phrase
from blockwerk_hil.outcome import RefusedError
from blockwerk_hil.simulation.world import World

_HALF_TURN = 0.015
_RING_TURNS = 5
_HELD = phrase("{} is held by its lock")
_SILENT_PARTNER = phrase("the other box does not answer")


class Signalman:
    def __init__(self, world: World) -> None:
        self.world = world
        self.on_turn: Callable[[Field], None] = lambda field: None

    def _obstacle(self, part: Part, event: str) -> Text | None:
        return obstacle(part, event, self.world.states(part.box), self.world.installation.parts)

    # Levers

    def position(self, lever: Lever) -> str | None:
        """Where the real lever is; None if part-way."""
        levels = {name: self.world.inputs[lever.terminal(name)] for name in lever.inputs}
        return next((state for state in lever.table.states if lever.levels_at(state) == levels), None)

    def pull(self, lever: Lever, position: str | None, force: bool) -> None:
        self.move(lever, position or self._obvious_position(lever), force)

    def _obvious_position(self, lever: Lever) -> str:
        """With no position named: the way that the lever is free to go, or the next on a crank."""
        here = self.position(lever)
        if here is None and lever.box in self.world.powered:
            here = self.world.states(lever.box)[lever.name]
        onward = [m for m in lever.table.leaving[here or lever.home] if m.event.startswith("pull")]
        if not onward:
            return here or lever.home
        if len(onward) > 1 and lever.box in self.world.powered:
            onward.sort(key=lambda move: self._obstacle(lever, move.event) is not None)
        return onward[0].dest

    def move(self, lever: Lever, goal: str, force: bool, halfway: bool = False) -> None:
        here = self.position(lever)
        if not force and here != goal:
            self.world.need_power(lever.box)
        stops = [goal] if here is None else [move.dest for move in lever.way(here, goal)]
        for stop in stops:
            if not force:
                self._feel(lever, stop)
            levels = lever.levels_at(None if halfway and stop == goal else stop)
            self.world.work({lever.terminal(name): level for name, level in levels.items()})
        if not force and lever.box in self.world.powered:
            states = self.world.states(lever.box)
            if states[lever.lock.name] in lever.lock.table.alarms:
                raise RefusedError(lever.lock.describe(states))

    def put_back(self, boxes: list[str]) -> None:
        """Bring every lever to its normal position that the locking lets go there."""
        parts = (part for box in boxes for part in self.world.installation.boxes[box].parts.values())
        waiting = [p for p in parts if isinstance(p, Lever) and self.position(p) != p.initial]
        while waiting:
            for lever in waiting:
                with suppress(RefusedError):
                    self.move(lever, lever.initial, force=False)
            before, waiting = len(waiting), [p for p in waiting if self.position(p) != p.initial]
            if len(waiting) == before:
                return

    def _feel(self, lever: Lever, stop: str) -> None:
        states = self.world.states(lever.box)
        accepted, lock = states[lever.name], states[lever.lock.name]
        if stop == accepted:
            if lock == "moving" and lever.part_way and accepted != lever.home:
                raise RefusedError(PART_WAY.fill(lever.title))
            return  # it is being put back
        reason = self._obstacle(lever, lever.way(accepted, stop)[0].event)
        if not self.world.output(lever.lock.name):
            raise RefusedError(reason or _HELD.fill(lever.title))
        # One lock pin cannot say which way a lever with several is free.
        if reason and (lock != "free" or len(lever.table.leaving[accepted]) > 1):
            raise RefusedError(reason)

    # Keys

    @contextmanager
    def _heeding(self, part: Part) -> Iterator[list[Text]]:
        """Turn what the box refuses meanwhile into the refusal of the step."""
        self.world.need_power(part.box)
        before = len(self.world.notes(part.box))
        refusals: list[Text] = []
        yield refusals
        notes = self.world.notes(part.box)[before:]
        for _, note in notes:
            if note.heading == "refusal" and note.subject == part.name and note.text not in refusals:
                raise RefusedError(note.text)

    @contextmanager
    def _holding(self, terminal: str) -> Iterator[None]:
        self.world.work({terminal: True})
        try:
            yield
        finally:
            self.world.work({terminal: False})

    def press(self, part: Part, terminal: str = "") -> None:
        with self._heeding(part), self._holding(part.terminal(terminal)):
            pass

    def _turn(self, box: str) -> None:
        for level in (True, False):
            crank = self.world.wirings[box].inputs.get(f"{box}.crank")
            self.world.set({f"{box}.crank": level})
            self.world.wait(_HALF_TURN + (max(crank.on, crank.off) if crank else 0))

    def block(self, field: Field, turns: int | None) -> None:
        world = self.world
        with self._heeding(field) as tolerated, self._holding(field.terminal("key")):
            states = world.states(field.box)
            if turns is not None and states[field.line] != "alive":
                # The key goes down and the crank turns; that nothing changes is for `expect` to show.
                dead = world.installation.parts[field.line].describe(states)
                tolerated.append(NO_CURRENT.fill(field.title, dead))
            for _ in range(field.turns if turns is None else turns):
                self._turn(field.box)
                world.settle()
                self.on_turn(field)
                if turns is None and world.states(field.box)[field.name] != "blocking":
                    break
        if turns is None and world.states(field.box)[field.name] != "blocked":
            raise RefusedError(NO_CURRENT.fill(field.title, _SILENT_PARTNER))

    def ring(self, key: Part, reminder: bool) -> None:
        self.world.need_power(key.box)
        with self._holding(key.name):
            for _ in range(_RING_TURNS):
                self._turn(key.box)
                self.world.wait(UNBROKEN * (1.8 if reminder else 0.1))

    def hand(self, part: Part) -> None:
        """Move the pointer behind the window; with the key down if the field is to be blocked."""
        self.world.need_power(part.box)
        if isinstance(part, Field) and self.world.states(part.box)[part.name] in ("free", "blocking"):
            with self._holding(part.terminal("key")):
                self.press(part, "hand")
        else:
            self.press(part, "hand")
