"""Turns a way into a hazard into a short scenario, and checks it on the real interlocking."""

from itertools import pairwise
from typing import NamedTuple

from blockwerk.logic.conditions import States
from blockwerk.logic.text import one_line
from blockwerk_hil.bench import Bench
from blockwerk_hil.outcome import StepError
from blockwerk_hil.prover.hazards import Hazard
from blockwerk_hil.prover.induction import Theory, Violation
from blockwerk_hil.prover.model import OUTSIDE, Transition
from blockwerk_hil.prover.rehearsal import with_trains


class Counterexample(NamedTuple):
    hazard: Hazard
    steps: list[str]

    @property
    def words(self) -> str:
        return self.hazard.words

    def scenario(self, installation: str) -> str:
        heading = [
            f"# Unsafe: {one_line(self.words)}.",
            *([f"# {one_line(self.hazard.story.words)}"] if self.hazard.story else []),
            "# This scenario passes for as long as that can happen.",
        ]
        return "\n".join([*heading, f"installation {installation}", *self.steps, ""])


def stage(theory: Theory, violation: Violation) -> Counterexample | None:
    """None unless the hazard comes about on the bench, in the same states as in the model."""
    moves = [t for t in violation.way if t.turn == OUTSIDE and t.step]
    # Where the model has let a blocking linger on the line, leaving that blocking out does as well.
    variants = (moves[:n] + moves[n + 1 :] for n in reversed(range(len(moves) + 1)))
    played = next(filter(None, (_play(theory, violation, variant) for variant in variants)), None)
    if played is None:
        return None
    index = len(played) - 1
    while index > 0:
        moves = [move for move, _ in played[1:] if move]
        shorter = _play(theory, violation, moves[: index - 1] + moves[index:])
        played = shorter or played
        index = min(index, len(played)) - 1
    steps = _steps(theory, violation, played)
    if not _replays(theory, played, steps):
        return None
    return Counterexample(violation.hazard, with_trains(theory.model, violation.hazard, steps) or steps)


_Played = list[tuple[Transition | None, States]]  # the normal position, then each move with its outcome


def _play(theory: Theory, violation: Violation, moves: list[Transition]) -> _Played | None:
    """Make those of the moves that are possible, until the hazard exists."""
    walker = theory.normal()
    played: _Played = [(None, dict(walker.states))]
    for move in moves:
        if violation.condition.holds(walker.states):
            break
        if walker.do(move.part, move.event):
            played.append((move, dict(walker.states)))
    return played if violation.condition.holds(walker.states) else None


def _steps(theory: Theory, violation: Violation, played: _Played) -> list[str]:
    """Each move, with expectations wherever a signal concerned changes, and at the end."""
    model, hazard = theory.model, violation.hazard
    parts = model.installation.parts
    shown = [parts[name] for name in dict.fromkeys(hazard.shows)]
    signals = [part for part in shown if "proceed" in part.words]

    def expectation(name: str, states: States) -> str:
        state, words = states[name], parts[name].words
        word = next((w for w in ("proceed", "stop", "red", "white") if state in words.get(w, ())), state)
        return f"expect {name} {word}"

    steps: list[str] = []
    for (_, earlier), (move, states) in pairwise(played):
        assert move is not None
        steps += (move.step or "").splitlines()
        changed = (s.name for s in signals if expectation(s.name, earlier) != expectation(s.name, states))
        steps += (expectation(name, states) for name in changed if states is not played[-1][1])
    last = played[-1][1]
    steps += (expectation(p.name, last) for p in shown if last[p.name] != p.initial or len(shown) < 8)
    if hazard.move and (move := model.find(*hazard.move, last)) and move.step:
        steps.append(f"{move.step}  # nothing prevents this")
    return steps


def _replays(theory: Theory, played: _Played, steps: list[str]) -> bool:
    parts = theory.model.installation.parts
    compared = [name for name in theory.cone if name in parts]
    ends_in_move = steps[-1:] and "#" in steps[-1]
    try:
        with Bench(theory.model.installation) as bench:
            bench.do("\n".join(steps[:-1] if ends_in_move else steps))
            real = bench.world.all_states()
            bench.do(steps[-1] if ends_in_move else "")
    except StepError:
        return False
    return all(real[name] == played[-1][1][name] for name in compared)
