"""Everything outside the controllers: the level of each terminal, power, lines, and how detectors answer."""

from collections.abc import Callable, Container, Iterable, Mapping
from functools import partial
from math import inf

from blockwerk.apparatus.contact import Contact
from blockwerk.apparatus.track_power import track_power_of
from blockwerk.controller.debounce import QUIET
from blockwerk.devices.model import PI, Wiring
from blockwerk.interlocking.installation import Installation
from blockwerk.interlocking.interlocking import Note
from blockwerk.logic.text import Text, phrase
from blockwerk_hil.benches.interface import Runner
from blockwerk_hil.outcome import RefusedError, StepError
from blockwerk_hil.simulation.loads import Loads

_GLANCE = 0.02
_PATIENCE = 30.0  # seconds for everything to settle
_TRAVEL, _GLOW = 0.3, 0.01  # how long points and arms take to move, and lamps to light
_OFF = phrase("{} has no power")


def box_of(name: str) -> str:
    return name.partition(".")[0]


class World:
    def __init__(self, installation: Installation, wirings: Mapping[str, Wiring], runner: Runner) -> None:
        self.installation, self.wirings, self.stand = installation, wirings, runner
        boxes = installation.boxes.values()
        self.inputs = {terminal: box.input(terminal).at_rest for box in boxes for terminal in box.inputs}
        self.outputs: dict[str, bool] = {}  # those that have a pin
        self.faults: dict[str, bool] = {}  # inputs that are stuck, whatever they should say
        self.on_output: Callable[[str, bool], None] = lambda output, value: None
        self.astride: Callable[[], Container[str]] = frozenset  # the contacts that a train stands across
        self.hurry = False  # nothing waits until a contact has seen the end of a train
        self.powered: set[str] = set()
        self.cut: set[frozenset[str]] = set()
        self.loads = {
            box.name: Loads(box, wirings[box.name], partial(runner.drive, box.name), runner.now, self.wait)
            for box in boxes
        }
        self._new = {name: part.initial for name, part in installation.parts.items()}
        self._polled = -inf  # by then every chip has been read since its last change
        self._driven: dict[str, float] = {}
        self._contacts = {
            name: part for name, part in installation.parts.items() if isinstance(part, Contact)
        }
        self._stirred: set[str] = set()  # contacts that have not been seen at rest since they were driven
        self._moving: dict[str, tuple[float, bool]] = {}  # detectors, with when they will say what
        self._notes_read = dict.fromkeys(installation.boxes, 0)
        self._notes: list[tuple[str, Note]] = []
        self._detectors: dict[str, list[str]] = {}  # by the output that they follow
        for box in boxes:
            for terminal in box.inputs:
                for output in filter(None, box.input(terminal).follows or ()):
                    self._detectors.setdefault(output, []).append(terminal)

    # Terminals

    def set(self, levels: Mapping[str, bool]) -> None:
        """Change inputs, through their pins where they have them."""
        self.inputs |= levels
        for terminal in levels:
            self._drive(terminal)

    def work(self, levels: Mapping[str, bool]) -> None:
        """Change inputs as a hand would: never so fast that it looks like chatter."""
        last = max(self._driven.get(terminal, -QUIET) for terminal in levels)
        self.wait(last + 1.1 * QUIET - self.stand.now())
        self.set(dict(sorted(levels.items(), key=lambda item: item[1])))  # contacts open before others close
        self.settle()

    def fail(self, terminal: str, stuck_at: bool | None) -> None:
        if stuck_at is None:
            self.faults.pop(terminal, None)
        else:
            self.faults[terminal] = stuck_at
        self._drive(terminal)

    def stick(self, terminal: str, stuck_at: bool | None) -> None:
        """Jam the relay of an output, or with None free it."""
        box = box_of(terminal)
        for output, value in self.loads[box].stick(terminal, stuck_at).items():
            self._switched(output, value)

    def level(self, terminal: str) -> bool:
        """Without track power, a section's detector sees no train."""
        box = box_of(terminal)
        blind = not self.inputs[track_power_of(box)] and terminal in self._sections(box)
        return self.faults.get(terminal, blind or self.inputs[terminal])

    def _sections(self, box: str) -> list[str]:
        return [
            name for name, part in self.installation.boxes[box].parts.items() if part.table.kind == "section"
        ]

    def feed_track(self, boxes: Iterable[str], on: bool) -> None:
        for box in boxes:
            self.set({track_power_of(box): on})
            for section in self._sections(box):
                self._drive(section)

    def _drive(self, terminal: str) -> None:
        box = box_of(terminal)
        if box not in self.powered:
            return
        self._driven[terminal] = self.stand.now()
        if terminal in self._contacts:
            self._stirred.add(terminal)
        if at := self.wirings[box].inputs.get(terminal):
            self.loads[box].work(at, self.level(terminal))
            if at.pin.chip != PI:
                self._polled = max(self._polled, self.stand.now() + self.wirings[box].chips[at.pin.chip].poll)
        elif not self.installation.boxes[box].input(terminal).optional:
            self.stand.ask(box, "work", levels={terminal: self.level(terminal)})

    def output(self, terminal: str) -> bool:
        """What the pin says; for an output that has none, what the controller would put on it."""
        box = box_of(terminal)
        output = self.installation.boxes[box].outputs[terminal]

        def meant() -> bool:
            return output.when.holds(self.states(box)) if box in self.powered else output.safe

        if terminal not in self.outputs:
            return meant()
        seen = self.loads[box].look(terminal, meant) if box in self.powered else None
        return self.outputs[terminal] if seen is None else seen

    # Controllers

    def need_power(self, box: str) -> None:
        if box not in self.powered:
            raise RefusedError(_OFF.fill(self.installation.names.box(box)))

    def states(self, box: str) -> dict[str, str]:
        if box not in self.powered:
            raise StepError(_OFF.fill(self.installation.names.box(box)))
        states: dict[str, str] = self.stand.ask(box, "states")["states"]
        return states

    def all_states(self) -> dict[str, str]:
        """A box that is off counts as new, in which nothing can be worked."""
        states = dict(self._new)
        for box in self.powered:
            states |= self.states(box)
        return states

    def notes(self, box: str | None = None) -> list[tuple[str, Note]]:
        """All logbook entries so far, each with its box, after asking one box or all for their latest."""
        for each in sorted(self.powered if box is None else self.powered & {box}):
            for number, heading, subject, text in self.stand.ask(each, "notes", since=self._notes_read[each])[
                "notes"
            ]:
                self._notes.append((each, Note(heading, subject, Text(*text))))
                self._notes_read[each] = number
        return self._notes

    def power_on(self, *boxes: str) -> None:
        levels = {box: self.loads[box].switch_on(self.level) for box in boxes if box not in self.powered}
        self._notes_read |= dict.fromkeys(levels, 0)
        self.stand.power_on(levels)
        self.powered.update(boxes)
        self.feed_track([box for box in levels if not self.inputs[track_power_of(box)]], False)

    def power_off(self, box: str) -> None:
        if box not in self.powered:
            return
        self.stand.power_off(box)
        self.loads[box].switch_off()
        self._follow()
        self.powered.remove(box)
        for part in self.installation.boxes[box].parts.values():
            # Relays fall, but a disc or a flap stays as it is.
            if part.table.kind not in ("field", "route-lock", "flap"):
                for name, output in part.outputs.items():
                    if part.terminal(name) in self.outputs:
                        self._switched(part.terminal(name), output.safe)

    def connect(self, a: str, b: str, connected: bool) -> None:
        (self.cut.discard if connected else self.cut.add)(frozenset((a, b)))
        self.stand.connect(a, b, connected)

    # Time

    def wait(self, seconds: float) -> None:
        until = self.stand.now() + seconds
        while True:
            self._follow()
            now = self.stand.now()
            if now >= until:
                return
            self.stand.pause(max(1e-9, min([until, *(at for at, _ in self._moving.values())]) - now))

    def settle(self) -> None:
        """Wait until the boxes are at rest, and the contacts that a train has left have seen its end."""
        self._await_quiet()
        deadline = (
            self.stand.now() + _PATIENCE + max((self._contacts[c].hold for c in self._stirred), default=0)
        )
        while not self.hurry and (due := self._contacts_due()) is not None:
            if self.stand.now() > deadline:
                raise StepError(f"{', '.join(sorted(self._stirred))} has not come to rest")
            self.wait(max(_GLANCE, due - self.stand.now()))
            self._await_quiet()

    def _contacts_due(self) -> float | None:
        """When to look at the stirred contacts again; None if there is nothing to wait for."""
        dues, astride = [], self.astride() if self._stirred else ()
        for name in sorted(self._stirred):
            box = box_of(name)
            if name not in astride and box in self.powered:
                states = self.states(box)
                if states.get(name) != "holding":
                    self._stirred.remove(name)
                    dues += [-inf] if states.get(name) in ("passed", "clear") else []  # it may be news
                elif states[track_power_of(box)] == "on":
                    dues.append(self._driven[name] + self._contacts[name].hold)
        return max(dues, default=None)

    def _await_quiet(self) -> None:
        """Wait until debouncing, messages and motors are done, and each box knows its lines as they are."""
        lines = {
            box: {
                other: "alive"
                if other in self.powered and frozenset((box, other)) not in self.cut
                else "dead"
                for other in self.installation.boxes[box].lines
            }
            for box in self.powered
        }
        deadline = self.stand.now() + _PATIENCE
        while self.stand.now() < deadline:
            quiet = self.stand.quiet(lines)
            if not self._follow() and quiet and not self._moving and self.stand.now() >= self._polled:
                return
            self.wait(_GLANCE)
        raise StepError(f"the boxes have not come to rest within {_PATIENCE:.0f} s")

    def _follow(self) -> bool:
        """Take in the outputs, and let the detectors answer whose time has come."""
        for box, pin, level in self.stand.changes():
            for terminal, value in self.loads[box].take(pin, level).items():
                self._switched(terminal, value)
        now = self.stand.now()
        arrived = {terminal: level for terminal, (at, level) in self._moving.items() if at <= now}
        for terminal in arrived:
            del self._moving[terminal]
        self.set(arrived)
        return bool(arrived)

    def _switched(self, output: str, value: bool) -> None:
        self.outputs[output] = value
        self.on_output(output, value)
        for detector in self._detectors.get(output, ()):
            follows = self.installation.boxes[box_of(detector)].input(detector).follows
            assert follows is not None
            if follows[1] is None:
                level, time = (
                    value,
                    _TRAVEL if output.rpartition(".")[2].startswith(("arm", "disc")) else _GLOW,
                )
            elif value:
                level, time = (True, _TRAVEL) if output == follows[0] else (False, _GLOW)
            else:
                continue  # blades stay where they are
            self._moving.pop(detector, None)
            if level != self.inputs[detector]:
                self._moving[detector] = (self.stand.now() + time, level)
