"""Brings an accident about on the bench, with trains that know only the plan."""

import time
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import partial
from itertools import product
from operator import methodcaller

from blockwerk.interlocking import planner
from blockwerk.interlocking.look_ahead import Action
from blockwerk.logic.conditions import Condition, Not, all_of
from blockwerk.reading.problems import InputError
from blockwerk_hil.bench import Bench
from blockwerk_hil.outcome import StepError
from blockwerk_hil.prover.hazards import Hazard
from blockwerk_hil.prover.model import Model
from blockwerk_hil.prover.movements import Movement
from blockwerk_hil.prover.suspicion import Suspicion
from blockwerk_hil.simulation.train import LENGTH

_TRIES = 300
_FAILURES = (StepError, InputError, planner.NoWayError)


class _AccidentError(Exception):
    pass


class _Rehearsal:
    def __init__(self, model: Model, bench: Bench) -> None:
        self.model, self.installation, self.bench = model, model.installation, bench
        self.steps: list[str] = []

    @property
    def states(self) -> dict[str, str]:
        return self.bench.world.all_states()

    def do(self, *steps: str) -> None:
        for step in steps:
            self.bench.do(step)
            self.steps.append(step)
            if any(accident.harms for accident in self.bench.trains.watch.accidents):
                raise _AccidentError

    def follow(self, actions: list[Action]) -> None:
        self.do(*(action.step for action in actions))

    def reach(self, goal: Condition) -> None:
        """By any moves that the locks allow, as duties are no part of the proof."""
        self.follow(planner.to_explain(self.installation, self.states, goal, lambda action: True, _TRIES))

    def signal(self, movement: Movement) -> None:
        for route in movement.routes[:1]:
            with suppress(planner.NoWayError):
                self.follow(planner.to_set(self.installation, self.states, route))
        self.reach(movement.when)

    def shunt_over(self, detector: str) -> None:
        contact = self.installation.parts[detector].table.kind == "contact"
        self.do(
            *([f"axles 4 {detector}"] if contact else [f"occupy {detector}", "wait 2s", f"vacate {detector}"])
        )
        self.do("wait 5s")

    def bring_about(self, hazard: Hazard, train: str) -> None:
        """With one train on the plan already."""
        assert hazard.story
        parts = self.installation.parts
        if hazard.move:
            self.reach(Not(hazard.when))
        for signal in hazard.story.signals[-1:]:
            if hazard.when.holds(self.states):  # it is still clear from the first train
                self.reach(Not(parts[signal].is_("proceed")))
            self.reach(all_of(hazard.when, parts[signal].is_("proceed")))
            self.do(f"send {train} past {signal}")


def _rehearse(
    model: Model, play: Callable[[_Rehearsal], None], ground: Collection[str] = ()
) -> list[str] | None:
    """The steps up to an accident, if there is one."""
    bench = Bench(model.installation)
    rehearsal = _Rehearsal(model, bench)
    try:
        play(rehearsal)
    except _AccidentError:
        accident = next(each for each in bench.trains.watch.accidents if each.harms)
        # The verdict's list forbids a halt astride a lone contact, so such an accident shows no mistake.
        parts = model.installation.parts
        halted = any(t > parts[name].delays["pass"].seconds for name, t in accident.pauses.items())
        if (not ground or accident.place in ground) and not halted:
            return [*rehearsal.steps, f"expect accident {accident.text.en}"]
    except _FAILURES:
        pass
    finally:
        bench.close()
    return None


def with_trains(model: Model, hazard: Hazard, steps: list[str]) -> list[str] | None:
    """`steps` bring a hazard about, and end with its move if it has one."""
    if not hazard.story or not hazard.story.signals:
        return None
    first, *others = hazard.story.signals
    if others:
        until = f"drive T1 until {hazard.story.where}"
        endings = [[f"send T1 past {first} for 1", f"send T2 past {others[0]} for 1", until, "drive T2"]]
    elif hazard.move:
        steps, move = steps[:-1], steps[-1].partition("#")[0].strip()
        endings = [
            [f"send T1 past {first} until {hazard.move[0]}", move],
            [f"send T1 past {first} for 1", move],
        ]
    else:
        endings = [[f"send T1 past {first}"]]
    plays = (_rehearse(model, methodcaller("do", *steps, *ending)) for ending in endings)
    return next(filter(None, plays), None)


def confirm(model: Model, suspicion: Suspicion, hazard: Hazard, deadline: float) -> list[str] | None:
    """Run a train, stop it where it might be forgotten, and have the signalmen do their worst."""
    # Only a mutant lets anything be done by hand under its seal.
    moves = (t for transitions in model.transitions.values() for t in transitions)
    by_hand = [t.step for t in moves if t.step and t.event == "hand"]
    awaited = (False, True) if suspicion.onward else (False,)
    for meddling, waited, stop in product((None, *suspicion.strays, *by_hand), awaited, suspicion.stops):
        if time.monotonic() > deadline:
            break
        if steps := _rehearse(
            model, partial(_play, suspicion, hazard, stop, waited, meddling), suspicion.ground
        ):
            return steps
    return None


def _play(
    suspicion: Suspicion,
    hazard: Hazard,
    stop: tuple[str, float],
    awaited: bool,
    meddling: str | None,
    rehearsal: _Rehearsal,
) -> None:
    """`meddling` is a step, or a detector that a shunting move runs over."""
    movement, onward, (until, length) = suspicion.movement, suspicion.onward, stop
    rehearsal.signal(movement)
    how = f" length {length:.0f}" * (length != LENGTH) + f" until {until}" * bool(until)
    rehearsal.do(f"send T1 past {movement.signal}{how}")
    for route in movement.routes[:1] if awaited or meddling else ():
        rehearsal.follow(planner.to_finish(rehearsal.installation, rehearsal.states, route))
    if awaited and onward:
        rehearsal.signal(onward)
        if meddling in {passage.stretch for passage in onward.path}:  # no shunting on a signalled way
            rehearsal.reach(Not(onward.when))
    if meddling and meddling in suspicion.strays:
        rehearsal.shunt_over(meddling)
    elif meddling:
        rehearsal.do(meddling)
    rehearsal.bring_about(hazard, "T2")
