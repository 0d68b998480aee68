"""Tells in the terminal what happens on a bench, with the block discs in colour."""

import os
import sys

from blockwerk.apparatus.field import Field
from blockwerk.cli.terminal import unfiltered
from blockwerk.logic.part import Part
from blockwerk.logic.text import Text, phrase, visible
from blockwerk_hil.bench import Bench
from blockwerk_hil.simulation.readings import readings
from blockwerk_hil.steps.performer import ACCIDENT, Step

_WATCHED = ("field", "route-lock", "signal", "distant", "shunting-signal", "derailer", "window", "bell")
_COLOURS = {"red": "91", "white": "97", "green": "92", "dim": "2", "bold": "1", "yellow": "93"}
_TINTS = {
    "stop": "red",
    "forbidden": "red",
    "aspect": "green",
    "mixed": "yellow",
    "red": "red",
    "white": "white",
}
_REFUSED = phrase("refused: {}")
_PLANNED = ("set", "prepare", "finish", "refuse")


def _say(line: str) -> None:
    print(line, file=unfiltered(sys.stdout))


class Narrator:
    def __init__(self, bench: Bench, language: str) -> None:
        self.bench, self.language = bench, language
        self.colour = "NO_COLOR" not in os.environ and (sys.stdout.isatty() or "FORCE_COLOR" in os.environ)
        self._parts = [part for part in bench.installation.parts.values() if part.table.kind in _WATCHED]
        self._seen = self._look()
        self._notes = len(bench.world.notes())
        self._depth = self._accidents = 0
        bench.on_step, bench.on_refusal, bench.signalman.on_turn = self._step, self._refusal, self._turn

    def paint(self, text: str, colour: str | None) -> str:
        text = visible(text)
        return f"\033[{_COLOURS[colour]}m{text}\033[0m" if self.colour and colour else text

    def heading(self, text: str) -> None:
        self._depth = 0
        _say(f"\n{self.paint(text, 'bold')}")

    def show_fields(self) -> None:
        for part in self._parts:
            if part.table.kind in ("field", "route-lock"):
                self._tell(part)

    def _look(self) -> dict[str, str]:
        world, parts = self.bench.world, self.bench.installation.parts
        seen = {}
        for part in self._parts:
            ways = readings(part, parts)
            seen[part.name] = ways[1 if part.terminal("flap") in parts else 0].look(world)[0]
        return seen

    def _tell(self, part: Part) -> None:
        word = self._seen[part.name]
        disc = {"red": "● ", "white": "○ ", "mixed": "◐ "}.get(word, "")
        _say(f"        {part.name:<34}{self.paint(disc + word, _TINTS.get(word.split()[0]))}")

    def _step(self, step: Step, done: bool) -> None:
        planned = step.text.split()[0] in _PLANNED
        if not done:
            _say(f"{'    ' if self._depth else '  '}{self.paint(step.text, 'bold' if planned else None)}")
        self._depth += planned * (-1 if done else 1)
        if done:
            self.changes()

    def _refusal(self, reason: Text) -> None:
        self._depth = 1  # the step that was refused is never done
        _say(f"        {self.paint(_REFUSED.fill(reason).say(self.language), 'yellow')}")

    def changes(self) -> None:
        before, self._seen = self._seen, self._look()
        for part in self._parts:
            if self._seen[part.name] != before[part.name]:
                self._tell(part)
        notes = self.bench.world.notes()
        for box, note in notes[self._notes :]:
            _say(f"        {self.paint(f'{box}: {note.text.say(self.language)}', 'dim')}")
        self._notes = len(notes)
        accidents = self.bench.trains.watch.accidents
        for accident in accidents[self._accidents :]:
            _say(f"        {self.paint(ACCIDENT.fill(accident.text).say(self.language), 'red')}")
        self._accidents = len(accidents)

    def _turn(self, field: Field) -> None:
        """Both discs of the pair, as far as they have turned."""
        discs = []
        for part in (field, self.bench.installation.parts[field.partner]):
            if part.box in self.bench.world.powered:
                status = self.bench.stand.ask(part.box, "status")
                state, step = status["states"][part.name], status["details"][part.name]["step"]
                start = {"blocking": "free", "freeing": "blocked"}.get(state, state)
                old, new = sorted(("red", "white"), key=lambda colour: start not in part.words[colour])
                teeth = [new] * step + [old] * (field.turns - step)
                discs.append(
                    f"{part.name} {''.join(self.paint('█' if c == 'red' else '░', c) for c in teeth)}"
                )
        _say(f"        ↻ {'  ~  '.join(discs)}")
