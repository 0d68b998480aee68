"""Carries out steps in a simulated world."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import NamedTuple

from blockwerk.apparatus.bell import STROKE, Bell
from blockwerk.controller.control import ControlError
from blockwerk.interlocking import planner
from blockwerk.interlocking.installation import Installation, Route
from blockwerk.interlocking.look_ahead import Action
from blockwerk.interlocking.reasons import explain
from blockwerk.logic.conditions import States
from blockwerk.logic.part import Part
from blockwerk.logic.text import Text, phrase
from blockwerk_hil.benches.interface import Runner
from blockwerk_hil.outcome import RefusedError, StepError
from blockwerk_hil.reports.trace import Trace
from blockwerk_hil.simulation.accidents import Accident
from blockwerk_hil.simulation.driver import waits
from blockwerk_hil.simulation.readings import Reading
from blockwerk_hil.simulation.signalman import Signalman
from blockwerk_hil.simulation.train import Stock
from blockwerk_hil.simulation.trains import Trains
from blockwerk_hil.simulation.world import World, box_of
from blockwerk_hil.steps.quotations import quotes

_FLICKER, _CHATTER = 0.05, 0.5  # seconds
_BY_HAND = ("hand", "press", "normalise")  # the steps by which a person opens a lock
_NOT_SET = phrase("route {} is not set")
ACCIDENT = phrase("accident: {}")


Deed = Callable[["Performer"], object]
Plan = Callable[[Installation, States, Route], list[Action]]


class Step(NamedTuple):
    text: str
    deed: Deed


def _fail(accidents: Iterable[Accident]) -> None:
    for accident in accidents:
        raise StepError(ACCIDENT.fill(accident.text))


class Performer:
    """For a world whose boxes are running."""

    def __init__(self, installation: Installation, runner: Runner, world: World, trace: Trace | None) -> None:
        self.installation, self.stand, self.world, self._trace = installation, runner, world, trace
        self.signalman, self.trains = Signalman(world), Trains(world)
        self.on_step: Callable[[Step, bool], None] = lambda step, done: None
        self.on_refusal: Callable[[Text], None] = lambda reason: None  # one that was expected
        self.normalised: dict[str, None] = {}  # the boxes, if nothing else has been done since
        self._notes_before = len(world.notes())
        self._accidents_before = self._accidents_expected = 0

    def perform(self, step: Step) -> None:
        if step.text.split()[:2] != ["expect", "accident"]:
            self.no_surprise(at_the_end=False)
        if step.text.startswith("expect"):
            self._record(step)
            step.deed(self)
            return
        self._notes_before = len(self.world.notes())
        self._accidents_before = len(self.trains.watch.accidents)
        if not step.text.startswith(("normalise", "refuse", "wait", "hurry", "line", "power")):
            self.normalised.clear()
        self._act(step)

    def _act(self, step: Step) -> None:
        self._record(step)
        self.on_step(step, False)
        try:
            step.deed(self)
            self.world.settle()
            self.trains.watch.look(by_hand=step.text.startswith(_BY_HAND))
        except ControlError as error:
            raise StepError(str(error)) from None
        finally:
            if self._trace:
                with suppress(StepError, ControlError):
                    self.world.notes()  # so that each entry follows the step that caused it
        self.on_step(step, True)

    def no_surprise(self, at_the_end: bool = True) -> None:
        """Fail on an accident that was not expected. An early release may wait for the harm that it allows.

        Trains on routes are never taken off, so only an expectation finds fault with what they do.
        """
        told = (accident for accident in self._unexpected() if at_the_end or accident.harms)
        _fail(accident for accident in told if any(train.route is None for train in accident.trains))

    def _unexpected(self) -> list[Accident]:
        return self.trains.watch.accidents[self._accidents_expected :]

    def _record(self, step: Step) -> None:
        if self._trace:
            self._trace.step(self.stand.now(), step.text)

    # What the steps call

    def refuse(self, step: Step) -> None:
        try:
            self._act(step)
        except RefusedError as error:
            self.on_refusal(error.reason)
            return
        raise StepError(f"nothing prevented '{step.text}'")

    def follow(self, plan: Plan, route: Route, parse: Callable[[Installation, str], Step]) -> None:
        """The whole way is found first, so a route that cannot be set leaves everything as it was."""
        self.world.need_power(route.box)
        try:
            actions = plan(self.installation, self.world.all_states(), route)
        except planner.NoWayError as error:
            raise RefusedError(error.reason) from None
        for action in actions:
            self._act(parse(self.installation, action.step))
        if plan is planner.to_set and not route.cleared.holds(states := self.world.all_states()):
            alarms = self.stand.ask(route.box, "status")["alarms"].values()
            causes = [explain(route.cleared, states, self.installation.parts), *(Text(*a) for a in alarms)]
            raise RefusedError(Text.plain("; ").join(causes))

    def run(self, route: Route, until: str | None, metres: float) -> None:
        if not self.trains.running(route):
            self.world.need_power(route.box)
            if not route.stands.holds(self.world.states(route.box)):
                raise waits(_NOT_SET.fill(route.title))
            for signal in route.signals:
                self.trains.driver.heed(signal)
        self.trains.run(route, until, metres)

    def drive(self, name: str, until: str | None, metres: float) -> None:
        self.trains.start(train := self.trains.find(name))
        self.trains.drive(train, until, metres)

    def throw(self, points: str, reverse: bool) -> None:
        thrown = self.trains.trackside.thrown
        (thrown.add if reverse else thrown.discard)(points)

    def set_speed(self, speed: float) -> None:
        self.trains.speed = speed

    def set_hurry(self, hurry: bool) -> None:
        self.world.hurry = hurry

    def set_stock(self, stock: Stock) -> None:
        self.trains.stock = stock

    def ask(self, box: str, ask: str, **arguments: object) -> None:
        self.world.need_power(box)
        self.stand.ask(box, ask, **arguments)

    def normalise(self, box: str) -> None:
        """Then put back every lever that will go, also in the boxes that have waited for this one."""
        self.ask(box, "normalise")
        self.trains.abandon(box)
        self.world.settle()
        self.normalised[box] = None
        self.signalman.put_back([each for each in self.normalised if each in self.world.powered])

    def erase(self, box: str) -> None:
        if box in self.world.powered:
            raise StepError(f"switch {box} off before erasing its stored state")
        self.stand.erase(box)

    def disturb(self, terminal: str, chatter: bool) -> None:
        """One brief wrong level, or half a second of levels too short to count."""
        usual = self.installation.boxes[box_of(terminal)].input(terminal)
        spell = min(usual.on, usual.off) / 2 if chatter else _FLICKER
        until = self.stand.now() + (_CHATTER if chatter else _FLICKER)
        while self.stand.now() < until:
            for stuck_at in (not self.world.inputs[terminal], None):
                self.world.fail(terminal, stuck_at)
                self.world.wait(spell)

    def expect(self, part: Part, reading: Reading, wanted: str) -> None:
        if isinstance(part, Bell) and wanted == "silent":
            self._hear_out(part)
        if wanted not in (found := reading.look(self.world)):
            raise StepError(f"{part.name} is {found[0]}, not {wanted}")

    def _hear_out(self, bell: Bell) -> None:
        """A bell that strikes a fixed signal is silent once that is over, not between two strokes."""
        while bell.box in self.world.powered:
            states = self.world.states(bell.box)
            if all(states[striker.name] in ("ready", "done") for striker in bell.strikers):
                return
            self.world.wait(STROKE)

    def expect_accident(self, words: str) -> None:
        """Looks at what the last action has brought about, and at early releases that were not expected."""
        accidents = self.trains.watch.accidents
        earlier = (a for a in accidents[self._accidents_expected : self._accidents_before] if not a.harms)
        found = [accident.text for accident in (*earlier, *accidents[self._accidents_before :])]
        if not any(words in said for text in found for said in text):
            told = "; ".join(text.en for text in found)
            raise StepError(f"the accident is another: {told}" if found else "there is no accident")
        self._accidents_expected = len(accidents)

    def expect_no_accident(self) -> None:
        _fail(self._unexpected())

    def expect_route(self, route: Route, wanted: str) -> None:
        found = "locked" if route.held.holds(self.world.states(route.box)) else "free"
        if found != wanted:
            raise StepError(f"route {route.name} is {found}, not {wanted}")

    def expect_logged(self, box: str, heading: str, text: str, wanted: bool) -> None:
        """Looks at what the last action added to the logbook."""
        added = [note for each, note in self.world.notes(box)[self._notes_before :] if each == box]
        told = (note.text for note in added if note.heading == heading)
        if any(quotes(text, entry, self.installation, box, reworded=wanted) for entry in told) != wanted:
            entries = "; ".join(f"{note.heading}: {note.text.en}" for note in added) or "nothing"
            raise StepError(f"the last action added to the logbook of {box}: {entries}")
