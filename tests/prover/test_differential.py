"""The prover's model and the `transitions` machines, walked side by side."""

import random

import pytest

from blockwerk.apparatus.counter import Counter
from blockwerk.catalog import shipped_names
from blockwerk.interlocking import planner
from blockwerk_hil import Bench, RefusedError
from blockwerk_hil.prover.model import OUTSIDE
from blockwerk_hil.prover.prover import Prover
from conftest import shipped


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("name", shipped_names())
def test_both_allow_the_same_moves_and_reach_the_same_states(name, seed):
    installation, chance = shipped(name), random.Random(seed)
    theory = Prover(installation).theory
    parts, model, walker = installation.parts, theory.model, theory.normal()
    compared = [name for name in theory.cone if name in parts]
    # The model has no numbers: it leaves out how far a disc has turned and how far the hands are apart.
    counting = {n for p in parts.values() if isinstance(p, Counter) for n in (p.name, *p.listens)}
    moves = [
        t
        for transitions in model.transitions.values()
        for t in transitions
        if t.turn == OUTSIDE and t.step and t.part not in counting and t.event != "begin"
        if (t.part in theory.cone or t.event == "restart") and not t.step.startswith("wait")
    ]
    timers = [t for name in compared for t in model.transitions[name] if (t.step or "").startswith("wait")]
    agenda, made, refused, cleared = [], 0, 0, 0
    with Bench(installation) as bench:
        while made < 120:
            if not agenda and chance.random() < 0.3:
                plan = chance.choice([planner.to_set, planner.to_set, planner.to_finish])
                try:
                    actions = plan(
                        installation, walker.states, chance.choice(list(installation.routes.values()))
                    )
                except planner.NoWayError:
                    continue
                agenda = [(action.part.name, action.move.event) for action in actions]
            move = model.find(*agenda.pop(0), walker.states) if agenda else chance.choice(moves)
            if move is None:
                continue
            if move.event == "cut" and chance.random() < 0.7:
                agenda.append((move.part, "mend"))
            if walker.do(move.part, move.event):
                bench.do(move.step)
                made += 1
            elif walker.states[move.part] in move.changes[move.part] and move.step.startswith(
                ("pull", "rest", "block")
            ):
                with pytest.raises(RefusedError):
                    bench.do(move.step)
                refused += 1
            real = bench.world.all_states()
            # Settling takes time, in which a long timer may run out without the walk having chosen that.
            for t in timers:
                if t.changes[t.part].get(walker.states[t.part]) == real[t.part]:
                    walker.do(t.part, t.event)
            assert {n: real[n] for n in compared} == {n: walker.states[n] for n in compared}, move.step
            cleared += any(real[n].startswith("aspect") for n in compared)
    assert refused
    assert cleared
