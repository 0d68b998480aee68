"""What happened on a bench, with times: for reaction times, a failure's last events, and waveforms."""

import re
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Literal, NamedTuple

from vcd.writer import VCDWriter

from blockwerk.devices.model import Direction, Pin, Wiring
from blockwerk.interlocking.installation import Installation
from blockwerk.logic.text import Text
from blockwerk_hil.benches.interface import Change, Levels, Runner, Stamping

LAST_EVENTS = 20


class Terminal(NamedTuple):
    """A pin with its railway name."""

    name: str
    pin: Pin
    direction: Direction
    active_high: bool | None  # None where the level does not simply mean on or off


class Edge(NamedTuple):
    at: float
    terminal: Terminal
    level: int | None  # None: its box has lost power
    first: bool  # the level that it has at power-on

    def __str__(self) -> str:
        name, pin, direction, active_high = self.terminal
        levels = {"pulse": f"{self.level} µs", "word": f"word {self.level}"}
        level = levels.get(direction, "high" if self.level else "low")
        state = "" if active_high is None else " on" if self.level == active_high else " off"
        return f"{name}{state} ({pin} {level})"


class Remark(NamedTuple):
    at: float
    kind: Literal["step", "log"]
    text: Text


class Reaction(NamedTuple):
    cause: Edge
    effect: Edge

    @property
    def seconds(self) -> float:
        return self.effect.at - self.cause.at

    def __str__(self) -> str:
        return f"{self.seconds * 1000:7.1f} ms  {self.cause} -> {self.effect}"


class Trace:
    def __init__(self) -> None:
        self._events: list[Edge | Remark] = []

    def add(self, event: Edge | Remark) -> None:
        self._events.append(event)

    def step(self, at: float, text: str) -> None:
        self.add(Remark(at, "step", Text.plain(text)))

    @property
    def events(self) -> list[Edge | Remark]:
        return sorted(self._events, key=lambda event: event.at)

    def reactions(self) -> list[Reaction]:
        """From a box's latest input edge to the first change of one of its outputs, within a step."""
        reactions = []
        causes: dict[str, Edge] = {}  # by box
        for event in self.events:
            if isinstance(event, Remark):
                causes = {} if event.kind == "step" else causes
                continue
            box = event.terminal.name.partition(".")[0]
            cause = causes.pop(box, None)
            if event.first or event.level is None:
                continue
            if event.terminal.direction == "in":
                causes[box] = event
            elif cause:
                reactions.append(Reaction(cause, event))
        return reactions

    def last_events(self, language: str = "en") -> Iterator[str]:
        events = self.events
        told = [e for e in events if isinstance(e, Remark) or not (e.first or e.level is None)]
        for event in told[-LAST_EVENTS:]:
            if isinstance(event, Remark):
                kind, text = str(event.kind), event.text.say(language)
            else:
                kind, text = "in" if event.terminal.direction == "in" else "out", str(event)
            yield f"{event.at - events[0].at:9.3f} s  {kind:<4}  {text}"

    def save(self, path: Path) -> None:
        """As a value change dump of electrical levels, with the steps as a signal of their own."""
        events = self.events
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("w", encoding="utf-8") as file, VCDWriter(file, "1 us", date="") as writer:
            steps = writer.register_var("scenario", "step", "string")
            wires = {}
            for terminal in dict.fromkeys(event.terminal for event in events if isinstance(event, Edge)):
                box, _, name = terminal.name.partition(".")
                scope = (box, "inputs" if terminal.direction == "in" else "outputs")
                # Viewers read a dot as the start of another scope.
                label = f"{name.replace('.', '/')}@{terminal.pin}"
                wires[terminal] = writer.register_var(
                    scope, label, "wire", 12 if terminal.direction in ("pulse", "word") else 1
                )
            for event in events:
                at = round((event.at - events[0].at) * 1e6)
                if isinstance(event, Edge):
                    writer.change(wires[event.terminal], at, "z" if event.level is None else event.level)
                elif event.kind == "step":
                    writer.change(steps, at, "_".join(event.text.en.split()))


def trace_file(folder: Path, test: str) -> Path:
    """Tests whose names differ only in what a file's name cannot hold still get a file each."""
    name = re.sub(r"[^\w-]+", "-", test.removesuffix(".scenario")).strip("-")[-50:]
    return folder / f"{name}-{zlib.crc32(test.encode(errors='replace')):08x}.vcd"


class Recorder:
    """A runner that passes everything on to another, and notes in a trace what goes by."""

    def __init__(
        self, runner: Runner, installation: Installation, wirings: Mapping[str, Wiring], trace: Trace
    ) -> None:
        self._runner, self._trace = runner, trace
        self._stamping = runner if isinstance(runner, Stamping) else None
        self._terminals: dict[tuple[str, Pin], Terminal] = {}
        self._levels: dict[tuple[str, Pin], int] = {}
        self._last_words: list[tuple[str, Pin, int]] = []
        for box, wiring in wirings.items():
            senses = {at.pin: at.active_high for at in wiring.inputs.values()}
            senses |= {out.pin: out.active_high for out in wiring.outputs.values()}
            for use in wiring.uses(installation.boxes[box]):
                if use.pin != wiring.heartbeat:  # it would pass for a reaction to everything
                    name = ".".join(filter(None, (box, use.name, use.role)))
                    self._terminals[box, use.pin] = Terminal(
                        name, use.pin, use.direction, senses.get(use.pin)
                    )

    def _note(self, change: Change) -> None:
        where = change.box, change.pin
        if where in self._terminals and self._levels.get(where) != change.level:
            self._trace.add(Edge(change.at, self._terminals[where], change.level, where not in self._levels))
            self._levels[where] = change.level

    def now(self) -> float:
        return self._runner.now()

    def pause(self, seconds: float) -> None:
        self._runner.pause(seconds)

    def power_on(self, boxes: Mapping[str, Levels]) -> None:
        for box, levels in boxes.items():
            for pin, level in levels.items():
                self._note(Change(box, pin, level, self.now()))
        self._runner.power_on(boxes)

    def power_off(self, box: str) -> None:
        self._runner.power_off(box)
        self._last_words = self.changes()
        for where in [where for where in self._levels if where[0] == box]:
            del self._levels[where]
            self._trace.add(Edge(self.now(), self._terminals[where], None, False))

    def erase(self, box: str) -> None:
        self._runner.erase(box)

    def connect(self, a: str, b: str, connected: bool) -> None:
        self._runner.connect(a, b, connected)

    def drive(self, box: str, pin: Pin, level: bool) -> None:
        self._note(Change(box, pin, level, self.now()))
        self._runner.drive(box, pin, level)

    def changes(self) -> list[tuple[str, Pin, int]]:
        if self._stamping:
            changes = self._stamping.stamped_changes()
        else:
            changes = [Change(*change, self.now()) for change in self._runner.changes()]
        for change in changes:
            self._note(change)
        earlier, self._last_words = self._last_words, []
        return earlier + [change[:3] for change in changes]

    def ask(self, box: str, ask: str, **arguments: object) -> dict[str, Any]:
        answer = self._runner.ask(box, ask, **arguments)
        for _, heading, _, words in answer["notes"] if ask == "notes" else ():
            self._trace.add(Remark(self.now(), "log", Text(*(f"{box} {heading}: {each}" for each in words))))
        return answer

    def quiet(self, lines: Mapping[str, Mapping[str, str]]) -> bool:
        return self._runner.quiet(lines)

    def close(self) -> None:
        self._runner.close()
