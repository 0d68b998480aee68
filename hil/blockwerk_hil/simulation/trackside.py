"""What a driver finds along the track: signals, points, derailers and barriers, as they really are."""

from collections import Counter

from blockwerk.apparatus.lever import Lever
from blockwerk.apparatus.points import Points
from blockwerk.apparatus.sensor import Sensor
from blockwerk.trackplan.graph import NORMAL, REVERSED, Passage
from blockwerk_hil.simulation.readings import reading_for
from blockwerk_hil.simulation.world import World, box_of

_SIDES = (NORMAL, REVERSED)


class Trackside:
    def __init__(self, world: World) -> None:
        self.world, self.tracks, self._parts = world, world.installation.tracks, world.installation.parts
        self.thrown: set[str] = set()  # points of no box that lie reversed
        self._lies: dict[str, str] = {}  # blades stay where their drive last put them
        self._moves = Counter[str]()
        for output, value in world.outputs.items():
            self._switched(output, value)
        world.on_output = self._switched

    def _switched(self, output: str, value: bool) -> None:
        drive, _, side = output.rpartition(".")
        if value and side in _SIDES and self._lies.get(drive, NORMAL) != side:
            self._lies[drive] = side
            self._moves[drive] += 1

    def _drive(self, points: str, stretch: str) -> str:
        """Coupled blades with detection have a drive each."""
        part = self._parts[points]
        assert isinstance(part, Points)
        names = (stretch.rpartition(".")[2], "blades", part.blades[0])
        return next((part.terminal(name) for name in names if part.terminal(name) in self._parts), points)

    def _lie(self, points: str, stretch: str) -> tuple[str, int]:
        """With how often they have moved, so that there and back again is seen too."""
        world, drive = self.world, self._drive(points, stretch)
        if points in self.tracks.by_hand and isinstance(self._parts[points], Lever):
            return (REVERSED if world.inputs[points] else NORMAL), 0
        for output in (f"{drive}.{side}" for side in _SIDES):
            if output not in world.outputs and output in world.installation.boxes[box_of(drive)].outputs:
                self._switched(output, world.output(output))
        return self._lies.get(drive, NORMAL), self._moves[drive]

    def lies_for(self, passage: Passage) -> bool:
        stretch = self.tracks.stretches[passage.stretch]
        if stretch.kind == "points" and not stretch.points:
            return (REVERSED in (passage.entry, passage.exit)) == (stretch.name in self.thrown)
        return all(self._lie(lie.part, stretch.name)[0] in lie.states for lie in passage.lies)

    def position(self, name: str) -> object:
        """Differs once points or a derailer have moved. None for all other track."""
        stretch = self.tracks.stretches[name]
        if stretch.kind == "derailer":
            return self.derails(name)
        if stretch.points:
            drives = {lie.part for passage in self.tracks.passages[name] for lie in passage.lies}
            return {points: self._lie(points, name) for points in drives}
        return name in self.thrown if stretch.kind == "points" else None

    def derails(self, name: str) -> bool:
        return self.tracks.stretches[name].kind == "derailer" and self.world.output(name)

    def shows_proceed(self, signal: str) -> bool:
        part = self._parts[signal]
        word = "allowed" if part.table.kind == "shunting-signal" else "proceed"
        reading, proceed = reading_for(part, self._parts, [word])
        return proceed in reading.look(self.world)

    def sensors_of(self, crossing: str) -> dict[str, str]:
        states, leaves = self.world.all_states(), self.tracks.barriers[crossing].leaves()
        return {at.part: states[at.part] for at in leaves if isinstance(self._parts[at.part], Sensor)}

    def barred(self, crossing: str, sensors: dict[str, str]) -> bool:
        """With its sensors as they were: no locking can keep those from changing."""
        return self.tracks.barriers[crossing].holds(self.world.all_states() | sensors)
